//! Organizations and their members.

use super::prelude::*;
use crate::{
    db::{organizations::Organization, users::User},
    policy::OrganizationRole,
};

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewOrganization {
    pub slug: Slug,
    pub name: Option<String>,
}

pub async fn create(actor: &Actor, new: NewOrganization) -> Result<Pending<Organization>> {
    let (mut view, mut log) = begin(actor, Lock::Platform).await?;
    view.require_platform_admin()?;
    let name = input::name_or_slug(new.name.as_deref(), &new.slug)?;
    let organization =
        db::organizations::insert(&mut view.db, &new.slug, &name).await?.ok_or_else(|| taken("slug", "short name"))?;
    let record = Record::new("organization.created", say!["created the organization ", organization.id]);
    log.record(record.organization(organization.id).values(json!(null), json!(organization)));
    log.close(view, organization).await
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrganizationChange {
    pub name: Option<String>,
}

pub async fn change(actor: &Actor, slug: &str, change: OrganizationChange) -> Result<Pending<Organization>> {
    let (mut view, mut log) = begin(actor, Lock::Platform).await?;
    let known = views::organizations::find(&mut view, slug).await?;
    known.require_managed()?;
    let before = known.organization;
    let name = change.name.as_deref().map_or_else(|| Ok(before.name.clone()), input::name)?;
    let after = Organization { name, ..before.clone() };
    if after.name != before.name {
        db::organizations::rename(&mut view.db, after.id, &after.name).await?;
        let record = Record::new(
            "organization.renamed",
            say![format!("renamed the organization “{}” to ", before.name), after.id],
        );
        log.record(record.organization(after.id).values(json!(before), json!(after)));
    }
    log.close(view, after).await
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrganizationMembership {
    pub role: OrganizationRole,
}

/// `None` removes the member.
pub async fn set_member(
    actor: &Actor,
    slug: &str,
    username: &str,
    role: Option<OrganizationRole>,
) -> Result<Pending<()>> {
    let (mut view, mut log) = begin(actor, Lock::Platform).await?;
    let known = views::organizations::find(&mut view, slug).await?;
    known.require_managed()?;
    let user = views::users::named(&mut view, username).await?;
    apply_member(&mut view, &mut log, known.organization.id, &user, role).await?;
    log.close(view, ()).await
}

/// For a caller who manages the organization, under the platform's lock.
pub(super) async fn apply_member(
    view: &mut View,
    log: &mut Log,
    organization: Id,
    user: &User,
    role: Option<OrganizationRole>,
) -> Result<()> {
    let before = db::organizations::role(&mut view.db, organization, user.id, view.now).await?;
    if before == role {
        return Ok(());
    }
    db::organizations::set_role(&mut view.db, organization, user.id, role, view.now).await?;
    log.record(member_record(view.me.id, organization, user.id, before, role));

    let filter =
        db::workspaces::Filter { membership: Some(user.id), ever_joined_by: Some(vec![organization]), search: None };
    for workspace in db::workspaces::all(&mut view.db, &filter, view.now).await? {
        log.affects(&workspace, Principal::User(user.id), What::Everything);
    }
    Ok(())
}

pub(super) fn member_record(
    actor: Id,
    organization: Id,
    user: Id,
    before: Option<OrganizationRole>,
    role: Option<OrganizationRole>,
) -> Record {
    let a = |role| if role == OrganizationRole::Admin { "an admin" } else { "a member" };
    let (event, deed) = match (before, role) {
        (None, Some(role)) => {
            ("organization_member.added", say!["added ", user, " to ", organization, " as ", a(role)])
        }
        (_, Some(role)) => ("organization_member.changed", say!["made ", user, " ", a(role), " of ", organization]),
        (_, None) => ("organization_member.removed", say!["removed ", user, " from ", organization]),
    };
    let widens = role.is_some() && before != Some(OrganizationRole::Admin);
    let value = |role: Option<OrganizationRole>| json!(role.map(|role| json!({"role": role})));
    let record = Record::new(event, deed).organization(organization).about(user);
    record.self_grant(widens && user == actor).values(value(before), value(role))
}
