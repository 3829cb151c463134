//! A workspace's list of members.

use super::{computations, prelude::*, sharing, workspaces::has_done};
use crate::{
    db::users::User,
    policy::{Listing, Origin, WorkspaceRole},
};

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Membership {
    pub role: WorkspaceRole,
    pub expires_at: Option<Moment>,
}

impl From<Listing> for Membership {
    fn from(listing: Listing) -> Self {
        Self { role: listing.role, expires_at: listing.origin.expires_at }
    }
}

pub async fn put(actor: &Actor, workspace: &str, username: &str, membership: Membership) -> Result<Pending<()>> {
    let (mut view, mut log, inside) = enter(actor, workspace).await?;
    inside.require_admin()?;
    let user = access::users::named(&mut view, username).await?;
    list(&mut view, &mut log, &inside, &user, membership).await?;
    log.close(view, ()).await
}

/// For a caller who has been found to administer the workspace.
pub(super) async fn list(
    view: &mut View,
    log: &mut Log,
    inside: &Inside,
    user: &User,
    after: Membership,
) -> Result<()> {
    if let Some(record) = apply(view, log, inside, user, after).await? {
        log.record(record);
    }
    Ok(())
}

/// Like `list`, but leaves the record, if anything changed, for the caller to write.
pub(super) async fn apply(
    view: &mut View,
    log: &mut Log,
    inside: &Inside,
    user: &User,
    after: Membership,
) -> Result<Option<Record>> {
    let expires_at = input::expiry(after.expires_at, view.now)?;
    let before = db::users::person(&mut view.db, inside.id(), user, view.now).await?.listing.map(Membership::from);
    if before == Some(after) {
        return Ok(None);
    }
    if after.role != WorkspaceRole::Administrator || expires_at.is_some() {
        keep_an_administrator(view, inside, user).await?;
    }
    let end = expires_at.unwrap_or(Moment::FOREVER);
    let listing = Listing { role: after.role, origin: Origin { by: view.me.id, since: view.now, expires_at, end } };
    db::workspaces::set_listing(&mut view.db, inside.id(), user.id, Some(listing), view.now).await?;
    if end != before.and_then(|before| before.expires_at).unwrap_or(Moment::FOREVER) {
        db::computations::cap_assignments(&mut view.db, inside.id(), user.id, end, view.now).await?;
        db::sharing::cap(&mut view.db, inside.id(), Principal::User(user.id), end, view.now).await?;
    }

    let a = if after.role == WorkspaceRole::Administrator { "an administrator" } else { "a member" };
    let (event, deed) = match before {
        None => ("member.added", say!["added ", user.id, " to ", inside.id(), " as ", a]),
        Some(_) => ("member.changed", say!["made ", user.id, " ", a, " of ", inside.id()]),
    };
    let lasts = match before.and_then(|before| before.expires_at) {
        Some(_) if expires_at.is_none() => say![", with no end"],
        _ => Draft::until(expires_at),
    };
    let widens = before.is_none_or(|before| before.expires_at.is_some_and(|was| was < end));
    // Being named the first administrator comes with creating the workspace, and grants nothing new.
    let self_grant = user.id == view.me.id && widens && !log.has("workspace.created");
    let record = Record::new(event, say![deed, lasts]).workspace(inside.id()).about(user.id);
    log.affects(&inside.workspace, Principal::User(user.id), What::Everything);
    Ok(Some(record.self_grant(self_grant).values(json!(before), json!(after))))
}

async fn keep_an_administrator(view: &mut View, inside: &Inside, user: &User) -> Result<()> {
    if db::workspaces::lasting_administrators(&mut view.db, inside.id()).await? == [user.id] {
        return Err(Error::conflict(format!(
            "{} is the last administrator whose membership has no end. Make someone else an administrator first.",
            user.name
        )));
    }
    Ok(())
}

/// An administrator removes anyone, and a member may leave.
pub async fn remove(actor: &Actor, workspace: &str, username: &str) -> Result<Pending<()>> {
    let (mut view, mut log) = begin(actor, Lock::Workspace(workspace)).await?;
    let leaving = username == view.me.username;
    let inside = view.standing(workspace).await?.ok_or_else(|| Error::unknown("workspace"))?;
    let here = db::history::Filter { workspace: Some(inside.id()), ..Default::default() };
    if leaving && !inside.me.is_member() && has_done(&mut view, "member.left", here).await? {
        return log.close(view, ()).await;
    }
    inside.require_member()?;
    if !leaving {
        inside.require_admin()?;
    }
    let user = access::users::named(&mut view, username).await?;
    unlist(&mut view, &mut log, &inside, &user).await?;
    log.close(view, ()).await
}

pub(super) async fn unlist(view: &mut View, log: &mut Log, inside: &Inside, user: &User) -> Result<()> {
    keep_an_administrator(view, inside, user).await?;
    let listing = db::users::person(&mut view.db, inside.id(), user, view.now).await?.listing;
    // A platform administrator can hold roles and shares without being listed, and loses them all the same.
    let roles = computations::delete_all(view, log, inside, user.id).await?;
    let deleted = sharing::delete_all(view, log, inside, Principal::User(user.id)).await?;
    let shares = sharing::count_giving(&deleted);
    if listing.is_none() && roles == 0 && deleted.is_empty() {
        return Ok(());
    }
    db::workspaces::set_listing(&mut view.db, inside.id(), user.id, None, view.now).await?;

    let (event, mut deed) = match user.id == view.me.id {
        true => ("member.left", say!["left ", inside.id()]),
        false => ("member.removed", say!["removed ", user.id, " from ", inside.id()]),
    };
    let along = [(roles, "computation role"), (shares, "share")].into_iter().filter(|(number, _)| *number > 0);
    if roles + shares > 0 {
        deed.add(say![", which deleted ", Draft::list(along.map(|(number, noun)| counted(number, noun)), "and")]);
    }
    let Membership { role, expires_at } =
        listing.map_or(Membership { role: WorkspaceRole::Member, expires_at: None }, Membership::from);
    let before =
        json!({"role": listing.map(|_| role), "expires_at": expires_at, "computation_roles": roles, "shares": shares});
    log.record(Record::new(event, deed).workspace(inside.id()).about(user.id).values(before, json!(null)));
    log.affects(&inside.workspace, Principal::User(user.id), What::Everything);
    Ok(())
}
