//! Tells Remit that the gate is there, who has used what, and what lies under the prefix.

use std::time::{Duration, Instant};

use tokio::{sync::Notify, time::sleep};

use crate::{Gate, backend::Span, survey};

const WITH_USE_TO_REPORT: Duration = Duration::from_secs(1);
const WITH_NOTHING_TO_REPORT: Duration = Duration::from_secs(5);
/// Rarely, since S3 services charge for each listing.
const BETWEEN_CHECKS: Duration = Duration::from_secs(60);
const TIME_FOR_CHECK: Duration = Duration::from_secs(15);
const BETWEEN_TIDYINGS: Duration = Duration::from_secs(60 * 60);

pub async fn forever(gate: &Gate) {
    let survey_wanted = Notify::new();
    tokio::join!(
        report(gate, &survey_wanted),
        look(gate, &survey_wanted),
        tidy(gate)
    );
}

/// Why the objects cannot be reached, if they cannot.
pub async fn problem(gate: &Gate) -> Option<String> {
    let span = Span {
        prefix: &gate.prefix,
        after: "",
        by_folder: true,
        most: 1,
    };
    match tokio::time::timeout(TIME_FOR_CHECK, gate.backend.list(span)).await {
        Ok(Ok(_)) => None,
        Ok(Err(error)) => Some(crate::backend::cause(&error)),
        Err(_) => Some("the storage does not answer".into()),
    }
}

async fn report(gate: &Gate, survey_wanted: &Notify) {
    let mut checked_at = Instant::now();
    let mut reported_at = Instant::now();
    let mut found = None;
    let mut was_heard = true;
    loop {
        sleep(WITH_USE_TO_REPORT).await;
        if !gate.remit.has_unreported_use() && reported_at.elapsed() < WITH_NOTHING_TO_REPORT {
            continue;
        }
        if checked_at.elapsed() >= BETWEEN_CHECKS {
            found = problem(gate).await;
            checked_at = Instant::now();
        }
        reported_at = Instant::now();
        let outcome = gate.remit.report(found.clone()).await;
        match &outcome {
            Ok(instructions) if instructions.survey_wanted => survey_wanted.notify_waiters(),
            Err(error) if was_heard => {
                tracing::warn!(cause = format!("{error:#}"), "cannot report to Remit");
            }
            _ => {}
        }
        was_heard = outcome.is_ok();
    }
}

/// Surveys at the start, and whenever Remit asks.
async fn look(gate: &Gate, wanted: &Notify) {
    loop {
        let submitted = async { gate.remit.submit(&survey::take(gate).await?).await };
        if let Err(error) = submitted.await {
            tracing::warn!(cause = format!("{error:#}"), "cannot survey the storage");
            sleep(BETWEEN_CHECKS).await;
            continue;
        }
        wanted.notified().await;
    }
}

async fn tidy(gate: &Gate) {
    loop {
        if let Err(error) = gate.backend.tidy().await {
            tracing::warn!(
                cause = crate::backend::cause(&error),
                "cannot delete abandoned uploads"
            );
        }
        sleep(BETWEEN_TIDYINGS).await;
    }
}

pub async fn last(gate: &Gate) {
    while gate.remit.has_unreported_use() {
        if let Err(error) = gate.remit.report(None).await {
            return tracing::warn!(cause = format!("{error:#}"), "the last use goes unreported");
        }
    }
}
