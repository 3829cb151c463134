//! The demo's invitations.

use super::stage::{Done, Stage};

pub async fn fill(_stage: &Stage<'_>) -> Done {
    Ok(())
}
