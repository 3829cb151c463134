//! Registering a storage, and which assets its gate serves.

use super::*;

#[tokio::test]
async fn only_an_admin_of_the_organization_registers_a_storage() {
    let it = Hospital::new().await;
    let storages = it.lab.at("/storages");
    let register = |by: &User, slug, prefix| by.post(&storages, new_storage(slug, "north", prefix));
    for other in [&it.farid, &it.lab.admin, &it.world.root] {
        register(other, "more", "s3://other/").await.is(403);
    }
    for bad in [
        "north/x",
        "s3://",
        "s3://North/",
        "s3://north/a/../b",
        "s3://north//",
        "https://north/",
    ] {
        register(&it.amara, "more", bad)
            .await
            .is(422)
            .says("prefix");
    }
    for overlapping in ["s3://north", "s3://north/study", "s3://north/study/deeper/"] {
        register(&it.amara, "more", overlapping)
            .await
            .is(409)
            .says("overlaps");
    }
    for bad in [
        "gate.example.org",
        "ftp://gate",
        "https://gate/path",
        "https://me:pw@gate",
        "javascript:x",
    ] {
        it.amara
            .patch(STORAGE, json!({"endpoint": bad}))
            .await
            .is(422);
    }
    register(&it.amara, "archive", "s3://other/").await.is(409);
    assert_eq!(
        register(&it.amara, "more", "s3://north/study-2").await.ok()["prefix"],
        "s3://north/study-2/"
    );
    assert_eq!(
        each(&it.ben.list(&storages).await, "gate"),
        ["not_started", "not_started"]
    );
    it.ben.get(&storages).await.never_says("remit_gate_");
}

#[tokio::test]
async fn nobody_reaches_data_by_pointing_an_asset_at_it() {
    let it = Hospital::new().await;
    let key = it.key(&it.farid).await;
    let mine = it
        .lab
        .asset(&it.farid, "file", "mine")
        .set("uri", uri("secret"))
        .await;
    it.asset(&it.farid, "file", "ours", "secret").await;
    it.world.transfer(&mine, &it.north).await;
    assert!(!it.allows(&key, "get", "secret").await);
    it.confirm(&it.farid, "ours", "secret").await.is(403);
    it.confirm(&it.lab.admin, "ours", "secret").await.is(403);
    assert_eq!(
        each(&it.amara.list(&format!("{STORAGE}/waiting")).await, "asset"),
        ["mine", "ours"]
    );

    // Renaming it, in the API or with the form that also holds its address, confirms nothing.
    it.amara
        .patch(&mine.path, json!({"name": "Harmless"}))
        .await
        .ok();
    let address = uri("secret");
    let form = [
        ("name", "Harmless too"),
        ("uri", &*address),
        ("uri_shown", &*address),
    ];
    it.world
        .visit_as(&it.amara)
        .await
        .post(&mine.at("/settings"), &form)
        .await
        .redirect();
    assert!(!it.allows(&key, "get", "secret").await);

    it.confirm(&it.amara, "ours", "what-she-saw").await.is(409);
    let preview = it.confirm(&it.amara, "ours", "secret").dry_run().await;
    preview.says("What is at s3://north/study/secret opens to north (its owner).");
    assert!(!it.allows(&key, "get", "secret").await);
    it.confirm(&it.amara, "ours", "secret").await.is(204);
    assert!(it.allows(&key, "get", "secret").await);
    it.confirm(&it.amara, "mine", "secret")
        .await
        .is(409)
        .says("would both cover");
}

#[tokio::test]
async fn an_admin_sees_what_a_new_address_opens_before_it_does() {
    let it = Hospital::new().await;
    let key = it.key(&it.amara).await;
    let scans = it.asset(&it.amara, "file", "scans", "scans").await;
    let (old, new) = (uri("scans"), uri("secret"));
    let form = [("uri", &*new), ("uri_shown", &*old)];
    let visitor = it.world.visit_as(&it.amara).await;
    visitor
        .post(&scans.at("/settings"), &form)
        .await
        .says("What is at s3://north/study/secret opens to")
        .says("The gate stops serving what is at its former address.");
    assert!(!it.allows(&key, "get", "secret").await);
}

#[tokio::test]
async fn an_address_from_before_the_storage_waits_too() {
    let it = Hospital::new().await;
    let early = it
        .asset(&it.amara, "array", "early", "")
        .set("uri", "s3://later/early")
        .await;
    it.amara
        .post(
            &it.lab.at("/storages"),
            new_storage("later", "north", "s3://later/"),
        )
        .await
        .ok();
    let serving = async || it.amara.get(&early.at("/serving")).await.ok();
    assert_eq!(
        serving().await["reason"],
        "Its address waits for an admin of north to confirm it."
    );
    it.amara
        .patch(&early.path, json!({"uri": "s3://later/early"}))
        .await
        .ok();
    assert_eq!(serving().await["served"], true);
}

