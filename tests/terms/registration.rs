//! Registering a governed asset, and what never changes afterwards.

use crate::support::*;

#[tokio::test]
async fn the_owner_is_added_and_download_implies_process() {
    let study = Study::new().await;
    let cases = [
        (json!({}), terms("north", "north")),
        (
            json!({"process": {"authorized_ids": ["lake", "LAKE"]}}),
            terms("lake north", "north"),
        ),
        (
            json!({"download": {"authorized_ids": ["lake"]}}),
            terms("lake north", "lake north"),
        ),
        (
            terms("helix", "lake"),
            terms("helix lake north", "lake north"),
        ),
        (
            json!({"process": {"public": true, "authorized_ids": ["lake"]}}),
            terms("public", "north"),
        ),
        (terms("lake", "public"), terms("public", "public")),
    ];
    for (n, (given, settled)) in cases.into_iter().enumerate() {
        let asset = study
            .publish(&study.north, "dataset", &format!("d{n}"))
            .set("terms", given.clone())
            .await;
        assert_eq!(study.terms_of(&asset).await, settled, "{given}");
    }
    let bare = study
        .lab
        .asset(&study.rita, "metric", "bare")
        .owned_by(&study.lake.organization)
        .await;
    assert_eq!(study.terms_of(&bare).await, terms("lake", "lake"));
}

#[tokio::test]
async fn it_belongs_to_an_organization_that_counts_for_whoever_registers_it() {
    let study = Study::new().await;
    let new = || study.publish(&study.north, "dataset", "cohort");
    study.organization("absent", &[&study.north.admin]).await;
    study
        .affiliate(&study.north.organization, &study.root, "admin")
        .await;
    let group = study
        .lab
        .group(&study.north.admin, "group")
        .owned_by(&study.north.organization)
        .await;
    let contents = study.database.contents().await;

    new().owned_by(&study.north.admin).refused(422).await;
    study
        .lab
        .asset(&study.north.admin, "dataset", "cohort")
        .refused(422)
        .await;
    for stranger in [&study.lake.admin, &study.lab.admin, &study.root] {
        new().by(stranger).refused(403).await;
    }
    assert!(
        !new()
            .owned_by("organization:absent")
            .call()
            .await
            .is_success()
    );
    for outside in ["absent", "unheard-of"] {
        assert!(
            new()
                .set("terms", terms(outside, ""))
                .refused(422)
                .await
                .contains(outside)
        );
    }
    new()
        .set("terms", json!({"read": {"public": true}}))
        .refused(422)
        .await;
    new().set("digest", "sha256:abc").refused(422).await;
    new().inside(&group).refused(422).await;
    study
        .lab
        .array(&study.rita, "array")
        .set("terms", terms("public", ""))
        .refused(422)
        .await;
    assert_eq!(study.database.contents().await, contents);
}

#[tokio::test]
async fn it_takes_no_shares_and_is_never_moved_transferred_changed_or_deleted() {
    let study = Study::new().await;
    let owner = &study.north.admin;
    let group = study
        .lab
        .group(owner, "group")
        .owned_by(&study.north.organization)
        .await;
    let code = study
        .register(&study.north, "algorithm", "code", "lake", "")
        .set("uri", "oci://example.org/a")
        .await;
    let contents = study.database.contents().await;
    for actor in [owner, &study.lab.admin, &study.root] {
        let changes = [
            json!({"terms": terms("public", "public")}),
            json!({"digest": digest("other")}),
            json!({"uri": "oci://example.org/b"}),
            json!({"owner": "organization:lake"}),
            json!({"parent": group.slug}),
        ];
        let calls = changes
            .map(|change| actor.patch(&code.path, change))
            .into_iter();
        for call in calls.chain([
            actor.delete(&code.path),
            study.share(&code, EVERYONE, READ).by(actor).call(),
        ]) {
            let reply = call.await;
            assert!([403, 404, 409, 422].contains(&reply.status), "{reply}");
        }
    }
    assert_eq!(study.database.contents().await, contents);
}

