//! Finding what is listed, asking for it, and answering.

use super::*;

const REQUESTS: &str = "/workspaces/lab/requests";

fn reading(asset: &str) -> Value {
    json!({"resource": format!("asset:{asset}"), "permissions": ["read"], "reason": "For my thesis."})
}

fn approve(user: &User, request: &str) -> Change {
    Change::new(user, "POST", format!("{request}/approve"))
}

fn decline(user: &User, request: &str) -> Change {
    Change::new(user, "POST", format!("{request}/decline"))
}

#[tokio::test]
async fn a_listing_lets_members_find_and_ask_and_gives_nothing_else() {
    let Study {
        world,
        lab,
        ada,
        ben,
        scans,
        round,
        ..
    } = &Study::new().await;
    let hidden = ben.post(REQUESTS, reading("scans")).await;
    let absent = ben.post(REQUESTS, reading("none")).await;
    assert_eq!(
        hidden.is(404).json()["detail"],
        absent.is(404).json()["detail"]
    );
    lab.admin
        .patch(&scans.path, json!({"listed": true}))
        .await
        .is(403);
    ada.patch(
        &scans.path,
        json!({"listed": true, "uri": "s3://made-up/scans"}),
    )
    .await
    .ok();
    list_for_members(round).await;

    let listed = ben.get(&lab.at("/listed/assets")).await;
    listed
        .says("lab/scans")
        .never_says("notes")
        .never_says("lab/group")
        .never_says("made-up");
    ben.get(&lab.at("/listed/computations"))
        .await
        .says("lab/round");
    ben.get(&scans.path).await.is(404);
    world.assert_access(ben, scans, NOTHING).await;
    let denial = world
        .visit_as(ben)
        .await
        .get(&lab.at("/explanation?subject=user:ben&resource=asset:scans"))
        .await;
    denial.says("Ask for access").never_says("assets/group");

    ada.patch(&scans.path, json!({"listed": false})).await.ok();
    ben.post(REQUESTS, reading("scans")).await.is(404);
}

#[tokio::test]
async fn approval_is_the_ordinary_share_with_the_end_that_was_asked_for() {
    let Study {
        world,
        ada,
        ben,
        scans,
        ..
    } = &Study::new().await;
    list_for_members(scans).await;
    let request = &ask(
        ben,
        json!({"resource": "asset:scans", "permissions": ["read"], "expires_at": in_days(3)}),
    )
    .await;
    assert_eq!(
        outcome(&approve(ada, request).preview().await),
        ["ben scans +read"]
    );
    assert_eq!(ben.get(request).await.ok()["status"], "pending");

    approve(ada, request).set("comment", "Cite us.").await;
    world.assert_access(ben, scans, READ).await;
    let recorded = last_change(world).await;
    assert_eq!(
        (&recorded["event"], &recorded["actor"]),
        (&json!("share.set"), &json!("ada"))
    );
    let answered = ben.get(request).await.ok();
    assert_eq!(
        [
            &answered["status"],
            &answered["answered_by"],
            &answered["comment"]
        ],
        ["approved", "ada", "Cite us."]
    );
    approve(ada, request).refused(409).await;
    decline(ada, request).refused(409).await;
    ben.delete(request).await.is(409);
    world
        .database
        .refusal("UPDATE access_requests SET comment = 'Other words'")
        .await;
    let_days_pass(world, 4).await;
    world.assert_access(ben, scans, NOTHING).await;
}

#[tokio::test]
async fn an_approved_role_is_added_to_those_held_with_the_approvers_end() {
    let Study {
        world,
        lab,
        ben,
        round,
        ..
    } = &Study::new().await;
    world.assign(round, ben, &["editor"]).await;
    let request = &ask(
        ben,
        json!({"resource": "computation:round", "role": "runner"}),
    )
    .await;
    approve(&lab.admin, request)
        .set("expires_at", in_days(1))
        .await;
    world.assert_access(ben, round, VIEW | EDIT | RUN).await;
    let_days_pass(world, 2).await;
    world.assert_access(ben, round, VIEW | EDIT).await;
}

