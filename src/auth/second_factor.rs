//! Who must have a second factor, and sign-ins that wait for its code.

use std::time::Duration;

use super::secrets::{self, Secret};
use crate::{
    db::{self, Conn, Pool, credentials::Account, identity::second_factors},
    error::{Error, Result},
    policy::{Id, OrganizationRole, WorkspaceRole},
};

const TIME_TO_ANSWER: Duration = Duration::from_secs(5 * 60);

/// Administers the platform, a workspace or an organization.
pub async fn is_administrator(db: &mut Conn, user: Id) -> Result<bool> {
    let Some((user, now)) = db::users::presently(db, user).await? else {
        return Ok(false);
    };
    if user.platform_admin {
        return Ok(true);
    }
    let workspaces = db::workspaces::roles_of(db, user.id, now).await?;
    let organizations = db::organizations::memberships(db, &[user.id], now).await?;
    Ok(workspaces
        .iter()
        .any(|(_, role)| *role == WorkspaceRole::Administrator)
        || organizations
            .iter()
            .any(|membership| membership.role == OrganizationRole::Admin))
}

/// If the account has a second factor: proof that its first was shown, to be sent back with a code.
pub async fn challenge(pool: &Pool, account: &Account) -> Result<Option<Secret>> {
    let db = &mut *pool.get().await?;
    if !second_factors::is_enrolled(db, account.id).await? {
        return Ok(None);
    }
    let secret = Secret::generate("");
    let now = db::locks::now(db).await?;
    second_factors::insert_challenge(db, &secret.hash(), account, now.plus(TIME_TO_ANSWER)).await?;
    Ok(Some(secret))
}

fn lapsed() -> Error {
    Error::unauthenticated("This sign-in has lapsed. Start again.")
}

/// Whatever ends an account's sessions also ends its challenges.
pub async fn challenged(pool: &Pool, secret: &str) -> Result<Account> {
    let db = &mut *pool.get().await?;
    let (user, epoch) = second_factors::challenge(db, &secrets::hash(secret))
        .await?
        .ok_or_else(lapsed)?;
    let account = db::credentials::active_account_by_id(db, user).await?;
    account
        .filter(|account| account.session_epoch == epoch)
        .ok_or_else(lapsed)
}

pub async fn close_challenge(pool: &Pool, secret: &str) -> Result<()> {
    let closed =
        second_factors::delete_challenge(&mut *pool.get().await?, &secrets::hash(secret)).await?;
    if closed { Ok(()) } else { Err(lapsed()) }
}