#[tokio::test]
async fn the_database_itself_refuses_other_terms_digests_addresses_and_files() {
    let study = Study::new().await;
    let code = study.register(&study.north, "algorithm", "code", "lake", "");
    let code = code
        .set("uri", "oci://example.org/a")
        .set("digest", digest("print()"))
        .await;
    study
        .north
        .admin
        .upload(&code, "archive", "print()")
        .await
        .ok();
    study.withdraw(&code).await;
    let contents = study.database.contents().await;
    for statement in [
        "UPDATE terms SET process = NULL",
        "UPDATE terms SET download = process",
        "DELETE FROM terms",
        "TRUNCATE terms CASCADE",
        "UPDATE assets SET digest = NULL",
        "UPDATE assets SET uri = 'oci://example.org/b'",
        "UPDATE assets SET kind = 'file'",
        "DELETE FROM assets",
        "UPDATE placements SET valid_to = now()",
        "UPDATE files SET digest = ''",
        "DELETE FROM files",
        "UPDATE chunks SET content = 'evil()'",
        "INSERT INTO chunks SELECT upload_id, 1, 'more' FROM files",
        "DELETE FROM chunks",
        "TRUNCATE chunks",
        "DELETE FROM withdrawals",
    ] {
        let refusal = study.database.refusal(statement).await;
        assert!(refusal.contains("refused"), "{statement}: {refusal}");
    }
    assert_eq!(study.database.contents().await, contents);
}

#[tokio::test]
async fn whoever_registered_it_or_an_admin_of_the_owner_names_it_and_uploads() {
    let study = Study::new().await;
    let nina = study.person("nina", &[&study.north]).await;
    let noor = study.person("noor", &[&study.north]).await;
    let cohort = study
        .publish(&study.north, "dataset", "cohort")
        .by(&nina)
        .await;
    for other in [&noor, &study.lake.admin, &study.lab.admin, &study.root] {
        other
            .patch(&cohort.path, json!({"name": "Mine"}))
            .await
            .is(403);
        other.upload(&cohort, "opener", "mine").await.is(403);
    }
    for (keeper, part) in [(&nina, "opener"), (&study.north.admin, "description")] {
        assert_eq!(
            keeper.patch(&cohort.path, json!({"name": part})).await.ok()["name"],
            part
        );
        keeper.upload(&cohort, part, part).await.ok();
    }
    study
        .root
        .delete(&study.north.organization.member_path(&nina))
        .await
        .ok();
    nina.patch(&cohort.path, json!({"name": "After leaving"}))
        .await
        .is(403);
}

#[tokio::test]
async fn every_member_sees_the_terms_and_only_those_who_may_download_see_the_address() {
    let study = Study::new().await;
    let address = "s3://example-bucket/weights";
    let plain = study.lab.member("plain").await;
    let model = study
        .register(&study.north, "model", "base", "helix", "lake")
        .set("uri", address)
        .await;
    study.export(&study.lake, true).await;
    let seen = plain.get(&model.path).await.ok();
    assert_eq!(
        [&seen["name"], &seen["kind"], &seen["owner"]],
        ["base", "model", "organization:north"]
    );
    assert_eq!(seen["terms"], terms("helix lake north", "lake north"));

    study.lake.admin.get(&model.path).await.says(address);
    let round = study.computation("round", "aggregate", &[&model]).await;
    for viewer in [
        &plain,
        &study.helix.admin,
        &study.north.admin,
        &study.lab.admin,
        &study.root,
    ] {
        study.assign(&round, viewer, &["viewer"]).await;
        let pages = study.visit_as(viewer).await;
        for path in [
            model.path.clone(),
            model.at("/lineage"),
            study.lab.at("/assets"),
        ] {
            viewer.get(&path).await.is(200).never_says(address);
            pages.get(&path).await.is(200).never_says(address);
        }
        viewer
            .get(&round.at("/inputs"))
            .await
            .is(200)
            .never_says(address);
        viewer.get("/history").await.is(200).never_says(address);
        pages.get(&model.at("/settings")).await.never_says(address);
    }
    study.user("outsider").await.get(&model.path).await.is(404);
}
