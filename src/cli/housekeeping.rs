//! Deletes what has lapsed. No decision waits for this: it only frees space.

use std::time::Duration;

use crate::{app::App, auth::sign_in, db, error::Result};

const INTERVAL: Duration = Duration::from_secs(10 * 60);

pub async fn forever(app: &App) {
    loop {
        if let Err(error) = sweep(app).await {
            tracing::warn!(%error, "housekeeping will be tried again later");
        }
        tokio::time::sleep(INTERVAL).await;
    }
}

async fn sweep(app: &App) -> Result<()> {
    let db = &mut *app.pool.get().await?;
    let now = db::locks::now(db).await?;
    db::sessions::sweep(db, app.settings.sessions, now).await?;
    db::throttle::sweep(db, now.minus(sign_in::WINDOW), now.minus(sign_in::ADDRESS_STAYS_FAMILIAR)).await
}
