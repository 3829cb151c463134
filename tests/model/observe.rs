//! Each way of asking the server who may do what, read into the model's terms.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Debug,
};

use super::state::{Key, State, Table};
use crate::support::*;

/// Shows only the entries that differ.
#[track_caller]
pub fn assert_same<K: Ord + Debug, V: PartialEq + Debug>(
    what: &str,
    server: &BTreeMap<K, V>,
    model: &BTreeMap<K, V>,
) {
    let keys: BTreeSet<&K> = server.keys().chain(model.keys()).collect();
    let differing = keys
        .into_iter()
        .filter(|key| server.get(key) != model.get(key));
    let lines: Vec<String> = differing
        .map(|key| {
            format!(
                "{key:?}: server {:?}, model {:?}",
                server.get(key),
                model.get(key)
            )
        })
        .collect();
    assert!(
        lines.is_empty(),
        "{what} and the model disagree:\n{}",
        lines.join("\n")
    );
}

fn key(link: &Value) -> Key {
    (text(&link["type"]), text(&link["id"]))
}

pub fn evaluation(user: &str, action: &str, (kind, id): &Key) -> Value {
    json!({"subject": {"type": "user", "id": user}, "action": {"name": action}, "resource": {"type": kind, "id": id}})
}

/// Every user, resource and action, in batches.
pub async fn decisions(asker: &User, state: &State, resources: &BTreeSet<Key>) -> Table {
    let mut asked = Vec::new();
    for user in state.users.keys() {
        for key in resources {
            asked.extend(
                Actions::on(&key.0)
                    .names()
                    .into_iter()
                    .map(|action| (user, action, key)),
            );
        }
    }
    let mut table = Table::new();
    for batch in asked.chunks(5000) {
        let evaluations: Vec<Value> = batch
            .iter()
            .map(|(user, action, key)| evaluation(user, action, key))
            .collect();
        let reply = asker
            .post(
                "/access/v1/evaluations",
                json!({"evaluations": evaluations}),
            )
            .await
            .ok();
        let answers = reply["evaluations"].as_array().unwrap();
        assert_eq!(answers.len(), batch.len());
        for (&(user, action, key), _) in batch
            .iter()
            .zip(answers)
            .filter(|(_, answer)| answer["decision"] == true)
        {
            *table.entry((user.clone(), key.clone())).or_default() |= Actions::named(action);
        }
    }
    table
}

/// Each governed asset's terms and owner, and what each organization may do with it.
pub async fn check_terms(asker: &User, state: &State, workspace: &str) {
    let space = &state.workspaces[workspace];
    let assets = asker.list(&format!("/workspaces/{workspace}/assets")).await;
    let shown = |slug: &String| assets.iter().find(|asset| asset["slug"] == **slug).unwrap();
    let mut evaluations = Vec::new();
    let mut expected = Vec::new();
    for (slug, asset) in &space.governed {
        let terms = &shown(slug)["terms"];
        let owner = format!("organization:{}", asset.owner);
        assert_eq!(
            (terms, &shown(slug)["owner"]),
            (&asset.terms.json(), &json!(owner)),
            "{slug}"
        );
        assert!(
            is_within(&terms["download"], &terms["process"]),
            "{slug} may be downloaded but not processed"
        );
        for (input, action) in asset
            .inherits_from
            .iter()
            .flat_map(|input| [(input, "process"), (input, "download")])
        {
            assert!(
                is_within(&terms[action], &shown(input)["terms"][action]),
                "{slug} is wider than {input}"
            );
        }
        for organization in state.organizations.keys() {
            for action in ["process", "download"] {
                let mut question = evaluation(
                    organization,
                    action,
                    &("asset".into(), format!("{workspace}/{slug}")),
                );
                question["subject"]["type"] = "organization".into();
                evaluations.push(question);
                expected.push(
                    space
                        .open_to(organization, slug)
                        .has(Actions::named(action)),
                );
            }
        }
    }
    let reply = asker
        .post(
            "/access/v1/evaluations",
            json!({"evaluations": evaluations}),
        )
        .await
        .ok();
    for (n, allowed) in expected.into_iter().enumerate() {
        assert_eq!(
            reply["evaluations"][n]["decision"], allowed,
            "{}",
            evaluations[n]
        );
    }
}

fn is_within(term: &Value, other: &Value) -> bool {
    let ours = strings(&term["authorized_ids"]);
    let theirs = strings(&other["authorized_ids"]);
    other["public"] == true
        || (term["public"] == false && ours.iter().all(|slug| theirs.contains(slug)))
}

