//! A forgotten password.

use futures_util::future::join_all;

use super::{mail::with_address, path_of, servers::MailServer};
use crate::support::*;

const NEW_PASSWORD: &str = "another made-up passphrase";

fn ask(world: &World, name: &str) -> Call {
    world
        .anonymous
        .post("/password-resets", json!({"username": name}))
}

#[tokio::test]
async fn the_mailed_link_sets_the_password_once_and_ends_sessions() {
    let server = MailServer::new();
    let world = server.world().await;
    let ada = with_address(&world, "ada").await;
    let earlier = world.visit_as(&ada).await;
    let visitor = world.visitor();
    let asked = visitor
        .post("/forgot-password", &[("username", "ADA@example.org")])
        .await;
    visitor.follow(&asked).await.says("If that account exists");
    ask(&world, "ada").await.is(204);
    earlier.get("/account").await.is(200);
    let minutes =
        "SELECT max(round(extract(epoch FROM expires_at - now()) / 600) * 10) FROM password_links";
    assert_eq!(world.database.value(minutes).await, "60");

    let links: Vec<_> = server
        .delivered(&world)
        .await
        .iter()
        .map(|mail| path_of(mail.link()))
        .collect();
    visitor
        .post(
            &links[0],
            &[("password", NEW_PASSWORD), ("password_again", NEW_PASSWORD)],
        )
        .await
        .redirect();
    for link in &links {
        visitor.get(link).await.is(404);
    }
    earlier.get("/account").await.redirect();
    world
        .anonymous
        .ask_for_token("ada", NEW_PASSWORD)
        .await
        .is(201);
}

#[tokio::test]
async fn known_and_unknown_names_are_answered_and_throttled_alike() {
    let server = MailServer::new();
    let world = server.world().await;
    with_address(&world, "ada").await;
    world
        .set_active(&with_address(&world, "gone").await, false)
        .await;
    for name in ["ada", "gone", "nobody", ROOT] {
        let replies = join_all((0..6).map(|_| ask(&world, name).into_future())).await;
        let mut statuses: Vec<_> = replies.iter().map(|reply| reply.status).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [204, 204, 204, 429, 429, 429], "{name}");
    }
    let recipients: Vec<_> = server
        .delivered(&world)
        .await
        .into_iter()
        .flat_map(|mail| mail.recipients)
        .collect();
    assert_eq!(recipients, ["ada@example.org"; 3]);
    for number in 12..20 {
        ask(&world, &format!("user{number}")).await.is(204);
    }
    assert_ne!(
        ask(&world, "another").await.is(429).header("retry-after"),
        ""
    );
}

#[tokio::test]
async fn its_mail_goes_ahead_of_a_backlog() {
    let server = MailServer::new();
    let world = server.world().await;
    with_address(&world, "ada").await;
    let backlog = "INSERT INTO outbox (address, subject, body, path, give_up_at)
                   SELECT n || '@example.org', 'A', 'B', '/', 'infinity' FROM generate_series(1, 20000) n";
    world.database.sql(backlog).await;
    ask(&world, "ada").await.is(204);
    let sent = "SELECT state FROM outbox WHERE address = 'ada@example.org'";
    eventually("the link", async || {
        (world.database.value(sent).await == "sent").then_some(())
    })
    .await;
    assert_eq!(
        world
            .database
            .value("SELECT state FROM outbox WHERE address = '20000@example.org'")
            .await,
        "waiting"
    );
}

#[tokio::test]
async fn a_new_address_voids_links_and_the_old_one_is_told() {
    let server = MailServer::new();
    let world = server.world().await;
    let ada = with_address(&world, "ada").await;
    ask(&world, "ada").await.is(204);
    ada.patch("/users/ada", json!({"email": "new@example.org"}))
        .await
        .ok();
    let mails = server.delivered(&world).await;
    world.visitor().get(&path_of(mails[0].link())).await.is(404);
    assert_eq!(
        mails[1].summary(),
        "ada@example.org: Your email address in Remit was changed"
    );
}

#[tokio::test]
async fn an_address_set_without_the_password_gets_no_link_until_it_is_confirmed() {
    let server = MailServer::new();
    let world = server.world().await;
    let ada = world.user("ada").await;
    let links_mailed = async || {
        ask(&world, "ada").await.is(204);
        world
            .root
            .post("/users/ada/password-link", json!({}))
            .await
            .ok();
        server
            .delivered(&world)
            .await
            .iter()
            .filter(|mail| mail.link().contains("/password/"))
            .count()
    };
    ada.patch("/users/ada", json!({"email": "thief@example.org"}))
        .await
        .ok();
    ask(&world, "thief@example.org").await.is(204);
    assert_eq!(links_mailed().await, 0);
    let pages = world.visit_as(&ada).await;
    pages
        .get("/account")
        .await
        .says("no link is sent to this address");

    ada.patch(
        "/users/ada",
        json!({"current_password": "not the password"}),
    )
    .await
    .is(422);
    let confirmation = [
        ("name", "ada"),
        ("email", "thief@example.org"),
        ("current_password", PASSWORD),
    ];
    pages.post("/users/ada", &confirmation).await.redirect();
    pages
        .get("/account")
        .await
        .never_says("no link is sent to this address");
    assert_eq!(links_mailed().await, 2);
}

#[tokio::test]
async fn an_address_that_an_administrator_sets_gets_links_unless_it_is_their_own() {
    let server = MailServer::new();
    let world = server.world().await;
    world
        .user("ada")
        .await
        .patch("/users/ada", json!({"email": "own@example.org"}))
        .await
        .ok();
    for name in ["ada", ROOT] {
        world
            .root
            .patch(
                &format!("/users/{name}"),
                json!({"email": format!("{name}@example.org")}),
            )
            .await
            .ok();
        ask(&world, name).await.is(204);
    }
    let mails = server.delivered(&world).await;
    let with_links = mails
        .iter()
        .filter(|mail| mail.link().contains("/password/"));
    assert_eq!(
        with_links
            .flat_map(|mail| mail.recipients.clone())
            .collect::<Vec<_>>(),
        ["ada@example.org"]
    );
}
