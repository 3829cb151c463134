//! Who is mailed about access requests, and about reviews in the store.

use super::{mail::with_address, path_of, servers::MailServer};
use crate::support::*;

/// "NAME: SUBJECT, PATH" of each mail, sorted.
async fn told(server: &MailServer, world: &World) -> Vec<String> {
    let mails = server.delivered(world).await;
    let line =
        |mail: &super::servers::Mail| format!("{}, {}", mail.summary(), path_of(mail.link()));
    let mut told: Vec<_> = mails
        .iter()
        .map(|mail| line(mail).replace("@example.org", ""))
        .collect();
    told.sort();
    told
}

#[tokio::test]
async fn a_request_is_mailed_to_who_can_grant_it_and_its_answer_to_who_asked() {
    let server = MailServer::new();
    let world = server.world().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let cy = lab.member("cy").await;
    for name in ["ada", "ben", "cy", "lab-admin"] {
        with_address(&world, name).await;
    }
    let scans = lab.array(&ada, "scans").await;
    let round = lab.computation(&cy, "round").await;
    for resource in [&scans, &round] {
        resource
            .creator
            .patch(&resource.path, json!({"listed": true}))
            .await
            .ok();
    }
    let ask = |wish: &Value| ben.post(&lab.at("/requests"), wish.clone());
    let share =
        json!({"resource": "asset:scans", "permissions": ["read"], "reason": "For my thesis."});
    let role =
        json!({"resource": "computation:round", "role": "viewer", "reason": "For my thesis."});
    ask(&share).dry_run().await.ok();
    let [first, second] = [ask(&share).await, ask(&role).await]
        .map(|it| lab.at(&format!("/requests/{}", it.ok()["id"])));
    ask(&share).await.is(409);
    ada.post(&format!("{first}/approve"), json!({}))
        .dry_run()
        .await
        .ok();
    ada.post(&format!("{first}/approve"), json!({})).await.ok();
    cy.post(&format!("{second}/decline"), json!({"comment": "Not yet."}))
        .await
        .ok();

    assert_eq!(
        told(&server, &world).await,
        [
            format!("ada: A request for access, {first}"),
            format!("ben: Your request was approved, {first}"),
            format!("ben: Your request was declined, {second}"),
            format!("cy: A request for access, {second}"),
        ]
    );
    assert!(
        server
            .arrived()
            .iter()
            .any(|mail| mail.body.contains("ben asked for access to scans: read."))
    );
    world
        .visit_as(&ada)
        .await
        .get(&first)
        .await
        .is(200)
        .says("For my thesis.");
}

#[tokio::test]
async fn a_verdict_is_mailed_to_the_submitter_and_names_the_reviewer_only_to_who_may_see_reviews() {
    let server = MailServer::new();
    let world = server.world().await;
    let staff = async |name: &str, holding: Value| {
        let user = with_address(&world, name).await;
        world
            .root
            .put(&format!("/store/users/{name}"), holding)
            .await
            .ok();
        user
    };
    let dev = staff("dev", json!({"roles": ["developer"]})).await;
    let guest = staff(
        "guest",
        json!({"roles": [], "rules": ["algorithm:view", "algorithm:create"]}),
    )
    .await;
    let rosalind = staff("rosalind", json!({"roles": ["reviewer"]})).await;
    let review = async |submitter: &User, name: &str, verdict: &str| {
        let new = json!({"name": name, "image": "mean", "digest": digest(name)});
        let entry = format!(
            "/store/algorithms/{}",
            submitter.post("/store/algorithms", new).await.ok()["id"]
        );
        world
            .root
            .put(&format!("{entry}/reviews/rosalind"), json!({}))
            .await
            .ok();
        rosalind
            .post(
                &format!("{entry}/verdict"),
                json!({"verdict": verdict, "comment": "I read it."}),
            )
            .await
            .ok();
        entry
    };
    let mean = review(&dev, "Mean", "approved").await;
    let sum = review(&guest, "Sum", "rejected").await;

    assert_eq!(
        told(&server, &world).await,
        [
            format!("dev: A verdict on Mean, {mean}"),
            format!("dev: Mean is approved, {mean}"),
            format!("guest: Sum is rejected, {sum}"),
            format!("rosalind: Please review Mean, {mean}/review"),
            format!("rosalind: Please review Sum, {sum}/review"),
        ]
    );
    let naming = |to: &str| {
        server
            .arrived()
            .iter()
            .any(|it| it.summary().starts_with(to) && it.body.contains("rosalind"))
    };
    assert!(naming("dev") && !naming("guest"));
}

#[tokio::test]
async fn a_request_for_an_owners_approval_is_mailed_to_its_admins_and_the_answer_to_who_asked() {
    let server = MailServer::new();
    let study = Study::within(server.world().await).await;
    for name in ["rita", "north-admin", "lake-admin", "lab-admin"] {
        with_address(&study, name).await;
    }
    let code = study
        .publish(&study.helix, "algorithm", "code")
        .set("digest", digest("code"))
        .await;
    let cohort = study.publish(&study.north, "dataset", "cohort").await;
    let round = study.computation("round", "train", &[&code, &cohort]).await;
    study.require_approval(&study.north, true).await;
    study
        .rita
        .post(
            &round.at("/code-requests"),
            json!({"note": "For the paper."}),
        )
        .await
        .ok();
    let approval = study.lab.at(&format!(
        "/organizations/north/approved-code/{}",
        digest("code")
    ));
    study.north.admin.put(&approval, json!({})).await.ok();
    assert_eq!(
        told(&server, &study).await,
        [
            "north-admin: May this code run on the data of north?, /workspaces/lab/organizations/north/code",
            "rita: An answer about the code that you want to run, /workspaces/lab/computations",
        ]
    );
    let says_verdict = |mail: &super::servers::Mail| {
        mail.body.contains("store has not approved") && mail.body.contains("For the paper.")
    };
    assert!(server.arrived().iter().any(says_verdict));
}
