//! Cedar's side, made as easy for it as the rules allow.
//!
//! Cedar has no loops and cannot find the nearest share. So that is resolved for each asset before the clock starts,
//! as are the organizations that count for each user. Remit does both within every decision: this favours Cedar.
//! Attributes hold numbers, which are cheaper to compare than entities, and a request meets only the policies
//! for its action, since Cedar pays for each policy that it is given.

use std::{
    cell::RefCell,
    collections::{BTreeMap, HashSet, btree_map::Entry},
};

use anyhow::{Context as _, Result};
use cedar_policy::{
    ActionConstraint, Authorizer, Context, Entities, Entity, EntityId, EntityTypeName, EntityUid, PolicySet, Request,
    Response, RestrictedExpression as Value,
};

use crate::{
    facts::Facts,
    policy::{Action, Asset, Id, OrganizationRole, Person, Principal, Word, WorkspaceRole, computations::BuiltInRole},
    questions::{Question, Target},
};

pub struct Cedar {
    authorizer: Authorizer,
    entities: Entities,
    policies: BTreeMap<Action, PolicySet>,
}

pub struct Prepared<'a> {
    request: Request,
    policies: &'a PolicySet,
}

impl Cedar {
    pub fn new(facts: &Facts) -> Result<Self> {
        let rules: PolicySet = include_str!("../rules.cedar").parse()?;
        let policies = Action::ALL.iter().map(|&action| Ok((action, policies_for(action, &rules)?)));
        let entities = (facts.people.iter().map(user))
            .chain(facts.assets.iter().map(|one| asset(one, facts)))
            .chain(facts.computations.iter().map(|&id| computation(id, facts)));
        Ok(Self {
            authorizer: Authorizer::new(),
            entities: Entities::from_entities(entities.collect::<Result<Vec<_>>>()?, None)?,
            policies: policies.collect::<Result<_>>()?,
        })
    }

    pub fn prepare(&self, question: &Question) -> Result<Prepared<'_>> {
        let resource = match question.target {
            Target::Asset(id) => uid("Asset", id)?,
            Target::Computation(id) => uid("Computation", id)?,
        };
        let (user, action) = (uid("User", question.user)?, uid("Action", question.action.as_str())?);
        Ok(Prepared {
            request: Request::new(user, action, resource, Context::empty(), None)?,
            policies: self.policies.get(&question.action).context("No policies for the action")?,
        })
    }

    pub fn decide(&self, prepared: &Prepared<'_>) -> Response {
        self.authorizer.is_authorized(&prepared.request, prepared.policies, &self.entities)
    }
}

fn policies_for(action: Action, rules: &PolicySet) -> Result<PolicySet> {
    let action = uid("Action", action.as_str())?;
    let relevant = rules.policies().filter(|policy| match policy.action_constraint() {
        ActionConstraint::Eq(only) => only == action,
        _ => true,
    });
    Ok(PolicySet::from_policies(relevant.cloned())?)
}

fn user(person: &Person) -> Result<Entity> {
    let listed = person.listing.is_some();
    let counting = || person.affiliations.iter().filter(|one| listed && one.organization.takes_part);
    let grantees = counting().map(|one| one.organization.id).chain(listed.then_some(Principal::Everyone.id()));
    let led = counting().filter(|one| one.role == OrganizationRole::Admin).map(|one| one.organization.id);
    let administrator = person.listing.is_some_and(|listing| listing.role == WorkspaceRole::Administrator);
    let attributes = [
        ("id", Value::new_long(person.id)),
        ("active", Value::new_bool(person.active)),
        ("listed", Value::new_bool(listed)),
        ("platform_admin", Value::new_bool(person.platform_admin)),
        ("administers", Value::new_bool(administrator || person.platform_admin)),
        // The user, `everyone` and the organizations that count.
        ("grantees", set(grantees.chain([person.id]))),
        // The owners whose assets the user may share.
        ("speaks_for", set(led.chain([person.id]))),
    ];
    entity("User", person.id, attributes)
}

fn asset(asset: &Asset, facts: &Facts) -> Result<Entity> {
    // From the outermost group inwards, so that a nearer share replaces one further up.
    let above = asset.ancestors.iter().flat_map(|&group| facts.shares_on(group));
    let mut nearest = BTreeMap::new();
    nearest.extend(above.map(|share| (share.grantee.id(), share.content_permissions)));
    nearest.extend(facts.shares_on(asset.id).map(|share| (share.grantee.id(), share.permissions)));
    let holders = |action| set(nearest.iter().filter(|(_, given)| given.has(action)).map(|(&grantee, _)| grantee));
    let attributes = [
        ("owner", Value::new_long(asset.owner.id())),
        ("readers", holders(Action::Read)),
        ("writers", holders(Action::Write)),
    ];
    entity("Asset", asset.id, attributes)
}

/// One attribute for each role, with the users who hold it.
fn computation(id: Id, facts: &Facts) -> Result<Entity> {
    let assignments = facts.assignments_on(id);
    let holders = |role| set(assignments.iter().filter(|one| one.role.slug == role).map(|one| one.user));
    let roles = BuiltInRole::ALL.iter().map(|role| (role.as_str(), holders(role.as_str())));
    entity("Computation", id, roles.chain([("any_role", set(assignments.iter().map(|one| one.user)))]))
}

fn entity(kind: &'static str, id: Id, attributes: impl IntoIterator<Item = (&'static str, Value)>) -> Result<Entity> {
    let attributes = attributes.into_iter().map(|(name, value)| (name.to_owned(), value));
    Ok(Entity::new(uid(kind, id)?, attributes.collect(), HashSet::new())?)
}

fn set(ids: impl Iterator<Item = Id>) -> Value {
    Value::new_set(ids.map(Value::new_long))
}

/// Each type's name is parsed once and shared, or every request would bring copies of its own into the cache.
fn uid(kind: &'static str, id: impl ToString) -> Result<EntityUid> {
    thread_local!(static NAMES: RefCell<BTreeMap<&'static str, EntityTypeName>> = RefCell::default());
    NAMES.with_borrow_mut(|names| {
        let name = match names.entry(kind) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(kind.parse()?),
        };
        Ok(EntityUid::from_type_name_and_id(name.clone(), EntityId::new(id.to_string())))
    })
}
