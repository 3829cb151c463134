//! What executors do with a run: each step's call, verdict and effect.

use super::{
    changes::{Verdict, verdict},
    governed::{Part, Run, Status},
    state::{Space, State},
};
use crate::support::*;

#[derive(Clone, Debug)]
pub struct Work {
    pub step: WorkStep,
    pub run: usize,
    /// Whose executor does it.
    pub organization: String,
}

#[derive(Clone, Copy, Debug)]
pub enum WorkStep {
    Start,
    /// The next output that is missing, or the scores of a test.
    Deliver,
    Complete,
    Fail,
}

use WorkStep::*;

impl Work {
    pub fn call(&self, anyone: &User, state: &State, space: &Space) -> Call {
        let executor = anyone.with_token(&state.executors[&self.organization]);
        let run = &space.runs[self.run];
        let at = |rest: &str| format!("/executor/runs/{}/{rest}", run.id);
        match self.step {
            Start => executor.post(&at("start"), json!({})),
            Deliver => match run.undelivered.last().copied().unwrap_or("model") {
                "scores" => executor.put(&at("scores"), json!({"scores": {"accuracy": 0.5}})),
                output => executor
                    .call("PUT", &at(&format!("outputs/{output}")))
                    .body("made-up weights"),
            },
            Complete => executor.post(&at("end"), json!({"status": "completed"})),
            Fail => executor.post(
                &at("end"),
                json!({"status": "failed", "message": "Made up."}),
            ),
        }
    }

    pub fn judge(&self, workspace: &str, state: &State) -> Verdict {
        let space = &state.workspaces[workspace];
        let run = &space.runs[self.run];
        let part = run
            .parts
            .get(&self.organization)
            .filter(|_| run.status == Status::Open);
        let running = part == Some(&Part::Running);
        let uploads = run.uploader == self.organization;
        let may_go_on = conditions_hold(run, workspace, state);
        match self.step {
            Start => verdict(part == Some(&Part::Waiting) && may_go_on, false),
            Deliver => {
                let is_withdrawn = run
                    .outputs
                    .iter()
                    .any(|output| space.governed[output].withdrawn);
                verdict(
                    running && may_go_on && uploads && !run.undelivered.is_empty(),
                    is_withdrawn,
                )
            }
            Complete => verdict(
                running && may_go_on && (!uploads || run.undelivered.is_empty()),
                false,
            ),
            Fail => verdict(running, false),
        }
    }

    pub fn apply(self, space: &mut Space) {
        let run = &mut space.runs[self.run];
        match self.step {
            Start => {
                run.parts.insert(self.organization, Part::Running);
            }
            Deliver => {
                run.undelivered.pop();
            }
            Complete => {
                run.parts.insert(self.organization, Part::Completed);
                if run.parts.values().all(|part| *part == Part::Completed) {
                    run.status = Status::Completed;
                }
            }
            Fail => space.end_early(self.run, Status::Failed),
        }
    }
}

/// Those of its authorization, and that its workers take part and its inputs exist.
fn conditions_hold(run: &Run, workspace: &str, state: &State) -> bool {
    let space = &state.workspaces[workspace];
    let is_awaited = |input: &String| {
        space
            .runs
            .iter()
            .any(|earlier| earlier.status == Status::Open && earlier.outputs.contains(input))
    };
    state
        .on_computation(&run.runner, workspace, &run.computation)
        .has(RUN)
        && state.counts(&run.acting, &run.runner, workspace)
        && run
            .inputs
            .iter()
            .all(|input| space.open_to(&run.acting, input).has(PROCESS) && !is_awaited(input))
        && space.takes_any_code
        && run
            .parts
            .keys()
            .all(|worker| space.taking_part.contains(worker))
}
