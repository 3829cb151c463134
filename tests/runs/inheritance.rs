//! The terms that outputs get, where runs take place, and the warnings.

use crate::support::*;

fn workers(run: &Run) -> Vec<String> {
    let mut workers = each(run.reply["workers"].as_array().unwrap(), "organization");
    workers.sort();
    workers
}

/// Without the one about downloads, which depends on roles and switches.
fn leaks(run: &Run) -> Vec<String> {
    codes(&run.reply["warnings"])
        .into_iter()
        .filter(|code| code != "nobody_can_download")
        .collect()
}

async fn owner(study: &Study, asset: &Resource) -> String {
    text(&study.rita.get(&asset.path).await.ok()["owner"])
}

#[tokio::test]
async fn a_training_intersects_the_algorithm_and_every_dataset_and_adds_nobody() {
    let study = Study::new().await;
    let code = study
        .register(&study.helix, "algorithm", "code", "public", "north lake")
        .await;
    let ours = study
        .register(&study.north, "dataset", "ours", "helix lake", "lake")
        .await;
    let theirs = study
        .register(&study.lake, "dataset", "theirs", "helix", "")
        .await;
    let round = study
        .computation("round", "train", &[&code, &ours, &theirs])
        .await;
    let checklists = study.rita.get(&round.at("/readiness")).await.ok()["checklists"].clone();
    let for_helix = checklists
        .as_array()
        .unwrap()
        .iter()
        .find(|list| list["organization"] == "helix")
        .unwrap();

    let run = study.run(&round, &study.helix).await;
    let model = run.output("model");
    assert_eq!(study.terms_of(&model).await, terms("helix lake", "lake"));
    assert_eq!(
        for_helix["outputs"][0]["terms"],
        terms("helix lake", "lake")
    );
    assert!(strings(&for_helix["outputs"][0]["process_narrowed_by"]).contains(&theirs.slug));
    assert!(!strings(&for_helix["outputs"][0]["process_narrowed_by"]).contains(&code.slug));
    assert_eq!(owner(&study, &model).await, "organization:helix");
    assert_eq!(workers(&run), ["lake", "north"]);
    study.export(&study.helix, true).await;
    study
        .assign(&round, &study.helix.admin, &["result_consumer"])
        .await;
    study
        .assert_access(&study.helix.admin, &model, PROCESS)
        .await;
}

#[tokio::test]
async fn an_aggregation_intersects_the_algorithm_and_every_model_and_runs_where_it_is_told() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let open = study.publish(&study.north, "model", "open").await;
    let round = study
        .computation("round", "aggregate", &[&code, &open])
        .await;
    let run = study.run(&round, &study.lake).await;
    assert_eq!(
        study.terms_of(&run.output("model")).await,
        terms("public", "public")
    );
    assert_eq!((workers(&run), leaks(&run)), (vec!["lake".into()], vec![]));

    study
        .link(
            &round,
            &study.register(&study.north, "model", "a", "lake", "").await,
        )
        .await;
    study
        .link(
            &round,
            &study.register(&study.helix, "model", "b", "lake", "").await,
        )
        .await;
    study
        .request(&round, &study.lake)
        .set("worker", "unheard-of")
        .refused(422)
        .await;
    let run = study
        .authorize(study.request(&round, &study.lake).set("worker", "north"))
        .await;
    assert_eq!(
        study.terms_of(&run.output("model")).await,
        terms("lake", "")
    );
    assert_eq!(workers(&run), ["north"]);
    assert_eq!(
        codes(&run.reply["warnings"]),
        ["nobody_can_download", "worker_outside_terms"]
    );
}

