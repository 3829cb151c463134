//! Computations, and the roles that users hold in them.

use serde_json::{Map, Value};

use super::{prelude::*, record::edit_of, workspaces::has_done};
use crate::{
    access::load::items::Found,
    db::computations::{Computation, Which},
    policy::{
        Assignment, Origin, Role,
        computations::{BuiltInRole, Task},
    },
};

const MOST_ROLES: usize = 50;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewComputation {
    pub slug: Slug,
    pub task: Task,
    pub name: Option<String>,
    pub description: Option<String>,
    #[schema(value_type = Option<Object>)]
    pub parameters: Option<Map<String, Value>>,
}

pub async fn create(actor: &Actor, workspace: &str, new: NewComputation) -> Result<Pending<Computation>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let mut computation = Computation {
        id: 0,
        name: input::name_or_slug(new.name.as_deref(), &new.slug)?,
        slug: new.slug.to_string(),
        task: new.task,
        description: input::prose("description", &new.description.unwrap_or_default())?,
        parameters: input::object("parameters", new.parameters.unwrap_or_default())?,
        listed: false,
        archived_at: None,
    };
    let id = db::computations::insert(&mut view.db, context.id(), &computation, view.now).await?;
    computation.id = id.ok_or_else(|| taken("slug", "short name"))?;
    let end = context.me.membership.map_or(Moment::FOREVER, |membership| membership.origin.end);
    let origin = Origin { by: actor.id, since: view.now, expires_at: None, end };
    let founder =
        Assignment { computation: computation.id, user: actor.id, role: BuiltInRole::Administrator.into(), origin };
    db::computations::assign(&mut view.db, context.id(), &founder).await?;

    let record = Record::new(
        "computation.created",
        say!["created the computation ", computation.id, " and became its administrator"],
    );
    log.record(record.workspace(context.id()).computation(computation.id).values(json!(null), json!(computation)));
    log.affects(&context.workspace, Principal::Everyone, What::Computations(Some(computation.id)));
    log.close(view, computation).await
}

#[derive(Default, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ComputationChange {
    pub name: Option<String>,
    pub description: Option<String>,
    #[schema(value_type = Option<Object>)]
    pub parameters: Option<Map<String, Value>>,
    /// Needs `owner`; the other fields need `edit`.
    pub listed: Option<bool>,
}

pub async fn change(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    change: ComputationChange,
) -> Result<Pending<Computation>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let found = views::computations::find(&mut view, &context, slug).await?;
    if change.listed.is_some() {
        require_owner(&found)?;
    }
    if change.listed.is_none() || change.name.is_some() || change.description.is_some() || change.parameters.is_some() {
        found
            .require(Action::Edit, "None of your roles here lets you edit. Ask an administrator of the computation.")?;
    }
    let before = found.item;
    require_open(&before)?;
    let mut after = Computation { listed: change.listed.unwrap_or(before.listed), ..before.clone() };
    if let Some(name) = change.name {
        after.name = input::name(&name)?;
    }
    if let Some(description) = change.description {
        after.description = input::prose("description", &description)?;
    }
    if let Some(parameters) = change.parameters {
        after.parameters = input::object("parameters", parameters)?;
    }
    if after != before {
        db::computations::save(&mut view.db, &after).await?;
        let fields = [
            ("name", after.name != before.name),
            ("description", after.description != before.description),
            ("parameters", after.parameters != before.parameters),
        ];
        let listed = (after.listed != before.listed).then_some(after.listed);
        let record = Record::new("computation.edited", edit_of(after.id, &fields, listed));
        log.record(record.workspace(context.id()).computation(after.id).values(json!(before), json!(after)));
    }
    log.close(view, after).await
}

pub(super) fn require_owner(found: &Found<Computation>) -> Result<()> {
    found
        .require(Action::Owner, "Only an administrator of this computation, or of the workspace, may do this. Ask one.")
}

pub(super) fn require_open(computation: &Computation) -> Result<()> {
    match computation.archived_at {
        Some(_) => Err(Error::conflict("This computation is archived. Create a new one to go on working.")),
        None => Ok(()),
    }
}