#[tokio::test]
async fn a_confirmation_ends_with_the_address_the_owner_or_the_asset() {
    let it = Hospital::new().await;
    let key = it.key(&it.ben).await;
    let group = it.asset(&it.amara, "group", "group", "g").await;
    let scans = it
        .asset(&it.amara, "array", "scans", "g/scans")
        .inside(&group)
        .await;
    it.world.share(&group, &it.ben, READ).content(READ).await;
    assert!(
        it.allows(&key, "get", "g/scans/a").await && it.allows(&key, "get", "g/__meta/m").await
    );
    assert!(!it.allows(&key, "get", "g/loose").await);

    it.amara
        .patch(&scans.path, json!({"uri": uri("moved")}))
        .await
        .ok();
    assert!(!it.allows(&key, "get", "g/scans/a").await && it.allows(&key, "get", "moved/a").await);

    it.lab.dismiss(&it.north).await;
    assert!(!it.allows(&key, "get", "moved/a").await);
    it.lab.admit(&it.north).await;
    assert!(it.allows(&key, "get", "moved/a").await);

    let preview = it.world.transfer(&group, &it.farid).preview().await;
    assert!(text(&preview["warnings"][0]).starts_with("The gate stops serving 2 assets."));
    it.world.transfer(&group, &it.farid).await;
    it.world.transfer(&group, &it.north).by(&it.farid).await;
    assert!(
        !it.allows(&key, "get", "moved/a").await && !it.allows(&key, "get", "g/__meta/m").await
    );

    it.confirm(&it.amara, "scans", "moved").await.is(204);
    it.amara.delete(&scans.path).await.is(204);
    assert!(!it.allows(&key, "get", "moved/a").await);
    it.asset(&it.amara, "array", "again", "moved").await;
}

#[tokio::test]
async fn what_served_assets_cover_never_overlaps() {
    let it = Hospital::new().await;
    it.asset(&it.amara, "array", "scans", "a/scans").await;
    it.asset(&it.amara, "group", "group", "g").await;
    for (kind, key) in [
        ("array", "a/scans/"),
        ("file", "a/scans/__schema/s"),
        ("file", "a/"),
        ("array", "a"),
        ("group", "a/scans/inner"),
        ("file", "g/__meta/m"),
        ("array", "g"),
        ("file", ""),
    ] {
        let detail = it.asset(&it.amara, kind, "other", key).refused(409).await;
        assert!(detail.contains("would both cover"), "{key}: {detail}");
    }
    for (number, (kind, key)) in [
        ("array", "a/scans-2"),
        ("file", "a/scans"),
        ("group", "a"),
        ("array", "g/x"),
    ]
    .iter()
    .enumerate()
    {
        let beside = it
            .asset(&it.amara, kind, &format!("beside-{number}"), key)
            .await;
        assert_eq!(
            it.amara.get(&beside.at("/serving")).await.ok()["served"],
            true
        );
    }
    let odd = it.asset(&it.amara, "array", "odd", "x/../a/scans").await;
    it.amara
        .get(&odd.at("/serving"))
        .await
        .says("no empty part");
    it.confirm(&it.amara, "odd", "x/../a/scans").await.is(409);
}

#[tokio::test]
async fn a_gate_s_token_reaches_its_own_storage_and_nothing_else() {
    let it = Hospital::new().await;
    let scans = it.asset(&it.amara, "array", "scans", "scans").await;
    let key = it.key(&it.amara).await;
    let south = it.lab.organization("south", &[]).await;
    it.world.affiliate(&south, &it.ben, "admin").await;
    let registered = it
        .ben
        .post(
            &it.lab.at("/storages"),
            new_storage("rival", "south", PREFIX),
        )
        .await
        .ok();
    let rival = it.gate.with_token(&text(&registered["token"]));

    let naming = json!({"access_key_id": key["access_key_id"]});
    assert_eq!(
        it.gate.post("/gate/secrets", naming.clone()).await.ok()["secret_access_key"],
        key["secret_access_key"]
    );
    rival.post("/gate/secrets", naming).await.is(404);
    let asking = |key: &Value| json!({"access_key_id": key["access_key_id"], "questions": [{"operation": "get", "path": "north/study/scans/a"}]});
    rival.post("/gate/decisions", asking(&key)).await.is(404);
    let there = it
        .amara
        .post("/workspaces/lab/storages/rival/keys", json!({"name": "K"}))
        .await
        .ok();
    rival
        .post("/gate/decisions", asking(&there))
        .await
        .says("deny")
        .never_says("scans");

    for path in ["/me", STORAGE, &scans.path, "/executor/runs"] {
        it.gate.get(path).await.is(401);
    }
    it.gate
        .post("/access/v1/evaluation", question(&it.amara, "read", &scans))
        .await
        .is(401);
    let many = vec![json!({"operation": "get", "path": "north/study/\0"}); 1001];
    let asked = |questions: &[Value]| json!({"access_key_id": key["access_key_id"], "questions": questions});
    it.gate.post("/gate/decisions", asked(&many)).await.is(422);
    it.gate
        .post("/gate/decisions", asked(&many[1..]))
        .await
        .is(200)
        .never_says("allow");
}

#[tokio::test]
async fn a_replaced_token_and_a_removed_storage_are_refused_at_once() {
    let it = Hospital::new().await;
    let scans = it.asset(&it.amara, "array", "scans", "scans").await;
    let key = it.key(&it.amara).await;
    let replaced = it
        .amara
        .post(&format!("{STORAGE}/token"), json!({}))
        .await
        .ok();
    it.ask(&key, "get", "scans/a").await.is(401);
    let it = Hospital {
        gate: it.gate.with_token(&text(&replaced["token"])),
        ..it
    };
    assert!(it.allows(&key, "get", "scans/a").await);

    // An admin who has left the workspace can still take the organization's data out of it.
    it.lab.remove(&it.amara).await;
    it.amara.get(&format!("{STORAGE}/contents")).await.is(403);
    it.amara.delete(STORAGE).await.is(204);
    it.amara.delete(STORAGE).await.is(204);
    it.ask(&key, "get", "scans/a").await.is(401);
    assert_eq!(it.amara.list("/me/storage-keys").await.len(), 0);
    assert_eq!(
        it.farid.get(&scans.at("/serving")).await.ok()["served"],
        false
    );
}
