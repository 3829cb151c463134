//! Asks the engine about the same users and resources at two moments.
//!
//! What is inside a group starts out like the group's other contents. So each group on the way down lays its
//! shares over those above it, and the engine is asked again only about the users whom these reach.

use std::ops::Range;

use foldhash::HashMap;

use super::{
    Extent,
    ledger::Ledger,
    shifts::{Shift, Shifts},
};
use crate::{
    access::{
        crowd::Crowd,
        facts::{self, Needs, distinct},
        items::{self, Item},
        prelude::*,
        wording::Way,
    },
    db::{trees::Placed, users::Filter},
    policy::{Asset, Grants, Person, Resource, Share, Subject},
};

/// No asset has this id, so it has no shares of its own.
const ANY_CONTENT: Id = -1;

/// A resource that existed at one of the moments at least.
pub struct Listed {
    id: Id,
    kind: LinkKind,
    slug: String,
    /// Spares loading it for the moments in that range.
    known: Option<(Asset, Range<Moment>)>,
}

impl Listed {
    pub fn new(id: Id, kind: LinkKind, slug: String) -> Self {
        Self { id, kind, slug, known: None }
    }

    fn known_at(&self, at: Moment) -> Option<&Asset> {
        self.known.as_ref().filter(|(_, during)| during.contains(&at)).map(|(asset, _)| asset)
    }
}

impl From<Placed> for Listed {
    fn from(placed: Placed) -> Self {
        Self { id: placed.id, kind: LinkKind::Asset, slug: placed.slug().to_owned(), known: placed.shared }
    }
}

/// The workspace at one of the two moments.
struct State {
    at: Moment,
    exists: bool,
    /// The users compared, in the same order in both states.
    crowd: Crowd,
    viewer: Option<Person>,
}

/// A resource at one moment, if it existed, and the grants of that moment.
type Side<'a> = (Option<Resource<'a>>, &'a Grants);

#[derive(PartialEq)]
enum Step {
    /// At each moment, the owner and the groups that are above the asset at that moment only.
    Top([Option<(Principal, Vec<Id>)>; 2]),
    Group(Id),
}

/// The shifts that some users had before, by their places.
type Undo = Vec<(usize, Shift)>;

pub struct Comparison<'a> {
    workspace: Id,
    states: [State; 2],
    users: Vec<Id>,
    grantees: Vec<Id>,
    viewer: Id,
    /// The viewer administers the workspace today, whatever they were at the two moments.
    sees_all: bool,
    shifts: Shifts,
    layers: Vec<(Step, Undo)>,
    ledger: &'a mut Ledger,
}

impl<'a> Comparison<'a> {
    pub async fn new(view: &mut View, extent: &Extent, moments: [Moment; 2], ledger: &'a mut Ledger) -> Result<Self> {
        let (workspace, viewer) = (extent.workspace.id, view.me.id);
        let sees_all = view.standing_in(extent.workspace.clone()).await?.me.is_administrator();
        let ids = [concerned(view, extent, moments).await?, vec![viewer]].concat();
        let mut load = async |at| {
            let exists = db::workspaces::by_id(&mut view.db, workspace, at).await?.is_some();
            let mut people = facts::people_by_ids(&mut view.db, workspace, &ids, at).await?;
            Ok::<_, Error>((at, exists, people.pop(), people))
        };
        let loaded = [load(moments[0]).await?, load(moments[1]).await?];

        // From outside the gate, an organization's admins know of its own members only.
        let in_sight = |person: &Person| {
            loaded.iter().flat_map(|(_, _, viewer, _)| viewer).any(|viewer| {
                viewer.is_member() || person.affiliations.iter().any(|of| viewer.is_admin_of(of.organization.id))
            })
        };
        let users = loaded.iter().flat_map(|(.., people)| people).filter(|person| sees_all || in_sight(person));
        let users = distinct(users.map(|person| person.id));
        let states = loaded.map(|(at, exists, viewer, mut people)| {
            people.retain(|person| users.binary_search(&person.id).is_ok());
            State { at, exists, crowd: Crowd::new(people), viewer }
        });
        let of_viewer = states.iter().flat_map(|state| &state.viewer).flat_map(Person::grantees).map(Principal::id);
        let grantees = distinct(states.iter().flat_map(|state| state.crowd.grantees()).chain(of_viewer));
        let (shifts, users) = (Shifts::new(&users), distinct(users.into_iter().chain([viewer])));
        Ok(Self { workspace, states, users, grantees, viewer, sees_all, shifts, layers: Vec::new(), ledger })
    }

