//! Invitations for people who have an account.

use futures_util::future::join_all;

use super::{in_days, latest, path_of};
use crate::support::*;

async fn invite(lab: &Workspace, by: &User, user: &User) -> Value {
    by.post(
        &lab.at("/invitations"),
        json!({"username": user.name, "role": "member"}),
    )
    .await
    .ok()["id"]
        .clone()
}

fn answer(user: &User, id: &Value, verb: &str) -> Call {
    user.post(&format!("/me/invitations/{id}/{verb}"), json!({}))
}

async fn status(world: &World, lab: &Workspace, id: &Value) -> String {
    text(
        &world
            .root
            .get(&lab.at(&format!("/invitations/{id}")))
            .await
            .ok()["status"],
    )
}

#[tokio::test]
async fn accepting_gives_the_role_and_end_that_were_offered_and_nothing_before() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let eve = world.user("eve").await;
    let end = "2099-01-01T00:00:00.000000Z";
    let offer = json!({"username": "ada", "role": "administrator", "membership_expires_at": end});
    let made = lab.admin.post(&lab.at("/invitations"), offer).await.ok();
    assert_eq!(
        (&made["status"], &made["mailed"]),
        (&json!("open"), &json!(false))
    );
    assert_eq!(
        each(&ada.list("/me/invitations").await, "workspace"),
        ["lab"]
    );
    assert!(eve.list("/me/invitations").await.is_empty());

    answer(&eve, &made["id"], "accept").await.is(404);
    lab.computation(&lab.admin, "unannounced").await;
    let preview = answer(&ada, &made["id"], "accept")
        .dry_run()
        .await
        .never_says("unannounced")
        .ok();
    assert_eq!(
        (&preview["total"], &preview["changes"][0]["resource"]["id"]),
        (&json!(1), &json!("lab"))
    );
    ada.get(&lab.at("")).await.is(404);
    answer(&ada, &made["id"], "accept").await.is(204);
    let member = ada.get(&lab.at("/members/ada")).await.ok();
    assert_eq!(
        (&member["role"], &member["expires_at"]),
        (&json!("administrator"), &json!(end))
    );
    assert_eq!(
        latest(&lab.admin, 2).await,
        [
            "ada accepted the invitation to lab.",
            "An invitation from lab-admin added ada to lab as an administrator until 1 Jan 2099, 00:00 UTC.",
        ]
    );

    ada.get("/history")
        .await
        .says("lab-admin invited ada to lab as an administrator until 1 Jan 2099");

    lab.remove(&ada).await;
    answer(&ada, &made["id"], "accept")
        .await
        .is(409)
        .says("works only once");
    lab.admin
        .delete(&lab.at(&format!("/invitations/{}", made["id"])))
        .await
        .is(409);
    assert!(
        world
            .database
            .refusal("UPDATE invitations SET state = 'open'")
            .await
            .contains("answered once")
    );
}

#[tokio::test]
async fn of_answers_sent_at_once_one_counts() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let id = invite(&lab, &lab.admin, &ada).await;
    let verbs = ["accept", "decline"].repeat(4);
    let replies = join_all(
        verbs
            .iter()
            .map(|verb| answer(&ada, &id, verb).into_future()),
    )
    .await;
    let made: Vec<_> = verbs
        .iter()
        .zip(&replies)
        .filter(|(_, reply)| reply.status != 409)
        .collect();
    assert_eq!(
        made.iter()
            .map(|(_, reply)| reply.status)
            .collect::<Vec<_>>(),
        [204]
    );
    ada.get(&lab.at(""))
        .await
        .is(if *made[0].0 == "accept" { 200 } else { 404 });
}

#[tokio::test]
async fn one_that_is_declined_revoked_or_expired_lets_nobody_in() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let declined = invite(&lab, &lab.admin, &ada).await;
    answer(&ada, &declined, "decline").await.is(204);
    answer(&ada, &declined, "accept")
        .await
        .is(409)
        .says("was declined");

    let revoked = invite(&lab, &lab.admin, &ada).await;
    let other = world.workspace("other").await;
    other
        .admin
        .delete(&other.at(&format!("/invitations/{revoked}")))
        .await
        .is(404);
    for _ in 0..2 {
        lab.admin
            .delete(&lab.at(&format!("/invitations/{revoked}")))
            .await
            .is(204);
    }
    answer(&ada, &revoked, "accept")
        .await
        .is(409)
        .says("was revoked");

    let expired = invite(&lab, &lab.admin, &ada).await;
    let lapse = "SET session_replication_role = replica; UPDATE invitations SET expires_at = now()";
    world.database.sql(lapse).await;
    answer(&ada, &expired, "accept")
        .await
        .is(409)
        .says("has expired");
    assert_eq!(
        each(
            &lab.admin.list(&lab.at("/invitations?q=AD")).await,
            "status"
        ),
        ["expired", "revoked", "declined"]
    );
    assert!(
        lab.admin
            .list(&lab.at("/invitations?q=eve"))
            .await
            .is_empty()
    );
    assert!(ada.list("/me/invitations").await.is_empty());
    ada.get(&lab.at("")).await.is(404);
}

