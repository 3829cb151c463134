//! Random changes by random actors, with the server held against a naive model after each.
//!
//! `MODEL_SEEDS=7,8` and `MODEL_STEPS=500` play other or longer games. A new kind of change needs
//! its facts in `state`, its call, verdict and effect in `changes`, and a way to be drawn in
//! `dice`. Ends and requests are in `time`. Terms and runs are in `governed`, `executors` and
//! `governed_dice`.

mod changes;
mod dice;
mod executors;
mod governed;
mod governed_dice;
mod observe;
mod searches;
mod state;
mod time;

use std::collections::{BTreeMap, BTreeSet};

use changes::{Deed, PlatformDeed, Verdict};
use dice::{Dice, Kinds};
use observe::{Difference, assert_same};
use state::{Key, Person, Rank, State, Table, workspace_of};

use crate::{
    changes::{let_days_pass, moment},
    support::*,
};

/// A day passes after this many changes.
const STEPS_IN_A_DAY: usize = 16;

#[tokio::test]
async fn roles_and_shares_agree_with_a_naive_model() {
    play_games(dice::KINDS, dice::opening(), "1,2", 156).await;
}

#[tokio::test]
async fn terms_and_runs_agree_with_a_naive_model() {
    play_games(governed_dice::KINDS, governed_dice::opening(), "1", 144).await;
}

async fn play_games(
    kinds: Kinds,
    opening: Vec<(&str, Deed)>,
    usual_seeds: &str,
    usual_steps: usize,
) {
    let seeds = std::env::var("MODEL_SEEDS").ok();
    let steps = std::env::var("MODEL_STEPS").ok();
    let mut outcomes = BTreeSet::new();
    for seed in seeds.as_deref().unwrap_or(usual_seeds).split(',') {
        let mut game = Game::new(seed.trim().parse().unwrap(), kinds).await;
        for (actor, deed) in &opening {
            assert!(game.play(actor, deed).await);
        }
        for step in 1..=steps
            .as_ref()
            .map_or(usual_steps, |steps| steps.parse().unwrap())
        {
            let (actor, deed) = game.dice.next(&game.state);
            outcomes.insert((deed.kind(), game.play(&actor, &deed).await));
            if step % STEPS_IN_A_DAY == 0 {
                game.next_day().await;
            }
        }
        game.check_downloads().await;
        for _ in 0..time::LONGEST {
            game.next_day().await;
        }
        searches::check_all(&game.world.root, &game.state).await;
        game.check_the_past().await;
    }
    if seeds.is_none() && steps.is_none() {
        let wanted = kinds
            .iter()
            .flat_map(|(kind, _)| [true, false].map(|made| (kind.to_string(), made)));
        let missed: Vec<_> = wanted
            .filter(|outcome| !outcomes.contains(outcome))
            .collect();
        assert!(
            missed.is_empty(),
            "never made (true) or never refused (false): {missed:?}"
        );
    }
}

struct Game {
    seed: u64,
    dice: Dice,
    world: World,
    state: State,
    /// Deleted ones too, on which nobody may keep anything.
    resources: BTreeSet<Key>,
    steps: Vec<String>,
    /// The model as it stood at each moment in the history.
    past: BTreeMap<String, State>,
    last_entry: String,
}

impl Game {
    async fn new(seed: u64, kinds: Kinds) -> Self {
        let users = [(
            ROOT.into(),
            Person {
                active: true,
                platform_admin: true,
            },
        )]
        .into();
        let world = World::new().await;
        let state = State {
            users,
            ..State::default()
        };
        Self {
            seed,
            dice: Dice::new(seed, kinds),
            world,
            state,
            resources: [].into(),
            steps: Vec::new(),
            past: [].into(),
            last_entry: String::new(),
        }
    }

