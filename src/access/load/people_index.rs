//! Many people, indexed so that the engine is asked only about those who could have anything.

use foldhash::HashMap;

use super::{candidates::candidates, facts};
use crate::{
    access::prelude::*,
    policy::{Grants, Person, Resource},
};

/// Each is known by their place in `all`.
pub(in crate::guarded) struct PeopleIndex {
    pub all: Vec<Person>,
    by_grantee: HashMap<Id, Vec<usize>>,
    administrators: Vec<usize>,
}

impl PeopleIndex {
    pub fn new(all: Vec<Person>) -> Self {
        let mut by_grantee = HashMap::<Id, Vec<usize>>::default();
        let mut administrators = Vec::new();
        for (place, person) in all.iter().enumerate() {
            for grantee in person.grantees() {
                by_grantee.entry(grantee.id()).or_default().push(place);
            }
            if person.is_administrator() {
                administrators.push(place);
            }
        }
        Self {
            all,
            by_grantee,
            administrators,
        }
    }

    pub fn reached_through(&self, grantee: Id) -> &[usize] {
        self.by_grantee.get(&grantee).map_or(&[], Vec::as_slice)
    }

    /// In order. Nobody else has any action on the resource.
    pub fn candidates(&self, workspace: Id, resource: Resource<'_>, grants: &Grants) -> Vec<usize> {
        let mut named = Vec::new();
        let mut places = Vec::new();
        for action in resource.applicable().iter() {
            let Some(among) = candidates(workspace, action, [resource].into_iter(), grants) else {
                return (0..self.all.len()).collect();
            };
            named.extend(among.users.into_iter().chain(among.organizations));
            places.extend(
                among
                    .administrators_of
                    .iter()
                    .flat_map(|_| &self.administrators),
            );
        }
        places.extend(
            facts::distinct(named)
                .into_iter()
                .flat_map(|id| self.reached_through(id)),
        );
        places.sort_unstable();
        places.dedup();
        places
    }
}
