//! Invitations to a workspace.

use super::prelude::*;

/// The open invitations for the viewer: a sentence, and the page on which to answer it.
pub async fn mine(_view: &mut View) -> Result<Vec<(Sentence, String)>> {
    Ok(Vec::new())
}
