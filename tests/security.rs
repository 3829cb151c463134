//! Throttled sign-ins, believed proxies, and a log without secrets.

use crate::support::*;

const WRONG: &str = "not the right passphrase";

async fn behind_a_proxy() -> World {
    World::with().flag("--trusted-proxies", "127.0.0.1").await
}

/// The addresses are only header values, from the ranges kept for documentation.
async fn attempt(world: &World, from: &str, username: &str, password: &str) -> Reply {
    world
        .anonymous
        .ask_for_token(username, password)
        .header("x-forwarded-for", from)
        .await
}

async fn fail(world: &World, from: &str, username: &str, times: usize) {
    for _ in 0..times {
        attempt(world, from, username, WRONG).await.is(401);
    }
}

#[tokio::test]
async fn failures_are_answered_and_throttled_alike_for_known_and_unknown_names() {
    let world = World::new().await;
    world.user("ada").await;
    world.set_active(&world.user("asleep").await, false).await;
    let mut answers = Vec::new();
    for name in ["ada", "asleep", "nobody"] {
        let mut seen = Vec::new();
        for _ in 0..11 {
            let reply = world.anonymous.ask_for_token(name, WRONG).await;
            seen.push((
                reply.status,
                text(&reply.json()["detail"]).replace(char::is_numeric, ""),
            ));
        }
        answers.push(seen);
    }
    assert!(
        answers.iter().all(|seen| *seen == answers[0]),
        "{answers:#?}"
    );
    assert_eq!((answers[0][9].0, answers[0][10].0), (401, 429));

    let right = world.anonymous.ask_for_token("ADA", PASSWORD).await;
    assert!((1..=301).contains(&right.is(429).header("retry-after").parse::<u32>().unwrap()));
    world.new_token(ROOT).await;
    world
        .database
        .sql("UPDATE sign_in_failures SET at = at - interval '5 minutes'")
        .await;
    world.new_token("ada").await;
}

#[tokio::test]
async fn strangers_cannot_lock_someone_out_of_a_familiar_address() {
    let world = behind_a_proxy().await;
    attempt(&world, "192.0.2.1", ROOT, PASSWORD).await.ok();
    for stranger in ["198.51.100.1", "198.51.100.2", "198.51.100.3"] {
        fail(&world, stranger, ROOT, 10).await;
    }
    attempt(&world, "198.51.100.4", ROOT, PASSWORD)
        .await
        .is(429);
    attempt(&world, "192.0.2.1", ROOT, PASSWORD).await.ok();
}

#[tokio::test]
async fn one_address_is_throttled_across_names() {
    let world = behind_a_proxy().await;
    for name in 0..20 {
        fail(&world, "198.51.100.1", &format!("name-{name}"), 5).await;
    }
    attempt(&world, "198.51.100.1", ROOT, PASSWORD)
        .await
        .is(429);
    attempt(&world, "198.51.100.2", ROOT, PASSWORD).await.ok();
}

#[tokio::test]
async fn a_forwarded_address_is_believed_only_from_a_configured_proxy() {
    let direct = World::new().await;
    fail(&direct, "198.51.100.1", ROOT, 10).await;
    attempt(&direct, "198.51.100.2", ROOT, PASSWORD)
        .await
        .is(429);

    let proxied = behind_a_proxy().await;
    fail(&proxied, "198.51.100.1", ROOT, 10).await;
    // A client can put anything before the entry that the proxy adds.
    attempt(&proxied, "198.51.100.2, 198.51.100.1", ROOT, PASSWORD)
        .await
        .is(429);
    attempt(&proxied, "198.51.100.2", ROOT, PASSWORD).await.ok();
}

#[tokio::test]
async fn no_secret_reaches_even_the_finest_log() {
    let world = World::with().env("RUST_LOG", "trace").await;
    let ada = world.user("ada").await;
    let link = text(
        &world
            .root
            .post("/users", json!({"username": "ben"}))
            .await
            .ok()["password_link"],
    );
    let (_, link_secret) = link.rsplit_once('/').unwrap();
    let opened = world
        .visitor()
        .get(&format!("/password/{link_secret}"))
        .await;
    world.anonymous.ask_for_token("ada", WRONG).await.is(401);
    world
        .anonymous
        .ask_for_token(PASSWORD, "typed-into-the-wrong-field")
        .await
        .is(401);
    world
        .root
        .post("/users", json!({"username": "ada", "password": PASSWORD}))
        .await
        .is(409);

    let log = world.log();
    let history = world.root.get("/history").await.text;
    assert!(
        log.contains(opened.header("x-request-id")),
        "requests are logged, with their ids"
    );
    for secret in [
        PASSWORD,
        WRONG,
        link_secret,
        ada.token.as_ref().unwrap(),
        "$argon2",
    ] {
        assert!(
            !log.contains(secret) && !history.contains(secret),
            "{secret} was written down"
        );
    }
}
