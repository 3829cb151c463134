//! Access reviews.

use super::*;

struct Review(String);

impl Review {
    async fn open(lab: &Workspace) -> Self {
        let opened = lab
            .admin
            .post(&lab.at("/reviews"), json!({"name": "Spring"}))
            .await
            .is(201)
            .json();
        Self(lab.at(&format!("/reviews/{}", opened["id"])))
    }

    async fn grants(&self, viewer: &User, query: &str) -> Vec<Value> {
        viewer.list(&format!("{}/grants?{query}", self.0)).await
    }

    /// Each as `user:ben scans`, sorted.
    async fn named(&self, viewer: &User, query: &str) -> Vec<String> {
        let mut named: Vec<String> = self.grants(viewer, query).await.iter().map(name).collect();
        named.sort();
        named
    }

    async fn decide(&self, lab: &Workspace, decision: &str, named: &[&str]) -> Change {
        let all = self.grants(&lab.admin, "").await;
        let ids: Vec<Value> = all
            .iter()
            .filter(|one| named.contains(&&*name(one)))
            .map(|one| one["id"].clone())
            .collect();
        assert!(
            ids.len() >= named.len(),
            "{named:?} are not all in the review"
        );
        Change::new(&lab.admin, "POST", format!("{}/decisions", self.0))
            .set("grants", ids)
            .set("decision", decision)
    }

    fn close(&self, user: &User) -> Change {
        Change::new(user, "POST", format!("{}/close", self.0))
    }

    async fn progress(&self, lab: &Workspace) -> Value {
        lab.admin.get(&self.0).await.ok()["progress"].clone()
    }
}

fn name(grant: &Value) -> String {
    format!(
        "{} {}",
        text(&grant["grantee"]),
        text(&grant["resource"]["name"])
    )
}

/// Eight grants: four memberships, two roles and two shares.
async fn under_review() -> (Study, Review) {
    let study = Study::new().await;
    let Study {
        world,
        lab,
        ben,
        cleo,
        scans,
        notes,
        round,
        ..
    } = &study;
    world.share(scans, ben, READ).await;
    world.share(notes, cleo, WRITE).await;
    world.assign(round, ben, &["runner"]).await;
    let review = Review::open(lab).await;
    (study, review)
}

#[tokio::test]
async fn each_grant_goes_to_someone_who_may_revoke_it_today() {
    let (
        Study {
            world,
            lab,
            ada,
            ben,
            cleo,
            group,
            ..
        },
        review,
    ) = &under_review().await;
    let memberships = [
        "user:ada lab",
        "user:ben lab",
        "user:cleo lab",
        "user:lab-admin lab",
    ];
    assert_eq!(review.named(&lab.admin, "mine=true").await, memberships);
    assert_eq!(
        review.named(ada, "limit=1").await,
        [
            "user:ada round",
            "user:ben round",
            "user:ben scans",
            "user:cleo notes"
        ]
    );
    assert_eq!(
        ada.get("/inbox").await.ok()["access_reviews"][0]["waiting_for_me"],
        4
    );
    assert!(review.grants(ben, "").await.is_empty());
    assert!(ben.get(&review.0).await.ok()["progress"].is_null());
    assert_eq!(ben.get("/inbox").await.ok()["access_reviews"], json!([]));
    world
        .visit_as(ben)
        .await
        .get(&review.0)
        .await
        .is(200)
        .never_says("notes");

    world.transfer(group, cleo).await;
    assert_eq!(
        review.named(cleo, "").await,
        ["user:ben scans", "user:cleo notes"]
    );
    review
        .decide(lab, "keep", &["user:ben scans"])
        .await
        .by(ada)
        .refused(403)
        .await;
    world.set_active(ada, false).await;
    assert_eq!(
        review.named(&lab.admin, "mine=true&kind=role").await,
        ["user:ada round", "user:ben round"]
    );
}

