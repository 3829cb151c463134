//! Linking inputs, and when a run is authorized.

use crate::support::*;

#[tokio::test]
async fn linking_needs_process_and_the_providers_role_for_that_kind() {
    let study = Study::new().await;
    let round = study.computation("round", "test", &[]).await;
    let lars = &study.lake.admin;
    let data = "dataset_provider";
    let code = "algo_provider";
    for (kind, fitting, other) in [
        ("dataset", data, code),
        ("model", data, code),
        ("algorithm", code, data),
        ("metric", code, data),
    ] {
        let open = study.register(&study.north, kind, kind, "lake", "").await;
        let closed = study
            .register(&study.north, kind, &format!("closed-{kind}"), "helix", "")
            .await;
        study
            .assign(
                &round,
                lars,
                &["administrator", "editor", "result_consumer", other],
            )
            .await;
        study.link(&round, &open).by(lars).refused(403).await;
        study.assign(&round, lars, &[fitting]).await;
        study.link(&round, &closed).by(lars).refused(403).await;
        study.link(&round, &open).by(lars).await;
        study.link(&round, &open).by(lars).await;

        study.assign(&round, lars, &["runner", other]).await;
        study.unlink(&round, &open).by(lars).refused(403).await;
        study.assign(&round, lars, &[fitting]).await;
        study.unlink(&round, &open).by(lars).await;
        study.link(&round, &closed).await;
        study.unlink(&round, &closed).by(&study.lab.admin).await;
    }
    study
        .link(&round, &study.lab.array(&study.rita, "array").await)
        .refused(422)
        .await;
    assert_eq!(study.rita.list(&round.at("/inputs")).await.len(), 0);
}

#[tokio::test]
async fn a_computation_has_one_algorithm_and_one_metric_at_most() {
    let study = Study::new().await;
    let round = study.computation("round", "test", &[]).await;
    for kind in ["algorithm", "metric"] {
        study
            .link(&round, &study.publish(&study.north, kind, kind).await)
            .await;
        study
            .link(
                &round,
                &study
                    .publish(&study.north, kind, &format!("second-{kind}"))
                    .await,
            )
            .refused(409)
            .await;
    }
}

#[tokio::test]
async fn linking_another_computations_output_needs_a_say_there_unless_it_is_a_head() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let first = study
        .computation("first", "composite", &[&code, &cohort])
        .await;
    let run = study.run(&first, &study.north).await;
    let next = study.computation("next", "composite", &[]).await;
    let nina = study.person("nina", &[&study.north]).await;
    let trunk = run.output("trunk");
    study.assign(&next, &nina, &["dataset_provider"]).await;
    study.link(&next, &run.output("head")).by(&nina).await;
    assert!(
        !study
            .link(&next, &trunk)
            .by(&nina)
            .refused(403)
            .await
            .contains("first")
    );
    study
        .assign(&first, &nina, &["runner", "dataset_provider"])
        .await;
    study.link(&next, &trunk).by(&nina).refused(403).await;
    study.link(&first, &trunk).by(&nina).await;
    for role in ["result_consumer", "administrator"] {
        study.assign(&first, &nina, &[role]).await;
        study.link(&next, &trunk).by(&nina).await;
        study.unlink(&next, &trunk).await;
    }
}

#[tokio::test]
async fn the_inputs_must_fit_the_task() {
    let study = Study::new().await;
    let mut assets = Vec::new();
    for (n, kind) in [
        "algorithm",
        "metric",
        "dataset",
        "dataset",
        "model",
        "model",
    ]
    .into_iter()
    .enumerate()
    {
        assets.push(
            study
                .publish(&study.north, kind, &format!("{kind}-{n}"))
                .await,
        );
    }
    for task in ["train", "aggregate", "composite", "test"] {
        let round = study.computation(task, task, &[]).await;
        // A Gray code visits every set of inputs with one change between each and the next.
        for step in 1..64_usize {
            let set = step ^ (step >> 1);
            let changed = step.trailing_zeros() as usize;
            let count = |mask: usize| (set & mask).count_ones();
            let change = if count(1 << changed) == 1 {
                Study::link
            } else {
                Study::unlink
            };
            change(&study, &round, &assets[changed]).await;
            let fits = matches!(
                (
                    task,
                    count(0b1),
                    count(0b10),
                    count(0b1100),
                    count(0b11_0000)
                ),
                ("train", 1, 0, 1.., _)
                    | ("aggregate", 1, 0, 0, 1..)
                    | ("composite", 1, 0, 1, _)
                    | ("test", _, 1, 1, 1..)
            );
            study
                .request(&round, &study.north)
                .call()
                .dry_run()
                .await
                .is(if fits { 200 } else { 409 });
        }
        assert_eq!(study.rita.list(&round.at("/runs")).await.len(), 0);
    }
}

