//! From submission to verdict.

use super::*;

async fn staffed() -> (Store, User, User, User) {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let r1 = store.staff("r1", "reviewer").await;
    let r2 = store.staff("r2", "reviewer").await;
    (store, dev, r1, r2)
}

#[tokio::test]
async fn a_name_in_use_is_open_only_to_its_maintainers() {
    let (store, dev, r1, _) = staffed().await;
    let second = store.staff("second", "developer").await;
    let third = store.staff("third", "developer").await;
    r1.post("/store/algorithms", submission("Mean", "v1"))
        .await
        .is(403);
    let entry = Entry::submit(&dev, "Federated mean", "v1").await;
    for by in [&second, &store.root] {
        by.post("/store/algorithms", submission("federated  MEAN", "v2"))
            .await
            .is(403)
            .says("maintainers");
    }
    for invisible in ['\u{200b}', '\u{180e}', '\u{3164}', '\u{fe0f}', '\u{e0020}'] {
        second
            .post(
                "/store/algorithms",
                submission(&format!("Federated{invisible} mean"), "v2"),
            )
            .await
            .is(422);
    }
    let other = Entry::submit(&second, "Other", "x").await;
    second
        .patch(&other, json!({"name": "Federated mean"}))
        .await
        .is(403);

    second
        .put(&entry.at("/maintainers/second"), json!({}))
        .await
        .is(403);
    dev.put(&entry.at("/maintainers/second"), json!({}))
        .await
        .is(204);
    store
        .root
        .put(&entry.at("/maintainers/third"), json!({}))
        .await
        .is(204);
    Entry::submit(&third, "Federated mean", "v2").await;
    second.delete(&entry.at("/maintainers/dev")).await.is(409);
    second.delete(&entry.at("/maintainers/third")).await.is(204);
    third
        .post("/store/algorithms", submission("Federated mean", "v3"))
        .await
        .is(403);

    second
        .patch(&other, json!({"name": "Federated mean"}))
        .await
        .ok();
    Entry::submit(&third, "Other", "y").await;
}

#[tokio::test]
async fn the_submitter_edits_all_but_the_code_until_the_first_verdict() {
    let (store, dev, r1, _) = staffed().await;
    store.policies(json!({"min_reviewers": 2})).await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    let read_at = r1.get(&entry).await.ok()["edited_at"].clone();
    entry.assign(&store.root, "r1").await.ok();
    dev.patch(&entry, json!({"digest": digest("v2")}))
        .await
        .is(422);
    dev.patch(&entry, json!({"image": "other"})).await.is(422);
    store
        .root
        .patch(&entry, json!({"description": "x"}))
        .await
        .is(403)
        .says("Only its submitter");
    let edited = dev
        .patch(
            &entry,
            json!({"description": "New", "code_url": "https://example.org/mean"}),
        )
        .await
        .ok();
    assert_eq!(
        (&edited["description"], &edited["code_url"]),
        (&json!("New"), &json!("https://example.org/mean"))
    );
    store.staff("dev", "viewer algorithm:create").await;
    dev.patch(&entry, json!({"description": "x"})).await.is(403);
    store.staff("dev", "developer").await;

    r1.post(
        &entry.at("/verdict"),
        json!({"verdict": "approved", "unless_edited_since": read_at}),
    )
    .await
    .is(409);
    entry.approve(&r1).await.ok();
    dev.patch(&entry, json!({"description": "x"})).await.is(409);
}

#[tokio::test]
async fn bad_input_is_refused_at_its_field() {
    let (store, dev, ..) = staffed().await;
    for (field, value) in [
        ("name", " ".into()),
        ("digest", "sha256:abc".into()),
        ("image", "--privileged".into()),
        ("image", "mean; true".into()),
        ("image", format!("mean@{}", digest("other"))),
        ("code_url", "javascript:alert(1)".into()),
        ("code_url", "https://ada:secret@example.org".into()),
        ("description", "x".repeat(10_001)),
    ] {
        let mut body = submission("Mean", "v1");
        body[field] = json!(value);
        assert_eq!(
            dev.post("/store/algorithms", body).await.is(422).json()["field"],
            field
        );
    }
    for change in [
        json!({"min_reviewers": 0}),
        json!({"min_reviewers": 101}),
        json!({"min_reviewing_organizations": -1}),
        json!({"algorithm_view": "open"}),
        json!({"allowed_servers": ["example.org"]}),
    ] {
        store.root.patch("/store/policies", change).await.is(422);
    }
    let defaults = json!({"algorithm_view": "whitelisted", "min_reviewers": 1, "min_reviewing_organizations": 0,
                          "independent_reviewers": false, "allowed_servers": []});
    assert_eq!(dev.get("/store/policies").await.ok(), defaults);
    assert!(dev.list("/store/algorithms").await.is_empty());
}

