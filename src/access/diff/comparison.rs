//! Asks the engine about the same users and resources at two moments.
//!
//! What is inside a group starts out like the group's other contents. So each group on the way down lays its
//! shares over those above it, and the engine is asked again only about the users whom these reach.

use super::{
    batches::{Batch, Listed, People, Side},
    deltas::{Delta, UserDeltas},
    totals::DiffTotals,
};
use crate::{
    access::{prelude::*, wording::reasons::GrantPath},
    policy::{Asset, Grants, Person, Resource, Subject},
};

/// No asset has this id, so it has no shares of its own.
const ANY_CONTENT: Id = -1;

#[derive(PartialEq)]
enum Step {
    /// At each moment, the owner and the groups that are above the asset at that moment only.
    Top([Option<(Principal, Vec<Id>)>; 2]),
    Group(Id),
}

/// The shifts that some users had before, by their places.
type Undo = Vec<(usize, Delta)>;

pub struct Comparison {
    workspace: Id,
    people: [People; 2],
    /// The viewer administers the workspace today, whatever they were at the two moments.
    sees_all: bool,
    deltas: UserDeltas,
    layers: Vec<(Step, Undo)>,
    totals: DiffTotals,
}

impl Comparison {
    pub fn new(workspace: Id, people: [People; 2], sees_all: bool, totals: DiffTotals) -> Self {
        let deltas = UserDeltas::new(people[0].index.all.iter().map(|person| person.id));
        Self { workspace, people, sees_all, deltas, layers: Vec::new(), totals }
    }

    /// Assets are best given in tree order.
    pub fn compare(&mut self, batch: &Batch) {
        batch.each().for_each(|(listed, sides)| self.compare_one(listed, sides));
    }

    pub fn finish(mut self) -> DiffTotals {
        self.climb_to(0);
        self.totals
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
        self.deltas.count(listed.id, (self.workspace, listed.kind as u8, &listed.slug), &mut self.totals);
        if self.totals.has_room_for_kept() {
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
        let of = |(people, (resource, grants)): (&People, Side<'_>)| {
            resource.map(|resource| people.index.candidates(self.workspace, resource, grants))
        };
        self.people.iter().zip(sides).filter_map(of).flatten().collect()
    }

    fn reached_by_shares_on(&self, asset: Id, sides: [Side<'_>; 2]) -> Vec<usize> {
        let mut places = Vec::new();
        for (people, (_, grants)) in self.people.iter().zip(sides) {
            for share in grants.shares_on(asset) {
                places.extend(people.index.reached_through(share.grantee.id()));
            }
        }
        places
    }

    fn lay(&mut self, mut places: Vec<usize>, sides: [Side<'_>; 2]) -> Undo {
        places.sort_unstable();
        places.dedup();
        let (mut undo, mut ways) = (Vec::new(), Ways::default());
        for place in places {
            ways.find(&self.people, place, sides);
            undo.extend(self.deltas.set(place, ways.delta(), &mut self.totals).map(|before| (place, before)));
        }
        undo
    }

    fn undo(&mut self, undo: Undo) {
        for (place, delta) in undo {
            self.deltas.set(place, delta, &mut self.totals);
        }
    }

    fn viewer_ever(&self, rule: fn(&Person, Resource<'_>, &Grants) -> bool, sides: [Side<'_>; 2]) -> bool {
        let by_then = |(people, (resource, grants)): (&People, Side<'_>)| {
            people.viewer.as_ref().zip(resource).is_some_and(|(viewer, resource)| rule(viewer, resource, grants))
        };
        self.sees_all || self.people.iter().zip(sides).any(by_then)
    }

    /// By which grants others have their access is only for those who oversee the resource.
    fn tell_kept(&mut self, resource: Id, sides: [Side<'_>; 2]) {
        let People { index, viewer } = &self.people[1];
        let places: Vec<usize> = match self.viewer_ever(policy::oversees, sides) {
            true => self.deltas.keeping().collect(),
            false => {
                viewer.iter().flat_map(|viewer| index.all.binary_search_by_key(&viewer.id, |one| one.id)).collect()
            }
        };
        let mut ways = Ways::default();
        self.totals.keep(places.into_iter().filter(|&place| self.deltas.keeps(place)).filter_map(|place| {
            ways.find(&self.people, place, sides);
            let still = ways.kept();
            let mut remaining: Vec<GrantPath<'_>> =
                ways.now.iter().filter(|(actions, _)| actions.meets(still)).map(|(_, way)| *way).collect();
            remaining.dedup();
            let remaining = Draft::list(remaining, "and");
            Some(say![resource, ": ", index.all.get(place)?.id, " can still ", still, " ", remaining, "."])
        }));
    }
}

/// One user's grants on one resource, at the two moments.
#[derive(Default)]
struct Ways<'a> {
    then: Vec<(Actions, GrantPath<'a>)>,
    now: Vec<(Actions, GrantPath<'a>)>,
}

impl<'a> Ways<'a> {
    fn find(&mut self, people: &'a [People; 2], place: usize, sides: [Side<'a>; 2]) {
        for ((ways, people), (resource, grants)) in [&mut self.then, &mut self.now].into_iter().zip(people).zip(sides) {
            ways.clear();
            if let Some((person, resource)) = people.index.all.get(place).zip(resource) {
                policy::examine(Subject::Person(person), resource, grants, &mut |actions, reason| {
                    ways.extend(GrantPath::of(reason).map(|way| (actions, way)));
                });
            }
        }
    }

    fn delta(&self) -> Delta {
        let (had, has) = (given(&self.then, None), given(&self.now, None));
        Delta { gained: has - had, lost: had - has, keeps: !self.kept().is_empty() }
    }

    /// What some way has stopped giving, and others still give.
    fn kept(&self) -> Actions {
        let dropped = self.then.iter().map(|(actions, way)| *actions - given(&self.now, Some(*way)));
        dropped.fold(Actions::NONE, |all, actions| all | actions) & given(&self.now, None)
    }
}

fn given(ways: &[(Actions, GrantPath<'_>)], only: Option<GrantPath<'_>>) -> Actions {
    let counting = ways.iter().filter(|(_, way)| only.is_none_or(|only| only == *way));
    counting.fold(Actions::NONE, |all, (actions, _)| all | *actions)
}
