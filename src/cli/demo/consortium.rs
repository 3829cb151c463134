//! Two hospitals, a lab and a company, all made up, studying lung cancer together.

use serde_json::json;

use super::stage::{Done, Stage, body};
use crate::commands::users;

pub const STUDY: &str = "lung-study";

const PEOPLE: [(&str, &str); 12] = [
    ("amara", "Amara Diallo"),
    ("ben", "Ben Ortiz"),
    ("chen", "Chen Wei"),
    ("dana", "Dana Novak"),
    ("elif", "Elif Kaya"),
    ("farid", "Farid Rahimi"),
    ("greta", "Greta Lind"),
    ("hugo", "Hugo Martin"),
    ("ines", "Inês Carvalho"),
    ("jonas", "Jonas Weber"),
    ("kofi", "Kofi Mensah"),
    ("lena", "Lena Sørensen"),
];

pub async fn fill(stage: &Stage<'_>) -> Done {
    for (username, name) in PEOPLE {
        stage.user(username, name).await?;
    }
    stage
        .organization(
            "north",
            "North Hospital",
            &["amara", "farid", "jonas"],
            true,
        )
        .await?;
    stage
        .organization(
            "lakeside",
            "Lakeside Clinic",
            &["greta", "ben", "chen"],
            true,
        )
        .await?;
    stage
        .organization("helix", "Helix Labs", &["dana", "chen", "ines"], true)
        .await?;
    stage
        .organization("corvid", "Corvid Pharma", &["kofi", "lena"], true)
        .await?;

    stage
        .workspace(json!({"slug": STUDY, "name": "Lung study", "administrator": "elif"}))
        .await?;
    let elif = stage.acting("elif", STUDY).await?;
    let members = [
        "amara", "ben", "chen", "dana", "farid", "greta", "ines", "jonas", "kofi",
    ];
    elif.admit(&members, &["north", "lakeside", "helix", "corvid"])
        .await?;
    elif.member(
        "hugo",
        json!({"role": "member", "expires_at": stage.in_days(42).await?}),
    )
    .await?;
    imaging(stage).await?;
    genomics(stage).await?;
    computations(stage).await?;

    // Jonas has moved on, and left a folder behind that only an administrator can now transfer.
    let jonas = stage.acting("jonas", STUDY).await?;
    jonas.asset(json!({"slug": "pilot-notes", "name": "Pilot notes", "kind": "file", "uri": "s3://north-research/pilot/notes.pdf"})).await?;
    users::change_checked(
        &stage.platform_admin,
        "jonas",
        body(json!({"active": false}))?,
        None,
    )
    .await?
    .commit()
    .await?;

    stage
        .workspace(
            json!({"slug": "sepsis-registry", "name": "Sepsis registry", "administrator": "greta"}),
        )
        .await?;
    let greta = stage.acting("greta", "sepsis-registry").await?;
    greta
        .admit(&["ben", "lena", "kofi"], &["lakeside", "corvid"])
        .await?;
    greta
        .asset(json!({"slug": "icu-vitals", "name": "ICU vitals", "kind": "array", "owner": "organization:lakeside"}))
        .await?;
    greta
        .share(
            "icu-vitals",
            "organization:corvid",
            json!({"permissions": ["read"]}),
        )
        .await
}

async fn imaging(stage: &Stage<'_>) -> Done {
    let amara = stage.acting("amara", STUDY).await?;
    let description = "Chest imaging collected at North Hospital during 2026.";
    amara
        .asset(json!({"slug": "chest-imaging", "name": "Imaging 2026", "kind": "group", "group_type": "bioimaging",
                      "owner": "organization:north", "description": description, "uri": "s3://north-research/imaging"}))
        .await?;
    for (slug, name, kind) in [
        ("ct-scans", "CT scans", "array"),
        ("mri-scans", "MRI scans", "array"),
        ("patient-key", "Patient key", "file"),
    ] {
        let uri = format!("s3://north-research/imaging/{slug}");
        amara.asset(json!({"slug": slug, "name": name, "kind": kind, "parent": "chest-imaging", "uri": uri})).await?;
    }
    amara
        .share(
            "chest-imaging",
            "organization:lakeside",
            json!({"permissions": ["read", "write"], "content_permissions": ["read"]}),
        )
        .await?;
    amara.revoke("patient-key", "organization:lakeside").await?;
    amara
        .share(
            "mri-scans",
            "organization:helix",
            json!({"permissions": ["write"]}),
        )
        .await?;
    amara
        .share(
            "ct-scans",
            "user:hugo",
            json!({"permissions": ["read"], "expires_at": stage.in_days(9).await?}),
        )
        .await
}

async fn genomics(stage: &Stage<'_>) -> Done {
    let dana = stage.acting("dana", STUDY).await?;
    dana.asset(json!({"slug": "genomics", "name": "Genomics", "kind": "group", "owner": "organization:helix"})).await?;
    dana.asset(json!({"slug": "variants", "name": "Tumour variants", "kind": "group", "group_type": "vcf", "parent": "genomics"})).await?;
    for (slug, name) in [("batch-1", "Batch 1"), ("batch-2", "Batch 2")] {
        dana.asset(json!({"slug": slug, "name": name, "kind": "array", "parent": "variants", "uri": format!("s3://helix-seq/{slug}")})).await?;
    }
    dana.share(
        "genomics",
        "organization:north",
        json!({"permissions": ["read"], "content_permissions": ["read"]}),
    )
    .await?;
    dana.share(
        "batch-2",
        "organization:north",
        json!({"permissions": ["read", "write"]}),
    )
    .await?;

    // A temporary share over an exception, which returns afterwards.
    dana.revoke("batch-1", "organization:north").await?;
    let for_now = json!({"permissions": ["read"], "expires_at": stage.in_days(21).await?});
    dana.share("batch-1", "organization:north", for_now).await?;

    let elif = stage.acting("elif", STUDY).await?;
    elif.asset(json!({"slug": "protocol", "name": "Study protocol", "kind": "file", "uri": "https://docs.example.org/lung/protocol.pdf"})).await?;
    elif.share("protocol", "everyone", json!({"permissions": ["read"]}))
        .await
}

async fn computations(stage: &Stage<'_>) -> Done {
    let amara = stage.acting("amara", STUDY).await?;
    let description = "Predicts two-year relapse from the cohorts of both hospitals.";
    amara
        .computation(
            json!({"slug": "relapse-model", "name": "Relapse model", "task": "train", "description": description,
                            "parameters": {"epochs": 200}}),
        )
        .await?;
    let holders: [(&str, &[&str]); 7] = [
        ("farid", &["dataset_provider"]),
        ("greta", &["dataset_provider"]),
        ("dana", &["algo_provider"]),
        ("ben", &["runner"]),
        ("chen", &["result_consumer"]),
        ("kofi", &["result_consumer"]),
        ("hugo", &["viewer"]),
    ];
    amara.roles("relapse-model", &holders).await?;

    let dana = stage.acting("dana", STUDY).await?;
    dana.computation(json!({"slug": "external-check", "name": "External check", "task": "test"}))
        .await?;
    dana.roles(
        "external-check",
        &[
            ("ben", &["dataset_provider", "runner"]),
            ("ines", &["editor"]),
        ],
    )
    .await?;
    stage
        .acting("elif", STUDY)
        .await?
        .roles("external-check", &[("elif", &["algo_provider"])])
        .await
}
