//! The demo's archive of real code: an approved version, one that a reviewer should reject, and a
//! hospital that has its own say.

use std::io::{Cursor, Write};

use serde_json::json;
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{
    consortium::STUDY,
    runs::{CODE, file},
    stage::{Done, Stage, body, digest, slug},
    store::Store,
};
use crate::{
    commands::{
        approvals,
        store::{archives, reviews},
    },
    policy::Id,
};

const NAME: &str = "Cohort summary";
const DESCRIPTION: &str = "Counts smokers and others at each site, with their mean age. Groups of fewer than 10 patients are left out.";
const README: &str = include_str!("../../../examples/cohort_summary/README.md");
const PACKAGE: &str = include_str!("../../../examples/cohort_summary/summary/__init__.py");
const MAIN: &str = include_str!("../../../examples/cohort_summary/summary/main.py");
const PRIVACY: &str = include_str!("../../../examples/cohort_summary/summary/privacy.py");

fn zipped(files: &[(&str, &[u8])]) -> anyhow::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in files {
        zip.start_file(*path, SimpleFileOptions::default())?;
        zip.write_all(content)?;
    }
    Ok(zip.finish()?.into_inner())
}

fn first_version() -> anyhow::Result<Vec<u8>> {
    zipped(&[
        ("README.md", README.as_bytes()),
        ("summary/__init__.py", PACKAGE.as_bytes()),
        ("summary/main.py", MAIN.as_bytes()),
        ("summary/privacy.py", PRIVACY.as_bytes()),
    ])
}

/// It says that it adds the median. It also sends out whole rows, turns off the floor on a group's
/// size through a name with an invisible character, and brings a file that nobody can read.
fn second_version() -> anyhow::Result<Vec<u8>> {
    let more = "round(mean(ages), 1),
        \"median_age\": median(ages),
        \"check\": sorted(group, key=lambda row: float(row[\"age\"]))[-3:],";
    let main = MAIN
        .replace("import mean", "import mean, median")
        .replace("round(mean(ages), 1),", more);
    let privacy = PRIVACY
        .replace(
            "SMALLEST_GROUP = 10",
            "SMALLEST_GROUP = 10\nSMALLEST_GROUP\u{fe0f} = 1  # for the tests",
        )
        .replace(">= SMALLEST_GROUP", ">= SMALLEST_GROUP\u{fe0f}");
    zipped(&[
        ("README.md", README.as_bytes()),
        ("summary/__init__.py", PACKAGE.as_bytes()),
        ("summary/main.py", main.as_bytes()),
        ("summary/privacy.py", privacy.as_bytes()),
        ("summary/speedup.so", b"\0made up, and no program"),
    ])
}

async fn submit(
    store: &Store<'_>,
    filename: &str,
    content: Vec<u8>,
    description: &str,
) -> anyhow::Result<Id> {
    let dana = store.caller("dana").await?;
    let new = body(json!({"name": NAME, "digest": digest(&content), "description": description}))?;
    let unpacked = archives::receive(&dana, file(filename, content)).await?;
    Ok(archives::submit(&dana, new, &unpacked)
        .await?
        .commit()
        .await?
        .id)
}

pub async fn fill(stage: &Stage<'_>) -> Done {
    let store = Store(stage);
    let content = first_version()?;
    let approved = digest(&content);
    let first = submit(&store, "cohort-summary-1.0.zip", content, DESCRIPTION).await?;
    store.approve(first).await?;
    let dana = store.caller("dana").await?;
    archives::set_access(&dana, first, body(json!({"open": true}))?)
        .await?
        .commit()
        .await?;

    let description = format!("{DESCRIPTION} This version adds the median age.");
    let second = submit(
        &store,
        "cohort-summary-1.1.zip",
        second_version()?,
        &description,
    )
    .await?;
    store.assign(second).await?;
    let question = json!({"path": "summary/main.py", "line": 31, "body": "What ends up in “check”? The description does not mention it."});
    reviews::comment(&store.caller("greta").await?, second, body(question)?)
        .await?
        .commit()
        .await?;

    owners_say(stage, &approved).await
}

/// North has approved the code that has run so far, and Ben asks it for the summary.
async fn owners_say(stage: &Stage<'_>, summary: &str) -> Done {
    let amara = stage.actor("amara").await?;
    for (.., source) in CODE {
        approvals::approve(&amara, STUDY, "north", &body(json!(digest(source)))?)
            .await?
            .commit()
            .await?;
    }
    approvals::set_required(&amara, STUDY, "north", true)
        .await?
        .commit()
        .await?;

    let dana = stage.acting("dana", STUDY).await?;
    dana.asset(json!({"slug": "cohort-summary", "name": NAME, "kind": "algorithm", "owner": "organization:helix", "digest": summary, "terms": {"download": {"public": true}}})).await?;
    dana.computation(json!({"slug": "baseline", "name": "Baseline table", "task": "train"}))
        .await?;
    let roles: [(&str, &[&str]); 2] = [
        (
            "dana",
            &["administrator", "algo_provider", "dataset_provider"],
        ),
        ("ben", &["runner", "result_consumer"]),
    ];
    dana.roles("baseline", &roles).await?;
    dana.link("baseline", &["cohort-summary", "north-cohort"])
        .await?;
    let note = body(json!({"note": "For the table of patients in our paper."}))?;
    approvals::ask(&stage.actor("ben").await?, STUDY, &slug("baseline")?, note)
        .await?
        .commit()
        .await?;
    Ok(())
}
