//! Loads the grants that link some subjects to some resources, in at most four queries.

use std::collections::{HashMap, HashSet};

use super::prelude::*;
use crate::{
    db::{Conn, computations::Which},
    policy::{Grants, Person, Resource},
};

#[derive(Clone, Copy)]
pub enum Whose<'a> {
    Anyones,
    People(&'a [Person]),
}

impl<'a> From<&'a Person> for Whose<'a> {
    fn from(person: &'a Person) -> Self {
        Self::People(std::slice::from_ref(person))
    }
}

pub fn distinct(ids: impl IntoIterator<Item = Id>) -> Vec<Id> {
    let mut ids: Vec<Id> = ids.into_iter().collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}

pub async fn grants<'a>(
    db: &mut Conn,
    workspace: Id,
    whose: Whose<'_>,
    resources: impl IntoIterator<Item = Resource<'a>>,
    at: Moment,
) -> Result<Grants> {
    let (mut shared, mut computations, mut owners) = (Vec::new(), Vec::new(), Vec::new());
    for resource in resources {
        match resource {
            Resource::Workspace => {}
            Resource::Computation(id) => computations.push(id),
            Resource::Asset(asset) if asset.kind.is_governed() => {
                owners.push(asset.owner.id());
                computations.extend(asset.result_of());
            }
            Resource::Asset(asset) => shared.extend(asset.ancestors.iter().chain([&asset.id])),
        }
    }
    let (users, grantees) = match whose {
        Whose::Anyones => (None, None),
        Whose::People(people) => (
            Some(distinct(people.iter().map(|person| person.id))),
            Some(distinct(people.iter().flat_map(Person::grantees).map(Principal::id))),
        ),
    };

    let shares = db::sharing::on(db, &distinct(shared), grantees.as_deref(), at).await?;
    let mut assignments = Vec::new();
    if !computations.is_empty() {
        let computations = distinct(computations);
        let which = Which { computations: Some(&computations), users: users.as_deref(), ..Which::default() };
        assignments = db::computations::assignments(db, workspace, which, at).await?;
    }
    let mut present = HashSet::new();
    if !owners.is_empty() {
        let owners = db::workspaces::participants(db, workspace, &distinct(owners), at).await?;
        present.extend(owners.iter().filter(|owner| owner.takes_part).map(|owner| owner.id));
    }
    Ok(Grants::new(shares, assignments, present))
}

/// One person for each id, in that order. A user who did not exist yet counts as deactivated.
pub async fn people_by_ids(db: &mut Conn, workspace: Id, ids: &[Id], at: Moment) -> Result<Vec<Person>> {
    let users = db::users::by_ids(db, ids, at).await?;
    let found: HashMap<Id, Person> =
        db::users::people(db, workspace, &users, at).await?.into_iter().map(|person| (person.id, person)).collect();
    let absent = |id| Person { id, active: false, platform_admin: false, listing: None, affiliations: Vec::new() };
    Ok(ids.iter().map(|&id| found.get(&id).cloned().unwrap_or_else(|| absent(id))).collect())
}
