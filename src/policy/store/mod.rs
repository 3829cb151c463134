//! The rules of the algorithm store.

pub mod grants;
mod refusal;
pub mod review;
mod rules;

use serde::Serialize;

pub use self::rules::{ROOT, Role, Rule, Rules};
use super::{Id, vocabulary};
pub use refusal::Refusal;

vocabulary! {
    /// Who sees approved entries.
    Audience {
        Public = "public", "Public";
        Whitelisted = "whitelisted", "Anyone signed in";
        Private = "private", "Private";
    }
}

vocabulary! {
    /// From the most telling about a digest to the least.
    #[schema(as = AlgorithmStatus)]
    Status {
        Approved = "approved", "Approved";
        UnderReview = "under_review", "Under review";
        AwaitingReviewers = "awaiting_reviewers", "Awaiting reviewers";
        Replaced = "replaced", "Replaced";
        Rejected = "rejected", "Rejected";
        Removed = "removed", "Removed";
    }
}

impl Status {
    pub const OPEN: [Self; 2] = [Self::AwaitingReviewers, Self::UnderReview];

    pub fn is_open(self) -> bool {
        Self::OPEN.contains(&self)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct Policies {
    pub algorithm_view: Audience,
    pub min_reviewers: usize,
    pub min_reviewing_organizations: usize,
    pub independent_reviewers: bool,
    /// Normalised, except for the case of their paths.
    pub allowed_servers: Vec<String>,
}

impl Default for Policies {
    fn default() -> Self {
        Self {
            algorithm_view: Audience::Whitelisted,
            min_reviewers: 1,
            min_reviewing_organizations: 0,
            independent_reviewers: false,
            allowed_servers: Vec::new(),
        }
    }
}

impl Policies {
    /// The address as a root wrote it, which is the only form that is ever contacted.
    pub fn allowed(&self, url: &str) -> Option<&str> {
        self.allowed_servers
            .iter()
            .map(String::as_str)
            .find(|allowed| allowed.eq_ignore_ascii_case(url))
    }
}

/// What someone is to the store at one moment. The default is a visitor who is not signed in.
#[derive(Clone, Debug, Default)]
pub struct Person {
    /// `None` for a visitor, and for a user of another server who was never registered.
    pub id: Option<Id>,
    /// An active account here, or a name at a server that is both allowed and whitelisted.
    pub active: bool,
    /// `None` unless they are a store user.
    pub grant: Option<Grant>,
    /// `None` for a user of another server until it has named their organization.
    pub organizations: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grant {
    pub roles: Vec<Role>,
    pub singles: Rules,
}

impl Grant {
    pub fn rules(&self) -> Rules {
        self.roles
            .iter()
            .fold(self.singles, |all, role| all | role.rules)
    }

    pub fn has_role(&self, slug: &str) -> bool {
        self.roles.iter().any(|role| role.slug == slug)
    }

    pub fn roles_giving(&self, rule: Rule) -> impl Iterator<Item = &Role> {
        self.roles.iter().filter(move |role| role.rules.has(rule))
    }
}

impl Person {
    fn in_force(&self) -> Option<&Grant> {
        self.grant.as_ref().filter(|_| self.active)
    }

    pub fn rules(&self) -> Rules {
        self.in_force().map(Grant::rules).unwrap_or_default()
    }

    pub fn holds(&self, rule: Rule) -> bool {
        self.rules().has(rule)
    }

    pub fn is(&self, id: Id) -> bool {
        self.id == Some(id)
    }

    pub fn is_store_user(&self) -> bool {
        self.in_force().is_some()
    }

    pub fn is_root(&self) -> bool {
        self.in_force().is_some_and(|grant| grant.has_role(ROOT))
    }

    pub fn need(&self, rule: Rule) -> Ruling {
        refuse_if(!self.holds(rule), Refusal::Lacks(rule))
    }

    pub fn sees(&self, status: Status, policies: &Policies) -> bool {
        let in_audience = match policies.algorithm_view {
            Audience::Public => true,
            Audience::Whitelisted => self.active,
            Audience::Private => false,
        };
        self.holds(Rule::AlgorithmView) || (status == Status::Approved && in_audience)
    }

    /// Each topic of the store's history, and whether they administer it and so read it.
    pub fn topics(&self) -> [(&'static str, bool); 6] {
        use Rule::*;
        let administers = |sight: &[Rule], changes: &[Rule]| {
            sight.iter().all(|rule| self.holds(*rule))
                && changes.iter().any(|rule| self.holds(*rule))
        };
        [
            (
                "store_user.",
                administers(&[UserView], &[UserCreate, UserEdit, UserDelete]),
            ),
            (
                "store_role.",
                administers(&[RoleView], &[RoleCreate, RoleEdit, RoleDelete]),
            ),
            ("store_policy.", self.is_root()),
            ("store_server.", self.holds(ServerDelete)),
            (
                "algorithm.",
                administers(&[AlgorithmView], &[AlgorithmDelete]),
            ),
            (
                "review.",
                administers(&[AlgorithmView, ReviewView], &[ReviewCreate, ReviewDelete]),
            ),
        ]
    }
}

pub type Ruling = Result<(), Refusal>;

fn refuse_if(condition: bool, refusal: Refusal) -> Ruling {
    if condition { Err(refusal) } else { Ok(()) }
}
