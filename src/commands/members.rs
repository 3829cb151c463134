//! A workspace's list of members.

use super::{computations, prelude::*, sharing, workspaces::has_done};
use crate::{
    db::users::User,
    policy::{Membership, Origin, WorkspaceRole},
};

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Membership)]
pub struct NewMembership {
    pub role: WorkspaceRole,
    pub expires_at: Option<Moment>,
}

impl From<Membership> for NewMembership {
    fn from(membership: Membership) -> Self {
        Self { role: membership.role, expires_at: membership.origin.expires_at }
    }
}

pub async fn put(actor: &Actor, workspace: &str, username: &str, wish: NewMembership) -> Result<Pending<()>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    context.require_admin()?;
    let user = views::users::named(&mut view, username).await?;
    list(&mut view, &mut log, &context, &user, wish).await?;
    log.close(view, ()).await
}

/// For a caller who has been found to administer the workspace.
pub(super) async fn list(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    user: &User,
    after: NewMembership,
) -> Result<()> {
    if let Some(record) = apply(view, log, context, user, after).await? {
        log.record(record);
    }
    Ok(())
}

/// Like `list`, but leaves the record, if anything changed, for the caller to write.
pub(super) async fn apply(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    user: &User,
    after: NewMembership,
) -> Result<Option<Record>> {
    let expires_at = input::expiry(after.expires_at, view.now)?;
    let before =
        db::users::person(&mut view.db, context.id(), user, view.now).await?.membership.map(NewMembership::from);
    if before == Some(after) {
        return Ok(None);
    }
    if after.role != WorkspaceRole::Administrator || expires_at.is_some() {
        keep_an_administrator(view, context, user).await?;
    }
    let end = expires_at.unwrap_or(Moment::FOREVER);
    let membership =
        Membership { role: after.role, origin: Origin { by: view.me.id, since: view.now, expires_at, end } };
    db::workspaces::set_membership(&mut view.db, context.id(), user.id, Some(membership), view.now).await?;
    if end != before.and_then(|before| before.expires_at).unwrap_or(Moment::FOREVER) {
        db::computations::cap_assignments(&mut view.db, context.id(), user.id, end, view.now).await?;
        db::sharing::cap(&mut view.db, context.id(), Principal::User(user.id), end, view.now).await?;
    }

    let a = if after.role == WorkspaceRole::Administrator { "an administrator" } else { "a member" };
    let (event, deed) = match before {
        None => ("member.added", say!["added ", user.id, " to ", context.id(), " as ", a]),
        Some(_) => ("member.changed", say!["made ", user.id, " ", a, " of ", context.id()]),
    };
    let lasts = match before.and_then(|before| before.expires_at) {
        Some(_) if expires_at.is_none() => say![", with no end"],
        _ => Draft::until(expires_at),
    };
    let widens = before.is_none_or(|before| before.expires_at.is_some_and(|was| was < end));
    // Being named the first administrator comes with creating the workspace, and grants nothing new.
    let self_grant = user.id == view.me.id && widens && !log.has("workspace.created");
    let record = Record::new(event, say![deed, lasts]).workspace(context.id()).about(user.id);
    log.affects(&context.workspace, Principal::User(user.id), What::Everything);
    Ok(Some(record.self_grant(self_grant).values(json!(before), json!(after))))
}

async fn keep_an_administrator(view: &mut View, context: &WorkspaceContext, user: &User) -> Result<()> {
    if db::workspaces::lasting_administrators(&mut view.db, context.id()).await? == [user.id] {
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
    let context = view.standing(workspace).await?.ok_or_else(|| Error::unknown("workspace"))?;
    let here = db::history::Filter { workspace: Some(context.id()), ..Default::default() };
    if leaving && !context.me.is_member() && has_done(&mut view, "member.left", here).await? {
        return log.close(view, ()).await;
    }
    context.require_member()?;
    if !leaving {
        context.require_admin()?;
    }
    let user = views::users::named(&mut view, username).await?;
    unlist(&mut view, &mut log, &context, &user).await?;
    log.close(view, ()).await
}

pub(super) async fn unlist(view: &mut View, log: &mut Log, context: &WorkspaceContext, user: &User) -> Result<()> {
    keep_an_administrator(view, context, user).await?;
    let membership = db::users::person(&mut view.db, context.id(), user, view.now).await?.membership;
    // A platform administrator can hold roles and shares without being listed, and loses them all the same.
    let roles = computations::delete_all(view, log, context, user.id).await?;
    let deleted = sharing::delete_all(view, log, context, Principal::User(user.id)).await?;
    let shares = sharing::count_giving(&deleted);
    if membership.is_none() && roles == 0 && deleted.is_empty() {
        return Ok(());
    }
    db::workspaces::set_membership(&mut view.db, context.id(), user.id, None, view.now).await?;

    let (event, mut deed) = match user.id == view.me.id {
        true => ("member.left", say!["left ", context.id()]),
        false => ("member.removed", say!["removed ", user.id, " from ", context.id()]),
    };
    let along = [(roles, "computation role"), (shares, "share")].into_iter().filter(|(number, _)| *number > 0);
    if roles + shares > 0 {
        deed.add(say![", which deleted ", Draft::list(along.map(|(number, noun)| counted(number, noun)), "and")]);
    }
    let NewMembership { role, expires_at } =
        membership.map_or(NewMembership { role: WorkspaceRole::Member, expires_at: None }, NewMembership::from);
    let before = json!({"role": membership.map(|_| role), "expires_at": expires_at, "computation_roles": roles, "shares": shares});
    log.record(Record::new(event, deed).workspace(context.id()).about(user.id).values(before, json!(null)));
    log.affects(&context.workspace, Principal::User(user.id), What::Everything);
    Ok(())
}
