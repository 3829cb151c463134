//! What a server and a node are told about an image. Either runs whatever it is given.

use super::*;

fn ask_as_node(stage: &Stage, image: &str) -> Call {
    stage
        .send("node", |node| ask_about(node, image))
        .header("client-type", "node")
}

fn vouch_for_nodes(stage: &Stage) {
    let node = json!({"node_id": 7, "organization_id": 1});
    stage
        .server
        .behave(Manner::Fixed("200 OK".into(), node.to_string()));
}

#[tokio::test]
async fn an_image_is_found_only_while_its_entry_is_approved() {
    let stage = Stage::linked().await;
    let Stage {
        store, dev, rev, ..
    } = &stage;
    Entry::submit(dev, "Waiting", "waiting").await;
    let open = Entry::submit(dev, "Open", "open").await;
    let rejected = Entry::submit(dev, "Rejected", "rejected").await;
    for entry in [&open, &rejected] {
        entry.assign(&store.root, "rev").await.ok();
    }
    rejected.reject(rev).await.ok();
    stage.approved("Mean", "replaced").await;
    stage.approved("Mean", "approved").await;
    let removed = stage.approved("Removed", "removed").await;
    store.root.delete(&removed).await.ok();

    vouch_for_nodes(&stage);
    for code in [
        "waiting", "open", "rejected", "replaced", "removed", "absent", "approved",
    ] {
        let tagged = format!("registry.example.org/mean:{code}");
        // A root sees every entry, and may create tasks too.
        for call in [
            ask_about(&store.root, &tagged),
            ask_about(&store.root, &pinned(code)),
            ask_as_node(&stage, &pinned(code)),
        ] {
            let found = data(&call.await);
            if code == "approved" {
                assert_eq!(each(&found, "image"), [&*tagged]);
                assert_eq!(each(&found, "digest"), [digest(code)]);
            } else {
                assert!(found.is_empty(), "{code}: {found:?}");
            }
        }
    }
}

#[tokio::test]
async fn a_node_is_given_only_exactly_that_image_and_digest() {
    let stage = Stage::linked().await;
    stage.approved("Mean", "1").await;
    stage.approved("Median", "2").await;
    Entry::submit(&stage.dev, "Mode", "3").await;
    vouch_for_nodes(&stage);
    for (image, code) in [
        ("registry.example.org/mean:1", "2"),
        ("registry.example.org/mean:1", "3"),
        ("registry.example.org/mean", "1"),
        ("registry.example.org/mean:%", "1"),
        ("registry.example.org/MEAN:1", "1"),
        ("other.example.org/mean:1", "1"),
        ("mean:1", "1"),
    ] {
        let asked = format!("{image}@{}", digest(code));
        assert!(
            data(&ask_as_node(&stage, &asked).await).is_empty(),
            "{asked}"
        );
    }
    for vague in [
        "",
        "registry.example.org/mean:1",
        "registry.example.org/mean:1@sha256:",
    ] {
        ask_as_node(&stage, vague).await.is(422).says("image");
    }
    stage
        .send("node", |node| node.get(&api("/algorithm")))
        .header("client-type", "node")
        .await
        .is(422);
    let widened = ask_about(&stage.store.root, &pinned("3"))
        .query("in_review_process", "True")
        .header("client-type", "node");
    assert!(data(&widened.await).is_empty());
}

#[tokio::test]
async fn a_nodes_token_is_checked_by_its_server_and_gives_no_rule() {
    let mut stage = Stage::linked().await;
    let entry = stage.approved("Mean", "1").await;
    ask_as_node(&stage, &pinned("1")).await.is(401);
    let asked = stage.server.requests().pop().unwrap();
    assert_eq!(asked, "POST /api/token/node/validate HTTP/1.1");
    stage
        .send("ada/1", |user| ask_about(user, &pinned("1")))
        .header("client-type", "node")
        .await
        .is(503)
        .says("node_id");

    vouch_for_nodes(&stage);
    assert_eq!(data(&ask_as_node(&stage, &pinned("1")).await).len(), 1);
    let address = entry.replace("/store/algorithms", &api("/algorithm"));
    for (method, path) in [
        ("DELETE", address),
        ("GET", api("/user")),
        ("GET", api("/review")),
    ] {
        stage
            .send("node", |node| node.call(method, &path))
            .header("client-type", "node")
            .await
            .is(403);
    }
    stage
        .store
        .policies(json!({"algorithm_view": "private"}))
        .await;
    ask_as_node(&stage, &pinned("1")).await.is(403);

    stage
        .store
        .policies(json!({"algorithm_view": "whitelisted"}))
        .await;
    stage.server.stop().await;
    ask_as_node(&stage, &pinned("1")).await.is(503);
}

#[tokio::test]
async fn a_tag_with_two_approved_digests_is_refused_until_one_is_named() {
    let stage = Stage::linked().await;
    for (name, image) in [
        ("A", "mean".into()),
        ("B", format!("mean:latest@{}", digest("B"))),
    ] {
        let new = json!({"name": name, "image": image, "digest": digest(name)});
        let entry = Entry::from_reply(&stage.dev.post("/store/algorithms", new).await);
        stage.store.pass(&entry, &[&stage.rev]).await;
    }
    let ask = |image: &str| stage.send("ada/1", |user| ask_about(user, image));
    ask("mean").await.is(409).says("different digests");
    let found = data(&ask(&format!("mean@{}", digest("B"))).await);
    // The server appends the digest itself.
    assert_eq!(each(&found, "image"), ["mean:latest"]);
    assert_eq!(each(&found, "digest"), [digest("B")]);
}

#[tokio::test]
async fn lists_are_filtered_and_paged_by_number() {
    let Stage { store, dev, .. } = Stage::linked().await;
    for name in ["a", "b", "c"] {
        dev.post(&api("/algorithm"), algorithm(name, name))
            .await
            .is(201);
    }
    Entry::submit(&dev, "d", "d").await;
    let list = |query: &str| store.root.get(&api(&format!("/algorithm?{query}")));
    for (query, names) in [
        ("in_review_process=False", ""),
        ("in_review_process=True", "dcba"),
        ("under_review=True", ""),
        ("invalidated=True", ""),
        ("awaiting_reviewer_assignment=True&name=B", "b"),
        ("in_review_process=True&description=column", "cba"),
        ("in_review_process=True&v6_version=4.15", "cba"),
        ("in_review_process=True&partitioning=vertical", ""),
    ] {
        assert_eq!(
            each(&data(&list(query).await), "name").concat(),
            names,
            "{query}"
        );
    }
    let first = list("in_review_process=True&per_page=3").await;
    assert_eq!(first.header("total-count"), "4");
    let next = text(&first.json()["links"]["next"]);
    assert!(
        first
            .header("link")
            .contains(&format!("<{next}>; rel=next"))
    );
    let second = store.root.get(&next).await;
    assert_eq!(each(&data(&second), "name"), ["a"]);
    assert!(second.json()["links"]["next"].is_null());
    list("per_page=500").await.ok();
    list("per_page=501").await.is(422).says("500");
    list("page=0").await.is(422).says("from 1");
    list("invalidated=perhaps")
        .await
        .is(422)
        .says("true or false");
}