#[tokio::test]
async fn a_head_stays_with_the_datasets_owner_and_a_trunk_gets_the_terms_given() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study
        .register(&study.north, "dataset", "cohort", "lake", "")
        .await;
    let round = study
        .computation("round", "composite", &[&code, &cohort])
        .await;
    let plain = study.run(&round, &study.lake).await;
    assert_eq!(
        study.terms_of(&plain.output("trunk")).await,
        terms("lake", "lake")
    );
    assert_eq!(leaks(&plain), [""; 0]);

    study
        .request(&round, &study.lake)
        .set("worker", "helix")
        .refused(422)
        .await;
    let run = study
        .authorize(
            study
                .request(&round, &study.lake)
                .set("trunk_terms", terms("", "helix")),
        )
        .await;
    let head = run.output("head");
    let trunk = run.output("trunk");
    assert_eq!(study.terms_of(&head).await, terms("north", "north"));
    assert_eq!(
        study.terms_of(&trunk).await,
        terms("helix lake", "helix lake")
    );
    assert_eq!(
        [owner(&study, &head).await, owner(&study, &trunk).await],
        ["organization:north", "organization:lake"]
    );
    assert_eq!(
        (workers(&run), leaks(&run)),
        (vec!["north".into()], vec!["output_wider_than_input".into()])
    );

    run.carry_out(&study.executor(&study.north).await).await;
    study.north.admin.download(&head, "model").await.is(403);
    study.export(&study.north, true).await;
    study.export(&study.helix, true).await;
    assert_eq!(
        study
            .north
            .admin
            .download(&head, "model")
            .await
            .is(200)
            .text,
        "head"
    );
    study
        .helix
        .admin
        .download(&trunk, "model")
        .await
        .is(403)
        .never_says("round");
    study
        .assign(&round, &study.helix.admin, &["result_consumer"])
        .await;
    assert_eq!(
        study
            .helix
            .admin
            .download(&trunk, "model")
            .await
            .is(200)
            .text,
        "trunk"
    );
    study.helix.admin.download(&head, "model").await.is(403);
}

#[tokio::test]
async fn strict_inheritance_closes_the_gap_that_is_otherwise_only_warned_of() {
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let base = study
        .register(&study.lake, "model", "base", "north", "")
        .await;
    let training = study
        .computation("training", "train", &[&code, &cohort, &base])
        .await;
    let split = study
        .computation("split", "composite", &[&code, &cohort, &base])
        .await;
    let wide = || {
        study
            .request(&split, &study.north)
            .set("trunk_terms", terms("public", "public"))
    };
    let loose_model = study.run(&training, &study.north).await;
    let loose_trunk = study.authorize(wide()).await;
    study.link(&split, &loose_trunk.output("head")).await;

    study.switch("strict_inheritance", true).await;
    let model = study.run(&training, &study.north).await;
    let trunk = study.authorize(wide()).await;
    for (run, output) in [(&loose_model, "model"), (&loose_trunk, "trunk")] {
        assert_eq!(
            study.terms_of(&run.output(output)).await,
            terms("public", "public")
        );
        assert_eq!(leaks(run), ["output_wider_than_input"]);
    }
    for (run, output) in [(&model, "model"), (&trunk, "trunk")] {
        assert_eq!(
            study.terms_of(&run.output(output)).await,
            terms("lake north", "lake")
        );
    }
    assert_eq!(leaks(&model), [""; 0]);
    assert_eq!(
        study.terms_of(&trunk.output("head")).await,
        terms("north", "north")
    );
}

#[tokio::test]
async fn only_an_entitled_result_consumer_gets_the_result_and_the_warning_says_when_there_is_none()
{
    let study = Study::new().await;
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let cohort = study
        .register(&study.north, "dataset", "cohort", "public", "lake")
        .await;
    let round = study.computation("round", "train", &[&code, &cohort]).await;
    let run = study.run(&round, &study.lake).await;
    let model = run.output("model");
    let lars = &study.lake.admin;
    assert_eq!(codes(&run.reply["warnings"]), ["nobody_can_download"]);
    study.export(&study.lake, true).await;
    study.export(&study.helix, true).await;
    assert_eq!(
        study.rita.get(&run.at("")).await.ok()["warnings"],
        json!([])
    );

    study
        .assign(
            &round,
            lars,
            &["administrator", "dataset_provider", "algo_provider"],
        )
        .await;
    study
        .assign(&round, &study.helix.admin, &["result_consumer"])
        .await;
    study.assert_access(lars, &model, PROCESS).await;
    study
        .assert_access(&study.helix.admin, &model, PROCESS)
        .await;
    lars.upload(&model, "model", "forged").await.is(409);
    study.assign(&round, lars, &["result_consumer"]).await;
    study.assert_access(lars, &model, PROCESS | DOWNLOAD).await;
    lars.download(&model, "model").await.is(409);
    run.carry_out(&study.executor(&study.north).await).await;
    assert_eq!(lars.download(&model, "model").await.is(200).text, "model");
}
