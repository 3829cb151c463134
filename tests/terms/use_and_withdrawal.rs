//! Who processes and downloads, the export switch, and withdrawal.

use crate::support::*;

#[tokio::test]
async fn a_user_has_what_the_terms_give_an_organization_that_counts() {
    let study = Study::new().await;
    let cohort = study
        .register(&study.north, "dataset", "cohort", "lake", "")
        .await;
    for (node, actions) in [
        (&study.north, PROCESS | DOWNLOAD),
        (&study.lake, PROCESS),
        (&study.helix, NOTHING),
    ] {
        study.assert_access(&node.admin, &cohort, actions).await;
        study
            .assert_access(&node.organization, &cohort, actions)
            .await;
    }
    study
        .assert_access(&study.lab.admin, &cohort, NOTHING)
        .await;
    study
        .affiliate(&study.north.organization, &study.root, "admin")
        .await;
    study.assert_access(&study.root, &cohort, NOTHING).await;
    study.lab.remove(&study.north.admin).await;
    study
        .assert_access(&study.north.admin, &cohort, NOTHING)
        .await;
    study.lab.dismiss(&study.lake.organization).await;
    study
        .assert_access(&study.lake.admin, &cohort, NOTHING)
        .await;
    study
        .assert_access(&study.lake.organization, &cohort, NOTHING)
        .await;
}

#[tokio::test]
async fn public_means_every_organization_that_takes_part_now_or_later() {
    let study = Study::new().await;
    let code = study.publish(&study.north, "algorithm", "code").await;
    let late = study.lab.member("late").await;
    let newcomer = study.organization("newcomer", &[&late]).await;
    study.assert_access(&late, &code, NOTHING).await;
    study.assert_access(&newcomer, &code, NOTHING).await;
    study.lab.admit(&newcomer).await;
    study
        .assert_access(&late, &code, PROCESS | DOWNLOAD)
        .because("newcomer")
        .await;
}

#[tokio::test]
async fn an_asset_gives_nothing_while_its_owner_does_not_take_part() {
    let study = Study::new().await;
    let code = study.publish(&study.north, "algorithm", "code").await;
    study.lab.dismiss(&study.north.organization).await;
    study
        .assert_access(&study.lake.admin, &code, NOTHING)
        .because("take part")
        .await;
    study.lab.admit(&study.north.organization).await;
    study
        .assert_access(&study.lake.admin, &code, PROCESS | DOWNLOAD)
        .await;
}

#[tokio::test]
async fn a_model_needs_one_and_the_same_organization_within_the_terms_and_with_export_on() {
    let study = Study::new().await;
    let model = study
        .register(&study.north, "model", "base", "public", "lake")
        .await;
    study
        .north
        .admin
        .upload(&model, "model", "weights")
        .await
        .ok();
    let both = study.person("both", &[&study.lake, &study.helix]).await;
    study
        .assert_access(&study.north.admin, &model, PROCESS)
        .reason(DOWNLOAD, "export")
        .await;

    study.export(&study.helix, true).await;
    study.export(&study.north, true).await;
    study.assert_access(&both, &model, PROCESS).await;
    both.download(&model, "model")
        .await
        .is(403)
        .never_says("weights");
    study.export(&study.lake, true).await;
    assert_eq!(both.download(&model, "model").await.is(200).text, "weights");

    study.lab.dismiss(&study.lake.organization).await;
    study.lab.admit(&study.lake.organization).await;
    study.assert_access(&both, &model, PROCESS).await;
}

#[tokio::test]
async fn the_export_switch_is_the_organizations_own_and_holds_in_one_workspace() {
    let study = Study::new().await;
    for other in [&study.lab.admin, &study.rita, &study.lake.admin] {
        study
            .export(&study.north, true)
            .by(other)
            .refused(403)
            .await;
    }
    let other = study.workspace("other").await;
    other.admit(&study.north.organization).await;
    other.add(&study.north.admin, "member").await;
    let there = other
        .asset(&study.north.admin, "model", "base")
        .owned_by(&study.north.organization)
        .await;
    study.export(&study.north, true).await;
    study
        .assert_access(&study.north.admin, &there, PROCESS)
        .await;
}

