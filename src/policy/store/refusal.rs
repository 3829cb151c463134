//! Why the store refuses a change, and how that is said.

use super::{Rule, Rules, Status, review::Obstacle};
use crate::Word;

/// Why a change is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Lacks(Rule),
    /// The giver does not hold these.
    BeyondOwnRules(Rules),
    OwnEntry,
    OwnRole,
    OwnServer,
    OnlyRootGivesRoot,
    OnlyRootSetsPolicies,
    FixedRole,
    NotAMaintainer,
    NotTheSubmitter,
    SubmitterAssigns,
    NotAssigned,
    NotInTheReview,
    HasVerdict,
    AwaitsArchive,
    FilesClosed,
    OnlyMaintainersOpen,
    Decided(Status),
    /// About a would-be reviewer.
    Ineligible(Obstacle),
}

impl Refusal {
    pub fn message(&self) -> String {
        let fixed = match self {
            Self::Lacks(rule) => {
                return format!("You do not hold the rule to {rule}. Ask a store manager.");
            }
            Self::BeyondOwnRules(rules) => {
                return format!("You cannot give or take what you do not hold yourself: {rules}.");
            }
            Self::Decided(status) => {
                return format!(
                    "This entry is {}, so its review is over.",
                    status.label().to_lowercase()
                );
            }
            Self::Ineligible(obstacle) => {
                return format!("Not eligible to review this entry. {obstacle}");
            }
            Self::OwnEntry => {
                "Nobody changes or removes their own entry. Ask another store manager."
            }
            Self::OwnRole => {
                "You hold this role, and nobody changes their own rules. Ask another store manager."
            }
            Self::OwnServer => {
                "This is your own server, and nobody removes their own entry. Ask another root."
            }
            Self::OnlyRootGivesRoot => "Only a root gives or takes this office.",
            Self::OnlyRootSetsPolicies => "Only a root of the store sets its policies. Ask one.",
            Self::FixedRole => "The five built-in roles are fixed. Create a custom role instead.",
            Self::NotAMaintainer => {
                "This name is open only to its maintainers. Ask one of them or a store manager."
            }
            Self::NotTheSubmitter => "Only its submitter edits an entry.",
            Self::SubmitterAssigns => {
                "You submitted this entry, so someone else chooses its reviewers."
            }
            Self::NotAssigned => {
                "Only an assigned reviewer gives a verdict. Ask a store manager to assign you."
            }
            Self::NotInTheReview => "Only the submitter and the assigned reviewers write here.",
            Self::AwaitsArchive => {
                "The archive has not been uploaded, so there is nothing to judge yet. Ask the submitter for it."
            }
            Self::FilesClosed => {
                "Only the entry's maintainers and assigned reviewers read its files. A maintainer can open them to all who see the entry."
            }
            Self::OnlyMaintainersOpen => {
                "Only a maintainer of the entry opens or closes its files."
            }
            Self::HasVerdict => {
                "A verdict has been given, and it stands. For a change, submit a new version."
            }
        };
        fixed.into()
    }
}
