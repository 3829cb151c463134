//! Keys and download links.

use super::*;

async fn in_days(it: &Hospital, days: f64) -> String {
    let sql = format!(
        r#"SELECT to_char((now() + {days} * interval '1 day') AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"#
    );
    it.world.database.sql(&sql).await[0][0].clone()
}

#[tokio::test]
async fn every_key_has_an_end() {
    let it = Hospital::new().await;
    it.asset(&it.amara, "array", "scans", "scans").await;
    let create = |end: String| {
        it.amara.post(
            &format!("{STORAGE}/keys"),
            json!({"name": "K", "expires_at": end}),
        )
    };
    let usual = text(&it.key(&it.amara).await["expires_at"]);
    assert!(in_days(&it, 89.9).await < usual && usual < in_days(&it, 90.0).await);
    create(in_days(&it, -1.0).await).await.is(422);
    create(in_days(&it, 366.1).await)
        .await
        .is(422)
        .says("366 days");
    create(in_days(&it, 365.9).await).await.is(201);

    let brief = create(in_days(&it, 3.0 / 86_400.0).await).await.ok();
    eventually("the key's end", async || {
        (it.ask(&brief, "get", "scans/a").await.status == 404).then_some(())
    })
    .await;
    it.gate
        .post(
            "/gate/secrets",
            json!({"access_key_id": brief["access_key_id"]}),
        )
        .await
        .is(404);
    assert_eq!(it.amara.list("/me/storage-keys").await.len(), 2);
}

#[tokio::test]
async fn a_key_is_its_holder_s_to_revoke_and_ends_with_deactivation() {
    let it = Hospital::new().await;
    it.asset(&it.amara, "array", "scans", "scans").await;
    let [first, second] = [it.key(&it.farid).await, it.key(&it.farid).await];
    let path = format!("/me/storage-keys/{}", first["id"]);
    it.amara.delete(&path).await.is(404);
    assert!(it.allows(&first, "get", "scans/a").await);
    it.farid.delete(&path).await.is(204);
    it.farid.delete(&path).await.is(204);
    it.ask(&first, "get", "scans/a").await.is(404);

    let secret = text(&second["secret_access_key"]);
    for (reader, path) in [
        (&it.farid, "/me/storage-keys"),
        (&it.world.root, "/users/farid/offboarding"),
        (&it.world.root, "/history"),
    ] {
        reader
            .get(path)
            .await
            .says(&text(&second["access_key_id"]))
            .never_says(&secret);
    }
    it.world.set_active(&it.farid, false).await;
    it.world.set_active(&it.farid, true).await;
    it.ask(&second, "get", "scans/a").await.is(404);
    assert!(!it.world.log().contains(&secret));
}

#[tokio::test]
async fn a_user_has_a_hundred_keys_at_most() {
    let it = Hospital::new().await;
    for _ in 0..100 {
        it.key(&it.ben).await;
    }
    it.ben
        .post(&format!("{STORAGE}/keys"), json!({"name": "K"}))
        .await
        .is(409)
        .says("100");
}

#[tokio::test]
async fn a_link_downloads_one_object_while_its_maker_may_read_it() {
    let it = Hospital::new().await;
    let _gate = it.start_gate().await;
    it.file("reports/März <1>.html", "<script>");
    it.file("reports/other", "other");
    let reports = it.asset(&it.amara, "file", "reports", "reports/").await;
    let link = |object: &str| {
        it.ben
            .post(&reports.at("/links"), json!({"object": object}))
    };
    link("other").await.is(404);
    it.world.share(&reports, &it.ben, WRITE).await;
    link("other").await.is(403);
    it.world.share(&reports, &it.ben, READ | WRITE).await;
    for bad in ["", "../secret", "a//b", "folder/"] {
        link(bad).await.is(422);
    }

    let url = text(&link("März <1>.html").await.is(201).json()["url"]);
    let download = follow("GET", &url).await;
    assert_eq!(download.is(200).text, "<script>");
    assert_eq!(
        download.header("content-disposition"),
        "attachment;filename*=UTF-8''M%C3%A4rz%20%3C1%3E%2Ehtml"
    );
    assert_eq!(download.header("cache-control"), "no-store");
    assert_eq!(it.ben.list("/me/storage-keys").await.len(), 0);

    // Even its secret, which the gate learns, would open nothing else.
    let id = url
        .split("X-Amz-Credential=")
        .nth(1)
        .unwrap()
        .split('%')
        .next()
        .unwrap();
    let key = json!({"access_key_id": id});
    assert!(
        !it.allows(&key, "get", "reports/other").await
            && !it.allows(&key, "put", "reports/März <1>.html").await
    );
    let listing = json!({"access_key_id": id, "prefix": "north/", "after": ""});
    assert_eq!(
        it.gate.post("/gate/listings", listing).await.ok()["places"],
        json!([])
    );

    it.world.revoke(&reports, &it.ben).await;
    follow("GET", &url).await.is(403);
}
