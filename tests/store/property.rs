//! Random calls by random people. Whatever gets through is held against the rules, stated a second
//! time here.

use std::collections::{BTreeMap, BTreeSet};

use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use super::*;

const STEPS: usize = 500;
/// `ROOT` also acts, and is never changed, so that someone can always see everything.
const PEOPLE: [(&str, &str); 6] = [
    ("a", "root"),
    ("b", "store_manager"),
    (
        "c",
        "developer reviewer user:edit role:edit role:delete user:delete",
    ),
    (
        "d",
        "reviewer user:create user:edit role:create review:create",
    ),
    ("e", "developer reviewer"),
    ("f", "reviewer"),
];
const ORGANIZATIONS: [&str; 3] = ["x", "y", "z"];
const OPEN: [&str; 2] = ["awaiting_reviewers", "under_review"];

type Set = BTreeSet<String>;

#[derive(Debug, PartialEq)]
struct State {
    users: BTreeMap<String, Value>,
    entries: BTreeMap<i64, Value>,
    roles: Vec<String>,
    policies: Value,
}

impl State {
    async fn read(root: &User) -> Self {
        let users = root.list("/store/users").await;
        let entries = root.list("/store/algorithms?limit=500").await;
        Self {
            users: users
                .into_iter()
                .map(|user| (text(&user["user"]), user))
                .collect(),
            entries: entries
                .into_iter()
                .map(|entry| (entry["id"].as_i64().unwrap(), entry))
                .collect(),
            roles: each(&root.list("/store/roles").await, "slug"),
            policies: root.get("/store/policies").await.ok(),
        }
    }

    fn set(&self, user: &str, field: &str) -> Set {
        self.users
            .get(user)
            .map(|user| strings(&user[field]).into_iter().collect())
            .unwrap_or_default()
    }
}

struct Game {
    dice: StdRng,
    store: Store,
    /// Pairs of user and organization.
    memberships: BTreeSet<(String, &'static str)>,
    rule_changes: usize,
    approvals: usize,
}

impl Game {
    fn pick<T: Clone>(&mut self, among: &[T]) -> T {
        among.choose(&mut self.dice).unwrap().clone()
    }

    /// Adds the word, or takes it out.
    fn toggle(&mut self, mut set: Set, among: &[String]) -> Set {
        let word = self.pick(among);
        if !set.remove(&word) {
            set.insert(word);
        }
        set
    }

