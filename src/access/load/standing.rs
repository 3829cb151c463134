//! Loads what a holder has now, which is where each plan starts from.

use super::facts::distinct;
use crate::{
    access::prelude::*,
    db::{Conn, computations::Which},
    policy::{
        Asset, OrganizationRole, WorkspaceRole,
        plan::{Grant, Warning, administrators, roles, shares},
    },
};

/// `cap` is the end of the grantee's membership.
pub async fn on_asset(
    view: &mut View,
    workspace: Id,
    asset: &Asset,
    grantee: Principal,
    cap: Moment,
) -> Result<shares::Standing> {
    let path = [&asset.ancestors[..], &[asset.id]].concat();
    let on_path = db::sharing::on(&mut view.db, &path, Some(&[grantee.id()]), view.now).await?;
    let (own, above) = on_path
        .into_iter()
        .partition(|share| share.asset == asset.id);
    let mut inside = Vec::new();
    if asset.kind.is_group() {
        inside =
            db::sharing::inside_group(&mut view.db, workspace, asset.id, grantee, view.now).await?;
    }
    let mut contents = Vec::new();
    if !inside.is_empty() {
        let ids = distinct(inside.iter().map(|share| share.asset));
        let assets = db::assets::by_ids(&mut view.db, workspace, &ids, view.now).await?;
        contents = assets.into_iter().map(|asset| asset.facts).collect();
    }
    Ok(shares::Standing {
        asset: asset.clone(),
        grantee,
        cap,
        above,
        own,
        inside,
        contents,
    })
}

/// `cap` is the end of the user's membership.
pub async fn in_computation(
    view: &mut View,
    workspace: Id,
    computation: Id,
    user: Id,
    cap: Moment,
) -> Result<roles::Standing> {
    let which = Which {
        computations: Some(&[computation]),
        users: Some(&[user]),
        ..Which::default()
    };
    let held = db::computations::assignments(&mut view.db, workspace, which, view.now).await?;
    Ok(roles::Standing {
        computation,
        user,
        cap,
        held,
    })
}

/// All the roles and shares of one holder in a workspace.
pub async fn held_by(
    db: &mut Conn,
    workspace: Id,
    holder: Principal,
    at: Moment,
) -> Result<Vec<Grant>> {
    let mut held = Vec::new();
    if let Principal::User(user) = holder {
        let which = Which {
            users: Some(&[user]),
            ..Which::default()
        };
        let roles = db::computations::assignments(db, workspace, which, at).await?;
        held.extend(roles.into_iter().map(Grant::Role));
    }
    let shares = db::sharing::held_by(db, workspace, &[holder.id()], at).await?;
    held.extend(shares.into_iter().map(Grant::Share));
    Ok(held)
}

/// The grants whose own end comes by then. What only ends with its holder's membership is left out,
/// and shares come soonest first.
pub async fn ending_by(
    db: &mut Conn,
    workspace: Id,
    end: Moment,
    at: Moment,
) -> Result<Vec<Grant>> {
    let mut ending = Vec::new();
    for share in db::sharing::ending_by(db, workspace, end, at).await? {
        if share.origin.ends_by_itself() {
            ending.push(Grant::Share(share));
        }
    }
    let which = Which {
        ending_by: Some(end),
        ..Which::default()
    };
    for held in db::computations::assignments(db, workspace, which, at).await? {
        if held.origin.ends_by_itself() {
            ending.push(Grant::Role(held));
        }
    }
    for (user, membership) in db::workspaces::members_ending_by(db, workspace, end, at).await? {
        ending.push(Grant::Membership {
            workspace,
            user,
            membership,
        });
    }
    Ok(ending)
}

/// The workspaces and organizations that would have no active administrator if this user were
/// deactivated.
pub async fn unattended_without(db: &mut Conn, user: Id, at: Moment) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    for (workspace, role) in db::workspaces::roles_of(db, user, at).await? {
        if role == WorkspaceRole::Administrator {
            let all = db::workspaces::administrators(db, workspace.id, at).await?;
            warnings.extend(administrators::of_workspace(workspace.id, &all, user, None));
        }
    }
    for membership in db::organizations::memberships(db, &[user], at).await? {
        if membership.role == OrganizationRole::Admin {
            let organization = membership.organization.id;
            let admins = db::organizations::active_admins(db, organization, at).await?;
            warnings.extend(administrators::of_organization(organization, &admins, user));
        }
    }
    Ok(warnings)
}