    /// Assets are best given in tree order.
    pub async fn compare(&mut self, view: &mut View, listed: &[Listed]) -> Result<()> {
        let [earlier, later] = &self.states;
        let reloaded =
            [earlier.reload(view, self.workspace, listed).await?, later.reload(view, self.workspace, listed).await?];
        let (then, now) = (earlier.resources(listed, &reloaded[0]), later.resources(listed, &reloaded[1]));
        let needs = Needs::of(then.iter().chain(&now).flatten().copied());
        let shares =
            db::sharing::on_between(&mut view.db, &needs.shared, Some(&self.grantees), [earlier.at, later.at]).await?;
        let mut grants_at = async |at| {
            let holding = |share: &&Share| (share.origin.since..share.origin.end).contains(&at);
            let shares = shares.iter().filter(holding).copied().collect();
            needs.complete(&mut view.db, self.workspace, Some(&self.users), shares, at).await
        };
        let grants = [grants_at(earlier.at).await?, grants_at(later.at).await?];
        for (one, (then, now)) in listed.iter().zip(then.into_iter().zip(now)) {
            self.compare_one(one, [(then, &grants[0]), (now, &grants[1])]);
        }
        Ok(())
    }

    pub fn finish(mut self) {
        self.climb_to(0);
    }

    fn compare_one(&mut self, listed: &Listed, sides: [Side<'_>; 2]) {
        if !self.viewer_ever(policy::knows, sides) {
            return;
        }
        let shared = sides.map(|(resource, _)| match resource {
            Some(Resource::Asset(asset)) if !asset.kind.is_governed() => Some(asset),
            _ => None,
        });
        let reached = if shared.iter().any(Option::is_some) {
            self.descend_to(shared, sides);
            self.reached_by_shares_on(listed.id, sides)
        } else {
            self.climb_to(0);
            self.candidates(sides)
        };
        let undo = self.lay(reached, sides);
        self.shifts.count(listed.id, (self.workspace, listed.kind as u8, &listed.slug), self.ledger);
        if self.ledger.has_room_for_kept() {
            self.tell_kept(listed.id, sides);
        }
        self.undo(undo);
    }

    /// Leaves the shifts as they are for something in the asset's place that has no shares of its own.
    fn descend_to(&mut self, assets: [Option<&Asset>; 2], sides: [Side<'_>; 2]) {
        let [then, now] = [assets[0].or(assets[1]), assets[1].or(assets[0])]
            .map(|asset| asset.map_or(&[][..], |asset| &asset.ancestors));
        let common = then.iter().rev().zip(now.iter().rev()).take_while(|(a, b)| a == b).count();
        let without_last = |asset: &Asset, groups| asset.ancestors.split_at(asset.ancestors.len() - groups).0.to_vec();
        let top = Step::Top(assets.map(|asset| asset.map(|asset| (asset.owner, without_last(asset, common)))));
        let steps = [top].into_iter().chain(now.iter().skip(now.len() - common).map(|&group| Step::Group(group)));
        for (depth, step) in steps.enumerate() {
            if self.layers.get(depth).is_some_and(|(laid, _)| *laid == step) {
                continue;
            }
            self.climb_to(depth);
            let content = |asset: &Asset| Asset {
                id: ANY_CONTENT,
                ancestors: without_last(asset, common - depth),
                governance: None,
                ..*asset
            };
            let [then, now] = assets.map(|asset| asset.map(content));
            let sides =
                [(then.as_ref().map(Resource::Asset), sides[0].1), (now.as_ref().map(Resource::Asset), sides[1].1)];
            let reached = match step {
                Step::Top(_) => self.candidates(sides),
                Step::Group(group) => self.reached_by_shares_on(group, sides),
            };
            let undo = self.lay(reached, sides);
            self.layers.push((step, undo));
        }
        self.climb_to(common + 1);
    }

    fn climb_to(&mut self, depth: usize) {
        while self.layers.len() > depth
            && let Some((_, undo)) = self.layers.pop()
        {
            self.undo(undo);
        }
    }

    fn candidates(&self, sides: [Side<'_>; 2]) -> Vec<usize> {
        let of = |(state, (resource, grants)): (&State, Side<'_>)| {
            resource.map(|resource| state.crowd.candidates(self.workspace, resource, grants))
        };
        self.states.iter().zip(sides).filter_map(of).flatten().collect()
    }

    fn reached_by_shares_on(&self, asset: Id, sides: [Side<'_>; 2]) -> Vec<usize> {
        let mut places = Vec::new();
        for (state, (_, grants)) in self.states.iter().zip(sides) {
            for share in grants.shares_on(asset) {
                places.extend(state.crowd.reached_through(share.grantee.id()));
            }
        }
        places
    }

    fn lay(&mut self, mut places: Vec<usize>, sides: [Side<'_>; 2]) -> Undo {
        places.sort_unstable();
        places.dedup();
        let (mut undo, mut ways) = (Vec::new(), Ways::default());
        for place in places {
            ways.find(&self.states, place, sides);
            undo.extend(self.shifts.set(place, ways.shift(), self.ledger).map(|before| (place, before)));
        }
        undo
    }

    fn undo(&mut self, undo: Undo) {
        for (place, shift) in undo {
            self.shifts.set(place, shift, self.ledger);
        }
    }

    fn viewer_ever(&self, rule: fn(&Person, Resource<'_>, &Grants) -> bool, sides: [Side<'_>; 2]) -> bool {
        let by_then = |(state, (resource, grants)): (&State, Side<'_>)| {
            state.viewer.as_ref().zip(resource).is_some_and(|(viewer, resource)| rule(viewer, resource, grants))
        };
        self.sees_all || self.states.iter().zip(sides).any(by_then)
    }

    /// By which grants others have their access is only for those who oversee the resource.
    fn tell_kept(&mut self, resource: Id, sides: [Side<'_>; 2]) {
        let people = &self.states[1].crowd.all;
        let places: Vec<usize> = match self.viewer_ever(policy::oversees, sides) {
            true => self.shifts.keeping().collect(),
            false => people.binary_search_by_key(&self.viewer, |person| person.id).into_iter().collect(),
        };
        let mut ways = Ways::default();
        self.ledger.keep(places.into_iter().filter(|&place| self.shifts.keeps(place)).filter_map(|place| {
            ways.find(&self.states, place, sides);
            let still = ways.kept();
            let mut remaining: Vec<Way<'_>> =
                ways.now.iter().filter(|(actions, _)| actions.meets(still)).map(|(_, way)| *way).collect();
            remaining.dedup();
            let remaining = Draft::list(remaining, "and");
            Some(say![resource, ": ", people.get(place)?.id, " can still ", still, " ", remaining, "."])
        }));
    }
}

async fn concerned(view: &mut View, extent: &Extent, moments: [Moment; 2]) -> Result<Vec<Id>> {
    let mut ids: Vec<Id> = extent.who.user().into_iter().collect();
    if ids.is_empty() {
        let (listed_in, organization) = (Some(extent.workspace.id), extent.who.organization());
        let filter = Filter { listed_in, or_platform_admin: true, organization, ..Filter::default() };
        for at in moments {
            ids.extend(db::users::all(&mut view.db, &filter, at).await?.iter().map(|user| user.id));
        }
    }
    Ok(distinct(ids))
}

impl State {
    async fn reload(&self, view: &mut View, workspace: Id, listed: &[Listed]) -> Result<HashMap<Id, Item>> {
        let ids: Vec<Id> = listed.iter().filter(|one| one.known_at(self.at).is_none()).map(|one| one.id).collect();
        let items = items::by_ids(&mut view.db, workspace, &ids, self.at).await?;
        Ok(items.into_iter().filter_map(|item| Some((item.id()?, item))).collect())
    }

    fn resources<'a>(&self, listed: &'a [Listed], reloaded: &'a HashMap<Id, Item>) -> Vec<Option<Resource<'a>>> {
        let resource = |one: &'a Listed| match one.known_at(self.at) {
            _ if !self.exists => None,
            _ if one.kind == LinkKind::Workspace => Some(Resource::Workspace),
            Some(asset) => Some(Resource::Asset(asset)),
            None => reloaded.get(&one.id).map(Item::resource),
        };
        listed.iter().map(resource).collect()
    }
}

/// One user's grants on one resource, at the two moments.
#[derive(Default)]
struct Ways<'a> {
    then: Vec<(Actions, Way<'a>)>,
    now: Vec<(Actions, Way<'a>)>,
}

impl<'a> Ways<'a> {
    fn find(&mut self, states: &'a [State; 2], place: usize, sides: [Side<'a>; 2]) {
        for ((ways, state), (resource, grants)) in [&mut self.then, &mut self.now].into_iter().zip(states).zip(sides) {
            ways.clear();
            if let Some((person, resource)) = state.crowd.all.get(place).zip(resource) {
                policy::examine(Subject::Person(person), resource, grants, &mut |actions, reason| {
                    ways.extend(Way::of(reason).map(|way| (actions, way)));
                });
            }
        }
    }

    fn shift(&self) -> Shift {
        let (had, has) = (given(&self.then, None), given(&self.now, None));
        Shift { gained: has - had, lost: had - has, keeps: !self.kept().is_empty() }
    }

    /// What some way has stopped giving, and others still give.
    fn kept(&self) -> Actions {
        let dropped = self.then.iter().map(|(actions, way)| *actions - given(&self.now, Some(*way)));
        dropped.fold(Actions::NONE, |all, actions| all | actions) & given(&self.now, None)
    }
}

fn given(ways: &[(Actions, Way<'_>)], only: Option<Way<'_>>) -> Actions {
    let counting = ways.iter().filter(|(_, way)| only.is_none_or(|only| only == *way));
    counting.fold(Actions::NONE, |all, (actions, _)| all | *actions)
}