/// The whole matrix of members, read in windows of `side` by `side`.
pub async fn matrix(viewer: &User, workspace: &str, side: usize, as_of: Option<&str>) -> Table {
    let mut table = Table::new();
    for family in ["assets", "computations"] {
        let path = format!(
            "/workspaces/{workspace}/matrix?columns={family}&row_limit={side}&column_limit={side}"
        );
        let mut row_cursor = None::<String>;
        let mut column_cursor = None::<String>;
        loop {
            let mut call = viewer.get(&path);
            let given = [
                ("row_cursor", row_cursor.as_deref()),
                ("column_cursor", column_cursor.as_deref()),
            ];
            for (name, value) in given.into_iter().chain([("as_of", as_of)]) {
                if let Some(value) = value {
                    call = call.query(name, value);
                }
            }
            let window = call.await.ok();
            read_window(&window, &mut table);
            let next = |side: &str| window[side]["next_cursor"].as_str().map(String::from);
            match (next("rows"), next("columns")) {
                (Some(below), _) => row_cursor = Some(below),
                (None, Some(beside)) => (row_cursor, column_cursor) = (None, Some(beside)),
                (None, None) => break,
            }
        }
    }
    table
}

fn read_window(window: &Value, table: &mut Table) {
    let columns = window["columns"]["items"].as_array().unwrap();
    for row in window["rows"]["items"].as_array().unwrap() {
        let cells = row["cells"].as_array().unwrap();
        assert_eq!(cells.len(), columns.len());
        for (column, cell) in columns.iter().zip(cells) {
            let pair = (text(&row["subject"]["id"]), key(&column["resource"]));
            let actions = Actions::listed(&cell["actions"]);
            assert!(
                actions == NOTHING || table.insert(pair, actions).is_none(),
                "a cell came twice: {window}"
            );
        }
    }
}

/// "My access".
pub async fn holdings(viewer: &User, workspace: &str, user: &str) -> Table {
    let mut table = Table::new();
    for family in ["assets", "computations"] {
        for held in viewer
            .list(&format!(
                "/workspaces/{workspace}/members/{user}/access?on={family}&limit=8"
            ))
            .await
        {
            assert_ne!(held["reasons"], json!([]), "no reason for {held}");
            table.insert(
                (user.into(), key(&held["resource"])),
                Actions::listed(&held["actions"]),
            );
        }
    }
    table
}

/// The assets and computations in the user's lists.
pub async fn listed(user: &User, workspace: &str) -> BTreeSet<Key> {
    let mut keys = BTreeSet::new();
    for kind in ["asset", "computation"] {
        let slugs = each(
            &user
                .list(&format!("/workspaces/{workspace}/{kind}s?limit=8"))
                .await,
            "slug",
        );
        keys.extend(
            slugs
                .iter()
                .map(|slug| (kind.to_owned(), format!("{workspace}/{slug}"))),
        );
    }
    keys
}

/// What is gained and lost, for each user and resource.
pub type Difference = BTreeMap<(String, Key), (Actions, Actions)>;

pub fn previewed(preview: &Value) -> Difference {
    let changes = preview["changes"].as_array().unwrap();
    let read = |change: &Value| {
        let pair = (text(&change["user"]), key(&change["resource"]));
        (
            pair,
            (
                Actions::listed(&change["gained"]),
                Actions::listed(&change["lost"]),
            ),
        )
    };
    let difference: Difference = changes.iter().map(read).collect();
    assert_eq!(
        (changes.len(), &preview["total"]),
        (difference.len(), &json!(difference.len())),
        "{preview}"
    );

    let mut expected: BTreeMap<_, (BTreeSet<_>, BTreeSet<_>)> = BTreeMap::new();
    for ((user, resource), (gained, lost)) in &difference {
        let (users, resources) = expected.entry((gained.names(), lost.names())).or_default();
        users.insert(user);
        resources.insert(resource);
    }
    let expected = expected
        .into_iter()
        .map(|(change, (users, resources))| (change, json!([users.len(), resources.len()])));
    let tally = |tally: &Value| {
        let change = (
            Actions::listed(&tally["gained"]).names(),
            Actions::listed(&tally["lost"]).names(),
        );
        (change, json!([tally["users"], tally["resources"]]))
    };
    assert_same(
        "the summary",
        &preview["summary"]
            .as_array()
            .unwrap()
            .iter()
            .map(tally)
            .collect(),
        &expected.collect(),
    );
    difference
}
