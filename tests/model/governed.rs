//! Terms, inputs and runs: their facts, and each change with its call, verdict and effect.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    changes::{Verdict, verdict},
    state::{Computation, Rank, Space, State},
};
use crate::support::*;

/// `None` is public.
pub type Term = Option<BTreeSet<String>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub process: Term,
    pub download: Term,
}

pub fn allows(term: &Term, organization: &str) -> bool {
    term.as_ref()
        .is_none_or(|listed| listed.contains(organization))
}

impl Terms {
    pub const PUBLIC: Self = Self {
        process: None,
        download: None,
    };
    pub const NOBODY: Self = Self {
        process: Some(BTreeSet::new()),
        download: Some(BTreeSet::new()),
    };

    fn with(&self, owner: &str) -> Self {
        let download = self
            .download
            .as_ref()
            .map(|listed| listed | &[owner.to_owned()].into());
        Self {
            process: self
                .process
                .as_ref()
                .zip(download.as_ref())
                .map(|(a, b)| a | b),
            download,
        }
    }

    fn narrowed_by(self, other: &Self) -> Self {
        let both = |ours: Term, theirs: &Term| match ours {
            None => theirs.clone(),
            Some(listed) => Some(
                listed
                    .into_iter()
                    .filter(|organization| allows(theirs, organization))
                    .collect(),
            ),
        };
        Self {
            process: both(self.process, &other.process),
            download: both(self.download, &other.download),
        }
    }

    fn are_within(&self, space: &Space) -> bool {
        self.process
            .iter()
            .chain(&self.download)
            .all(|listed| listed.is_subset(&space.taking_part))
    }

    pub fn json(&self) -> Value {
        let term = |term: &Term| json!({"public": term.is_none(), "authorized_ids": term.clone().unwrap_or_default()});
        json!({"process": term(&self.process), "download": term(&self.download)})
    }
}

#[derive(Clone)]
pub struct Governed {
    pub kind: &'static str,
    pub owner: String,
    pub terms: Terms,
    pub withdrawn: bool,
    pub is_head: bool,
    /// The computation that put it out, unless it is a head.
    pub result_of: Option<String>,
    /// The inputs that it may never be wider than.
    pub inherits_from: Vec<String>,
}

#[derive(Clone)]
pub struct Run {
    pub id: i64,
    pub computation: String,
    pub runner: String,
    pub acting: String,
    pub inputs: BTreeSet<String>,
    pub outputs: Vec<String>,
    pub status: Status,
    /// By worker.
    pub parts: BTreeMap<String, Part>,
    pub uploader: String,
    /// The names of outputs, or `scores`.
    pub undelivered: Vec<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Open,
    Completed,
    Failed,
    Cancelled,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Waiting,
    Running,
    Completed,
}

impl Space {
    pub fn end_early(&mut self, run: usize, status: Status) {
        self.runs[run].status = status;
        for output in &self.runs[run].outputs {
            self.governed.get_mut(output).unwrap().withdrawn = true;
        }
    }

    fn new_run(&self, id: i64, computation: String, runner: &str, acting: String) -> Run {
        let Computation { task, inputs, .. } = self.computations[&computation].clone();
        let datasets = inputs
            .iter()
            .map(|input| &self.governed[input])
            .filter(|input| input.kind == "dataset");
        let mut workers: BTreeSet<String> = datasets.map(|dataset| dataset.owner.clone()).collect();
        if task == "aggregate" {
            workers.insert(acting.clone());
        }
        // These games make their organizations in the order of their slugs, and the oldest worker
        // uploads.
        let uploader = workers.get(&acting).or(workers.first()).unwrap().clone();
        Run {
            id,
            computation,
            runner: runner.into(),
            acting,
            inputs,
            outputs: Vec::new(),
            status: Status::Open,
            parts: workers
                .into_iter()
                .map(|worker| (worker, Part::Waiting))
                .collect(),
            uploader,
            undelivered: if task == "test" {
                vec!["scores"]
            } else {
                Vec::new()
            },
        }
    }

    /// What an organization may do with a governed asset.
    pub fn open_to(&self, organization: &str, slug: &str) -> Actions {
        let asset = &self.governed[slug];
        let mut actions = NOTHING;
        if !asset.withdrawn
            && self.taking_part.contains(&asset.owner)
            && self.taking_part.contains(organization)
        {
            if allows(&asset.terms.process, organization) {
                actions |= PROCESS;
            }
            if allows(&asset.terms.download, organization)
                && (asset.kind != "model" || self.exporting.contains(organization))
            {
                actions |= DOWNLOAD;
            }
        }
        actions
    }

    pub fn linked(&self, computation: &str, kind: &str) -> usize {
        self.computations[computation]
            .inputs
            .iter()
            .filter(|input| self.governed[*input].kind == kind)
            .count()
    }

