//! What a user sees of their own account.

use super::prelude::*;
use crate::db::{
    credentials::Token,
    sessions::{Limits, Session},
};

pub async fn tokens(view: &mut View, paging: &Paging) -> Result<Page<Token>> {
    db::credentials::tokens(&mut view.db, view.me.id, paging).await
}

pub async fn sessions(view: &mut View, limits: Limits, paging: &Paging) -> Result<Page<Session>> {
    db::sessions::of(&mut view.db, view.me.id, limits, paging, view.now).await
}

pub async fn has_password(view: &mut View) -> Result<bool> {
    let account = db::credentials::active_account_by_id(&mut view.db, view.me.id).await?;
    Ok(account.is_some_and(|account| account.password_hash.is_some()))
}