/// One that has runs is archived instead: its roles still guard its results.
pub async fn delete(actor: &Actor, workspace: &str, slug: &Slug) -> Result<Pending<()>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    if let Some(id) = db::computations::id_ever(&mut view.db, context.id(), slug).await?
        && has_done(
            &mut view,
            "computation.deleted",
            db::history::Filter { computation: Some(id), ..Default::default() },
        )
        .await?
    {
        return log.close(view, ()).await;
    }
    let found = views::computations::find(&mut view, &context, slug).await?;
    require_owner(&found)?;
    let before = found.item;
    let record = |event, deed| Record::new(event, deed).workspace(context.id()).computation(before.id);
    if !db::runs::exist(&mut view.db, before.id).await? {
        db::computations::delete(&mut view.db, before.id, view.now).await?;
        log.record(
            record("computation.deleted", say!["deleted the computation ", before.id])
                .values(json!(before), json!(null)),
        );
        log.affects(&context.workspace, Principal::Everyone, What::Computations(Some(before.id)));
    } else if before.archived_at.is_none() {
        let after = Computation { archived_at: Some(view.now), ..before.clone() };
        db::computations::save(&mut view.db, &after).await?;
        log.record(
            record("computation.archived", say!["archived the computation ", before.id])
                .values(json!(before), json!(after)),
        );
    }
    log.close(view, ()).await
}

#[derive(Clone, Default, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Roles {
    /// The whole set. Empty removes the user from the computation.
    pub roles: Vec<Slug>,
    pub expires_at: Option<Moment>,
}

impl Roles {
    /// The computation, if the actor may assign its roles, and each of these roles with its end.
    async fn resolve(
        self,
        view: &mut View,
        context: &WorkspaceContext,
        computation: &Slug,
    ) -> Result<(Found<Computation>, Vec<(Role, Option<Moment>)>)> {
        let found = views::computations::find(view, context, computation).await?;
        require_owner(&found)?;
        if self.roles.len() > MOST_ROLES {
            return Err(Error::invalid("roles", format!("Give at most {MOST_ROLES} roles.")));
        }
        let expires_at = input::expiry(self.expires_at, view.now)?;
        let roles = named_roles(view, context, &self.roles).await?;
        Ok((found, roles.into_iter().map(|role| (role, expires_at)).collect()))
    }
}

pub async fn put_roles(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    username: &Slug,
    roles: Roles,
) -> Result<Pending<()>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let (found, wanted) = roles.resolve(&mut view, &context, slug).await?;
    set_roles(&mut view, &mut log, &context, &found, username, wanted).await?;
    log.close(view, ()).await
}

/// Gives these roles on top of those that the user holds.
pub async fn add_roles(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    username: &Slug,
    roles: Roles,
) -> Result<Pending<()>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let (found, more) = roles.resolve(&mut view, &context, slug).await?;
    extend_roles(&mut view, &mut log, &context, &found, username, more).await?;
    log.close(view, ()).await
}

/// A role that is held already keeps the later of its two ends.
pub(super) async fn extend_roles(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    found: &Found<Computation>,
    username: &Slug,
    mut wanted: Vec<(Role, Option<Moment>)>,
) -> Result<()> {
    let (user, _) = views::workspaces::recipient(view, context, &Party::User(username.clone()), "username").await?;
    for held in views::computations::assignments(view, context, found.item.id, Some(user.id())).await? {
        match wanted.iter_mut().find(|(role, _)| *role == held.role) {
            Some((_, end)) => *end = end.zip(held.origin.expires_at).map(|(new, old)| new.max(old)),
            None => wanted.push((held.role, held.origin.expires_at)),
        }
    }
    set_roles(view, log, context, found, username, wanted).await
}

pub(super) async fn named_roles(view: &mut View, context: &WorkspaceContext, slugs: &[Slug]) -> Result<Vec<Role>> {
    let mut roles = db::computations::roles(&mut view.db, context.id(), view.now).await?;
    if let Some(unknown) = slugs.iter().find(|slug| roles.iter().all(|role| role.slug != ***slug)) {
        let known: Vec<&str> = roles.iter().map(|role| role.slug.as_str()).collect();
        return Err(Error::invalid("roles", format!("There is no role {unknown}. Choose from: {}.", known.join(", "))));
    }
    roles.retain(|role| slugs.iter().any(|slug| role.slug == **slug));
    Ok(roles)
}

