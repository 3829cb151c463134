//! Remit's side: the facts as they are, found by id.

use std::collections::HashSet;

use anyhow::{Context, Result};
use foldhash::HashMap;
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{RefOr, Schema},
};

use crate::{
    facts::Facts,
    policy::{self, Actions, Asset, Decision, Grants, Id, Person, Resource, Subject, store::Rules},
    questions::{Question, Target},
};

pub struct Remit {
    people: HashMap<Id, Person>,
    assets: HashMap<Id, Asset>,
    grants: Grants,
}

impl Remit {
    pub fn new(facts: &Facts) -> Self {
        Self {
            people: facts.people.iter().map(|person| (person.id, person.clone())).collect(),
            assets: facts.assets.iter().map(|asset| (asset.id, asset.clone())).collect(),
            grants: Grants::new(facts.shares.values().copied().collect(), facts.assignments.clone(), HashSet::new()),
        }
    }

    pub fn decide(&self, question: &Question) -> Result<Decision<'_>> {
        let person = self.people.get(&question.user).context("No such user")?;
        let resource = match question.target {
            Target::Asset(id) => Resource::Asset(self.assets.get(&id).context("No such asset")?),
            Target::Computation(id) => Resource::Computation(id),
        };
        Ok(policy::decide(Subject::Person(person), question.action, resource, &self.grants))
    }
}

// `policy` does not compile without these schemas, which Remit keeps in its API layer.
macro_rules! lists_of_words {
    ($($set:ty),+) => {$(
        impl PartialSchema for $set {
            fn schema() -> RefOr<Schema> {
                Vec::<String>::schema()
            }
        }

        impl ToSchema for $set {}
    )+};
}
lists_of_words!(Actions, Rules);
