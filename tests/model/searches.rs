//! The three searches, held against the table with which single decisions have to agree.

use super::state::{Key, State, Table};
use crate::{search::Search, support::*};

const KINDS: [&str; 3] = ["workspace", "computation", "asset"];

struct Check<'a> {
    asker: &'a User,
    table: Table,
    as_of: Option<&'a str>,
}

/// All the searches about one user and one resource. They go round with `turn`, and leave the dice
/// as they are.
pub async fn check_some(asker: &User, state: &State, turn: usize, as_of: Option<&str>) {
    let check = Check {
        asker,
        table: state.table(),
        as_of,
    };
    let pairs: Vec<&(String, Key)> = check.table.keys().collect();
    let Some((user, key)) = pairs.get(turn * 31 % pairs.len().max(1)) else {
        return;
    };
    check.actions(user, key).await;
    check.subjects(key).await;
    check.resources(user, &key.0).await;
}

pub async fn check_all(asker: &User, state: &State) {
    let check = Check {
        asker,
        table: state.table(),
        as_of: None,
    };
    for key in state.resources() {
        check.subjects(&key).await;
        for user in state.users.keys() {
            check.actions(user, &key).await;
        }
    }
    for user in state.users.keys() {
        for kind in KINDS {
            check.resources(user, kind).await;
        }
    }
}

impl Check<'_> {
    fn having(&self, action: &str) -> impl Iterator<Item = &(String, Key)> {
        let action = Actions::named(action);
        self.table
            .iter()
            .filter(move |(_, held)| held.has(action))
            .map(|(pair, _)| pair)
    }

    async fn find(&self, search: Search) -> Vec<String> {
        search.at(self.as_of).limit(3).all(self.asker).await
    }

    async fn actions(&self, user: &str, key: &Key) {
        let mut expected = self
            .table
            .get(&(user.into(), key.clone()))
            .copied()
            .unwrap_or_default()
            .names();
        expected.sort();
        let found = self
            .find(Search::actions(
                &format!("user:{user}"),
                &format!("{}:{}", key.0, key.1),
            ))
            .await;
        assert_eq!(
            found, expected,
            "what {user} can do to {key:?}, as of {:?}",
            self.as_of
        );
    }

    async fn subjects(&self, key: &Key) {
        for action in Actions::on(&key.0).names() {
            let expected: Vec<&str> = self
                .having(action)
                .filter(|(_, on)| on == key)
                .map(|(user, _)| &**user)
                .collect();
            let found = self
                .find(Search::subjects(
                    "user",
                    action,
                    &format!("{}:{}", key.0, key.1),
                ))
                .await;
            assert_eq!(
                found, expected,
                "who can {action} {key:?}, as of {:?}",
                self.as_of
            );
        }
    }

    async fn resources(&self, user: &str, kind: &str) {
        for action in Actions::on(kind).names() {
            let theirs = self
                .having(action)
                .filter(|(holder, on)| holder == user && on.0 == kind);
            let expected: Vec<&str> = theirs.map(|(_, on)| &*on.1).collect();
            let found = self
                .find(Search::resources(&format!("user:{user}"), action, kind))
                .await;
            assert_eq!(
                found, expected,
                "where {user} can {action}, as of {:?}",
                self.as_of
            );
        }
    }
}