/// Replaces a user's roles with these, each with its own expiry. Those that stay as they are keep their origin.
pub(super) async fn set_roles(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    found: &Found<Computation>,
    username: &Slug,
    wanted: Vec<(Role, Option<Moment>)>,
) -> Result<()> {
    require_owner(found)?;
    let computation = found.item.id;
    let user = views::computations::former_or_present_holder(view, context, computation, username).await;
    let user = user.map_err(|error| error.in_field("username"))?.id;
    let held = views::computations::assignments(view, context, computation, Some(user)).await?;
    let before: Vec<(Role, Option<Moment>)> =
        held.iter().map(|one| (one.role.clone(), one.origin.expires_at)).collect();
    let added: Vec<&(Role, Option<Moment>)> = wanted.iter().filter(|one| !before.contains(one)).collect();
    let removed: Vec<&Assignment> =
        held.iter().zip(&before).filter(|(_, one)| !wanted.contains(one)).map(|(held, _)| held).collect();
    if added.is_empty() && removed.is_empty() {
        return Ok(());
    }
    for assignment in &removed {
        db::computations::unassign(&mut view.db, assignment, view.now).await?;
    }
    if !added.is_empty() {
        let (_, cap) = views::workspaces::recipient(view, context, &Party::User(username.clone()), "username").await?;
        for (role, expires_at) in &added {
            let origin = Origin {
                by: view.me.id,
                since: view.now,
                expires_at: *expires_at,
                end: expires_at.map_or(cap, |end| end.min(cap)),
            };
            db::computations::assign(
                &mut view.db,
                context.id(),
                &Assignment { computation, user, role: role.clone(), origin },
            )
            .await?;
        }
    }

    let taken_away: Vec<&str> = removed
        .iter()
        .filter(|old| wanted.iter().all(|(role, _)| *role != old.role))
        .map(|old| old.role.name.as_str())
        .collect();
    let the_roles =
        |names: Vec<&str>| say![if names.len() == 1 { "the role " } else { "the roles " }, Draft::list(names, "and")];
    let whom = || if user == view.me.id { say!["themselves"] } else { user.into() };
    let until = Draft::until(added.iter().filter_map(|(_, end)| *end).min());
    let given = say![
        "gave ",
        whom(),
        " ",
        the_roles(added.iter().map(|(role, _)| role.name.as_str()).collect()),
        " in ",
        computation,
        until
    ];
    let deed = match (added.is_empty(), taken_away.is_empty()) {
        (true, _) => say!["took ", the_roles(taken_away), " in ", computation, " from ", whom()],
        (false, true) => given,
        (false, false) => say![given, ", in place of ", Draft::list(taken_away, "and")],
    };
    let value = |roles: &[(Role, Option<Moment>)]| {
        roles.iter().map(|(role, end)| json!({"role": role.slug, "expires_at": end})).collect()
    };
    let record = Record::new(if wanted.is_empty() { "roles.removed" } else { "roles.set" }, deed)
        .workspace(context.id())
        .computation(computation);
    log.record(
        record.about(user).self_grant(user == view.me.id && !added.is_empty()).values(value(&before), value(&wanted)),
    );
    log.affects(&context.workspace, Principal::User(user), What::Computations(Some(computation)));
    Ok(())
}

/// Deletes a user's roles throughout the workspace, and returns how many there were.
pub(super) async fn delete_all(view: &mut View, log: &mut Log, context: &WorkspaceContext, user: Id) -> Result<usize> {
    let held = db::computations::assignments(
        &mut view.db,
        context.id(),
        Which { users: Some(&[user]), ..Which::default() },
        view.now,
    )
    .await?;
    log.deletes(view, context, held.iter().map(describe).collect()).await?;
    db::computations::cap_assignments(&mut view.db, context.id(), user, view.now, view.now).await?;
    Ok(held.len())
}

pub(super) fn describe(held: &Assignment) -> (Id, Draft) {
    (held.computation, say!["The role ", held.role.name.as_str(), " of ", held.user, " in ", held.computation, "."])
}
