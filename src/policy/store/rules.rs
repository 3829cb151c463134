//! The 17 rules, sets of them, and the five fixed roles.

use std::ops::BitXor;

use serde::Serialize;

use crate::{Word, sets::word_set, vocabulary};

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

word_set!(Rules of Rule);

impl Rules {
    pub fn all() -> Self {
        Rule::ALL.iter().copied().collect()
    }

    pub fn spellings(self) -> Vec<&'static str> {
        self.iter().map(Word::as_str).collect()
    }
}

impl BitXor for Rules {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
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
            [AlgorithmView, UserView, RoleView, ReviewView]
                .iter()
                .chain(more)
                .copied()
                .collect()
        };
        [
            (ROOT, "Root", Rules::all()),
            (
                "store_manager",
                "Store manager",
                Rules::all() - ServerDelete.into(),
            ),
            (
                "developer",
                "Developer",
                viewing_and(&[AlgorithmCreate, AlgorithmEdit]),
            ),
            ("reviewer", "Reviewer", viewing_and(&[ReviewEdit])),
            ("viewer", "Viewer", viewing_and(&[])),
        ]
        .map(|(slug, name, rules)| Self {
            slug: slug.into(),
            name: name.into(),
            rules,
            built_in: true,
        })
    }
}