#[tokio::test]
async fn it_is_void_for_good_once_the_inviter_has_lost_the_right() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let ben = world.user("ben").await;
    lab.add(&ben, "administrator").await;
    let demoted = invite(&lab, &ben, &ada).await;
    lab.add(&ben, "administrator")
        .set("expires_at", in_days(30))
        .await;
    assert_eq!(
        status(&world, &lab, &demoted).await,
        "open",
        "a change that keeps the right voids nothing"
    );
    lab.add(&ben, "member").await;
    answer(&ada, &demoted, "accept")
        .await
        .is(409)
        .says("lost the right");
    lab.add(&ben, "administrator").await;
    answer(&ada, &demoted, "accept")
        .await
        .is(409)
        .says("lost the right");

    let deactivated = invite(&lab, &ben, &ada).await;
    world.set_active(&ben, false).await;
    world.set_active(&ben, true).await;
    assert_eq!(status(&world, &lab, &deactivated).await, "void");
    assert!(ada.list("/me/invitations").await.is_empty());

    let deleted = invite(&lab, &world.root, &ada).await;
    lab.admin.delete(&lab.at("")).await.ok();
    answer(&ada, &deleted, "accept")
        .await
        .is(409)
        .says("has been deleted");
}

#[tokio::test]
async fn an_old_invitation_does_not_bring_back_someone_who_was_removed() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let id = invite(&lab, &lab.admin, &ada).await;
    lab.add(&ada, "member").await;
    lab.remove(&ada).await;
    answer(&ada, &id, "accept")
        .await
        .is(409)
        .says("in another way");
    answer(&ada, &invite(&lab, &lab.admin, &ada).await, "accept")
        .await
        .is(204);
}

#[tokio::test]
async fn inviting_oneself_is_marked_as_a_self_grant() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    answer(
        &world.root,
        &invite(&lab, &world.root, &world.root).await,
        "accept",
    )
    .await
    .is(204);
    assert_eq!(
        each(&world.root.list("/history?self_grants=true").await, "event"),
        ["member.added"]
    );
}

#[tokio::test]
async fn what_cannot_be_an_invitation_is_refused_with_its_cause() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let gone = world.user("gone").await;
    lab.member("ben").await;
    world.set_active(&gone, false).await;
    invite(&lab, &lab.admin, &ada).await;
    for (mut body, status, words) in [
        (json!({"username": "ben"}), 409, "is a member already"),
        (json!({"username": "gone"}), 409, "is deactivated"),
        (json!({"username": "ADA"}), 409, "has an open invitation"),
        (json!({"username": "nobody"}), 422, "no such user"),
        (json!({}), 422, "Give either"),
        (
            json!({"username": "ada", "email": "a@example.org"}),
            422,
            "Give either",
        ),
        (
            json!({"email": "a@example.org\r\nBcc: b@example.org"}),
            422,
            "line breaks",
        ),
        (
            json!({"email": "a@example.org", "expires_at": in_days(91)}),
            422,
            "90 days at most",
        ),
        (
            json!({"email": "a@example.org", "membership_expires_at": in_days(-1)}),
            422,
            "membership_expires_at",
        ),
    ] {
        body["role"] = "member".into();
        world
            .root
            .post(&lab.at("/invitations"), body)
            .await
            .is(status)
            .says(words);
    }
    assert_eq!(lab.admin.list(&lab.at("/invitations")).await.len(), 1);
}

#[tokio::test]
async fn inviting_and_accepting_work_on_pages() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.user("ada").await;
    let admin = world.visit_as(&lab.admin).await;
    let sent = admin
        .post(
            "/workspaces/lab/invitations",
            &[("username", "ada"), ("role", "member")],
        )
        .await;
    let list = admin.follow(&sent).await;
    let page = path_of(&super::between(
        &list.says("No mail goes out").text,
        "in Remit, at ",
        "<",
    ));

    let visitor = world.visit_as(&ada).await;
    visitor
        .get(&page)
        .await
        .says("lab-admin invites you to join lab as a member.");
    assert_eq!(
        visitor
            .post(&format!("{page}/accept"), &[])
            .await
            .redirect(),
        "/workspaces/lab"
    );
    visitor
        .get("/workspaces/lab")
        .await
        .is(200)
        .says("accepted the invitation");
    visitor
        .get(&page)
        .await
        .says("has been accepted")
        .never_says("Accept and join");
}
