//! Times Remit's `policy` against `cedar-policy`, on the facts of a database that benches/scale has seeded.

mod cedar;
mod facts;
mod questions;
mod remit;

#[allow(dead_code)]
#[path = "../../../src/moment.rs"]
mod moment;
#[allow(dead_code, unused_imports)]
#[path = "../../../src/policy/mod.rs"]
mod policy;

use std::{hint::black_box, time::Instant};

use anyhow::{Context, Result, bail, ensure};
use cedar_policy::Decision;
use rand::{SeedableRng, rngs::SmallRng};

use crate::{cedar::Cedar, facts::Facts, remit::Remit};

const ROUNDS: usize = 15;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [dsn] = arguments.as_slice() else {
        bail!("Usage: remit-cedar-bench 'host=SOCKET_FOLDER user=… dbname=…'")
    };
    let mut random = SmallRng::seed_from_u64(1);
    let mut facts = Facts::read(dsn).context("Could not read the workspace `bench`")?;
    facts.add_rare_cases(&mut random);

    let (remit, cedar) = (Remit::new(&facts), Cedar::new(&facts)?);
    let questions = questions::draw(&facts, &remit, &mut random)?;
    let requests = questions.iter().map(|question| cedar.prepare(question)).collect::<Result<Vec<_>>>()?;

    let mut allowed = 0;
    for (question, request) in questions.iter().zip(&requests) {
        let (ours, theirs) = (remit.decide(question)?, cedar.decide(request));
        // Cedar skips a policy that fails, which could pass for a denial.
        if let Some(error) = theirs.diagnostics().errors().next() {
            bail!("Cedar failed on {question:?}: {error}");
        }
        ensure!(
            ours.allowed == (theirs.decision() == Decision::Allow),
            "The answers to {question:?} differ. Remit: {ours:?}. Cedar: {theirs:?}."
        );
        allowed += usize::from(ours.allowed);
    }

    let (mut ours, mut theirs) = ([0.0; ROUNDS], [0.0; ROUNDS]);
    for (ours, theirs) in ours.iter_mut().zip(&mut theirs) {
        *ours = nanoseconds_each(&questions, |question| remit.decide(question));
        *theirs = nanoseconds_each(&requests, |request| cedar.decide(request));
    }
    let figures = serde_json::json!({
        "questions": questions.len(),
        "allowed": allowed,
        "remit_nanoseconds": median(ours).round(),
        "cedar_nanoseconds": median(theirs).round(),
        "cedar_version": cedar_policy::get_sdk_version().to_string(),
    });
    println!("{figures}");
    Ok(())
}

fn nanoseconds_each<Q, A>(questions: &[Q], decide: impl Fn(&Q) -> A) -> f64 {
    let began = Instant::now();
    for question in questions {
        black_box(decide(black_box(question)));
    }
    began.elapsed().as_secs_f64() * 1e9 / questions.len() as f64
}

fn median(mut timings: [f64; ROUNDS]) -> f64 {
    timings.sort_by(f64::total_cmp);
    timings[ROUNDS / 2]
}