    fn inputs_fit(&self, computation: &str) -> bool {
        let [algorithms, metrics, datasets, models] =
            ["algorithm", "metric", "dataset", "model"].map(|kind| self.linked(computation, kind));
        matches!(
            (
                self.computations[computation].task,
                algorithms,
                metrics,
                datasets,
                models
            ),
            ("train", 1, 0, 1.., _)
                | ("aggregate", 1, 0, 0, 1..)
                | ("composite", 1, 0, 1, _)
                | ("test", _, 1, 1, 1..)
        )
    }
}

impl State {
    pub fn on_governed(&self, user: &str, workspace: &str, slug: &str) -> Actions {
        let space = &self.workspaces[workspace];
        let counting = self
            .organizations
            .keys()
            .filter(|organization| self.counts(organization, user, workspace));
        let actions = counting.fold(NOTHING, |all, organization| {
            all | space.open_to(organization, slug)
        });
        match &space.governed[slug].result_of {
            _ if !self.on_workspace(user, workspace).has(MEMBER) => NOTHING,
            Some(source)
                if !self
                    .on_computation(user, workspace, source)
                    .has(CONSUME_RESULT) =>
            {
                actions - DOWNLOAD
            }
            _ => actions,
        }
    }
}

#[derive(Clone, Debug)]
pub enum TermsDeed {
    Register {
        asset: String,
        kind: &'static str,
        owner: String,
        terms: Terms,
    },
    Withdraw {
        asset: String,
    },
    SwitchExport {
        organization: String,
        enabled: bool,
    },
    Configure {
        strict: bool,
        takes_any_code: bool,
    },
    Link {
        computation: String,
        asset: String,
    },
    Unlink {
        computation: String,
        asset: String,
    },
    Authorize {
        computation: String,
        organization: String,
        trunk: Option<Terms>,
    },
    Cancel {
        run: usize,
    },
}

use TermsDeed::*;

impl TermsDeed {
    pub fn call(&self, actor: &User, workspace: &str, space: &Space) -> Call {
        let at = |rest: String| format!("/workspaces/{workspace}{rest}");
        match self {
            Register {
                asset,
                kind,
                owner,
                terms,
            } => {
                let owner = format!("organization:{owner}");
                actor.post(
                    &at("/assets".into()),
                    json!({"slug": asset, "kind": kind, "owner": owner, "terms": terms.json()}),
                )
            }
            Withdraw { asset } => actor.post(&at(format!("/assets/{asset}/withdraw")), json!({})),
            SwitchExport {
                organization,
                enabled,
            } => actor.put(
                &at(format!("/organizations/{organization}/model-export")),
                json!({"enabled": enabled}),
            ),
            Configure {
                strict,
                takes_any_code,
            } => {
                let settings = json!({"strict_inheritance": strict, "require_approved_algorithms": !takes_any_code});
                actor.patch(&at(String::new()), settings)
            }
            Link { computation, asset } => actor.put(
                &at(format!("/computations/{computation}/inputs/{asset}")),
                json!({}),
            ),
            Unlink { computation, asset } => {
                actor.delete(&at(format!("/computations/{computation}/inputs/{asset}")))
            }
            Authorize {
                computation,
                organization,
                trunk,
            } => {
                let body = json!({"organization": organization, "trunk_terms": trunk.as_ref().map(Terms::json)});
                actor.post(&at(format!("/computations/{computation}/runs")), body)
            }
            Cancel { run } => actor.post(
                &at(format!("/runs/{}/cancel", space.runs[*run].id)),
                json!({}),
            ),
        }
    }

    pub fn judge(&self, actor: &str, workspace: &str, state: &State) -> Verdict {
        let space = &state.workspaces[workspace];
        let may = |action, computation| {
            state
                .on_computation(actor, workspace, computation)
                .has(action)
        };
        let is_admin_of = |organization| state.rank_in(organization, actor) == Some(Rank::Admin);
        let is_code =
            |asset: &String| ["algorithm", "metric"].contains(&space.governed[asset].kind);
        let provides = |asset, computation| {
            may(
                if is_code(asset) {
                    PROVIDE_ALGO
                } else {
                    PROVIDE_DATA
                },
                computation,
            )
        };
        match self {
            Register {
                asset,
                owner,
                terms,
                ..
            } => {
                let is_free = !state.used.contains(&format!("{workspace}/{asset}"));
                verdict(
                    is_free && state.counts(owner, actor, workspace) && terms.are_within(space),
                    false,
                )
            }
            Withdraw { asset } => verdict(is_admin_of(&space.governed[asset].owner), false),
            SwitchExport {
                organization,
                enabled,
            } => {
                let takes_part = space.taking_part.contains(organization);
                let entitled = is_admin_of(organization) || state.users[actor].platform_admin;
                verdict(entitled && (takes_part || !enabled), !takes_part)
            }
            Configure { .. } => verdict(state.on_workspace(actor, workspace).has(ADMIN), false),
            Link { computation, asset } => {
                let input = &space.governed[asset];
                let into = &space.computations[computation];
                let released = input.result_of.as_ref().is_none_or(|source| {
                    source == computation || may(OWNER, source) || may(CONSUME_RESULT, source)
                });
                let has_room = !is_code(asset)
                    || into.inputs.contains(asset)
                    || space.linked(computation, input.kind) == 0;
                let processes = state.on_governed(actor, workspace, asset).has(PROCESS);
                verdict(
                    provides(asset, computation) && processes && released && has_room,
                    into.archived,
                )
            }
            Unlink { computation, asset } => verdict(
                provides(asset, computation) || may(OWNER, computation),
                space.computations[computation].archived,
            ),
            Authorize {
                computation,
                organization,
                trunk,
            } => {
                let asked = &space.computations[computation];
                let conditions = [
                    may(RUN, computation) && state.counts(organization, actor, workspace),
                    space.inputs_fit(computation),
                    asked
                        .inputs
                        .iter()
                        .all(|input| space.open_to(organization, input).has(PROCESS)),
                    // The store of these games is empty.
                    space.takes_any_code,
                    !asked.archived && trunk.as_ref().is_none_or(|terms| terms.are_within(space)),
                ];
                verdict(conditions.iter().all(|holds| *holds), false)
            }
            Cancel { run } => {
                let run = &space.runs[*run];
                verdict(
                    may(RUN, &run.computation)
                        && matches!(run.status, Status::Open | Status::Cancelled),
                    false,
                )
            }
        }
    }

