//! Sends what waits in the outbox. Commands put mail there in the transaction of the change that it
//! tells of.

pub mod smtp;

use std::time::Duration;

use tokio::sync::watch;

use self::smtp::{Failure, Mailer};
use crate::{
    db::{self, Pool, identity::outbox},
    error::Result,
};

const LOOK_EVERY: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(60 * 60);

/// Links in mails begin with `origin`.
///
/// Runs until `stop` changes or is dropped. A mail under way is finished first, lest it be sent
/// twice.
pub async fn deliver(
    pool: &Pool,
    mailer: Option<&Mailer>,
    origin: &str,
    mut stop: watch::Receiver<()>,
) {
    let Some(mailer) = mailer else { return };
    let mut troubled = false;
    loop {
        let outcome = send_next(pool, mailer, origin).await;
        if let (Err(error), false) = (&outcome, troubled) {
            tracing::warn!(%error, "the outbox cannot be read, and mail waits");
        }
        troubled = outcome.is_err();
        let pause = if matches!(outcome, Ok(true)) {
            Duration::ZERO
        } else {
            LOOK_EVERY
        };
        if tokio::time::timeout(pause, stop.changed()).await.is_ok() {
            return;
        }
    }
}

/// Whether to go on at once: not if nothing is due, nor if the mail server has trouble.
async fn send_next(pool: &Pool, mailer: &Mailer, origin: &str) -> Result<bool> {
    let mut db = pool.transaction().await?;
    let Some(mail) = outbox::claim(&mut db).await? else {
        return Ok(false);
    };
    let outcome = mailer.send(&mail, &format!("{origin}{}", mail.path)).await;
    match &outcome {
        Ok(()) => outbox::close(&mut db, mail.id, None).await?,
        Err(Failure::Final(cause)) => {
            tracing::warn!(
                mail = mail.id,
                ?cause,
                "a mail was refused, and is given up"
            );
            outbox::close(&mut db, mail.id, Some(cause)).await?;
        }
        Err(Failure::Passing(cause)) => {
            tracing::warn!(
                mail = mail.id,
                ?cause,
                "a mail could not be sent, and will be tried again"
            );
            let until = db::locks::now(&mut db)
                .await?
                .plus(retry_after(mail.attempts));
            outbox::postpone(&mut db, mail.id, cause, until).await?;
        }
    }
    db.commit().await?;
    Ok(!matches!(outcome, Err(Failure::Passing(_))))
}

fn retry_after(earlier_attempts: i32) -> Duration {
    FIRST_RETRY
        .saturating_mul(2u32.saturating_pow(earlier_attempts.unsigned_abs()))
        .min(LONGEST_RETRY)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_wait_doubles_up_to_an_hour() {
        assert_eq!(
            [0, 1, 2, 10, 11, 500].map(|n| super::retry_after(n).as_secs()),
            [2, 4, 8, 2048, 3600, 3600]
        );
    }
}
