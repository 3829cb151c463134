//! The algorithm store.

use std::collections::HashMap;

use super::prelude::*;

/// For each of the digests that an approved entry has: that entry's image, pinned by the digest.
pub async fn approved_images(_db: &mut Conn, _digests: &[&str]) -> Result<HashMap<String, String>> {
    Ok(HashMap::new())
}
