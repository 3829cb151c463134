//! All that waits for one user, across their workspaces.

use std::{collections::HashMap, time::Duration};

use super::{
    invitations,
    requests::{self, RequestCard, may_grant},
    reviews, store, workspaces,
};
use crate::{
    access::{
        load::{
            facts::distinct,
            item_query::{ItemQuery, Selection},
            items::{self, Family, Item, Relation},
        },
        prelude::*,
    },
    db::{
        computations::Which,
        requests::{Filter, RequestStatus},
        workspaces::Workspace,
    },
    policy::Share,
};

const SOON: Duration = Duration::from_secs(14 * 24 * 60 * 60);
const MOST_LISTED: usize = 50;

/// What asks for an answer.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Tasks {
    /// Waiting requests that the user may grant.
    pub requests: Vec<RequestCard>,
    pub access_reviews: Vec<ReviewTask>,
    /// Store entries that wait for the user's verdict.
    pub algorithm_reviews: Vec<Link>,
    pub invitations: Vec<Invited>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ReviewTask {
    pub id: i64,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub workspace: Link,
    pub name: String,
    pub waiting_for_me: i64,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Invited {
    pub sentence: Sentence,
    /// The page on which to answer it.
    pub page: String,
}

impl Tasks {
    pub fn count(&self) -> usize {
        self.requests.len() + self.access_reviews.len() + self.algorithm_reviews.len() + self.invitations.len()
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Inbox {
    #[serde(flatten)]
    pub tasks: Tasks,
    /// Within 14 days, soonest first: the user's own access, and what they manage.
    pub expiring: Vec<Expiring>,
    /// The user's own latest requests.
    pub my_requests: Vec<RequestCard>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Expiring {
    pub sentence: Sentence,
    pub resource: Link,
    pub ends_at: Moment,
    /// The user holds it, and would have to ask someone else for longer.
    pub mine: bool,
}

async fn my_workspaces(view: &mut View) -> Result<(Vec<Workspace>, Vec<Id>)> {
    Ok(workspaces::mine(view).await?.into_iter().map(|mine| (mine.workspace.clone(), mine.workspace.id)).unzip())
}

async fn requests_in(
    view: &mut View,
    workspaces: &[Workspace],
    filter: Filter<'_>,
    most: usize,
) -> Result<Vec<RequestCard>> {
    let (found, mut cards) = (db::requests::fetch(&mut view.db, filter, &Paging::first(most)).await?, Vec::new());
    for workspace in
        workspaces.iter().filter(|workspace| found.iter().any(|request| request.workspace_id == workspace.id))
    {
        let context = view.standing_in(workspace.clone()).await?;
        cards.extend(
            requests::cards(
                view,
                &context,
                found.iter().filter(|request| request.workspace_id == workspace.id).cloned().collect(),
            )
            .await?,
        );
    }
    cards.sort_by_key(|card| std::cmp::Reverse(card.id));
    Ok(cards)
}

pub async fn tasks(view: &mut View) -> Result<Tasks> {
    let (workspaces, ids) = my_workspaces(view).await?;
    let pending = Filter { workspaces: &ids, status: Some(RequestStatus::Pending), ..Filter::default() };
    let mut requests = requests_in(view, &workspaces, pending, usize::MAX).await?;
    requests.retain(|request| request.answerable);
    let mut access_reviews = Vec::new();
    for review in db::reviews::open_in(&mut view.db, &ids).await? {
        let Some(workspace) = workspaces.iter().find(|workspace| workspace.id == review.workspace_id) else { continue };
        let context = view.standing_in(workspace.clone()).await?;
        let waiting_for_me = reviews::waiting(view, &context, &review).await?;
        access_reviews.extend((waiting_for_me > 0).then(|| ReviewTask {
            id: review.id,
            workspace: workspace.link(),
            name: review.name,
            waiting_for_me,
        }));
    }
    let invitations =
        invitations::mine(view).await?.into_iter().map(|(sentence, page)| Invited { sentence, page }).collect();
    Ok(Tasks { requests, access_reviews, algorithm_reviews: store::queue(view).await?, invitations })
}

pub async fn inbox(view: &mut View) -> Result<Inbox> {
    let (workspaces, ids) = my_workspaces(view).await?;
    let mut expiring = Vec::new();
    for workspace in &workspaces {
        let context = view.standing_in(workspace.clone()).await?;
        expiring.extend(expiring_in(view, &context).await?);
    }
    expiring.sort_by_key(|one| (!one.mine, one.ends_at));
    expiring.truncate(MOST_LISTED);
    expiring.sort_by_key(|one| one.ends_at);
    let own = Filter { workspaces: &ids, user: Some(view.me.id), ..Filter::default() };
    Ok(Inbox { tasks: tasks(view).await?, expiring, my_requests: requests_in(view, &workspaces, own, 9).await? })
}

async fn expiring_in(view: &mut View, context: &WorkspaceContext) -> Result<Vec<Expiring>> {
    let (workspace, soon, now) = (context.id(), view.now.plus(SOON), view.now);
    let shares = db::sharing::ending_by(&mut view.db, workspace, soon, now).await?;
    let roles = db::computations::assignments(
        &mut view.db,
        workspace,
        Which { ending_by: Some(soon), ..Which::default() },
        now,
    )
    .await?;
    // What only ends with its holder's membership is told once, as that membership.
    let shares: Vec<&Share> =
        shares.iter().filter(|share| share.origin.expires_at == Some(share.origin.end) && !share.is_empty()).collect();
    let roles = roles.iter().filter(|held| held.origin.expires_at == Some(held.origin.end));
    let members = db::workspaces::members_ending_by(&mut view.db, workspace, soon, now).await?;
    let mut ending: Vec<(Id, Principal, Moment, Draft)> = Vec::new();
    ending.extend(shares.iter().map(|share| {
        (share.asset, share.grantee, share.origin.end, say!["The share of ", share.grantee, " on ", share.asset])
    }));
    ending.extend(roles.map(|held| {
        let what = say!["The role ", held.role.name.as_str(), " of ", held.user, " in ", held.computation];
        (held.computation, Principal::User(held.user), held.origin.end, what)
    }));

    let items = items::by_ids(&mut view.db, workspace, &distinct(ending.iter().map(|(on, ..)| *on)), now).await?;
    let known = items::known(view, context, items).await?;
    let holds = |holder: Principal| context.me.grantees().any(|mine| mine == holder);
    let manages: HashMap<Id, bool> =
        known.iter().filter_map(|found| Some((found.item.id()?, may_grant(found)))).collect();
    ending.retain(|(on, holder, ..)| manages.get(on).is_some_and(|&manages| manages || holds(*holder)));
    // A share on the contents alone does not make its group known, so it is told by something inside.
    let mut unnamed: Vec<&Share> =
        shares.into_iter().filter(|share| holds(share.grantee) && !manages.contains_key(&share.asset)).collect();
    unnamed.sort_by_key(|share| share.origin.end);
    for share in unnamed.into_iter().take(MOST_LISTED) {
        let Some(asset) = first_known_inside(view, context, share.asset).await? else { continue };
        let what = say!["The share of ", share.grantee, " on the contents of a group above ", asset];
        ending.push((asset, share.grantee, share.origin.end, what));
    }
    let members = members.into_iter().filter(|(user, _)| *user == context.me.id || context.me.is_administrator());
    ending.extend(members.map(|(user, end)| {
        (workspace, Principal::User(user), end, say!["The membership of ", user, " in ", workspace])
    }));

    let names = Names::all(&mut view.db, ending.iter().flat_map(|(.., what)| what.mentions())).await?;
    let expiring = |(on, holder, ends_at, what): (Id, Principal, Moment, Draft)| Expiring {
        sentence: names.sentence(&say![what, format!(" ends on {ends_at}.")]),
        resource: names.link(on),
        ends_at,
        mine: holds(holder) && manages.get(&on) != Some(&true),
    };
    Ok(ending.into_iter().map(expiring).collect())
}

async fn first_known_inside(view: &mut View, context: &WorkspaceContext, group: Id) -> Result<Option<Id>> {
    let Some(group) = db::assets::by_ids(&mut view.db, context.id(), &[group], view.now).await?.pop() else {
        return Ok(None);
    };
    let query = ItemQuery {
        workspace: context.id(),
        family: Family::Assets,
        person: &context.me,
        wanted: Relation::Known,
        selection: &Selection { within: Some(Item::from(group)), ..Selection::default() },
        at: view.now,
    };
    Ok(query.page(&mut view.db, &Paging::first(1)).await?.items.pop().and_then(|found| found.item.id()))
}
