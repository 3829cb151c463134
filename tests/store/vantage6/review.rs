//! Store users and reviews, by number and under the store's own rules.

use super::*;

/// The number of the only item of a list.
async fn number(stage: &Stage, path: &str) -> Value {
    let found = data(&stage.store.root.get(&api(path)).await);
    assert_eq!(found.len(), 1, "{path}");
    found[0]["id"].clone()
}

#[tokio::test]
async fn users_of_a_server_register_submit_assign_and_approve() {
    let stage = Stage::linked().await;
    let server = &stage.store.root.list("/store/servers").await[0]["id"];
    grant(&stage.store.root, &format!("ada@{server}"), "store_manager")
        .await
        .ok();
    let post = |token, path: &str, body| stage.send(token, |user| user.post(&api(path), body));

    let roles = [number(&stage, "/role?name=reviewer").await];
    let new = json!({"username": "rev", "roles": roles});
    let rev = post("ada/1", "/user", new.clone()).await.is(201).json();
    assert_eq!(rev["server"]["url"], stage.server.url);
    post("ada/1", "/user", new).await.is(409);

    let entry = post("ada/1", "/algorithm", algorithm("Mean", "1"))
        .await
        .is(201)
        .json();
    assert_eq!(entry["status"], "awaiting reviewer assignment");
    let assignment = json!({"algorithm_id": entry["id"], "reviewer_id": rev["id"]});
    post("ada/1", "/review", assignment.clone()).await.is(403);
    let review = stage
        .store
        .root
        .post(&api("/review"), assignment)
        .await
        .is(201)
        .json();
    assert_eq!(review["status"], "under review");

    let approve = format!("/review/{}/approve", review["id"]);
    // Remit's own `rev` is a namesake.
    stage.rev.post(&api(&approve), json!({})).await.is(403);
    post("rev/2", &approve, json!({"comment": "Fine."}))
        .await
        .ok();
    post("rev/2", &approve, json!({})).await.is(409);
    let entry = Entry(format!("/store/algorithms/{}", entry["id"]));
    stage.store.assert_status(&entry, "approved").await;
    assert_eq!(number(&stage, "/review?approved=True").await, review["id"]);
    assert!(
        events(&stage.store.root)
            .await
            .contains(&"algorithm.submitted".into())
    );
}

#[tokio::test]
async fn a_verdict_goes_into_ones_own_review_only() {
    let stage = Stage::linked().await;
    let Stage {
        store, dev, rev, ..
    } = &stage;
    let other = store.staff("other", "reviewer").await;
    let entry = Entry::submit(dev, "Mean", "1").await;
    entry.assign(&store.root, "rev").await.ok();
    let own = api(&format!("/review/{}", number(&stage, "/review").await));
    entry.assign(&store.root, "other").await.ok();

    let reject = format!("{own}/reject");
    let comment = json!({"comment": "It returns single rows."});
    other
        .post(&reject, comment.clone())
        .await
        .is(403)
        .says("someone else's");
    rev.post(&reject, json!({})).await.is(422).says("comment");
    store.assert_status(&entry, "under_review").await;
    rev.post(&reject, comment).await.ok();
    store.assert_status(&entry, "rejected").await;
    let reviews = data(&dev.get(&api("/review")).await);
    assert_eq!(each(&reviews, "status"), ["dropped", "rejected"]);
    store.root.delete(&own).await.is(409);
}

#[tokio::test]
async fn nobody_gives_a_role_that_they_do_not_hold() {
    let stage = Stage::linked().await;
    let store = &stage.store;
    store.custom_role("auditor", "user:view").await;
    let manager = store.staff("manager", "viewer user:edit").await;
    store.staff("ben", "review:view").await;
    let ben = number(&stage, "/user?username=ben").await;
    let give = |role: Value| manager.patch(&api(&format!("/user/{ben}")), json!({"roles": [role]}));
    give(number(&stage, "/role?name=reviewer").await)
        .await
        .is(403);
    give(json!(99_999)).await.is(422).says("no role 99999");
    let auditor = number(&stage, "/role?name=auditor").await;
    give(auditor.clone()).await.ok();
    store.assert_rules("ben", "user:view review:view").await;
    assert_eq!(
        number(&stage, &format!("/role?user_id={ben}")).await,
        auditor
    );
    assert_eq!(
        number(&stage, &format!("/user?role_id={auditor}")).await,
        ben
    );
    let rules = data(&manager.get(&api("/rule?username=ben")).await);
    assert_eq!(each(&rules, "name"), ["user", "review"]);
}
