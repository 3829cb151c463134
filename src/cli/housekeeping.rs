//! Deletes what has lapsed, and mails reminders of what soon will. No decision waits for this.

use std::time::Duration;

use crate::{app::App, auth::sign_in, commands::identity::reminders, db, error::Result};

const INTERVAL: Duration = Duration::from_secs(10 * 60);

pub async fn forever(app: &App) {
    loop {
        if let Err(error) = sweep(app).await {
            tracing::warn!(%error, "housekeeping will be tried again later");
        }
        if app.mailer.is_some()
            && let Err(error) = reminders::queue(&app.pool).await
        {
            tracing::warn!(%error, "reminders will be tried again later");
        }
        tokio::time::sleep(INTERVAL).await;
    }
}

async fn sweep(app: &App) -> Result<()> {
    let db = &mut *app.pool.get().await?;
    let now = db::locks::now(db).await?;
    db::sessions::sweep(db, app.settings.sessions, now).await?;
    db::files::sweep(db, now).await?;
    db::identity::sweep(db, now).await?;
    db::storage::keys::sweep(db, now).await?;
    db::throttle::sweep(
        db,
        now.minus(sign_in::WINDOW),
        now.minus(sign_in::ADDRESS_STAYS_FAMILIAR),
    )
    .await
}