#[tokio::test]
async fn a_run_needs_the_role_and_an_organization_that_counts() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let round = study.computation("round", "train", &[&code, &cohort]).await;
    let lars = &study.lake.admin;
    study
        .request(&round, &study.lake)
        .by(lars)
        .refused(404)
        .await;
    study
        .assign(
            &round,
            lars,
            &["dataset_provider", "algo_provider", "result_consumer"],
        )
        .await;
    study
        .request(&round, &study.lake)
        .by(lars)
        .refused(403)
        .await;
    study.assign(&round, lars, &["runner"]).await;
    for (runner, acting) in [
        (lars, "north"),
        (lars, "unheard-of"),
        (&study.lab.admin, "lake"),
        (&study.root, "lake"),
    ] {
        let reply = study
            .request(&round, &study.lake)
            .by(runner)
            .set("organization", acting)
            .call()
            .await;
        assert_eq!(reply.refused_for(409), ["organization_does_not_count"]);
    }
    let run = study
        .authorize(study.request(&round, &study.lake).by(lars))
        .await;
    assert_eq!(run.status().await, "authorized");
}

#[tokio::test]
async fn the_rights_of_a_users_organizations_never_add_up() {
    let study = Study::new().await;
    let code = study
        .register(&study.helix, "algorithm", "code", "", "")
        .await;
    let cohort = study
        .register(&study.north, "dataset", "cohort", "", "")
        .await;
    let round = study.computation("round", "train", &[&code, &cohort]).await;
    for (acting, failing) in [(&study.north, 1), (&study.helix, 1), (&study.lake, 2)] {
        assert_eq!(
            study
                .request(&round, acting)
                .call()
                .await
                .refused_for(409)
                .len(),
            failing
        );
    }
}