#[tokio::test]
async fn grants_are_kept_and_revoked_in_bulk_and_progress_shows() {
    let (
        Study {
            world,
            lab,
            ada,
            ben,
            cleo,
            scans,
            notes,
            round,
            ..
        },
        review,
    ) = &under_review().await;
    review
        .decide(lab, "keep", &["user:cleo notes", "user:ada round"])
        .await
        .by(ada)
        .set("comment", "Still needed.")
        .await;
    let revocation = async || {
        review
            .decide(lab, "revoke", &["user:ben scans", "user:ben round"])
            .await
            .by(ada)
    };
    let preview = revocation().await.preview().await;
    assert_eq!(
        outcome(&preview),
        ["ben round -view -run", "ben scans -read"]
    );
    assert_eq!(
        review.progress(lab).await,
        json!({"total": 8, "open": 6, "kept": 2, "revoked": 0, "gone": 0})
    );
    revocation().await.await;
    for (user, resource, left) in [
        (ben, scans, NOTHING),
        (ben, round, NOTHING),
        (cleo, notes, WRITE),
    ] {
        world.assert_access(user, resource, left).await;
    }
    assert_eq!(ada.get("/inbox").await.ok()["access_reviews"], json!([]));

    review.decide(lab, "revoke", &["user:ben lab"]).await.await;
    world.assert_access(ben, &lab.resource(), NOTHING).await;
    lab.remove(cleo).await;
    assert_eq!(
        review.progress(lab).await,
        json!({"total": 8, "open": 2, "kept": 2, "revoked": 3, "gone": 1})
    );
    let kept = review.grants(&lab.admin, "state=kept&person=cleo").await;
    assert_eq!(
        [
            &kept[0]["decided_by"],
            &kept[0]["comment"],
            &kept[0]["gives"]
        ],
        ["ada", "Still needed.", "write"]
    );
}

#[tokio::test]
async fn a_member_goes_together_with_their_roles_and_is_counted_once() {
    let (Study { lab, .. }, review) = &under_review().await;
    let both = async || {
        review
            .decide(lab, "revoke", &["user:ben lab", "user:ben round"])
            .await
    };
    let preview = both().await.preview().await;
    assert_eq!(
        outcome(&preview),
        ["ben lab -member", "ben round -view -run", "ben scans -read"]
    );
    both().await.await;
    assert_eq!(
        review.named(&lab.admin, "state=gone").await,
        ["user:ben scans"]
    );
}

#[tokio::test]
async fn a_bulk_decision_is_all_or_none() {
    let (
        Study {
            world,
            lab,
            ada,
            ben,
            scans,
            ..
        },
        review,
    ) = &under_review().await;
    review.decide(lab, "keep", &["user:cleo lab"]).await.await;
    world.revoke(scans, ben).await;
    let before = world.database.contents().await;
    for (user, spoiler, status) in [
        (&lab.admin, "user:cleo notes", 403),
        (ada, "user:ben lab", 403),
        (&lab.admin, "user:lab-admin lab", 409),
        (&lab.admin, "user:cleo lab", 409),
        (ada, "user:ben scans", 409),
    ] {
        review
            .decide(lab, "revoke", &["user:ben round", spoiler])
            .await
            .by(user)
            .refused(status)
            .await;
    }
    review.decide(lab, "keep", &[]).await.refused(422).await;
    review
        .decide(lab, "keep", &[])
        .await
        .set("grants", (1..=501).collect::<Vec<i64>>())
        .refused(422)
        .await;
    review
        .decide(lab, "keep", &[])
        .await
        .set("grants", vec![9999])
        .refused(403)
        .await;
    assert_eq!(world.database.contents().await, before);
}

