//! The algorithm store.

use super::prelude::*;

/// The entries that wait for the viewer's verdict, oldest first.
pub async fn queue(_view: &mut View) -> Result<Vec<Link>> {
    Ok(Vec::new())
}

/// Whether reviewing is the viewer's work, so that they land on their queue.
pub async fn is_reviewer(_view: &mut View) -> Result<bool> {
    Ok(false)
}
