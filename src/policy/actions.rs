//! The actions on workspaces, computations and assets, and sets of them.

use std::ops::{BitAnd, BitOrAssign};

use super::{Word, sets::word_set, vocabulary};

vocabulary! {
    /// Each label completes "Ada can …".
    Action {
        Admin = "admin", "administer";
        Member = "member", "enter";
        Delete = "delete", "delete";
        Owner = "owner", "manage roles";
        View = "view", "view";
        Edit = "edit", "edit";
        Run = "run", "run";
        ProvideData = "provide_data", "provide data";
        ProvideAlgo = "provide_algo", "provide algorithms";
        ConsumeResult = "consume_result", "consume results";
        Read = "read", "read";
        Write = "write", "write";
        Share = "share", "share";
        Process = "process", "process";
        Download = "download", "download";
    }
}

word_set!(Actions of Action);

impl Actions {
    pub const NONE: Self = Self(0);
    pub const WORKSPACE: Self = Self::of(&[Action::Admin, Action::Member, Action::Delete]);
    pub const COMPUTATION: Self = Self::of(&[
        Action::Owner,
        Action::View,
        Action::Edit,
        Action::Run,
        Action::ProvideData,
        Action::ProvideAlgo,
        Action::ConsumeResult,
    ]);
    pub const READ_WRITE: Self = Self::of(&[Action::Read, Action::Write]);
    pub const SHARED: Self = Self::of(&[Action::Read, Action::Write, Action::Share]);
    pub const GOVERNED: Self = Self::of(&[Action::Process, Action::Download]);

    pub const fn of(mut actions: &[Action]) -> Self {
        let mut bits = 0;
        while let [first, rest @ ..] = actions {
            bits |= 1 << *first as u32;
            actions = rest;
        }
        Self(bits)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOrAssign for Actions {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Actions {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl From<Vec<Action>> for Actions {
    fn from(actions: Vec<Action>) -> Self {
        actions.into_iter().collect()
    }
}
