//! The locks that put changes in a row, and the clock that stamps them.
//!
//! They are always taken in the order platform, workspace, store, so no two changes wait for each
//! other.

use diesel::{
    define_sql_function,
    sql_types::{Integer, Text},
};

use super::prelude::*;

// The first key of each advisory lock. The odd base keeps clear of other programs in the database.
const BASE: i32 = 0x524d_5400;
pub const MIGRATIONS: i32 = BASE;
const PLATFORM: i32 = BASE + 1;
const WORKSPACE: i32 = BASE + 2;
const STORE: i32 = BASE + 3;

define_sql_function!(fn pg_advisory_xact_lock(class: Integer, key: Integer) -> Text);
define_sql_function!(fn pg_advisory_xact_lock_shared(class: Integer, key: Integer) -> Text);
define_sql_function!(fn hashtext(text: Text) -> Integer);
define_sql_function!(fn present() -> diesel::sql_types::Timestamptz);

#[derive(Clone, Copy, Debug)]
pub enum Lock<'a> {
    /// Users and organizations count in every workspace, so changing them excludes all other
    /// changes.
    Platform,
    /// Only keeps users and organizations as they are.
    Account,
    Workspace(&'a str),
    /// For runs, which also rest on what the store has approved.
    WorkspaceAndStore(&'a str),
    Store,
}

/// Holds the lock until the transaction ends.
pub async fn take(db: &mut Conn, lock: Lock<'_>) -> Result<()> {
    one(db, PLATFORM, "", matches!(lock, Lock::Platform)).await?;
    if let Lock::Workspace(slug) | Lock::WorkspaceAndStore(slug) = lock {
        one(db, WORKSPACE, slug, true).await?;
    }
    if let Lock::Store | Lock::WorkspaceAndStore(_) = lock {
        one(db, STORE, "", matches!(lock, Lock::Store)).await?;
    }
    Ok(())
}

/// Waits for the changes in flight, outside any transaction. Whatever starts afterwards is stamped
/// later than the moment returned, so the facts up to that moment are final.
pub async fn settle(db: &mut Conn, workspaces: &[&str]) -> Result<Moment> {
    let moment = now(db).await?;
    one(db, PLATFORM, "", false).await?;
    for slug in workspaces {
        one(db, WORKSPACE, slug, false).await?;
    }
    one(db, STORE, "", false).await?;
    Ok(moment)
}

pub async fn now(db: &mut Conn) -> Result<Moment> {
    Ok(diesel::select(present()).get_result(db).await?)
}

async fn one(db: &mut Conn, class: i32, key: &str, exclusive: bool) -> Result<()> {
    if exclusive {
        diesel::select(pg_advisory_xact_lock(class, hashtext(key)))
            .execute(db)
            .await?;
    } else {
        diesel::select(pg_advisory_xact_lock_shared(class, hashtext(key)))
            .execute(db)
            .await?;
    }
    Ok(())
}
