//! The demo's algorithm store.

use super::stage::{Done, Stage};

pub async fn fill(_stage: &Stage<'_>) -> Done {
    Ok(())
}
