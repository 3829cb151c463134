//! Where a model came from, and which input left an organization out.

use crate::support::*;

/// North's cohort leaves Helix out. It is trained on, and the result is merged at Helix with a
/// public model.
async fn two_rounds(study: &Study) -> (Resource, Resource) {
    let code = study
        .publish(&study.helix, "algorithm", "code")
        .set("name", "<b>Code</b>")
        .await;
    let cohort = study
        .register(&study.north, "dataset", "cohort", "lake", "")
        .await;
    let first = study
        .run(
            &study
                .computation("secret-1", "train", &[&code, &cohort])
                .await,
            &study.lake,
        )
        .await;
    let base = study.publish(&study.lake, "model", "base").await;
    let merge = study
        .computation(
            "secret-2",
            "aggregate",
            &[&code, &base, &first.output("model")],
        )
        .await;
    (
        cohort,
        study
            .authorize(study.request(&merge, &study.lake).set("worker", "helix"))
            .await
            .output("model"),
    )
}

#[tokio::test]
async fn the_lineage_goes_both_ways_and_names_no_computation_unknown_to_the_viewer() {
    let study = Study::new().await;
    let (cohort, merged) = two_rounds(&study).await;
    let pages = study.visit_as(&study.north.admin).await;
    for (from, other_end) in [(&cohort, &merged), (&merged, &cohort)] {
        let lineage = study
            .north
            .admin
            .get(&from.at("/lineage"))
            .await
            .never_says("secret-")
            .ok();
        assert_eq!(
            each(lineage["runs"].as_array().unwrap(), "task"),
            ["train", "aggregate"]
        );
        assert!(each(lineage["assets"].as_array().unwrap(), "slug").contains(&other_end.slug));
        assert!(codes(&lineage["runs"][1]["warnings"]).contains(&"worker_outside_terms".into()));

        let page = pages.get(&from.at("/lineage")).await;
        page.is(200)
            .says("<svg class=\"lineage\"")
            .says("<table")
            .says(&format!("href=\"{}\"", other_end.path));
        page.says("outside the terms")
            .never_says("secret-")
            .never_says("<b>Code");
        study
            .rita
            .get(&from.at("/lineage"))
            .await
            .says("secret-1")
            .says("secret-2");
    }
    for path in [
        merged.path.clone(),
        study.lab.at("/assets"),
        "/history".into(),
    ] {
        pages.get(&path).await.is(200).never_says("secret-");
        study
            .north
            .admin
            .get(&path)
            .await
            .is(200)
            .never_says("secret-");
    }
}

#[tokio::test]
async fn the_trace_leads_back_to_the_input_that_left_an_organization_out() {
    let study = Study::new().await;
    let (_, merged) = two_rounds(&study).await;
    for (organization, excluded_from, causes) in [
        ("helix", PROCESS | DOWNLOAD, json!(["cohort"])),
        ("lake", DOWNLOAD, json!(["cohort"])),
        ("north", NOTHING, json!([])),
    ] {
        let reply = study
            .helix
            .admin
            .get(&merged.at(&format!("/lineage/{organization}")))
            .await;
        let trace = reply.never_says("secret-").ok();
        assert_eq!(
            (Actions::listed(&trace["excluded_from"]), &trace["causes"]),
            (excluded_from, &causes)
        );
    }
    let page = study
        .visit_as(&study.helix.admin)
        .await
        .get(&merged.at("/lineage?organization=helix"))
        .await;
    page.is(200)
        .says("do not let helix process or download it")
        .says("registered");
}