#[tokio::test]
async fn a_refusal_and_the_checklist_list_every_condition_that_fails() {
    let study = Study::new().await;
    study.switch("require_approved_algorithms", true).await;
    let code = study
        .register(&study.helix, "algorithm", "code", "", "")
        .set("digest", digest("code"))
        .await;
    let metric = study.publish(&study.helix, "metric", "metric").await;
    let round = study.computation("round", "test", &[&code, &metric]).await;
    let lars = &study.lake.admin;
    study.assign(&round, lars, &["runner"]).await;
    let failing = [
        "input_missing",
        "input_missing",
        "not_approved",
        "not_approved",
        "outside_terms",
    ];
    assert_eq!(
        study
            .request(&round, &study.lake)
            .by(lars)
            .call()
            .await
            .refused_for(409),
        failing
    );

    let checklists = lars.get(&round.at("/readiness")).await.ok()["checklists"].clone();
    assert_eq!(
        each(checklists.as_array().unwrap(), "organization"),
        ["lake"]
    );
    assert_eq!(checklists[0]["ready"], false);
    let conditions = checklists[0]["conditions"].as_array().unwrap();
    let unmet: Vec<Value> = conditions
        .iter()
        .flat_map(|check| check["unmet"].as_array().unwrap().clone())
        .collect();
    assert_eq!(codes(&json!(unmet)), failing);
    assert!(
        unmet
            .iter()
            .all(|reason| reason.to_string().contains("rita")),
        "who can mend it: {unmet:?}"
    );
    assert_eq!(
        study.rita.get(&round.at("/readiness")).await.ok()["checklists"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
}

#[tokio::test]
async fn a_run_keeps_the_inputs_and_parameters_that_it_was_authorized_with() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let round = study.computation("round", "train", &[&code, &cohort]).await;
    study
        .rita
        .patch(&round.path, json!({"parameters": {"epochs": 1}}))
        .await
        .ok();
    study
        .request(&round, &study.north)
        .set("inputs", ["code"].as_slice())
        .refused(409)
        .await;
    let run = study.run(&round, &study.north).await;
    study
        .rita
        .patch(&round.path, json!({"parameters": {"epochs": 2}}))
        .await
        .ok();
    study.unlink(&round, &cohort).await;
    let manifest = run.start(&study.executor(&study.north).await).await.ok();
    assert_eq!(manifest["parameters"], json!({"epochs": 1}));
    assert!(each(manifest["inputs"].as_array().unwrap(), "slug").contains(&cohort.slug));
    study.database.refusal("DELETE FROM run_inputs").await;
}

#[tokio::test]
async fn a_computation_with_runs_is_archived_and_its_roles_still_guard_its_results() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let unused = study
        .computation("unused", "train", &[&code, &cohort])
        .await;
    study.rita.delete(&unused.path).await.ok();
    study.rita.get(&unused.path).await.is(404);

    let round = study.computation("round", "train", &[&code, &cohort]).await;
    let run = study.run(&round, &study.north).await;
    run.carry_out(&study.executor(&study.north).await).await;
    study.export(&study.north, true).await;
    study.rita.delete(&round.path).await.ok();
    assert!(study.rita.get(&round.path).await.ok()["archived_at"].is_string());
    study.request(&round, &study.north).refused(409).await;
    study.unlink(&round, &cohort).refused(409).await;
    study
        .rita
        .download(&run.output("model"), "model")
        .await
        .is(200);
    study.assign(&round, &study.rita, &["administrator"]).await;
    study
        .rita
        .download(&run.output("model"), "model")
        .await
        .is(403);
}

#[tokio::test]
async fn the_store_must_have_approved_the_algorithm_and_the_metric_also_when_the_run_starts() {
    let study = Study::new().await;
    study.switch("require_approved_algorithms", true).await;
    let developer = &study.helix.admin;
    let reviewer = &study.lake.admin;
    for (user, role) in [(developer, "developer"), (reviewer, "reviewer")] {
        study
            .root
            .put(
                &format!("/store/users/{}", user.name),
                json!({"roles": [role]}),
            )
            .await
            .ok();
    }
    let code = study
        .publish(&study.helix, "algorithm", "code")
        .set("digest", digest("code"))
        .await;
    let metric = study.publish(&study.helix, "metric", "metric").await;
    developer.upload(&metric, "archive", "metric").await.ok();
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let model = study.publish(&study.north, "model", "base").await;
    let round = study
        .computation("round", "test", &[&code, &metric, &cohort, &model])
        .await;

    let mut entries = Vec::new();
    for (name, unapproved) in [("code", 2), ("metric", 1)] {
        let new = json!({"name": name, "image": format!("registry.example.org/{name}"), "digest": digest(name)});
        let entry = format!(
            "/store/algorithms/{}",
            developer.post("/store/algorithms", new).await.ok()["id"]
        );
        study
            .root
            .put(&format!("{entry}/reviews/{}", reviewer.name), json!({}))
            .await
            .ok();
        assert_eq!(
            study
                .request(&round, &study.north)
                .call()
                .await
                .refused_for(409),
            vec!["not_approved"; unapproved]
        );
        reviewer
            .post(&format!("{entry}/verdict"), json!({"verdict": "approved"}))
            .await
            .ok();
        entries.push(entry);
    }
    let first = study.run(&round, &study.north).await;
    let second = study.run(&round, &study.north).await;
    let executor = study.executor(&study.north).await;
    first
        .start(&executor)
        .await
        .is(200)
        .says(&format!("registry.example.org/code@{}", digest("code")));
    study.root.delete(&entries[1]).await.ok();
    assert_eq!(
        second.start(&executor).await.refused_for(409),
        ["not_approved"]
    );
}
