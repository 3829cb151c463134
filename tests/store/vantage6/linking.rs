//! A 4.x server links and unlinks the store.

use super::*;

#[tokio::test]
async fn only_an_allowed_server_links_and_only_itself() {
    let stage = Stage::unlinked(World::new().await).await;
    let list = || stage.send("ada/1", |user| user.get(&api("/algorithm")));
    list().await.is(403).says("not whitelisted");
    stage.link("wrong").await.is(401);
    let other = json!({"url": "https://other.example.org/api"});
    stage
        .send("ada/1", |user| user.post(&api("/vantage6-server"), other))
        .await
        .is(422)
        .says("only your own server");
    assert!(stage.store.root.list("/store/servers").await.is_empty());

    assert_eq!(
        stage.link("ada/1").await.is(201).json()["url"],
        stage.server.url
    );
    stage.link("ada/1").await.is(201);
    list().await.ok();
    stage
        .send("ada/1", |user| {
            user.post(&api("/algorithm"), algorithm("Mean", "1"))
        })
        .await
        .is(403);

    stage.store.policies(json!({"allowed_servers": []})).await;
    let asked = stage.server.requests().len();
    let refusal = stage.link("ada/1").await.is(403).json();
    assert!(text(&refusal["msg"]).contains("allowed servers"));
    list().await.is(403);
    assert_eq!(stage.server.requests().len(), asked);
}

#[tokio::test]
async fn any_server_reads_a_public_store_as_a_visitor_and_is_never_contacted() {
    let stage = Stage::unlinked(World::new().await).await;
    stage.approved("Mean", "1").await;
    Entry::submit(&stage.dev, "Median", "2").await;
    stage
        .store
        .policies(json!({"algorithm_view": "public"}))
        .await;
    let get = |path: &str| stage.send("root/1", |user| user.get(&api(path)));
    assert_eq!(
        get("//policy/public").await.ok(),
        json!({"algorithm_view": "public"})
    );
    let shown = data(&get("/algorithm").await);
    assert_eq!(each(&shown, "name"), ["Mean"]);
    assert!(shown[0]["developer_id"].is_null());
    get("/algorithm?in_review_process=True").await.is(401);
    assert!(stage.server.requests().is_empty());
}

#[tokio::test]
async fn a_server_that_unlinks_is_given_no_server_to_delete() {
    let stage = Stage::linked().await;
    let servers = stage.store.root.get(&api("/vantage6-server")).await.ok();
    assert_eq!(servers[0]["url"], stage.server.url);
    grant(
        &stage.store.root,
        &format!("ada@{}", servers[0]["id"]),
        "root",
    )
    .await
    .ok();
    let list = |token| stage.send(token, |user| user.get(&api("/vantage6-server")));
    assert_eq!(list("ada/1").await.ok(), json!([]));
    list("wrong").await.is(401);
}

#[tokio::test]
async fn the_header_is_read_in_either_spelling_but_only_once() {
    let stage = Stage::linked().await;
    let ada = stage.store.anonymous.with_token("ada/1");
    for path in [&*api("/algorithm"), "/store/me"] {
        for spelling in ["server_url", "server-url"] {
            ada.get(path).header(spelling, &stage.server.url).await.ok();
        }
        stage
            .send("ada/1", |user| user.get(path))
            .header("server-url", &stage.server.url)
            .await
            .is(401)
            .says("one `Server-Url`");
    }
}

#[tokio::test]
async fn a_token_of_remit_is_neither_forwarded_nor_accepted_beside_the_header() {
    let stage = Stage::linked().await;
    let asked = stage.server.requests().len();
    for path in [&*api("/algorithm"), "/me"] {
        for kind in ["user", "node"] {
            stage
                .send(stage.dev.token.as_ref().unwrap(), |user| user.get(path))
                .header("client-type", kind)
                .await
                .is(401);
        }
    }
    assert_eq!(stage.server.requests().len(), asked);
}
