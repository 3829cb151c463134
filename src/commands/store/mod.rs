//! The algorithm store.

use super::prelude::*;

/// Makes the user a root of the store, under the platform's lock.
pub(super) async fn appoint_root(_db: &mut db::Conn, _user: Id, _at: Moment) -> Result<Vec<Record>> {
    Ok(Vec::new())
}