#[tokio::test]
async fn an_admin_of_the_owner_withdraws_for_good_and_derived_models_keep_their_terms() {
    let study = Study::new().await;
    let cohort = study
        .register(&study.north, "dataset", "cohort", "lake", "lake")
        .by(&study.rita)
        .await;
    study.rita.upload(&cohort, "opener", "open()").await.ok();
    let code = study.publish(&study.helix, "algorithm", "code").await;
    let round = study
        .computation("secret-round", "train", &[&code, &cohort])
        .await;
    let run = study.run(&round, &study.lake).await;
    run.carry_out(&study.executor(&study.north).await).await;

    let concerned = study.north.admin.get(&cohort.at("/dependants")).await;
    concerned
        .never_says("secret-round")
        .says(&run.output("model").slug);
    assert_eq!(concerned.json()["other_computations"], 1);
    for other in [
        &study.rita,
        &study.lake.admin,
        &study.lab.admin,
        &study.root,
    ] {
        study.withdraw(&cohort).by(other).refused(403).await;
    }
    study.withdraw(&cohort).await;
    study.withdraw(&cohort).await;
    assert_eq!(study.recorded("asset.withdrawn").await.len(), 1);

    study
        .assert_access(&study.north.admin, &cohort, NOTHING)
        .because("withdrawn")
        .await;
    study.north.admin.download(&cohort, "opener").await.is(403);
    study
        .north
        .admin
        .upload(&cohort, "description", "late")
        .await
        .is(409);
    assert_eq!(
        study
            .request(&round, &study.lake)
            .call()
            .await
            .refused_for(409),
        ["withdrawn"]
    );
    assert_eq!(
        study.terms_of(&run.output("model")).await,
        terms("lake north", "lake north")
    );
    study
        .assert_access(&study.lake.admin, &run.output("model"), PROCESS)
        .await;
}

#[tokio::test]
async fn an_organizations_admin_outside_the_workspace_reaches_what_is_the_organizations_and_no_more()
 {
    let study = Study::new().await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    study
        .north
        .admin
        .upload(&cohort, "opener", "open()")
        .await
        .ok();
    let code = study
        .register(&study.lake, "algorithm", "secret-code", "north", "")
        .await;
    study
        .lab
        .array(&study.north.admin, "secret-array")
        .owned_by(&study.north.organization)
        .await;
    let round = study
        .computation("secret-round", "train", &[&code, &cohort])
        .await;
    let run = study.run(&round, &study.lake).await;
    let outside = &study.north.admin;
    study.lab.remove(outside).await;

    assert_eq!(
        each(&outside.list(&study.lab.at("/assets")).await, "slug"),
        ["cohort"]
    );
    let pages = study.visit_as(outside).await;
    for rest in ["", "/lineage", "/dependants"] {
        outside
            .get(&cohort.at(rest))
            .await
            .is(200)
            .never_says("secret-")
            .never_says("lake-admin");
    }
    for rest in ["", "/lineage", "/withdraw"] {
        pages
            .get(&cohort.at(rest))
            .await
            .is(200)
            .never_says("secret-")
            .never_says("lake-admin");
    }
    pages
        .get(&cohort.at("/withdraw"))
        .await
        .says("Everyone else within the terms loses access too.");
    for path in [
        code.path.clone(),
        code.at("/lineage"),
        round.path.clone(),
        run.at(""),
        run.output("model").path,
    ] {
        outside.get(&path).await.is(404);
        pages.get(&path).await.is(404);
    }
    assert!(!outside.download(&cohort, "opener").await.is_success());
    assert!(
        !outside
            .upload(&cohort, "description", "late")
            .await
            .is_success()
    );

    study.export(&study.north, true).await;
    study
        .lab
        .dismiss(&study.north.organization)
        .by(outside)
        .await;
    study.withdraw(&cohort).await;
    assert_eq!(outside.get(&cohort.path).await.ok()["withdrawn"], true);
}
