//! For load balancers and supervisors.

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    vec![
        get("/healthz", alive).about("Whether the process is up"),
        get("/readyz", ready).about("Whether the database answers"),
    ]
}

#[derive(Serialize, utoipa::ToSchema)]
struct Health {
    status: &'static str,
}

async fn alive() -> Result<Json<Health>> {
    Ok(Json(Health { status: "ok" }))
}

async fn ready(app: Data<App>) -> Result<Json<Health>> {
    crate::db::installation::ping(&mut *app.pool.get().await?).await?;
    alive().await
}
