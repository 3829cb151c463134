//! Whitelisted servers and their users.

use std::sync::Arc;

use tokio::sync::Notify;

use super::{
    stand_in::{Manner, StandIn},
    *,
};

struct Linked {
    store: Store,
    server: StandIn,
    id: String,
}

impl Linked {
    async fn new() -> Self {
        Self::in_world(World::new().await).await
    }

    async fn in_world(world: World) -> Self {
        let mut linked = Self {
            store: Store(world),
            server: StandIn::new().await,
            id: String::new(),
        };
        linked
            .store
            .policies(json!({"allowed_servers": [linked.server.url]}))
            .await;
        linked.id = linked
            .send("first/1", |user| user.post("/store/servers", json!({})))
            .await
            .ok()["id"]
            .to_string();
        linked
    }

    /// A call with that server's token.
    fn send(&self, token: &str, call: impl FnOnce(&User) -> Call) -> Call {
        call(&self.store.anonymous.with_token(token)).header("server-url", &self.server.url)
    }

    fn me(&self, token: &str) -> Call {
        self.send(token, |user| user.get("/store/me"))
    }

    async fn staff(&self, name: &str, words: &str) -> String {
        let handle = format!("{name}@{}", self.id);
        grant(&self.store.root, &handle, words).await.ok();
        handle
    }
}

#[tokio::test]
async fn a_user_of_an_allowed_server_whitelists_it_and_gains_no_rule() {
    let store = Store::new().await;
    let server = StandIn::new().await;
    let call = |token, method, path, url: &str| {
        store
            .anonymous
            .with_token(token)
            .call(method, path)
            .header("server-url", url)
    };
    call("ada/1", "POST", "/store/servers", &server.url)
        .await
        .is(403)
        .says("allowed servers");
    call("ada/1", "GET", "/store/me", &server.url).await.is(401);
    store
        .policies(json!({"allowed_servers": [format!("{}/", server.url)]}))
        .await;
    call("ada/1", "GET", "/store/me", &server.url)
        .await
        .is(401)
        .says("not whitelisted");
    call(
        "ada/1",
        "POST",
        "/store/servers",
        &format!("{}/other", server.url),
    )
    .await
    .is(403);
    store.root.post("/store/servers", json!({})).await.is(401);
    assert!(
        server.requests().is_empty(),
        "nothing is contacted that is not allowed"
    );

    call("wrong", "POST", "/store/servers", &server.url)
        .await
        .is(401)
        .says("refused this token");
    call("ada/1", "POST", "/store/servers", &server.url)
        .dry_run()
        .await
        .is(200);
    assert!(store.root.list("/store/servers").await.is_empty());
    for spelling in [server.url.to_uppercase(), format!("{}/", server.url)] {
        call("ada/1", "POST", "/store/servers", &spelling)
            .await
            .ok();
    }
    assert_eq!(
        each(&store.root.list("/store/servers").await, "url"),
        [&*server.url]
    );
    assert!(
        server
            .requests()
            .iter()
            .all(|line| line == "POST /api/token/user/validate HTTP/1.1")
    );
    assert_eq!(
        call("ada/1", "GET", "/store/me", &server.url).await.ok()["effective_rules"],
        json!([])
    );
    store
        .root
        .get("/history")
        .await
        .says(&format!("ada at {} whitelisted", server.url));
}

#[tokio::test]
async fn a_remote_user_reaches_the_store_only_and_is_never_the_local_one() {
    let linked = Linked::new().await;
    let store = &linked.store;
    assert_eq!(linked.me("root/1").await.ok()["store_user"], false);
    linked
        .send("root/1", |user| user.patch("/store/policies", json!({})))
        .await
        .is(403);
    linked.staff("ada", "root").await;
    store.user("ada").await;
    store.assert_rules("ada", "").await;
    assert_eq!(linked.me("Ada/1").await.ok()["store_user"], false);

    let asked = linked.server.requests().len();
    for path in ["/me", "/users", "/workspaces", "/history"] {
        linked.send("ada/1", |user| user.get(path)).await.is(401);
    }
    linked
        .me(store.root.token.as_ref().unwrap())
        .await
        .is(401)
        .says("never sent");
    assert_eq!(linked.server.requests().len(), asked);
}

#[tokio::test]
async fn remote_users_submit_review_and_administer_with_their_servers_organizations() {
    let linked = Linked::new().await;
    let store = &linked.store;
    linked.staff("boss", "root").await;
    linked.staff("dev", "developer").await;
    let near = linked.staff("near", "reviewer").await;
    let far = format!("far@{}", linked.id);
    linked
        .send("boss/1", |boss| grant(boss, &far, "reviewer"))
        .await
        .ok();
    let strict = json!({"independent_reviewers": true, "min_reviewing_organizations": 1});
    linked
        .send("boss/1", |boss| boss.patch("/store/policies", strict))
        .await
        .ok();
    let entry = Entry::from_reply(
        &linked
            .send("dev/7", |dev| {
                dev.post("/store/algorithms", submission("Mean", "v1"))
            })
            .await,
    );

    entry
        .assign(&store.root, &near)
        .await
        .is(409)
        .says("has not named their organization");
    linked.me("near/7").await.ok();
    entry
        .assign(&store.root, &near)
        .await
        .is(409)
        .says("Shares an organization");
    linked.me("far/8").await.ok();
    linked
        .send("boss/1", |boss| entry.assign(boss, &far))
        .await
        .ok();
    linked.send("far/7", |far| entry.approve(far)).await.is(409);
    linked
        .send("stranger/9", |stranger| stranger.get(&entry))
        .await
        .is(404);
    assert_eq!(
        linked.send("far/8", |far| entry.approve(far)).await.ok()["status"],
        "approved"
    );
    linked
        .send("stranger/9", |stranger| stranger.get(&entry))
        .await
        .is(200);
    store
        .root
        .get("/history")
        .await
        .says(&format!("far at {} gave their approval", linked.server.url));
    store
        .visit_as(&store.root)
        .await
        .get(&format!("/store/users/far%40{}", linked.id))
        .await
        .says("As Reviewer");
}