    /// The reply gives nothing but names: a run's id, and the slugs of its outputs.
    pub fn apply(self, actor: &str, space: &mut Space, reply: &Value) {
        match self {
            Register {
                asset,
                kind,
                owner,
                terms,
            } => {
                let terms = terms.with(&owner);
                let inherits_from = Vec::new();
                let new = Governed {
                    kind,
                    owner,
                    terms,
                    withdrawn: false,
                    is_head: false,
                    result_of: None,
                    inherits_from,
                };
                space.governed.insert(asset, new);
            }
            Withdraw { asset } => space.governed.get_mut(&asset).unwrap().withdrawn = true,
            SwitchExport {
                organization,
                enabled: true,
            } => _ = space.exporting.insert(organization),
            SwitchExport {
                organization,
                enabled: false,
            } => _ = space.exporting.remove(&organization),
            Configure {
                strict,
                takes_any_code,
            } => (space.strict, space.takes_any_code) = (strict, takes_any_code),
            Link { computation, asset } => {
                _ = space
                    .computations
                    .get_mut(&computation)
                    .unwrap()
                    .inputs
                    .insert(asset)
            }
            Unlink { computation, asset } => {
                _ = space
                    .computations
                    .get_mut(&computation)
                    .unwrap()
                    .inputs
                    .remove(&asset)
            }
            Authorize {
                computation,
                organization,
                trunk,
            } => {
                let made = outputs(
                    space,
                    &computation,
                    &organization,
                    &trunk.unwrap_or(Terms::NOBODY),
                );
                assert_eq!(
                    reply["outputs"].as_object().unwrap().len(),
                    made.len(),
                    "{reply}"
                );
                let mut run = space.new_run(
                    reply["id"].as_i64().unwrap(),
                    computation,
                    actor,
                    organization,
                );
                for (name, output) in made {
                    let slug = text(&reply["outputs"][name]);
                    assert!(
                        space.governed.insert(slug.clone(), output).is_none(),
                        "{slug} is used again"
                    );
                    run.outputs.push(slug);
                    run.undelivered.push(name);
                }
                space.runs.push(run);
            }
            Cancel { run } => space.end_early(run, Status::Cancelled),
        }
    }
}

fn outputs(
    space: &Space,
    computation: &str,
    acting: &str,
    trunk: &Terms,
) -> Vec<(&'static str, Governed)> {
    let inputs = || {
        space.computations[computation]
            .inputs
            .iter()
            .map(|slug| (slug, &space.governed[slug]))
    };
    let result = |start: Terms, kinds: &[&str]| {
        let binding = inputs()
            .filter(|(_, input)| kinds.contains(&input.kind) || (space.strict && !input.is_head));
        Governed {
            kind: "model",
            owner: acting.into(),
            terms: binding
                .clone()
                .fold(start, |terms, (_, input)| terms.narrowed_by(&input.terms)),
            withdrawn: false,
            is_head: false,
            result_of: Some(computation.into()),
            inherits_from: binding.map(|(slug, _)| slug.clone()).collect(),
        }
    };
    match space.computations[computation].task {
        "train" => vec![("model", result(Terms::PUBLIC, &["algorithm", "dataset"]))],
        "aggregate" => vec![("model", result(Terms::PUBLIC, &["algorithm", "model"]))],
        "composite" => {
            let owner = inputs()
                .find(|(_, input)| input.kind == "dataset")
                .unwrap()
                .1
                .owner
                .clone();
            let terms = Terms::NOBODY.with(&owner);
            let trunk = result(trunk.with(acting), &[]);
            let head = Governed {
                owner,
                terms,
                is_head: true,
                result_of: None,
                inherits_from: Vec::new(),
                ..trunk.clone()
            };
            vec![("head", head), ("trunk", trunk)]
        }
        _ => Vec::new(),
    }
}