#[tokio::test]
async fn a_line_follows_its_grant_when_that_is_saved_again() {
    let (
        Study {
            world,
            lab,
            ada,
            ben,
            scans,
            round,
            ..
        },
        review,
    ) = &under_review().await;
    let end = "2999-01-01T00:00:00.000000Z";
    world
        .share(scans, ben, READ | WRITE)
        .set("expires_at", end)
        .await;
    world
        .assign(round, ben, &["runner", "viewer"])
        .set("expires_at", end)
        .await;
    lab.add(ben, "administrator").set("expires_at", end).await;
    let lines = review.grants(&lab.admin, "person=ben&state=open").await;
    assert_eq!(
        each(&lines, "gives"),
        ["read and write", "Runner", "Administrator"]
    );
    assert_eq!(each(&lines, "expires_at"), [end; 3]);

    review
        .decide(lab, "revoke", &["user:ben scans", "user:ben round"])
        .await
        .by(ada)
        .await;
    world.assert_access(ben, scans, NOTHING).await;
    assert_eq!(
        ada.get(&round.at("/roles/ben")).await.ok()["roles"],
        json!(["viewer"])
    );
    review.decide(lab, "revoke", &["user:ben lab"]).await.await;
    world.assert_access(ben, &lab.resource(), NOTHING).await;
    assert_eq!(
        each(&review.grants(&lab.admin, "state=revoked").await, "gives"),
        each(&lines, "gives")
    );
}

#[tokio::test]
async fn a_share_in_several_parts_is_one_line() {
    let Study {
        world,
        lab,
        ada,
        ben,
        scans,
        ..
    } = &Study::new().await;
    world
        .share(scans, ben, WRITE)
        .set("expires_at", in_days(1))
        .await;
    let request = ask(
        ben,
        json!({"resource": "asset:scans", "permissions": ["read"]}),
    )
    .await;
    ada.post(&format!("{request}/approve"), json!({}))
        .await
        .ok();
    let review = Review::open(lab).await;
    let gives = each(&review.grants(ada, "kind=share").await, "gives");
    assert!(
        gives.len() == 1 && gives[0].starts_with("read and write (a part of this ends on"),
        "{gives:?}"
    );
    let_days_pass(world, 2).await;
    assert_eq!(
        each(&review.grants(ada, "kind=share&state=open").await, "gives"),
        ["read"]
    );
}

#[tokio::test]
async fn revoking_a_groups_share_says_which_kept_lines_it_deletes() {
    let Study {
        world,
        lab,
        ada,
        ben,
        group,
        scans,
        notes,
        ..
    } = &Study::new().await;
    world.share(group, ben, READ).content(READ).await;
    for asset in [scans, notes] {
        world.share(asset, ben, WRITE).await;
    }
    let review = Review::open(lab).await;
    review
        .decide(lab, "keep", &["user:ben scans"])
        .await
        .by(ada)
        .await;
    let revocation = async || {
        review
            .decide(lab, "revoke", &["user:ben group"])
            .await
            .by(ada)
    };
    let expected = "This deletes the share of ben on scans, which the access review “Spring” has decided to keep.";
    assert_eq!(
        revocation().await.preview().await["warnings"],
        json!([expected])
    );
    revocation().await.await;
    assert!(
        text(&last_change(world).await["sentence"]).ends_with("has decided to keep, on scans.")
    );
}

#[tokio::test]
async fn a_closed_review_is_a_record_that_nothing_changes() {
    let (
        Study {
            world,
            lab,
            ada,
            ben,
            cleo,
            scans,
            notes,
            ..
        },
        review,
    ) = &under_review().await;
    review
        .decide(lab, "keep", &["user:ben scans"])
        .await
        .by(ada)
        .await;
    lab.admin.post(&lab.at("/reviews"), json!({})).await.is(409);
    review.close(ada).refused(403).await;
    review
        .close(&lab.admin)
        .call()
        .dry_run()
        .await
        .says("7 grants as not decided");
    review.close(&lab.admin).await;
    world.assert_access(cleo, notes, WRITE).await;
    let record = (
        review.grants(&lab.admin, "").await,
        review.progress(lab).await,
    );

    review
        .decide(lab, "revoke", &["user:ben lab"])
        .await
        .refused(409)
        .await;
    review.close(&lab.admin).refused(409).await;
    lab.remove(ben).await;
    ada.delete(&scans.path).await.ok();
    for statement in [
        "UPDATE reviewed_grants SET decision = 'revoked' WHERE decision IS NULL",
        "UPDATE reviewed_grants SET comment = 'Other words' WHERE decision = 'kept'",
        "UPDATE reviewed_grants SET grantee_id = 1",
        "INSERT INTO reviewed_grants (review_id, kind, grant_id, resource_id, grantee_id)
         SELECT review_id, kind, grant_id, resource_id, grantee_id FROM reviewed_grants",
        "DELETE FROM reviewed_grants",
        "TRUNCATE reviewed_grants",
        "UPDATE access_reviews SET closed_at = NULL",
        "UPDATE access_reviews SET name = 'Autumn'",
        "DELETE FROM access_reviews",
    ] {
        assert!(
            world
                .database
                .refusal(statement)
                .await
                .contains("is refused"),
            "{statement}"
        );
    }
    assert_eq!(
        (
            review.grants(&lab.admin, "").await,
            review.progress(lab).await
        ),
        record
    );
    let printed = world.visit_as(&lab.admin).await.get(&review.0).await;
    printed
        .says("closed by lab-admin")
        .says("Print")
        .says("scans")
        .says("Not decided")
        .never_says("Revoke…");
    assert_eq!(Review::open(lab).await.progress(lab).await["total"], 5);
}