#[tokio::test]
async fn the_submitter_neither_reviews_nor_assigns_even_as_root() {
    let (store, _, r1, _) = staffed().await;
    let author = store.staff("author", "root").await;
    let entry = Entry::submit(&author, "Mean", "v1").await;
    entry
        .assign(&author, "r1")
        .await
        .is(403)
        .says("You submitted");
    entry.assign(&r1, "r1").await.is(403);
    entry
        .assign(&store.root, "author")
        .await
        .is(409)
        .says("Submitted this entry");
    entry
        .assign(&store.root, "dev")
        .await
        .is(409)
        .says("give verdicts");
    entry.approve(&author).await.is(403);
    entry.assign(&store.root, "r1").await.is(204);
    entry.unassign(&author, "r1").await.is(403);

    let candidates = store.root.list(&entry.at("/candidates")).await;
    assert_eq!(each(&candidates, "user"), ["r2", ROOT, "author", "dev"]);
    let codes: Vec<&str> = candidates
        .iter()
        .map(|one| one["reasons"][0]["code"].as_str().unwrap_or(""))
        .collect();
    assert_eq!(codes, ["", "", "submitter", "lacks_rule"]);
}

#[tokio::test]
async fn every_assigned_reviewer_must_approve_and_unassigning_judges_anew() {
    let (store, dev, r1, r2) = staffed().await;
    store.policies(json!({"min_reviewers": 2})).await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    for (reviewer, status) in [
        ("r1", "awaiting_reviewers"),
        ("r1", "awaiting_reviewers"),
        ("r2", "under_review"),
    ] {
        entry.assign(&store.root, reviewer).await.is(204);
        store.assert_status(&entry, status).await;
    }
    entry.unassign(&store.root, "r2").await.is(204);
    store.assert_status(&entry, "awaiting_reviewers").await;
    entry.approve(&r2).await.is(403);

    entry.assign(&store.root, ROOT).await.ok();
    store.pass(&entry, &[&r1, &r2]).await;
    store.assert_status(&entry, "under_review").await;
    entry.unassign(&store.root, "r1").await.is(409);
    entry.unassign(&r1, ROOT).await.is(403);
    entry
        .unassign(&store.root, ROOT)
        .dry_run()
        .await
        .says("becomes approved");
    store.assert_status(&entry, "under_review").await;
    entry.unassign(&store.root, ROOT).await.is(204);
    store.assert_status(&entry, "approved").await;
    entry.assign(&store.root, ROOT).await.is(409);
}

#[tokio::test]
async fn a_verdict_is_given_once_by_an_assigned_reviewer_who_still_holds_the_rule() {
    let (store, dev, r1, r2) = staffed().await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    entry.approve(&store.root).await.is(403).says("assigned");
    for reviewer in ["r1", "r2", ROOT] {
        entry.assign(&store.root, reviewer).await.ok();
    }
    store.staff("r1", "viewer").await;
    entry.approve(&r1).await.is(403);
    assert_eq!(
        dev.get(&entry).await.ok()["reviews"][0]["obstacles"],
        json!(["lacks_rule"])
    );
    store.staff("r1", "review:edit").await;
    entry.approve(&r1).await.ok();
    entry.reject(&r1).await.is(409);

    for blank in [" ", "\u{200b}"] {
        let verdict = json!({"verdict": "rejected", "comment": blank});
        r2.post(&entry.at("/verdict"), verdict)
            .await
            .is(422)
            .says("needs a comment");
    }
    assert_eq!(each(&r2.list("/store/queue").await, "name"), ["Mean"]);
    assert_eq!(entry.reject(&r2).await.ok()["status"], "rejected");
    entry.approve(&store.root).await.is(409);
    assert!(store.root.list("/store/queue").await.is_empty());
}

#[tokio::test]
async fn each_reviewer_counts_for_one_organization_at_most() {
    let (store, dev, r1, r2) = staffed().await;
    store
        .policies(json!({"min_reviewing_organizations": 2}))
        .await;
    store.organization("a", &[&r1, &r2]).await;
    store.organization("b", &[&r1]).await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    store.pass(&entry, &[&r1]).await;
    store.assert_status(&entry, "awaiting_reviewers").await;
    store.pass(&entry, &[&r2]).await;
    store.assert_status(&entry, "approved").await;
}

#[tokio::test]
async fn joining_an_organization_after_the_verdict_adds_nothing() {
    let (store, dev, r1, r2) = staffed().await;
    store
        .policies(json!({"min_reviewing_organizations": 2}))
        .await;
    store.organization("a", &[&r1, &r2]).await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    store.pass(&entry, &[&r1, &r2]).await;
    store.organization("b", &[&r2]).await;
    store.policies(json!({"min_reviewers": 2})).await;
    store.assert_status(&entry, "awaiting_reviewers").await;
}

