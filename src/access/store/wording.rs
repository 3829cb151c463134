//! The store's refusals and reasons, in words.

use crate::{
    access::prelude::*,
    db::store::people::Known,
    policy::store::{
        Refusal, Rule,
        review::{Obstacle, Progress},
    },
};

impl Refusal {
    pub fn message(&self) -> String {
        let fixed = match self {
            Self::Lacks(rule) => return format!("You do not hold the rule to {rule}. Ask a store manager."),
            Self::BeyondOwnRules(rules) => {
                return format!("You cannot give or take what you do not hold yourself: {rules}.");
            }
            Self::Decided(status) => {
                return format!("This entry is {}, so its review is over.", status.label().to_lowercase());
            }
            Self::Ineligible(obstacle) => return format!("Not eligible to review this entry. {obstacle}"),
            Self::OwnEntry => "Nobody changes or removes their own entry. Ask another store manager.",
            Self::OwnRole => "You hold this role, and nobody changes their own rules. Ask another store manager.",
            Self::OwnServer => "This is your own server, and nobody removes their own entry. Ask another root.",
            Self::OnlyRootGivesRoot => "Only a root gives or takes this office.",
            Self::OnlyRootSetsPolicies => "Only a root of the store sets its policies. Ask one.",
            Self::FixedRole => "The five built-in roles are fixed. Create a custom role instead.",
            Self::NotAMaintainer => "This name is open only to its maintainers. Ask one of them or a store manager.",
            Self::NotTheSubmitter => "Only its submitter edits an entry.",
            Self::SubmitterAssigns => "You submitted this entry, so someone else chooses its reviewers.",
            Self::NotAssigned => "Only an assigned reviewer gives a verdict. Ask a store manager to assign you.",
            Self::NotInTheReview => "Only the submitter and the assigned reviewers write here.",
            Self::HasVerdict => "A verdict has been given, and it stands. For a change, submit a new version.",
        };
        fixed.into()
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Decided(_) | Refusal::HasVerdict | Refusal::FixedRole | Refusal::Ineligible(_) => {
                Self::conflict(refusal.message())
            }
            _ => Self::forbidden(refusal.message()),
        }
    }
}

impl Obstacle {
    pub fn explained(self) -> Explained {
        Explained::plain(self.as_str(), self.label())
    }
}

impl Progress {
    /// "1 of 2 reviewers assigned", for each minimum that is not met.
    pub fn missing(&self) -> Vec<String> {
        [
            (self.reviewers, self.min_reviewers, "reviewer", "assigned"),
            (self.organizations, self.min_reviewing_organizations, "organization", "among the reviewers"),
        ]
        .into_iter()
        .filter(|(have, need, ..)| have < need)
        .map(|(have, need, noun, rest)| format!("{have} of {} {rest}", counted(need, noun)))
        .collect()
    }
}

/// Each grant that gives the rule, or what is missing.
pub fn reasons(person: &Known, rule: Rule) -> Vec<Explained> {
    let name = &person.who.name;
    let reason = |code, message: String| Explained::plain(code, &message);
    let missing =
        |code, message| vec![Explained { note: Some("Ask a store manager.".into()), ..reason(code, message) }];
    match &person.facts.grant {
        _ if !person.facts.active => vec![reason("deactivated", format!("{name} is deactivated."))],
        None => missing("not_a_store_user", format!("{name} is not a user of the algorithm store.")),
        Some(grant) if !grant.rules().has(rule) => {
            missing("no_store_rule", format!("No role or single rule in the store lets {name} {rule}."))
        }
        Some(grant) => {
            let roles = grant.roles_giving(rule).map(|role| {
                reason("store_role", format!("{name} has the store role {}, which lets them {rule}.", role.name))
            });
            let single = || reason("store_rule", format!("{name} was given the single rule to {rule}."));
            roles.chain(grant.singles.has(rule).then(single)).collect()
        }
    }
}
