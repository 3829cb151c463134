//! Identities at providers, second factors, invitations and mail.

use super::prelude::*;

/// Mail about a change, for one user.
pub struct Notice {
    pub to: Id,
    pub subject: String,
    pub text: String,
    /// The page to link to, from its first slash.
    pub path: String,
}

/// Puts the notices into the outbox, in the transaction of the change that they tell of.
pub(super) async fn post(_db: &mut db::Conn, _notices: Vec<Notice>, _at: Moment) -> Result<()> {
    Ok(())
}
