//! The deck and the opening of a game about terms and runs.

use super::{
    changes::{Deed, PlatformDeed::*, SpaceDeed::*},
    dice::{Dice, Kinds, MAIN},
    executors::{Work, WorkStep},
    governed::{Part, Run, Status, Term, Terms, TermsDeed, TermsDeed::*},
    state::{Rank, State},
    time::NEVER,
};
use crate::support::*;

pub const KINDS: Kinds = &[
    ("SetActive", 3),
    ("Affiliate", 5),
    ("Disaffiliate", 2),
    ("PutMember", 5),
    ("RemoveMember", 2),
    ("Admit", 6),
    ("Dismiss", 2),
    ("CreateComputation", 2),
    ("DeleteComputation", 2),
    ("SetRoles", 6),
    ("Register", 9),
    ("Withdraw", 2),
    ("SwitchExport", 9),
    ("Configure", 5),
    ("Link", 18),
    ("Unlink", 3),
    ("Authorize", 20),
    ("Cancel", 3),
    ("Start", 12),
    ("Deliver", 12),
    ("Complete", 11),
    ("Fail", 3),
];

/// Three organizations, and a computation of each task that is ready to run. Each change comes with
/// its actor.
pub fn opening() -> Vec<(&'static str, Deed)> {
    let inside = |deed| Deed::In(MAIN.into(), deed);
    let governed = |deed| Deed::Terms(MAIN.into(), deed);
    let mut deeds = Vec::from(
        ["u0", "u1", "u2", "u3"].map(|user| Deed::Platform(CreateUser { user: user.into() })),
    );
    deeds.push(Deed::Platform(CreateWorkspace {
        workspace: MAIN.into(),
        administrator: "u0".into(),
    }));
    deeds.extend(["u1", "u2"].map(|user| {
        inside(PutMember {
            user: user.into(),
            rank: Rank::Member,
            until: NEVER,
        })
    }));
    deeds.push(governed(Configure {
        strict: false,
        takes_any_code: true,
    }));
    for (slug, admin) in [("o0", "u1"), ("o1", "u2"), ("o2", "u3")] {
        deeds.push(Deed::Platform(CreateOrganization {
            organization: slug.into(),
        }));
        deeds.push(Deed::Platform(IssueExecutor {
            organization: slug.into(),
        }));
        deeds.push(inside(Admit {
            organization: slug.into(),
        }));
        for (user, rank) in [(admin, Rank::Admin), ("u0", Rank::Member)] {
            deeds.push(Deed::Platform(Affiliate {
                organization: slug.into(),
                user: user.into(),
                rank,
            }));
        }
    }
    let mut opening: Vec<_> = deeds.into_iter().map(|deed| (ROOT, deed)).collect();
    let mut add = |deed| opening.push(("u0", deed));
    let only = |slug: &str| Some([slug.to_owned()].into());
    for (kind, owner, terms) in [
        ("algorithm", "o2", Terms::PUBLIC),
        ("metric", "o1", Terms::PUBLIC),
        (
            "dataset",
            "o0",
            Terms {
                process: None,
                download: only("o1"),
            },
        ),
        (
            "model",
            "o1",
            Terms {
                process: only("o2"),
                download: only("o0"),
            },
        ),
    ] {
        add(governed(Register {
            asset: kind.into(),
            kind,
            owner: owner.into(),
            terms,
        }));
    }
    for (computation, inputs) in [
        ("c0", &["algorithm", "dataset"][..]),
        ("c1", &["algorithm", "model"]),
        ("c2", &["algorithm", "dataset"]),
        ("c3", &["metric", "dataset", "model"]),
    ] {
        let roles = vec![
            "administrator",
            "dataset_provider",
            "algo_provider",
            "result_consumer",
        ];
        add(inside(CreateComputation {
            computation: computation.into(),
        }));
        add(inside(SetRoles {
            computation: computation.into(),
            user: "u0".into(),
            roles,
            until: NEVER,
        }));
        for &asset in inputs {
            add(governed(Link {
                computation: computation.into(),
                asset: asset.into(),
            }));
        }
    }
    opening
}

impl Dice {
    fn term(&mut self, state: &State, percent: u32) -> Term {
        (!self.chance(25)).then(|| {
            state
                .organizations
                .keys()
                .filter(|_| self.chance(percent))
                .cloned()
                .collect()
        })
    }

    fn terms(&mut self, state: &State) -> Terms {
        Terms {
            process: self.term(state, 60),
            download: self.term(state, 35),
        }
    }

    pub fn work(&mut self, kind: &str, state: &State) -> Option<Work> {
        let runs = &state.workspaces[MAIN].runs;
        // Mostly a run that is under way, where a step has a chance.
        let any = self.chance(10);
        let fitting = |run: &Run| {
            let has_started = run.parts.values().any(|part| *part == Part::Running);
            any || run.status == Status::Open && (kind == "Start" || has_started)
        };
        let run = self.pick(&Vec::from_iter(
            (0..runs.len()).filter(|&n| fitting(&runs[n])),
        ))?;
        let worker = self.pick(runs[run].parts.keys())?;
        let organization = if self.chance(90) {
            worker
        } else {
            self.pick(state.executors.keys())?
        };
        let steps = [
            WorkStep::Start,
            WorkStep::Deliver,
            WorkStep::Complete,
            WorkStep::Fail,
        ];
        let step = steps.into_iter().find(|step| format!("{step:?}") == kind)?;
        Some(Work {
            step,
            run,
            organization,
        })
    }

    pub fn terms_deed(&mut self, kind: &str, state: &State) -> Option<TermsDeed> {
        let space = &state.workspaces[MAIN];
        let organization = self.pick(state.organizations.keys())?;
        let asset = self.pick(space.governed.keys())?;
        let computation = self.pick(space.computations.keys())?;
        let task = space.computations[&computation].task;
        let inputs = &space.computations[&computation].inputs;
        Some(match kind {
            "Register" => {
                let kind = self.pick(&[
                    "dataset",
                    "dataset",
                    "model",
                    "model",
                    "algorithm",
                    "metric",
                ])?;
                Register {
                    asset: self.slug('g', 20),
                    kind,
                    owner: organization,
                    terms: self.terms(state),
                }
            }
            // Sparing most of what is linked keeps runs possible.
            "Withdraw" => {
                let in_use = space
                    .computations
                    .values()
                    .any(|computation| computation.inputs.contains(&asset));
                (!in_use || self.chance(20)).then_some(Withdraw { asset })?
            }
            "SwitchExport" => SwitchExport {
                enabled: !space.exporting.contains(&organization) || self.chance(30),
                organization,
            },
            "Configure" => Configure {
                strict: !space.strict,
                takes_any_code: self.chance(92),
            },
            "Link" => {
                let kind = space.governed[&asset].kind;
                let fits = kind == "model"
                    || (kind, task) == ("dataset", "train")
                    || space.linked(&computation, kind) == 0 && kind == "algorithm";
                (fits && !inputs.contains(&asset) || self.chance(8))
                    .then_some(Link { computation, asset })?
            }
            "Unlink" => Unlink {
                asset: self.pick(inputs)?,
                computation,
            },
            "Authorize" => {
                let trunk = (task == "composite" && self.chance(80)).then(|| self.terms(state));
                Authorize {
                    computation,
                    organization,
                    trunk,
                }
            }
            "Cancel" => Cancel {
                run: self.pick(&Vec::from_iter(0..space.runs.len()))?,
            },
            _ => panic!("no change of the kind {kind}"),
        })
    }
}
