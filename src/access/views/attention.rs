//! What needs an administrator's attention in a workspace.

use std::time::Duration;

use super::{
    assets,
    history::{self, Change, HistoryFilter},
    workspaces,
};
use crate::{
    access::{
        load::facts::{self, Whose, distinct},
        prelude::*,
    },
    policy::{AssetKind, Resource, Subject},
};

/// Of each kind of finding.
pub const MOST_LISTED: usize = 20;
const SCAN_BATCH: usize = 200;
const SELF_GRANTS_STAY_FOR: Duration = Duration::from_secs(30 * 24 * 60 * 60);

#[derive(Serialize, utoipa::ToSchema)]
pub struct Attention {
    pub no_active_administrator: bool,
    /// Top-level assets whose owner is deactivated or has left. An administrator may transfer them.
    pub ownerless_assets: Vec<Link>,
    /// Those of the last 30 days.
    pub self_grants: Vec<Change>,
    pub computations_without_result_consumer: Vec<Link>,
    /// Shares on what a gate serves that nobody has used through it for 90 days.
    pub unused_shares: Vec<UnusedShare>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct UnusedShare {
    pub asset: Link,
    pub grantee: Link,
}

impl Attention {
    pub fn count(&self) -> usize {
        usize::from(self.no_active_administrator)
            + self.ownerless_assets.len()
            + self.self_grants.len()
            + self.computations_without_result_consumer.len()
            + self.unused_shares.len()
    }
}

pub async fn of(view: &mut View, context: &WorkspaceContext) -> Result<Attention> {
    context.require_admin()?;
    let workspace = &context.workspace;
    let few = &Paging::first(MOST_LISTED);
    let owners = db::assets::owners(&mut view.db, context.id(), view.now).await?;
    let owners = Some(assets::gone_owners(view, context, &owners).await?);
    let filter = db::assets::Filter {
        owners,
        top_level: true,
        kinds: Some(AssetKind::SHARED.to_vec()),
        ..Default::default()
    };
    let ownerless = db::assets::fetch(&mut view.db, context.id(), &filter, few, view.now).await?;

    let since = Some(view.now.minus(SELF_GRANTS_STAY_FOR));
    let filter = HistoryFilter {
        workspace: workspace.slug.parse().ok(),
        self_grants: true,
        since,
        ..HistoryFilter::default()
    };

    Ok(Attention {
        no_active_administrator: workspaces::administrators(view, context).await?.is_empty(),
        ownerless_assets: ownerless
            .iter()
            .take(MOST_LISTED)
            .map(|asset| asset.link(workspace))
            .collect(),
        self_grants: history::list(view, &filter, few).await?.items,
        computations_without_result_consumer: without_result_consumer(view, context).await?,
        unused_shares: unused_shares(view, context).await?,
    })
}

async fn unused_shares(view: &mut View, context: &WorkspaceContext) -> Result<Vec<UnusedShare>> {
    let pairs =
        super::storage::usage::unused_shares(view, context, None, Some(MOST_LISTED as i64)).await?;
    let names = Names::all(
        &mut view.db,
        pairs.iter().flat_map(|&(asset, grantee)| [asset, grantee]),
    )
    .await?;
    let share = |(asset, grantee)| UnusedShare {
        asset: names.link(asset),
        grantee: names.link(grantee),
    };
    Ok(pairs.into_iter().map(share).collect())
}

async fn without_result_consumer(view: &mut View, context: &WorkspaceContext) -> Result<Vec<Link>> {
    let roles = db::computations::roles(&mut view.db, context.id(), view.now)
        .await?
        .into_iter();
    let consuming = roles
        .filter(|role| role.actions.has(Action::ConsumeResult))
        .map(|role| role.slug);
    let filter = db::computations::Filter {
        unless_filled: Some(consuming.collect()),
        ..Default::default()
    };
    let mut found = Vec::new();
    let mut scan = Paging::first(SCAN_BATCH);
    loop {
        let some =
            db::computations::fetch(&mut view.db, context.id(), &filter, &scan, view.now).await?;
        let ids: Vec<Id> = some.iter().map(|computation| computation.id).collect();
        let lacking = without_holder_of(view, context, &ids, Action::ConsumeResult).await?;
        found.extend(
            some.iter()
                .filter(|one| lacking.contains(&one.id))
                .map(|one| one.link(&context.workspace)),
        );
        scan.from = scan.onward(&some, |last| last.slug.clone());
        if scan.from.is_none() || found.len() >= MOST_LISTED {
            found.truncate(MOST_LISTED);
            return Ok(found);
        }
    }
}

/// The computations in which nobody has the action through a role.
pub(in crate::guarded) async fn without_holder_of(
    view: &mut View,
    context: &WorkspaceContext,
    computations: &[Id],
    action: Action,
) -> Result<Vec<Id>> {
    let grants = facts::grants(
        &mut view.db,
        context.id(),
        Whose::Anyones,
        computations.iter().map(|&id| Resource::Computation(id)),
        view.now,
    )
    .await?;
    let candidates = |id: Id| {
        grants
            .assignments_on(id)
            .iter()
            .filter(|held| held.role.actions.has(action))
            .map(|held| held.user)
    };
    let ids = distinct(computations.iter().flat_map(|&id| candidates(id)));
    let people = facts::people_by_ids(&mut view.db, context.id(), &ids, view.now).await?;
    let holds = |user: Id, id: Id| {
        let person = ids.binary_search(&user).ok().and_then(|at| people.get(at));
        person.is_some_and(|person| {
            policy::held(Subject::Person(person), Resource::Computation(id), &grants)
                .direct
                .has(action)
        })
    };
    Ok(computations
        .iter()
        .copied()
        .filter(|&id| !candidates(id).any(|user| holds(user, id)))
        .collect())
}
