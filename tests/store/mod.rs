//! The algorithm store.

mod archives;
mod browser;
mod grants;
mod pages;
mod property;
mod review;
mod servers;
mod stand_in;
mod vantage6;
mod visibility;

use std::ops::Deref;

use sha2::{Digest, Sha256};

use crate::support::*;

const VIEWING: &str = "algorithm:view user:view role:view review:view";

fn all_rules() -> Vec<String> {
    let of = |resource| {
        ["view", "create", "edit", "delete"].map(|operation| format!("{resource}:{operation}"))
    };
    ["algorithm", "user", "role", "review"]
        .into_iter()
        .flat_map(of)
        .chain(["server:delete".into()])
        .collect()
}

fn digest(code: &str) -> String {
    format!("sha256:{}", hex::encode(Sha256::digest(code)))
}

/// Words with a colon are single rules, and the others roles.
fn holding(words: &str) -> Value {
    let (rules, roles): (Vec<&str>, Vec<&str>) = words
        .split_whitespace()
        .partition(|word| word.contains(':'));
    json!({"roles": roles, "rules": rules})
}

fn grant(by: &User, to: &str, words: &str) -> Call {
    by.put(&format!("/store/users/{to}"), holding(words))
}

fn submission(name: &str, code: &str) -> Value {
    json!({"name": name, "image": format!("registry.example.org/mean:{code}"), "digest": digest(code)})
}

/// An entry's address, in the API and among the pages.
struct Entry(String);

impl Entry {
    fn from_reply(reply: &Reply) -> Self {
        Self(format!("/store/algorithms/{}", reply.is(201).json()["id"]))
    }

    async fn submit(by: &User, name: &str, code: &str) -> Self {
        Self::from_reply(&by.post("/store/algorithms", submission(name, code)).await)
    }

    fn at(&self, rest: &str) -> String {
        format!("{}{rest}", self.0)
    }

    fn assign(&self, by: &User, reviewer: &str) -> Call {
        by.put(&self.at(&format!("/reviews/{reviewer}")), json!({}))
    }

    fn unassign(&self, by: &User, reviewer: &str) -> Call {
        by.delete(&self.at(&format!("/reviews/{reviewer}")))
    }

    fn approve(&self, by: &User) -> Call {
        by.post(&self.at("/verdict"), json!({"verdict": "approved"}))
    }

    fn reject(&self, by: &User) -> Call {
        by.post(
            &self.at("/verdict"),
            json!({"verdict": "rejected", "comment": "It returns single rows."}),
        )
    }
}

impl Deref for Entry {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

struct Store(World);

impl Deref for Store {
    type Target = World;

    fn deref(&self) -> &World {
        &self.0
    }
}

impl Store {
    async fn new() -> Self {
        Self(World::new().await)
    }

    async fn staff(&self, name: &str, words: &str) -> User {
        let user = self.user(name).await;
        grant(&self.root, name, words).await.ok();
        user
    }

    async fn policies(&self, change: Value) {
        self.root.patch("/store/policies", change).await.ok();
    }

    async fn custom_role(&self, slug: &str, rules: &str) {
        self.root
            .post(
                "/store/roles",
                json!({"slug": slug, "rules": holding(rules)["rules"]}),
            )
            .await
            .is(201);
    }

    /// Assigns each in turn, who then approves.
    async fn pass(&self, entry: &Entry, reviewers: &[&User]) {
        for reviewer in reviewers {
            entry.assign(&self.root, &reviewer.name).await.ok();
            entry.approve(reviewer).await.ok();
        }
    }

    async fn assert_status(&self, entry: &Entry, status: &str) {
        assert_eq!(self.root.get(entry).await.ok()["status"], status);
    }

    /// What AuthZEN allows, in the order of `all_rules`.
    async fn rules(&self, user: &str, context: Value) -> Vec<String> {
        let each: Vec<Value> = all_rules()
            .iter()
            .map(|rule| json!({"action": {"name": rule}}))
            .collect();
        let batch = json!({
            "subject": {"type": "user", "id": user},
            "resource": {"type": "store", "id": "main"},
            "context": context,
            "evaluations": each,
        });
        let answers = self.root.post("/access/v1/evaluations", batch).await.ok();
        let allowed = |(place, _): &(usize, String)| {
            answers["evaluations"][place]["decision"].as_bool().unwrap()
        };
        all_rules()
            .into_iter()
            .enumerate()
            .filter(allowed)
            .map(|(_, rule)| rule)
            .collect()
    }

    async fn assert_rules(&self, user: &str, words: &str) {
        let mut held = self.rules(user, json!({})).await;
        let mut expected = words.split_whitespace().collect::<Vec<_>>();
        held.sort();
        expected.sort();
        assert_eq!(held, expected, "the rules of {user}");
    }
}

async fn events(reader: &User) -> Vec<String> {
    each(&reader.list("/history").await, "event")
}

/// A computation that can run as soon as the store approves `code`. Gives its runner and its
/// address.
async fn computation_using(world: &World, code: &str) -> (User, Resource) {
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let north = lab.organization("north", &[&ada]).await;
    lab.asset(&ada, "dataset", "cohort").owned_by(&north).await;
    lab.asset(&ada, "algorithm", "mean")
        .owned_by(&north)
        .set("digest", digest(code))
        .await;
    let round = lab.computation(&ada, "round").await;
    world
        .assign(
            &round,
            &ada,
            &["administrator", "dataset_provider", "algo_provider"],
        )
        .await;
    for input in ["cohort", "mean"] {
        ada.put(&round.at(&format!("/inputs/{input}")), json!({}))
            .await
            .ok();
    }
    (ada, round)
}

fn run(runner: &User, computation: &Resource) -> Call {
    runner.post(&computation.at("/runs"), json!({"organization": "north"}))
}
