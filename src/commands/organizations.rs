//! Organizations and their members.

use super::{prelude::*, writer};
use crate::{
    db::organizations::Organization,
    policy::{
        OrganizationRole,
        plan::members::{self, OrganizationStanding},
    },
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
    let organization = db::organizations::insert(&mut view.db, &new.slug, &name)
        .await?
        .ok_or_else(|| taken("slug", "short name"))?;
    let record = Record::new(
        "organization.created",
        say!["created the organization ", organization.id],
    );
    log.record(
        record
            .organization(organization.id)
            .values(json!(null), json!(organization)),
    );
    log.close(view, organization).await
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrganizationChange {
    pub name: Option<String>,
}

pub async fn change(
    actor: &Actor,
    slug: &str,
    change: OrganizationChange,
) -> Result<Pending<Organization>> {
    let (mut view, mut log) = begin(actor, Lock::Platform).await?;
    let known = views::organizations::find(&mut view, slug).await?;
    known.require_managed()?;
    let before = known.organization;
    let name = change
        .name
        .as_deref()
        .map_or_else(|| Ok(before.name.clone()), input::name)?;
    let after = Organization {
        name,
        ..before.clone()
    };
    if after.name != before.name {
        db::organizations::rename(&mut view.db, after.id, &after.name).await?;
        let record = Record::new(
            "organization.renamed",
            say![
                format!("renamed the organization “{}” to ", before.name),
                after.id
            ],
        );
        log.record(
            record
                .organization(after.id)
                .values(json!(before), json!(after)),
        );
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
    let organization = known.organization.id;
    let standing = OrganizationStanding {
        organization,
        user: user.id,
        role: db::organizations::role(&mut view.db, organization, user.id, view.now).await?,
        active_admins: &db::organizations::active_admins(&mut view.db, organization, view.now)
            .await?,
    };
    let plan = members::affiliate(standing, role, writer::stamp(&view));
    if let Some(record) = writer::apply_unrecorded(&mut view, &mut log, None, plan).await? {
        log.record(record);
    }
    log.close(view, ()).await
}
