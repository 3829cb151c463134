//! The 17 rules, sets of them, and the five fixed roles.

use std::{
    fmt,
    ops::{BitOr, BitXor, Sub},
};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::policy::{Word, vocabulary};

pub const ROOT: &str = "root";

vocabulary! {
    /// Each label completes "Ada can …".
    Rule {
        AlgorithmView = "algorithm:view", "view algorithms";
        AlgorithmCreate = "algorithm:create", "submit algorithms";
        AlgorithmEdit = "algorithm:edit", "edit own submissions";
        AlgorithmDelete = "algorithm:delete", "remove algorithms";
        UserView = "user:view", "view store users";
        UserCreate = "user:create", "register store users";
        UserEdit = "user:edit", "change store users";
        UserDelete = "user:delete", "remove store users";
        RoleView = "role:view", "view roles";
        RoleCreate = "role:create", "create roles";
        RoleEdit = "role:edit", "edit roles";
        RoleDelete = "role:delete", "delete roles";
        ReviewView = "review:view", "view reviews";
        ReviewCreate = "review:create", "assign reviewers";
        ReviewEdit = "review:edit", "give verdicts";
        ReviewDelete = "review:delete", "unassign reviewers";
        ServerDelete = "server:delete", "remove servers";
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rules(u32);

impl Rules {
    pub fn all() -> Self {
        Rule::ALL.iter().copied().collect()
    }

    pub fn has(self, rule: Rule) -> bool {
        self.0 & Self::from(rule).0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = Rule> {
        Rule::ALL.iter().copied().filter(move |rule| self.has(*rule))
    }

    pub fn spellings(self) -> Vec<&'static str> {
        self.iter().map(Word::as_str).collect()
    }
}

impl From<Rule> for Rules {
    fn from(rule: Rule) -> Self {
        Self(1 << rule as u32)
    }
}

impl FromIterator<Rule> for Rules {
    fn from_iter<I: IntoIterator<Item = Rule>>(rules: I) -> Self {
        rules.into_iter().fold(Self::default(), |set, rule| set | rule.into())
    }
}

impl BitOr for Rules {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitXor for Rules {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Sub for Rules {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// "view roles and give verdicts", or "nothing".
impl fmt::Display for Rules {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.iter().map(Word::label).collect::<Vec<_>>().split_last() {
            None => out.write_str("nothing"),
            Some((only, [])) => out.write_str(only),
            Some((last, others)) => write!(out, "{} and {last}", others.join(", ")),
        }
    }
}

impl Serialize for Rules {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Rules {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Vec::<Rule>::deserialize(from).map(Self::from_iter)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[schema(as = StoreRole)]
pub struct Role {
    pub slug: String,
    pub name: String,
    pub rules: Rules,
    pub built_in: bool,
}

impl Role {
    pub fn fixed() -> [Self; 5] {
        use Rule::*;
        let viewing_and = |more: &[Rule]| -> Rules {
            [AlgorithmView, UserView, RoleView, ReviewView].iter().chain(more).copied().collect()
        };
        [
            (ROOT, "Root", Rules::all()),
            ("store_manager", "Store manager", Rules::all() - ServerDelete.into()),
            ("developer", "Developer", viewing_and(&[AlgorithmCreate, AlgorithmEdit])),
            ("reviewer", "Reviewer", viewing_and(&[ReviewEdit])),
            ("viewer", "Viewer", viewing_and(&[])),
        ]
        .map(|(slug, name, rules)| Self { slug: slug.into(), name: name.into(), rules, built_in: true })
    }
}
