//! The demo's invitations.

use serde_json::json;

use super::{
    consortium::STUDY,
    stage::{Done, Stage, body},
};
use crate::commands::identity::invitations;

pub async fn fill(stage: &Stage<'_>) -> Done {
    let inviters = stage.app.settings.new_users_invited_by;
    let expires_at = stage.in_days(60).await?;
    let lena = json!({"username": "lena", "role": "member", "expires_at": expires_at});
    invitations::create(&stage.actor("elif").await?, STUDY, inviters, body(lena)?)
        .await?
        .commit()
        .await?;

    let guest = json!({"email": "mira.haddad@example.org", "role": "member", "expires_at": expires_at,
                       "membership_expires_at": stage.in_days(180).await?});
    let invited = invitations::create(&stage.platform_admin, STUDY, inviters, body(guest)?)
        .await?
        .commit()
        .await?;
    println!(
        "To join as someone without an account, open {}",
        stage.app.settings.url(&invited.path)
    );
    Ok(())
}