#[tokio::test]
async fn access_already_held_outlasts_what_is_approved() {
    let Study {
        world,
        ada,
        ben,
        cleo,
        group,
        scans,
        ..
    } = &Study::new().await;
    world.share(scans, ben, READ).await;
    world.share(group, cleo, NOTHING).content(READ).await;
    let writing = json!({"resource": "asset:scans", "permissions": ["write"]});
    let own = &ask(ben, writing.clone()).await;
    let inherited = &ask(cleo, writing).await;
    assert_eq!(approve(ada, own).preview().await["warnings"], json!([]));
    approve(ada, own).set("expires_at", in_days(1)).await;
    approve(ada, inherited).set("expires_at", in_days(1)).await;
    for user in [ben, cleo] {
        world.assert_access(user, scans, READ | WRITE).await;
    }
    let_days_pass(world, 2).await;
    for user in [ben, cleo] {
        world.assert_access(user, scans, READ).await;
    }
}

#[tokio::test]
async fn only_those_who_may_grant_it_at_that_moment_answer() {
    let Study {
        world,
        lab,
        ada,
        ben,
        cleo,
        group,
        scans,
        ..
    } = &Study::new().await;
    list_for_members(scans).await;
    let request = &ask(ben, reading("scans")).await;
    for (user, status) in [
        (ben, 403),
        (&lab.admin, 403),
        (&world.root, 403),
        (cleo, 404),
    ] {
        approve(user, request).refused(status).await;
        decline(user, request).refused(status).await;
    }
    assert!(cleo.list(REQUESTS).await.is_empty());
    world.transfer(group, cleo).await;
    approve(ada, request).refused(404).await;
    decline(cleo, request)
        .set("comment", "Not for this purpose.")
        .await;
    ben.get(request)
        .await
        .says("declined")
        .says("Not for this purpose.");
    world.assert_access(ben, scans, NOTHING).await;
}

#[tokio::test]
async fn approving_ones_own_request_is_a_self_grant() {
    let Study { world, lab, .. } = &Study::new().await;
    let request = &ask(
        &lab.admin,
        json!({"resource": "computation:round", "role": "result_consumer"}),
    )
    .await;
    approve(&lab.admin, request).await;
    assert_eq!(last_change(world).await["self_grant"], true);
}

#[tokio::test]
async fn a_request_that_cannot_be_approved_says_why_and_can_be_declined() {
    let Study {
        world,
        lab,
        ada,
        ben,
        cleo,
        scans,
        round,
        ..
    } = &Study::new().await;
    list_for_members(scans).await;
    list_for_members(round).await;
    lab.admin
        .put(&lab.at("/roles/auditor"), json!({"actions": ["view"]}))
        .await
        .ok();
    let of_a_leaver = ask(ben, reading("scans")).await;
    let soon = (Utc::now() + Duration::minutes(10)).to_rfc3339();
    let lapsed = ask(
        cleo,
        json!({"resource": "asset:scans", "permissions": ["read"], "expires_at": soon}),
    )
    .await;
    let for_no_role = ask(
        cleo,
        json!({"resource": "computation:round", "role": "auditor"}),
    )
    .await;
    lab.remove(ben).await;
    lab.admin.delete(&lab.at("/roles/auditor")).await.ok();
    // Days would end every session too.
    let_pass(world, "10 minutes").await;

    let page = world.visit_as(ada).await;
    for (request, status, why) in [
        (&of_a_leaver, 409, "no longer an active member"),
        (&lapsed, 422, "future"),
        (&for_no_role, 409, "deleted"),
    ] {
        assert!(approve(ada, request).refused(status).await.contains(why));
        page.get(request).await.says(why).says(">Decline</button>");
        page.post(&format!("{request}/decline"), &[])
            .await
            .redirect();
        assert_eq!(ada.get(request).await.ok()["status"], "declined");
    }
}

