//! Access reviews. A grant waits for whoever may revoke it today, so it follows a transfer or a
//! departure.

use std::collections::{HashMap, HashSet, hash_map::Entry};

use super::{
    explain::{self, some_of},
    requests::may_grant,
    workspaces,
};
use crate::{
    access::{
        load::{
            facts::{self, distinct},
            items::{self, Family, Found, Item},
        },
        prelude::*,
    },
    db::reviews::{Filter, GrantState, Line, Review, Stewardship},
    policy::{GrantKind, Person, Role, WorkspaceRole},
};

#[derive(Serialize, utoipa::ToSchema)]
pub struct ReviewCard {
    pub id: i64,
    pub name: String,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub workspace: Link,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub opened_by: Link,
    pub opened_at: Moment,
    #[serde(serialize_with = "spelled::optional_slug")]
    #[schema(value_type = Option<String>)]
    pub closed_by: Option<Link>,
    pub closed_at: Option<Moment>,
    /// Of the whole review, and so only for administrators.
    pub progress: Option<Progress>,
    /// Undecided grants that are the viewer's to decide.
    pub waiting_for_me: i64,
}

#[derive(Clone, Copy, Serialize, utoipa::ToSchema)]
pub struct Progress {
    pub total: i64,
    pub open: i64,
    pub kept: i64,
    pub revoked: i64,
    pub gone: i64,
}

/// What is the viewer's to review. An administrator could revoke any role, but gets only those
/// of computations that have no active manager of their own.
pub async fn stewardship(view: &mut View, context: &WorkspaceContext) -> Result<Stewardship> {
    let overseen = super::holdings::overseen(view, context, Family::Computations).await?;
    let (own, others): (Vec<_>, Vec<_>) = overseen
        .iter()
        .partition(|found| found.held.direct.has(Action::Owner));
    let mut resources: Vec<Id> = own.iter().filter_map(|found| found.item.id()).collect();
    if is_listed_administrator(&context.me) {
        let others: Vec<Id> = others.iter().filter_map(|found| found.item.id()).collect();
        resources.extend(
            super::attention::without_holder_of(view, context, &others, Action::Owner).await?,
        );
        resources.push(context.id());
    }
    Ok(Stewardship {
        resources,
        owners: speaks_for(&context.me).collect(),
    })
}

fn is_listed_administrator(person: &Person) -> bool {
    person.is_administrator()
        && person
            .membership
            .is_some_and(|membership| membership.role == WorkspaceRole::Administrator)
}

/// The owners whose assets' shares are this person's to review.
fn speaks_for(person: &Person) -> impl Iterator<Item = Id> + '_ {
    person
        .administered()
        .filter(|&id| person.counts(id))
        .chain([person.id])
}

/// Everyone who has something to decide in a review that has just been opened. Unguarded.
pub async fn stewards(
    view: &mut View,
    context: &WorkspaceContext,
    review: &Review,
) -> Result<Vec<Id>> {
    let owners: HashSet<Id> = db::reviews::owners(&mut view.db, review.id)
        .await?
        .into_iter()
        .collect();
    let roles =
        db::computations::assignments(&mut view.db, context.id(), Default::default(), view.now)
            .await?;
    let managers: HashSet<Id> = roles
        .iter()
        .filter(|held| held.role.actions.has(Action::Owner))
        .map(|held| held.user)
        .collect();
    let members = db::users::Filter {
        listed_in: Some(context.id()),
        or_platform_admin: true,
        ..Default::default()
    };
    let members = db::users::all(&mut view.db, &members, view.now).await?;
    let members = db::users::people(&mut view.db, context.id(), &members, view.now).await?;
    let decides = |person: &&Person| {
        is_listed_administrator(person)
            || managers.contains(&person.id)
            || speaks_for(person).any(|owner| owners.contains(&owner))
    };
    Ok(members
        .iter()
        .filter(|person| person.is_member())
        .filter(decides)
        .map(|person| person.id)
        .collect())
}

async fn card(view: &mut View, context: &WorkspaceContext, review: Review) -> Result<ReviewCard> {
    let mut progress = None;
    if context.me.is_administrator() {
        let counts = db::reviews::count_by_state(&mut view.db, review.id).await?;
        let count = |wanted| {
            counts
                .iter()
                .filter(|(state, _)| *state == wanted)
                .map(|(_, count)| count)
                .sum()
        };
        let open = count(GrantState::Open);
        let kept = count(GrantState::Kept);
        let revoked = count(GrantState::Revoked);
        let gone = count(GrantState::Gone);
        progress = Some(Progress {
            total: open + kept + revoked + gone,
            open,
            kept,
            revoked,
            gone,
        });
    }
    let waiting_for_me = waiting(view, context, &review).await?;
    let names = Names::all(
        &mut view.db,
        review.closed_by.into_iter().chain([review.opened_by]),
    )
    .await?;
    Ok(ReviewCard {
        id: review.id,
        name: review.name,
        workspace: context.workspace.link(),
        opened_by: names.link(review.opened_by),
        opened_at: review.opened_at,
        closed_by: review.closed_by.map(|id| names.link(id)),
        closed_at: review.closed_at,
        progress,
        waiting_for_me,
    })
}