#[tokio::test]
async fn on_the_page_keeping_is_one_step_and_revoking_is_previewed() {
    let (
        Study {
            world,
            ada,
            ben,
            scans,
            ..
        },
        review,
    ) = &under_review().await;
    let page = world.visit_as(ada).await;
    let path = format!("{}/decisions", review.0);
    let id = async |query| review.grants(ada, query).await[0]["id"].to_string();
    page.post(
        &path,
        &[("decision", "keep"), ("grants", &id("person=cleo").await)],
    )
    .await
    .redirect();
    assert_eq!(review.named(ada, "state=kept").await, ["user:cleo notes"]);
    let share = id("person=ben&kind=share").await;
    let shown = page.post(&path, &[("revoke", &share)]).await;
    world.assert_access(ben, scans, READ).await;
    page.post(
        &path,
        &[
            ("revoke", &share),
            ("_fingerprint", shown.field("_fingerprint")),
        ],
    )
    .await
    .redirect();
    world.assert_access(ben, scans, NOTHING).await;
}

#[tokio::test]
async fn opening_a_review_mails_those_who_have_something_to_decide() {
    let server = crate::identity::servers::MailServer::new();
    let world = server.world().await;
    let lab = world.workspace("lab").await;
    let owner = lab.member("owner").await;
    let manager = lab.member("manager").await;
    let boss = lab.member("boss").await;
    let reader = lab.member("reader").await;
    let deputy = lab.member("deputy").await;
    lab.add(&deputy, "administrator").await;
    let north = lab.organization("north", &[&reader]).await;
    world.affiliate(&north, &boss, "admin").await;
    world
        .share(&lab.array(&owner, "scans").await, &reader, READ)
        .await;
    world
        .share(
            &lab.array(&boss, "notes").owned_by(&north).await,
            &reader,
            READ,
        )
        .await;
    lab.array(&reader, "unshared").await;
    lab.computation(&manager, "round").await;
    for user in [&owner, &manager, &boss, &reader, &deputy, &lab.admin] {
        let address = json!({"email": format!("{}@example.org", user.name)});
        user.patch(&format!("/users/{}", user.name), address)
            .await
            .ok();
    }
    lab.admin
        .post(&lab.at("/reviews"), json!({}))
        .dry_run()
        .await
        .ok();
    let review = lab
        .admin
        .post(&lab.at("/reviews"), json!({"name": "Spring"}))
        .await
        .ok();

    let mails = server.delivered(&world).await;
    let mut told: Vec<String> = mails.iter().map(|mail| mail.summary()).collect();
    told.sort();
    assert_eq!(
        told,
        ["boss", "deputy", "manager", "owner"]
            .map(|name| format!("{name}@example.org: An access review in lab"))
    );
    assert!(
        mails[0]
            .link()
            .contains(&lab.at(&format!("/reviews/{}?", review["id"]))),
        "{:?}",
        mails[0]
    );
}
