//! How each user's access differs on the resource at hand, kept up as a comparison goes from one to
//! the next.
//!
//! Neighbours in a tree differ for few users, so the work is in proportion to those, not to all
//! pairs.

use std::hash::BuildHasher;

use super::totals::DiffTotals;
use crate::access::prelude::*;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Delta {
    pub gained: Actions,
    pub lost: Actions,
    /// One path has stopped giving something that another still gives.
    pub keeps: bool,
}

impl Delta {
    pub fn change(self) -> Option<(Actions, Actions)> {
        (!(self.gained | self.lost).is_empty()).then_some((self.gained, self.lost))
    }
}

struct Entry {
    user: Id,
    delta: Delta,
    /// How many resources had been counted when the user came to have this delta.
    since: u64,
}

/// Users are known by their place in the list that this was made from.
#[derive(Default)]
pub struct UserDeltas {
    entries: Vec<Entry>,
    counted: u64,
    /// How many users have each change.
    changes: Vec<((Actions, Actions), u64)>,
    keeping: usize,
    /// A sum over the users, so that one can be taken out of it again.
    fingerprint: u64,
}

impl UserDeltas {
    pub fn new(users: impl Iterator<Item = Id>) -> Self {
        let entries = users
            .map(|user| Entry {
                user,
                delta: Delta::default(),
                since: 0,
            })
            .collect();
        Self {
            entries,
            ..Self::default()
        }
    }

    /// Returns the delta that the user had, if that was another.
    pub fn set(&mut self, place: usize, delta: Delta, totals: &mut DiffTotals) -> Option<Delta> {
        let entry = self
            .entries
            .get_mut(place)
            .filter(|entry| entry.delta != delta)?;
        let Entry {
            user,
            delta: old,
            since,
        } = std::mem::replace(
            entry,
            Entry {
                delta,
                since: self.counted,
                ..*entry
            },
        );
        let mark = |change| foldhash::quality::FixedState::default().hash_one((user, change));
        if let Some(change) = old.change() {
            if since < self.counted {
                totals.note_user(change, user);
            }
            if let Some((_, users)) = self.changes.iter_mut().find(|(other, _)| *other == change) {
                *users -= 1;
            }
            self.fingerprint = self.fingerprint.wrapping_sub(mark(change));
        }
        if let Some(change) = delta.change() {
            match self.changes.iter_mut().find(|(other, _)| *other == change) {
                Some((_, users)) => *users += 1,
                None => self.changes.push((change, 1)),
            }
            self.fingerprint = self.fingerprint.wrapping_add(mark(change));
        }
        self.keeping = self.keeping + usize::from(delta.keeps) - usize::from(old.keeps);
        Some(old)
    }

    /// Enters the deltas as they stand for one resource. `name` stays the same if the change is
    /// made again.
    pub fn count(&mut self, resource: Id, name: impl std::hash::Hash, totals: &mut DiffTotals) {
        self.counted += 1;
        self.changes.retain(|(_, users)| *users > 0);
        if !self.changes.is_empty() {
            let each = self
                .entries
                .iter()
                .filter_map(|entry| Some((entry.user, entry.delta.change()?)));
            totals.add(resource, (name, self.fingerprint), &self.changes, each);
        }
    }

    pub fn keeps(&self, place: usize) -> bool {
        self.entries
            .get(place)
            .is_some_and(|entry| entry.delta.keeps)
    }

    pub fn keeping(&self) -> impl Iterator<Item = usize> {
        (0..self.entries.len())
            .filter(|&place| self.keeps(place))
            .take(self.keeping)
    }
}