#[tokio::test]
async fn removing_a_server_removes_its_store_users_within_the_grant_limit() {
    let linked = Linked::new().await;
    let store = &linked.store;
    let path = format!("/store/servers/{}", linked.id);
    let manager = store.staff("manager", "store_manager").await;
    let janitor = store.staff("janitor", "viewer server:delete").await;
    linked.staff("dev", "developer").await;
    manager.delete(&path).await.is(403);
    janitor
        .delete(&path)
        .await
        .is(403)
        .says("submit algorithms");
    linked.staff("boss", "root").await;
    store.staff("janitor", "store_manager server:delete").await;
    janitor.delete(&path).await.is(403).says("Only a root");
    linked
        .send("boss/1", |boss| boss.delete(&path))
        .await
        .is(403)
        .says("your own server");
    linked
        .send("boss/1", |boss| {
            boss.patch("/store/policies", json!({"allowed_servers": []}))
        })
        .await
        .is(403);

    assert_eq!(store.root.delete(&path).dry_run().await.ok()["total"], 2);
    store
        .visit_as(&store.root)
        .await
        .post(&format!("{path}/remove"), &[])
        .await
        .is(200)
        .says("whitelist it again");
    store.root.delete(&path).await.is(204);
    linked.me("dev/1").await.is(401);
    linked
        .send("dev/1", |dev| dev.post("/store/servers", json!({})))
        .await
        .ok();
    assert_eq!(linked.me("dev/1").await.ok()["effective_rules"], json!([]));
}

#[tokio::test]
async fn a_server_that_is_no_longer_allowed_is_no_longer_contacted() {
    let linked = Linked::new().await;
    linked.staff("dev", "developer").await;
    let none = json!({"allowed_servers": []});
    assert_eq!(
        linked
            .store
            .root
            .patch("/store/policies", none.clone())
            .dry_run()
            .await
            .ok()["total"],
        1
    );
    linked.store.policies(none).await;
    linked.me("dev/1").await.is(401);
    assert_eq!(linked.server.requests().len(), 1);
}

#[tokio::test]
async fn a_server_that_misbehaves_or_is_down_gets_nobody_in() {
    let elsewhere = StandIn::new().await;
    let proxy = elsewhere.url.trim_end_matches("/api");
    let mut linked = Linked::in_world(
        World::with()
            .env("HTTP_PROXY", proxy)
            .env("ALL_PROXY", proxy)
            .await,
    )
    .await;
    let huge =
        json!({"username": "ada", "organization_id": 1, "padding": "x".repeat(20_000)}).to_string();
    let redirect = format!(
        "307 Temporary Redirect\r\nLocation: {}/token/user/validate",
        elsewhere.url
    );
    for (status, body, refusal, words) in [
        (&*redirect, "", 503, "redirect"),
        ("500 Oops", "", 503, "status 500"),
        ("200 OK", &*huge, 503, "16 KiB"),
        ("200 OK", "<html>", 503, "username"),
        ("200 OK", r#"{"username": "ada"}"#, 503, "organization_id"),
        (
            "200 OK",
            r#"{"username": "ada ", "organization_id": 1}"#,
            401,
            "outer space",
        ),
    ] {
        linked
            .server
            .behave(Manner::Fixed(status.into(), body.into()));
        linked.me("ada/1").await.is(refusal).says(words);
    }
    linked.server.behave(Manner::Held(Arc::default()));
    linked.me("ada/1").await.is(503).says("within 5 seconds");
    linked.server.stop().await;
    linked.me("ada/1").await.is(503).says("cannot be reached");
    assert!(
        elsewhere.requests().is_empty(),
        "neither a redirect nor a proxy is followed"
    );
}

#[tokio::test]
async fn a_name_and_a_token_of_another_server_have_limits() {
    let linked = Linked::new().await;
    let named = |length| format!("{}/1", "a".repeat(length));
    let sized = |bytes: usize| format!("a/{}", "0".repeat(bytes - 2));
    for (longest, too_long, words) in [
        (named(128), named(129), "128 characters"),
        (sized(8192), sized(8193), "8 KiB"),
    ] {
        linked.me(&longest).await.ok();
        linked.me(&too_long).await.is(401).says(words);
    }
}

#[tokio::test]
async fn nothing_is_held_while_a_server_is_asked_and_its_removal_meanwhile_counts() {
    let linked = Linked::new().await;
    linked.staff("dev", "developer").await;
    let release = Arc::new(Notify::new());
    linked.server.behave(Manner::Held(Arc::clone(&release)));
    let submitting = tokio::spawn(
        linked
            .send("dev/1", |dev| {
                dev.post("/store/algorithms", submission("Mean", "v1"))
            })
            .into_future(),
    );
    eventually("the call", async || {
        (linked.server.requests().len() == 2).then_some(())
    })
    .await;
    linked
        .store
        .root
        .delete(&format!("/store/servers/{}", linked.id))
        .await
        .is(204);
    release.notify_one();
    submitting.await.unwrap().is(401).says("not whitelisted");
}