#[tokio::test]
async fn one_request_waits_for_each_resource_until_its_maker_withdraws_it() {
    let Study {
        lab,
        ada,
        ben,
        cleo,
        scans,
        ..
    } = &Study::new().await;
    list_for_members(scans).await;
    let request = &ask(ben, reading("scans")).await;
    ben.post(REQUESTS, reading("scans")).await.is(409);
    ada.delete(request).await.is(403);
    ben.delete(request).await.is(204);
    ben.delete(request).await.is(204);
    approve(ada, request).refused(409).await;
    ask(ben, reading("scans")).await;
    ask(cleo, reading("scans")).await;

    for (viewer, query, expected) in [
        (ada, "limit=1", &["cleo", "ben", "ben"][..]),
        (&lab.admin, "status=pending", &["cleo", "ben"]),
        (ada, "person=cleo", &["cleo"]),
        (ada, "mine=true", &[]),
        (ada, "mine=true&person=cleo", &[]),
        (cleo, "limit=1", &["cleo"]),
        (cleo, "person=ben", &[]),
    ] {
        assert_eq!(
            each(&viewer.list(&format!("{REQUESTS}?{query}")).await, "user"),
            expected,
            "{query}"
        );
    }
}

#[tokio::test]
async fn a_request_that_makes_no_sense_is_refused() {
    let Study { lab, ada, .. } = &Study::new().await;
    let north = lab.organization("north", &[ada]).await;
    lab.asset(ada, "dataset", "cohort").owned_by(&north).await;
    for wish in [
        json!({"resource": "asset:scans", "permissions": ["read"], "reason": " "}),
        json!({"resource": "asset:scans", "reason": "A"}),
        json!({"resource": "asset:scans", "permissions": ["share"], "reason": "A"}),
        json!({"resource": "asset:scans", "content_permissions": ["read"], "reason": "A"}),
        json!({"resource": "asset:scans", "role": "viewer", "reason": "A"}),
        json!({"resource": "asset:scans", "permissions": ["read"], "reason": "A", "expires_at": in_days(-1)}),
        json!({"resource": "computation:round", "permissions": ["read"], "reason": "A"}),
        json!({"resource": "computation:round", "role": "emperor", "reason": "A"}),
        json!({"resource": "workspace", "role": "administrator", "reason": "A"}),
    ] {
        ada.post(REQUESTS, wish).await.is(422);
    }
    assert!([409, 422].contains(&ada.post(REQUESTS, reading("cohort")).await.status));
    assert!(ada.list(REQUESTS).await.is_empty());
}

#[tokio::test]
async fn whoever_asked_does_not_learn_a_name_given_after_the_listing_ended() {
    let Study {
        world,
        ada,
        ben,
        scans,
        round,
        ..
    } = &Study::new().await;
    list_for_members(scans).await;
    list_for_members(round).await;
    let declined = &ask(ben, reading("scans")).await;
    let withdrawn = &ask(
        ben,
        json!({"resource": "computation:round", "role": "viewer"}),
    )
    .await;
    ada.patch(&scans.path, json!({"name": "Still listed"}))
        .await
        .ok();
    ben.get(declined).await.says("Still listed");

    for resource in [scans, round] {
        ada.patch(&resource.path, json!({"listed": false, "name": "Secret"}))
            .await
            .ok();
    }
    decline(ada, declined).await;
    ben.delete(withdrawn).await.ok();
    assert_eq!(ben.get(declined).await.ok()["resource"]["name"], "scans");
    assert_eq!(ada.get(declined).await.ok()["resource"]["name"], "Secret");
    let pages = world.visit_as(ben).await;
    for path in [declined, withdrawn, REQUESTS, "/inbox", "/history"] {
        ben.get(path).await.is(200).never_says("Secret");
        pages.get(path).await.is(200).never_says("Secret");
    }
}

#[tokio::test]
async fn the_form_for_asking_leads_to_a_request_that_still_waits() {
    let Study {
        world,
        lab,
        ben,
        scans,
        ..
    } = &Study::new().await;
    list_for_members(scans).await;
    let pages = world.visit_as(ben).await;
    let form = &lab.at("/ask?resource=asset:scans");
    let request = &ask(ben, reading("scans")).await;
    pages
        .get(form)
        .await
        .says(request)
        .never_says("Send request");
    ben.delete(request).await.ok();
    pages
        .get(form)
        .await
        .says("Send request")
        .never_says("still waits");
}