    /// Tells whether the change was made.
    async fn play(&mut self, name: &str, deed: &Deed) -> bool {
        let verdict = deed.judge(name, &self.state);
        self.steps.push(format!("{name}: {deed:?}, {verdict:?}"));
        let actor = self.world.user(name).await;
        let contents = self.world.database.contents().await;

        // An executor has no dry run.
        let mut preview = None;
        if !matches!(deed, Deed::Work(..)) {
            preview = Some(deed.call(&actor, &self.state).dry_run().await);
            assert_eq!(
                self.world.database.contents().await,
                contents,
                "the dry run changed something"
            );
        }
        let reply = deed.call(&actor, &self.state).await;
        let made = reply.is_success();
        assert!(
            verdict
                != if made {
                    Verdict::Refused
                } else {
                    Verdict::Allowed
                },
            "expected {verdict:?}: {reply}"
        );
        if !made {
            assert!([401, 403, 404, 409, 422].contains(&reply.status), "{reply}");
            if let Some(preview) = preview {
                preview.is(reply.status);
            }
            assert_eq!(
                self.world.database.contents().await,
                contents,
                "the refused change changed something"
            );
            return false;
        }

        let before = self.state.clone();
        deed.apply(name, &mut self.state, &reply.json());
        if let Deed::Platform(
            PlatformDeed::CreateUser { user } | PlatformDeed::SetActive { user, active: true },
        ) = deed
        {
            self.world.new_token(user).await;
        }
        self.check_decisions().await;
        if let Some(preview) = preview {
            assert_same(
                "the preview",
                &observe::previewed(&preview.ok()),
                &difference(name, &before, &self.state),
            );
        }
        for workspace in self.state.workspaces.keys().cloned().collect::<Vec<_>>() {
            if !matches!(deed, Deed::In(other, _) if *other != workspace) {
                self.check_views(&workspace).await;
            }
        }
        let entry = text(&self.world.root.get("/history?limit=1").await.ok()["items"][0]["at"]);
        if entry == self.last_entry {
            assert_same(
                "a change without a history entry",
                &before.table(),
                &self.state.table(),
            );
        } else {
            self.past.insert(entry.clone(), self.state.clone());
            self.last_entry = entry;
        }
        true
    }

    /// Only the server's clock moves, so nothing but the time can be what ends a grant.
    async fn next_day(&mut self) {
        self.state.next_day();
        self.steps.push(format!("day {}", self.state.today));
        let_days_pass(&self.world, self.state.today.into()).await;
        self.check_decisions().await;
        self.check_views(dice::MAIN).await;
        self.past
            .insert(moment(&self.world).await, self.state.clone());
    }

    /// An output's file is there for those who may download it, once its run has completed and not
    /// before.
    async fn check_downloads(&self) {
        for run in &self.state.workspaces[dice::MAIN].runs {
            for output in &run.outputs {
                for name in self.state.users.keys() {
                    let path = format!("/workspaces/{}/assets/{output}/files/model", dice::MAIN);
                    let reply = self.world.user(name).await.get(&path).await;
                    let may = self.state.on_asset(name, dice::MAIN, output).has(DOWNLOAD);
                    assert_eq!(
                        reply.is_success(),
                        may && run.status == governed::Status::Completed,
                        "{reply}"
                    );
                }
            }
        }
    }

    async fn check_decisions(&mut self) {
        self.resources.extend(self.state.resources());
        let root = &self.world.root;
        let table = self.state.table();
        let decided = observe::decisions(root, &self.state, &self.resources).await;
        assert_same("the batch", &decided, &table);
        assert!(
            decided
                .values()
                .all(|held| held.has(PROCESS) || !held.has(DOWNLOAD)),
            "download without process"
        );
        searches::check_some(root, &self.state, self.steps.len(), None).await;
        for _ in 0..3 {
            let user = self.dice.pick(self.state.users.keys()).unwrap();
            let Some(key) = self.dice.pick(&self.resources) else {
                return;
            };
            let action = self.dice.pick(&Actions::on(&key.0).names()).unwrap();
            let question = observe::evaluation(&user, action, &key);
            let expected = table
                .get(&(user, key))
                .is_some_and(|held| held.has(Actions::named(action)));
            let reply = root.post("/access/v1/evaluation", question).await;
            assert_eq!(reply.ok()["decision"], expected, "{reply}");
            assert!(
                reply.json()["context"]["reasons"][0]["message"].is_string(),
                "{reply}"
            );
        }
    }