pub async fn waiting(view: &mut View, context: &WorkspaceContext, review: &Review) -> Result<i64> {
    if review.closed_at.is_some() {
        return Ok(0);
    }
    let mine = stewardship(view, context).await?;
    db::reviews::count_open(&mut view.db, review.id, &mine).await
}

/// Every member may know that there are reviews. Only administrators see what is in them, beyond
/// their own part.
pub async fn list(
    view: &mut View,
    context: &WorkspaceContext,
    paging: &Paging,
) -> Result<Page<ReviewCard>> {
    let page = db::reviews::page(&mut view.db, context.id(), paging).await?;
    let mut cards = Vec::new();
    for review in &page.items {
        cards.push(card(view, context, review.clone()).await?);
    }
    Ok(page.with_items(cards))
}

pub async fn load(view: &mut View, context: &WorkspaceContext, id: i64) -> Result<Review> {
    db::reviews::find(&mut view.db, context.id(), id)
        .await?
        .ok_or_else(|| Error::unknown("access review"))
}

pub async fn find(view: &mut View, context: &WorkspaceContext, id: i64) -> Result<ReviewCard> {
    let review = load(view, context, id).await?;
    card(view, context, review).await
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ReviewedGrant {
    pub id: i64,
    pub kind: GrantKind,
    #[serde(serialize_with = "spelled::party")]
    #[schema(value_type = String)]
    pub grantee: Link,
    pub resource: Link,
    /// The role or the permissions, in words.
    pub gives: String,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub granted_by: Link,
    pub granted_at: Moment,
    pub expires_at: Option<Moment>,
    pub state: GrantState,
    #[serde(serialize_with = "spelled::optional_slug")]
    #[schema(value_type = Option<String>)]
    pub decided_by: Option<Link>,
    pub decided_at: Option<Moment>,
    pub comment: Option<String>,
    /// Who is to decide it, while it is open.
    pub waits_for: Option<Sentence>,
    /// A share on what a gate serves, which nobody has used through it for 90 days. Only while the
    /// review is open.
    pub unused: bool,
    /// It is open, and the viewer may revoke it.
    pub decidable: bool,
}

#[derive(Default, Deserialize, utoipa::ToSchema)]
pub struct GrantFilter {
    pub kind: Option<GrantKind>,
    pub state: Option<GrantState>,
    /// Only grants held by this user.
    pub person: Option<Slug>,
    /// Only those that are the caller's to decide. Always so for someone who is no administrator.
    #[serde(default)]
    pub mine: bool,
}

pub async fn grants(
    view: &mut View,
    context: &WorkspaceContext,
    id: i64,
    filter: GrantFilter,
    paging: &Paging,
) -> Result<Page<ReviewedGrant>> {
    let review = load(view, context, id).await?;
    let within = if filter.mine || !context.me.is_administrator() {
        Some(stewardship(view, context).await?)
    } else {
        None
    };
    let grantee = super::users::filtered_by(view, filter.person.as_ref()).await?;
    let filter = Filter {
        kind: filter.kind,
        state: filter.state,
        grantee,
        within: within.as_ref(),
        ..Filter::default()
    };
    let page = db::reviews::lines(&mut view.db, id, filter, paging).await?;
    Ok(page.with_items(present(view, context, &review, &page.items).await?))
}

/// The whole review, for printing and export.
pub async fn record(
    view: &mut View,
    context: &WorkspaceContext,
    id: i64,
    paging: &Paging,
) -> Result<Page<ReviewedGrant>> {
    context.require_admin()?;
    grants(view, context, id, GrantFilter::default(), paging).await
}

/// The resources of these lines that the viewer knows of, by id.
pub async fn resources(
    view: &mut View,
    context: &WorkspaceContext,
    lines: &[Line],
) -> Result<HashMap<Id, Found<Item>>> {
    let ids = distinct(
        lines
            .iter()
            .filter(|line| line.kind != GrantKind::Membership)
            .map(|line| line.resource_id),
    );
    let items = items::by_ids(&mut view.db, context.id(), &ids, view.now).await?;
    Ok(items::known(view, context, items)
        .await?
        .into_iter()
        .filter_map(|found| Some((found.item.id()?, found)))
        .collect())
}

pub fn may_decide(
    context: &WorkspaceContext,
    line: &Line,
    resources: &HashMap<Id, Found<Item>>,
) -> bool {
    match line.kind {
        GrantKind::Membership => context.me.is_administrator(),
        GrantKind::Role | GrantKind::Share => {
            resources.get(&line.resource_id).is_some_and(may_grant)
        }
    }
}

async fn present(
    view: &mut View,
    context: &WorkspaceContext,
    review: &Review,
    lines: &[Line],
) -> Result<Vec<ReviewedGrant>> {
    let resources = resources(view, context, lines).await?;
    let lines: Vec<&Line> = lines
        .iter()
        .filter(|line| context.me.is_administrator() || may_decide(context, line, &resources))
        .collect();
    let is_open = |line: &Line| line.state == GrantState::Open && review.closed_at.is_none();
    // One look-up serves all the assets of an owner.
    let steward = |line: &Line| {
        resources
            .get(&line.resource_id)
            .and_then(|found| found.item.asset())
            .map_or(line.resource_id, |asset| asset.facts.owner.id())
    };
    let mut stewards: HashMap<Id, Draft> = HashMap::new();
    for line in lines.iter().filter(|line| is_open(line)) {
        if let Entry::Vacant(place) = stewards.entry(steward(line)) {
            place.insert(
                stewards_of(
                    view,
                    context,
                    resources.get(&line.resource_id).map(|found| &found.item),
                )
                .await?,
            );
        }
    }
    let roles = db::computations::roles(&mut view.db, context.id(), review.opened_at).await?;
    let mentions = lines.iter().flat_map(|line| {
        [line.grantee_id, line.resource_id, line.granted_by]
            .into_iter()
            .chain(line.decided_by)
    });
    let names = Names::all(
        &mut view.db,
        mentions.chain(stewards.values().flat_map(Draft::mentions)),
    )
    .await?;
    let shares = lines
        .iter()
        .filter(|line| line.kind == GrantKind::Share && review.closed_at.is_none());
    let shared = distinct(shares.map(|line| line.resource_id));
    let mut unused = HashSet::new();
    if !shared.is_empty() {
        unused.extend(
            super::storage::usage::unused_shares(view, context, Some(&shared), None).await?,
        );
    }
    let grant = |line: &Line| ReviewedGrant {
        id: line.id,
        kind: line.kind,
        grantee: names.link(line.grantee_id),
        resource: names.link(line.resource_id),
        gives: gives(line, &roles),
        granted_by: names.link(line.granted_by),
        granted_at: line.granted_at,
        expires_at: line.expires_at,
        state: line.state,
        decided_by: line.decided_by.map(|id| names.link(id)),
        decided_at: line.decided_at,
        comment: line.comment.clone(),
        waits_for: stewards
            .get(&steward(line))
            .filter(|_| is_open(line))
            .map(|who| names.sentence(who)),
        unused: unused.contains(&(line.resource_id, line.grantee_id)),
        decidable: is_open(line) && may_decide(context, line, &resources),
    };
    Ok(lines.into_iter().map(grant).collect())
}

fn gives(line: &Line, roles: &[Role]) -> String {
    let slug = line.role.as_deref().unwrap_or_default();
    match line.kind {
        GrantKind::Membership => slug
            .parse::<WorkspaceRole>()
            .map_or(slug, |role| role.label())
            .to_owned(),
        GrantKind::Role => roles
            .iter()
            .find(|role| role.slug == slug)
            .map_or(slug, |role| &role.name)
            .to_owned(),
        GrantKind::Share => {
            let (own, contents) = line.permissions();
            let mut words = own.to_string();
            if !contents.is_empty() {
                words += &format!("; on its contents, {contents}");
            }
            if let Some(end) = line.part_ends_at {
                words += &format!(" (a part of this ends on {end})");
            }
            words
        }
    }
}

async fn stewards_of(
    view: &mut View,
    context: &WorkspaceContext,
    item: Option<&Item>,
) -> Result<Draft> {
    let ids = match item {
        Some(item) => grantors(view, context, item).await?,
        None => workspaces::administrators(view, context)
            .await?
            .iter()
            .map(|user| user.id)
            .collect(),
    };
    Ok(match item {
        _ if !ids.is_empty() => say!["Waits for ", some_of(&ids, "or")],
        Some(Item::Asset(_)) => {
            say!["Nobody can decide this until the asset has an owner who can share it"]
        }
        _ => say!["Waits for a platform administrator"],
    })
}

/// Who is asked to grant or revoke on an asset or computation.
pub async fn grantors(view: &mut View, context: &WorkspaceContext, item: &Item) -> Result<Vec<Id>> {
    let managers = match item {
        Item::Asset(asset) => return explain::sharers(view, context, &asset.facts).await,
        Item::Computation(computation) => {
            let grants = facts::grants(
                &mut view.db,
                context.id(),
                facts::Whose::Anyones,
                [item.resource()],
                view.now,
            )
            .await?;
            explain::role_managers(view, context, computation.id, &grants).await?
        }
        Item::Workspace => Vec::new(),
    };
    if managers.is_empty() {
        Ok(workspaces::administrators(view, context)
            .await?
            .iter()
            .map(|user| user.id)
            .collect())
    } else {
        Ok(managers)
    }
}
