//! Invitations for people who have no account.

use futures_util::future::join_all;

use super::{latest, path_of};
use crate::support::*;

/// The path of the link, which is the same on pages and in the API.
pub async fn invite(lab: &Workspace, by: &User, email: &str) -> String {
    path_of(&text(
        &by.post(
            &lab.at("/invitations"),
            json!({"email": email, "role": "member"}),
        )
        .await
        .ok()["link"],
    ))
}

fn register(world: &World, link: &str, username: &str) -> Call {
    world
        .anonymous
        .post(link, json!({"username": username, "password": PASSWORD}))
}

#[tokio::test]
async fn the_link_makes_one_account_and_its_membership_or_neither() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let link = invite(&lab, &world.root, "mira@example.org").await;
    assert_eq!(world.anonymous.get(&link).await.ok()["workspace"], "lab");
    register(&world, &link, ROOT).await.is(409).says("is taken");
    world
        .anonymous
        .post(&link, json!({"username": "mira", "password": "short"}))
        .await
        .is(422);
    register(&world, &link, "mira").dry_run().await.is(422);
    register(&world, "/join/guessed", "mira").await.is(404);

    let names = ["mira", "mina", "mila"];
    let replies = join_all(names.map(|name| register(&world, &link, name).into_future())).await;
    let made: Vec<_> = replies
        .iter()
        .filter(|reply| reply.status != 409)
        .map(Reply::ok)
        .collect();
    assert_eq!(
        each(&world.root.list("/users?q=mi").await, "username").len(),
        2,
        "lab-admin and one newcomer"
    );
    let newcomer = world.new_token(&text(&made[0]["username"])).await;
    let me = newcomer.get("/me").await.ok();
    assert_eq!(me["workspaces"], json!([{"slug": "lab", "role": "member"}]));
    assert_eq!(
        (&me["email"], &me["platform_admin"]),
        (&json!("mira@example.org"), &json!(false))
    );
    assert!(
        latest(&lab.admin, 1).await[0]
            .ends_with("invitation to lab that was made for mira@example.org.")
    );

    let secret = link.rsplit('/').next().unwrap();
    world
        .root
        .get(&lab.at("/invitations"))
        .await
        .never_says(secret);
    world.root.get("/history").await.never_says(secret);
    assert!(!world.log().contains(secret));
}

#[tokio::test]
async fn only_platform_administrators_invite_them_unless_the_setting_allows_more() {
    let strict = World::new().await;
    let lab = strict.workspace("lab").await;
    let body = json!({"email": "mira@example.org", "role": "member"});
    lab.admin
        .post(&lab.at("/invitations"), body.clone())
        .await
        .is(403)
        .says("platform administrator");
    strict.platform_admin("lab-admin").await;
    let link = invite(&lab, &lab.admin, "mira@example.org").await;
    strict
        .root
        .patch("/users/lab-admin", json!({"platform_admin": false}))
        .await
        .ok();
    register(&strict, &link, "mira")
        .await
        .is(409)
        .says("lost the right");

    let lenient = World::with()
        .env("REMIT_NEW_USERS_INVITED_BY", "workspace-admins")
        .await;
    let lab = lenient.workspace("lab").await;
    lab.member("ben")
        .await
        .post(&lab.at("/invitations"), body)
        .await
        .is(403);
    register(
        &lenient,
        &invite(&lab, &lab.admin, "mira@example.org").await,
        "mira",
    )
    .await
    .is(201);
}

#[tokio::test]
async fn the_holder_may_decline_or_use_an_account_that_they_have() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let declined = invite(&lab, &world.root, "mira@example.org").await;
    world
        .visitor()
        .post(&format!("{declined}/decline"), &[])
        .await
        .says("You have declined");
    register(&world, &declined, "mira")
        .await
        .is(409)
        .says("was declined");

    let link = invite(&lab, &world.root, "a@example.org").await;
    let spare = invite(&lab, &world.root, "b@x.org").await;
    lab.admin
        .post(&format!("{link}/accept"), json!({}))
        .await
        .is(409)
        .says("a member of this workspace already");
    let visitor = world.visit_as(&ada).await;
    visitor.get(&link).await.says("You are signed in as ada");
    assert_eq!(
        visitor
            .post(&format!("{link}/accept"), &[])
            .await
            .redirect(),
        "/workspaces/lab"
    );
    lab.remove(&ada).await;
    ada.post(&format!("{spare}/accept"), json!({}))
        .await
        .is(409);
}

#[tokio::test]
async fn a_newcomer_joins_on_the_page_and_is_signed_in() {
    let world = World::new().await;
    let link = invite(
        &world.workspace("lab").await,
        &world.root,
        "mira@example.org",
    )
    .await;
    let visitor = world.visitor();
    visitor
        .get(&link)
        .await
        .says("root invites you to join lab as a member.");
    let form = |again| {
        [
            ("name", "Mira <b>"),
            ("username", "mira"),
            ("password", PASSWORD),
            ("password_again", again),
        ]
    };
    visitor
        .post(&link, &form("other"))
        .await
        .is(422)
        .says("differ")
        .says(r#"value="mira""#)
        .never_says(PASSWORD);
    let joined = visitor.post(&link, &form(PASSWORD)).await;
    visitor
        .follow(&joined)
        .await
        .is(200)
        .says("Sign out")
        .never_says("Mira <b>");
    world
        .visitor()
        .get(&link)
        .await
        .is(409)
        .says("works only once");
}