    /// The matrix, and "My access" and the lists of two users.
    async fn check_views(&mut self, workspace: &str) {
        let table = inside(&self.state, workspace);
        let side = self.dice.pick(&[4, 7, 100]).unwrap();
        assert_same(
            "the matrix",
            &observe::matrix(&self.world.root, workspace, side, None).await,
            &table,
        );
        if !self.state.workspaces[workspace].governed.is_empty() {
            observe::check_terms(&self.world.root, &self.state, workspace).await;
        }
        for _ in 0..2 {
            let user = self
                .world
                .user(&self.dice.pick(self.state.users.keys()).unwrap())
                .await;
            let is_member = self.state.on_workspace(&user.name, workspace).has(MEMBER);
            let viewer = if is_member { &user } else { &self.world.root };
            let mut own = table.clone();
            own.retain(|(holder, _), _| *holder == user.name);
            assert_same(
                "My access",
                &observe::holdings(viewer, workspace, &user.name).await,
                &own,
            );

            let mut known = self.state.known_to(&user.name);
            known.retain(|key| key.0 != "workspace" && workspace_of(key) == workspace);
            if is_member {
                assert_eq!(
                    observe::listed(&user, workspace).await,
                    known,
                    "the lists of {user}"
                );
            } else {
                let reply = user.get(&format!("/workspaces/{workspace}/assets")).await;
                let items = if [401, 404].contains(&reply.status) {
                    json!([])
                } else {
                    reply.ok()["items"].clone()
                };
                let slugs = each(items.as_array().unwrap(), "slug");
                let listed = slugs
                    .iter()
                    .map(|slug| ("asset".to_owned(), format!("{workspace}/{slug}")));
                assert_eq!(listed.collect::<BTreeSet<_>>(), known, "{reply}");
            }
        }
    }

    async fn check_the_past(&self) {
        for (turn, (moment, then)) in self.past.iter().enumerate() {
            searches::check_some(&self.world.root, then, turn, Some(moment)).await;
            for workspace in then
                .workspaces
                .keys()
                .filter(|slug| self.state.workspaces.contains_key(*slug))
            {
                let seen = observe::matrix(&self.world.root, workspace, 100, Some(moment)).await;
                assert_same(
                    &format!("the matrix as of {moment}"),
                    &seen,
                    &inside(then, workspace),
                );
            }
        }
    }
}

impl Drop for Game {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "--- steps of MODEL_SEEDS={} ---\n{}",
                self.seed,
                self.steps.join("\n")
            );
        }
    }
}

/// Who has what on one workspace's assets and computations.
fn inside(state: &State, workspace: &str) -> Table {
    state
        .table()
        .into_iter()
        .filter(|((_, key), _)| key.0 != "workspace" && workspace_of(key) == workspace)
        .collect()
}

/// What a change did, on the resources that the actor knows of before or after it.
fn difference(actor: &str, before: &State, after: &State) -> Difference {
    let known = &before.known_to(actor) | &after.known_to(actor);
    // From outside a workspace, an organization's admin knows of that organization's people only.
    let is_in_sight = |(user, key): &(String, Key)| {
        [before, after]
            .iter()
            .filter(|state| state.workspaces.contains_key(workspace_of(key)))
            .any(|state| {
                let is_theirs = |slug: &String| {
                    state.rank_in(slug, actor) == Some(Rank::Admin)
                        && state.rank_in(slug, user).is_some()
                };
                state.on_workspace(actor, workspace_of(key)).has(MEMBER)
                    || state.organizations.keys().any(is_theirs)
            })
    };
    let before = before.table();
    let after = after.table();
    let mut difference = Difference::new();
    for pair in before
        .keys()
        .chain(after.keys())
        .filter(|pair| known.contains(&pair.1) && is_in_sight(pair))
    {
        let [was, is] = [&before, &after].map(|table| table.get(pair).copied().unwrap_or_default());
        if was != is {
            difference.insert(pair.clone(), (is - was, was - is));
        }
    }
    difference
}
