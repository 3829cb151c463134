//! The questions: half of them allowed, and most asked of someone with a tie to the asset or computation.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use rand::{
    Rng,
    seq::{IndexedRandom, IteratorRandom, SliceRandom},
};

use crate::{
    facts::Facts,
    policy::{Action, Actions, Id, Principal, Reason},
    remit::Remit,
};

const QUESTIONS: usize = 50_000;
/// Each of these reasons must decide some question, or the engines' agreement would prove little.
const REASONS: [&str; 13] = [
    "owner",
    "owning_organization",
    "share",
    "group_share",
    "computation_role",
    "workspace_administrator",
    "deactivated",
    "not_a_member",
    "not_listed",
    "not_shared",
    "overridden",
    "not_the_owner",
    "no_role",
];

#[derive(Clone, Copy, Debug)]
pub struct Question {
    pub user: Id,
    pub action: Action,
    pub target: Target,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Asset(Id),
    Computation(Id),
}

pub fn draw(facts: &Facts, remit: &Remit, random: &mut impl Rng) -> Result<Vec<Question>> {
    let mut users: BTreeMap<Principal, Vec<Id>> = BTreeMap::new();
    for person in &facts.people {
        let organizations = person.affiliations.iter().map(|one| Principal::Organization(one.organization.id));
        for principal in organizations.chain([Principal::User(person.id), Principal::Everyone]) {
            users.entry(principal).or_default().push(person.id);
        }
    }

    let (mut allowed, mut denied, mut reasons) = (Vec::new(), Vec::new(), BTreeSet::new());
    for _ in 0..QUESTIONS * 20 {
        let (target, actions, ties) = pick_target(facts, random).context("The workspace is empty")?;
        let tie = ties.choose(random).filter(|_| random.random_ratio(3, 4)).unwrap_or(&Principal::Everyone);
        let user = users.get(tie).and_then(|users| users.choose(random));
        let (Some(&user), Some(action)) = (user, actions.iter().choose(random)) else { continue };
        let question = Question { user, action, target };
        let decision = remit.decide(&question)?;
        let half = if decision.allowed { &mut allowed } else { &mut denied };
        if half.len() < QUESTIONS / 2 {
            half.push(question);
            reasons.extend(decision.reasons.iter().map(Reason::code));
        } else if allowed.len() == denied.len() {
            break;
        }
    }
    let mut questions = [allowed, denied].concat();
    ensure!(questions.len() == QUESTIONS, "The workspace allows too little, or too much, for an even mix");
    for reason in REASONS {
        ensure!(reasons.contains(reason), "No question is decided by `{reason}`");
    }
    questions.shuffle(random);
    Ok(questions)
}

/// An asset four times in five, or else a computation, with its actions and those who own it or have a grant on it.
fn pick_target(facts: &Facts, random: &mut impl Rng) -> Option<(Target, Actions, Vec<Principal>)> {
    if random.random_ratio(4, 5) {
        let asset = facts.assets.choose(random)?;
        let shares = asset.ancestors.iter().chain([&asset.id]).flat_map(|&id| facts.shares_on(id));
        let ties = shares.map(|share| share.grantee).chain([asset.owner]);
        Some((Target::Asset(asset.id), Actions::SHARED, ties.collect()))
    } else {
        let id = *facts.computations.choose(random)?;
        let ties = facts.assignments_on(id).iter().map(|assignment| Principal::User(assignment.user));
        Some((Target::Computation(id), Actions::COMPUTATION, ties.collect()))
    }
}
