//! Who sees entries, reviews and the store's history.

use super::*;

#[tokio::test]
async fn the_policy_opens_approved_entries_and_no_others() {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let reviewer = store.staff("rev", "reviewer").await;
    let plain = store.user("plain").await;
    let holder = store.staff("holder", "algorithm:view").await;
    let approved = Entry::submit(&dev, "Mean", "v1").await;
    let open = Entry::submit(&dev, "Secret", "v2").await;
    store.pass(&approved, &[&reviewer]).await;
    let visitor = store.visitor();
    let absent = "/store/algorithms/999999";
    for (policy, anonymous, signed_in) in [
        ("public", 200, 200),
        ("whitelisted", 401, 200),
        ("private", 401, 404),
    ] {
        store.policies(json!({"algorithm_view": policy})).await;
        store.anonymous.get(&approved).await.is(anonymous);
        store
            .anonymous
            .get("/store/algorithms")
            .await
            .is(anonymous)
            .never_says("Secret");
        for page in ["/store", &*approved] {
            visitor
                .get(page)
                .await
                .is(if anonymous == 200 { 200 } else { 303 })
                .never_says("Secret");
        }
        plain.get(&approved).await.is(signed_in);
        assert_eq!(
            plain.list("/store/algorithms").await.len(),
            usize::from(signed_in == 200)
        );
        assert!(
            plain
                .list("/store/algorithms?status=awaiting_reviewers")
                .await
                .is_empty()
        );
        for (caller, status) in [(&store.anonymous, 401), (&plain, 404)] {
            let hidden = caller.get(&open).await;
            let missing = caller.get(absent).await;
            assert_eq!(
                hidden.is(status).json()["detail"],
                missing.is(status).json()["detail"]
            );
        }
        assert_eq!(
            each(&holder.list("/store/algorithms?limit=1").await, "name"),
            ["Secret", "Mean"]
        );
    }
    assert_eq!(
        each(&holder.list("/store/algorithms?q=secr").await, "name"),
        ["Secret"]
    );
    store.policies(json!({"algorithm_view": "public"})).await;
    store
        .anonymous
        .with_token("remit_wrong")
        .get(&approved)
        .await
        .is(401);
    assert!(store.anonymous.get(&approved).await.ok()["submitter"].is_null());
}

#[tokio::test]
async fn reviews_and_comments_need_their_own_rule() {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let greta = store.staff("greta", "reviewer").await;
    let viewer = store.staff("viewer", "viewer").await;
    let blind = store.staff("blind", "algorithm:view").await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    let say = |by: &User, body: &str| by.post(&entry.at("/comments"), json!({"body": body}));
    say(&greta, "Too early").await.is(403);
    entry.assign(&store.root, "greta").await.ok();
    say(&greta, "Why the loss?").await.is(201);
    say(&dev, "It is a mean.").await.is(201);
    say(&dev, " ").await.is(422);
    say(&viewer, "Me too").await.is(403);
    entry.reject(&greta).await.ok();
    say(&dev, "Too late").await.is(409);

    assert_eq!(
        each(&viewer.list(&entry.at("/comments?limit=1")).await, "body"),
        ["Why the loss?", "It is a mean."]
    );
    viewer.get(&entry).await.says("greta").says("single rows");
    blind.get(&entry.at("/comments")).await.is(403);
    let pages = store.visit_as(&blind).await;
    for reply in [
        blind.get(&entry).await,
        pages.get(&entry).await,
        pages.get(&entry.at("/review")).await,
    ] {
        reply
            .is(200)
            .never_says("greta")
            .never_says("single rows")
            .never_says("Why the loss");
    }
}

#[tokio::test]
async fn history_is_read_by_those_who_administer_each_topic() {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let greta = store.staff("greta", "reviewer").await;
    let curator = store
        .staff("curator", "algorithm:view algorithm:delete")
        .await;
    let manager = store.staff("manager", "store_manager").await;
    let admin = store.platform_admin("admin").await;
    store.custom_role("reader", "user:view").await;
    store.policies(json!({"algorithm_view": "private"})).await;
    store
        .pass(&Entry::submit(&dev, "Mean", "v1").await, &[&greta])
        .await;

    let topics = [
        "store_user.",
        "store_role.",
        "store_policy.",
        "algorithm.",
        "review.",
    ];
    for (reader, expected) in [
        (&store.root, [true; 5]),
        (&manager, [true, true, false, true, true]),
        (&curator, [true, false, false, true, false]),
        (&admin, [false; 5]),
    ] {
        let events = events(reader).await;
        let read = topics.map(|topic| events.iter().any(|event| event.starts_with(topic)));
        assert_eq!(read, expected, "{} reads {events:?}", reader.name);
    }
    curator
        .get("/history")
        .await
        .says("The store approved Mean")
        .never_says("greta");
}
