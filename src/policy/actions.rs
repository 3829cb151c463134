//! The actions on workspaces, computations and assets, and sets of them.

use std::{
    fmt,
    ops::{BitAnd, BitOr, BitOrAssign, Sub},
};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Word, vocabulary};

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Actions(u16);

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
            bits |= 1 << *first as u16;
            actions = rest;
        }
        Self(bits)
    }

    pub fn has(self, action: Action) -> bool {
        self.meets(action.into())
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = Action> {
        let span = (u16::BITS - self.0.leading_zeros()) as usize;
        Action::ALL.iter().copied().take(span).filter(move |action| self.has(*action))
    }
}

impl From<Action> for Actions {
    fn from(action: Action) -> Self {
        Self(1 << action as u16)
    }
}

impl FromIterator<Action> for Actions {
    fn from_iter<I: IntoIterator<Item = Action>>(actions: I) -> Self {
        actions.into_iter().fold(Self::NONE, |set, action| set | action.into())
    }
}

impl BitOr for Actions {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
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

impl Sub for Actions {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// "read and write", or "nothing".
impl fmt::Display for Actions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.iter().map(Word::label).collect::<Vec<_>>().as_slice() {
            [] => out.write_str("nothing"),
            [only] => out.write_str(only),
            [others @ .., last] => write!(out, "{} and {last}", others.join(", ")),
        }
    }
}

impl Serialize for Actions {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Actions {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Vec::<Action>::deserialize(from)?.into_iter().collect())
    }
}