    /// Who calls, and what. Most calls are made by someone who stands a chance.
    async fn draw(&mut self, state: &State, step: usize) -> (String, Call) {
        let target = self.pick(&PEOPLE).0;
        let mut actor = self
            .pick(&["a", "b", "c", "d", "e", "f", ROOT, ROOT])
            .to_owned();
        let open: Vec<&Value> = state
            .entries
            .values()
            .filter(|entry| OPEN.contains(&&*text(&entry["status"])))
            .collect();
        let entry = open.choose(&mut self.dice).copied().unwrap_or(&Value::Null);
        let path = format!("/store/algorithms/{}", entry["id"].as_i64().unwrap_or(0));
        let rules: Vec<String> = all_rules()
            .into_iter()
            .filter(|_| self.dice.random_bool(0.2))
            .collect();
        let role = self.pick(&state.roles);
        let mut roles = state.set(target, "roles");
        let mut singles = state.set(target, "rules");
        let (method, path, body) = match self.dice.random_range(0..100) {
            0..20 => {
                if self.dice.random() {
                    roles = self.toggle(roles, &state.roles)
                } else {
                    singles = self.toggle(singles, &all_rules())
                }
                (
                    "PUT",
                    format!("/store/users/{target}"),
                    json!({"roles": roles, "rules": singles}),
                )
            }
            20 => ("DELETE", format!("/store/users/{target}"), json!({})),
            21..24 => (
                "POST",
                "/store/roles".into(),
                json!({"slug": format!("role{step}"), "rules": rules}),
            ),
            24..30 => (
                "PATCH",
                format!("/store/roles/{role}"),
                json!({"rules": rules}),
            ),
            30..32 => ("DELETE", format!("/store/roles/{role}"), json!({})),
            32..38 => {
                let policies = json!({"min_reviewers": self.pick(&[1, 2, 2, 3]), "independent_reviewers": self.dice.random_bool(0.3),
                                      "min_reviewing_organizations": self.pick(&[0, 1, 2])});
                ("PATCH", "/store/policies".into(), policies)
            }
            38..44 => {
                let membership = (target.to_owned(), self.pick(&ORGANIZATIONS));
                let path = format!("/organizations/{}/members/{target}", membership.1);
                let leaves = self.memberships.remove(&membership);
                if !leaves {
                    self.memberships.insert(membership);
                }
                actor = ROOT.into();
                (
                    if leaves { "DELETE" } else { "PUT" },
                    path,
                    json!({"role": "member"}),
                )
            }
            44..56 if open.len() < 3 => (
                "POST",
                "/store/algorithms".into(),
                submission(&format!("{actor}{}", step % 2), &step.to_string()),
            ),
            44..74 => ("PUT", format!("{path}/reviews/{target}"), json!({})),
            74..79 => ("DELETE", format!("{path}/reviews/{target}"), json!({})),
            79 => ("DELETE", path, json!({})),
            _ => {
                let due: Vec<&Value> = entry["reviews"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .filter(|one| one["verdict"].is_null())
                    .collect();
                if let Some(review) = due
                    .choose(&mut self.dice)
                    .filter(|_| self.dice.random_bool(0.9))
                {
                    actor = text(&review["reviewer"]["user"]);
                }
                let verdict = if self.dice.random_bool(0.9) {
                    "approved"
                } else {
                    "rejected"
                };
                (
                    "POST",
                    format!("{path}/verdict"),
                    json!({"verdict": verdict, "comment": "Because."}),
                )
            }
        };
        let call = self.store.user(&actor).await.call(method, &path);
        (
            actor,
            if method == "DELETE" {
                call
            } else {
                call.json(&body)
            },
        )
    }

    fn check_rules(&mut self, actor: &str, before: &State, after: &State, reply: &Reply) {
        let held = before.set(actor, "effective_rules");
        for (user, _) in PEOPLE {
            let [rules, roles] = ["effective_rules", "roles"]
                .map(|field| &before.set(user, field) ^ &after.set(user, field));
            assert!(
                rules.is_subset(&held),
                "{actor} moved {rules:?} of {user} while holding {held:?}: {reply}"
            );
            assert!(
                !roles.contains("root") || before.set(actor, "roles").contains("root"),
                "{reply}"
            );
            assert!(
                user != actor || before.users.get(user) == after.users.get(user),
                "changed themselves: {reply}"
            );
            self.rule_changes += usize::from(!rules.is_empty());
        }
    }

    fn check_entries(&mut self, actor: &str, before: &State, after: &State, reply: &Reply) {
        for (id, then) in &before.entries {
            let now = &after.entries[id];
            let was = text(&then["status"]);
            let is = text(&now["status"]);
            let submitter = text(&now["submitter"]["user"]);
            let reviews = now["reviews"].as_array().unwrap();
            let reviewers: Vec<String> = reviews
                .iter()
                .map(|review| text(&review["reviewer"]["user"]))
                .collect();
            assert!(!reviewers.contains(&submitter), "{reply}");
            for (review, reviewer) in reviews.iter().zip(&reviewers) {
                let earlier = then["reviews"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .find(|one| one["reviewer"] == review["reviewer"]);
                if earlier.is_none_or(|earlier| earlier["verdict"] != review["verdict"]) {
                    assert!(
                        if earlier.is_some() {
                            actor == reviewer
                        } else {
                            actor != submitter
                        },
                        "{reply}"
                    );
                    assert!(
                        before
                            .set(reviewer, "effective_rules")
                            .contains("review:edit"),
                        "{reply}"
                    );
                    let shared = ORGANIZATIONS
                        .iter()
                        .any(|of| self.belongs(reviewer, of) && self.belongs(&submitter, of));
                    assert!(
                        !shared || after.policies["independent_reviewers"] == false,
                        "{reply}"
                    );
                }
            }
            if !OPEN.contains(&&*was) {
                assert!(
                    is == was || is == "removed" || (&*was, &*is) == ("approved", "replaced"),
                    "{reply}"
                );
            } else if is == "approved" || is == "replaced" {
                let minimum = |policy: &str| after.policies[policy].as_u64().unwrap() as usize;
                assert!(
                    reviews.iter().all(|review| review["verdict"] == "approved"),
                    "{now}: {reply}"
                );
                assert!(reviews.len() >= minimum("min_reviewers"), "{now}: {reply}");
                assert!(
                    self.represented(&reviewers, &[]) >= minimum("min_reviewing_organizations"),
                    "{now}: {reply}"
                );
                self.approvals += 1;
            }
        }
        let approved: Vec<&Value> = after
            .entries
            .values()
            .filter(|entry| entry["status"] == "approved")
            .collect();
        assert_eq!(
            approved
                .iter()
                .map(|entry| text(&entry["name"]))
                .collect::<Set>()
                .len(),
            approved.len()
        );
    }

    fn belongs(&self, user: &str, organization: &'static str) -> bool {
        self.memberships.contains(&(user.into(), organization))
    }

    /// Tries every way of giving each reviewer one organization, or none.
    fn represented(&self, reviewers: &[String], taken: &[&str]) -> usize {
        let Some((first, rest)) = reviewers.split_first() else {
            return taken.len();
        };
        let free = ORGANIZATIONS
            .into_iter()
            .filter(|of| self.belongs(first, of) && !taken.contains(of));
        free.map(|of| self.represented(rest, &[taken, &[of]].concat()))
            .fold(self.represented(rest, taken), usize::max)
    }
}

async fn play(seed: u64) {
    let store = Store::new().await;
    let mut memberships = BTreeSet::new();
    for organization in ORGANIZATIONS {
        store.organization(organization, &[]).await;
    }
    for ((name, words), slug) in PEOPLE.into_iter().zip(ORGANIZATIONS.into_iter().cycle()) {
        store
            .affiliate(
                &Organization { slug: slug.into() },
                &store.staff(name, words).await,
                "member",
            )
            .await;
        memberships.insert((name.to_owned(), slug));
    }
    let mut before = State::read(&store.root).await;
    let mut game = Game {
        dice: StdRng::seed_from_u64(seed),
        store,
        memberships,
        rule_changes: 0,
        approvals: 0,
    };
    for step in 0..STEPS {
        let (actor, call) = game.draw(&before, step).await;
        let reply = call.await;
        let after = State::read(&game.store.root).await;
        assert!(
            reply.status < 500 && (reply.is_success() || after == before),
            "step {step}: {reply}"
        );
        game.check_rules(&actor, &before, &after, &reply);
        game.check_entries(&actor, &before, &after, &reply);
        before = after;
    }
    let Game {
        rule_changes,
        approvals,
        ..
    } = game;
    println!("seed {seed}: {rule_changes} changes of rules, {approvals} approvals");
    assert!(
        rule_changes >= 10 && approvals >= 3,
        "too little happened: {rule_changes} and {approvals}"
    );
}

#[tokio::test]
async fn no_sequence_of_calls_breaks_the_grant_limit_or_the_policies() {
    tokio::join!(play(1), play(2), play(3));
}