#[tokio::test]
async fn independence_is_checked_at_assignment_and_at_the_verdict() {
    let (store, dev, r1, r2) = staffed().await;
    store.policies(json!({"independent_reviewers": true})).await;
    let helix = store.organization("helix", &[&dev, &r1]).await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    entry
        .assign(&store.root, "r1")
        .await
        .is(409)
        .says("Shares an organization");
    entry.assign(&store.root, "r2").await.ok();
    store.affiliate(&helix, &r2, "member").await;
    entry
        .approve(&r2)
        .await
        .is(409)
        .says("Shares an organization");
    store
        .policies(json!({"independent_reviewers": false}))
        .await;
    assert_eq!(entry.approve(&r2).await.ok()["status"], "approved");
}

#[tokio::test]
async fn a_policy_change_judges_open_entries_and_never_decided_ones() {
    let (store, dev, r1, _) = staffed().await;
    let decided = Entry::submit(&dev, "Sum", "s").await;
    let waiting = Entry::submit(&dev, "Count", "c").await;
    store.pass(&decided, &[&r1]).await;
    waiting.assign(&store.root, "r1").await.ok();
    store.policies(json!({"min_reviewers": 2})).await;
    store.assert_status(&decided, "approved").await;
    store.assert_status(&waiting, "awaiting_reviewers").await;

    let v1 = Entry::submit(&dev, "Mean", "v1").await;
    let v2 = Entry::submit(&dev, "Mean", "v2").await;
    store.pass(&v1, &[&r1]).await;
    store.pass(&v2, &[&r1]).await;
    store.policies(json!({"min_reviewers": 1})).await;
    for (entry, status) in [
        (&waiting, "under_review"),
        (&v1, "replaced"),
        (&v2, "approved"),
    ] {
        store.assert_status(entry, status).await;
    }
}

#[tokio::test]
async fn only_the_latest_submitted_stays_approved_and_only_approved_code_runs() {
    let (store, dev, r1, _) = staffed().await;
    let (ada, round) = computation_using(&store, "v1").await;
    let v0 = Entry::submit(&dev, "Mean", "v0").await;
    let v1 = Entry::submit(&dev, "Mean", "v1").await;
    let v2 = Entry::submit(&dev, "Mean", "v2").await;
    run(&ada, &round).await.is(409);
    store.pass(&v1, &[&r1]).await;
    store.pass(&v0, &[&r1]).await;
    store.assert_status(&v0, "replaced").await;
    run(&ada, &round).await.ok();
    store.pass(&v2, &[&r1]).await;
    store.assert_status(&v1, "replaced").await;
    run(&ada, &round).await.is(409);

    dev.delete(&v2).await.is(403);
    for entry in [&v2, &v2, &v0] {
        store.root.delete(entry).await.is(204);
        store.assert_status(entry, "removed").await;
    }
    store.assert_status(&v1, "replaced").await;

    store.staff("ada", "viewer").await;
    store
        .visit_as(&ada)
        .await
        .get(&v1)
        .await
        .says("/workspaces/lab/computations/round")
        .says("1 cannot start");
    store
        .visit_as(&dev)
        .await
        .get(&v1)
        .await
        .is(200)
        .never_says("/workspaces/lab");
}

#[tokio::test]
async fn simultaneous_last_verdicts_approve_once() {
    const ROUNDS: usize = 10;
    let (store, dev, r1, r2) = staffed().await;
    store.policies(json!({"min_reviewers": 2})).await;
    let mut second = store.second_instance();
    let elsewhere = second.url();
    for round in 0..ROUNDS {
        let entry = Entry::submit(&dev, "Mean", &format!("v{round}")).await;
        for reviewer in ["r1", "r2"] {
            entry.assign(&store.root, reviewer).await.ok();
        }
        let calls = [&r1, &r2.at(&elsewhere), &r1.at(&elsewhere), &r2]
            .map(|by| entry.approve(by).into_future());
        let replies = futures_util::future::join_all(calls).await;
        let mut outcomes: Vec<String> = replies
            .iter()
            .map(|reply| reply.json()["status"].to_string())
            .collect();
        outcomes.sort();
        assert_eq!(
            outcomes,
            [r#""approved""#, r#""under_review""#, "409", "409"]
        );
    }
    let events = events(&store.root).await;
    let count = |event: &str| events.iter().filter(|one| *one == event).count();
    assert_eq!(
        [count("algorithm.approved"), count("algorithm.replaced")],
        [ROUNDS, ROUNDS - 1]
    );
    assert_eq!(dev.list("/store/algorithms?status=approved").await.len(), 1);
}

#[tokio::test]
async fn the_database_itself_keeps_code_verdicts_and_decisions() {
    let (store, dev, r1, _) = staffed().await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    entry.assign(&store.root, "r1").await.ok();
    entry.reject(&r1).await.ok();
    for statement in [
        "UPDATE store_entries SET image = 'other'",
        "UPDATE store_entries SET status = 'approved'",
        "UPDATE store_reviews SET verdict = 'approved'",
        "DELETE FROM store_reviews",
    ] {
        assert!(
            store
                .database
                .refusal(statement)
                .await
                .contains("is refused"),
            "{statement}"
        );
    }
}
