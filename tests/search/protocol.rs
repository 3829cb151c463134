//! Who may search, and what the standard asks of every call.

use super::*;
use crate::changes::{Study, in_days, moment};

#[tokio::test]
async fn administrators_search_within_their_scope_and_others_about_themselves() {
    let Study {
        world,
        lab,
        ada,
        ben,
        ..
    } = &Study::new().await;
    let other = world.workspace("other").await;
    other.add(ada, "member").await;
    other.array(ada, "theirs").await;
    let adas = Search::resources("user:ada", "share", "asset");
    let everywhere = ["lab/group", "lab/notes", "lab/scans", "other/theirs"];
    for (asker, found) in [
        (ada, &everywhere[..]),
        (&world.root, &everywhere),
        (&lab.admin, &everywhere[..3]),
        (&other.admin, &everywhere[3..]),
    ] {
        assert_eq!(adas.clone().all(asker).await, found);
    }
    adas.by(ben).await.is(403);
    for resource in ["asset:lab/scans", "asset:lab/none", "asset:nowhere/scans"] {
        for asker in [ada, ben, &other.admin] {
            Search::subjects("user", "read", resource)
                .by(asker)
                .await
                .is(403);
        }
        Search::actions("user:ada", resource)
            .by(&other.admin)
            .await
            .is(403);
        assert!(
            Search::actions("user:ben", resource)
                .all(ben)
                .await
                .is_empty()
        );
    }
    Search::subjects("user", "user:view", "store:main")
        .by(&lab.admin)
        .await
        .is(403);
    Search::resources("user:root", "user:view", "store")
        .by(&lab.admin)
        .await
        .is(403);

    let then = moment(world).await;
    lab.add(ben, "administrator").await;
    lab.add(&lab.admin, "member").await;
    let past = Search::subjects("user", "read", "asset:lab/scans").at(Some(&then));
    past.by(&lab.admin).await.is(403);
    adas.at(Some(&then)).by(&lab.admin).await.is(403);
    assert_eq!(past.all(ben).await, ["ada"]);
}

#[tokio::test]
async fn what_is_unknown_finds_nothing_and_what_is_malformed_is_400() {
    let Study { world, .. } = &Study::new().await;
    for search in [
        Search::subjects("robot", "read", "asset:lab/scans"),
        Search::subjects("user", "fly", "asset:lab/scans"),
        Search::subjects("user", "run", "asset:lab/scans"),
        Search::subjects("user", "read", "asset:lab/none"),
        Search::subjects("user", "fly", "store:main"),
        Search::subjects("user", "read", "planet:earth"),
        Search::resources("user:nobody", "read", "asset"),
        Search::resources("robot:ada", "read", "asset"),
        Search::resources("user:ada", "run", "asset"),
        Search::resources("user:ada", "read", "planet"),
        Search::actions("user:nobody", "asset:lab/scans"),
        Search::actions("user:ada", "asset:scans"),
    ] {
        assert!(search.all(&world.root).await.is_empty());
    }
    let sound = [
        Search::subjects("user:ignored", "read", "asset:LAB/Scans"),
        Search::resources("user:ADA", "read", "asset:ignored"),
        Search::actions("user:ada", "asset:lab/scans"),
    ];
    for mut search in sound {
        search.body["extension"] = json!({"any": 1});
        assert!(!search.clone().all(&world.root).await.is_empty());
        search
            .clone()
            .at(Some(&in_days(1)))
            .by(&world.root)
            .await
            .is(400);
        search
            .clone()
            .at(Some("last March"))
            .by(&world.root)
            .await
            .is(400);
        search
            .by(&world.root)
            .header("content-type", "text/plain")
            .await
            .is(400);
        search.body["subject"] = Value::Null;
        search.by(&world.root).await.is(400);
    }
    Search::subjects("user", "read", "asset")
        .by(&world.root)
        .await
        .is(400);
    Search::resources("user", "read", "asset")
        .by(&world.root)
        .await
        .is(400);
}

#[tokio::test]
async fn a_batch_stops_where_its_semantic_says_and_each_item_may_have_its_own_moment() {
    let Study {
        world, ben, scans, ..
    } = &Study::new().await;
    let before = moment(world).await;
    world.share(scans, ben, READ).await;
    let yes = json!({});
    let no = json!({"context": {"as_of": before}});
    for (semantic, items, expected) in [
        ("execute_all", [&yes, &no, &yes], &[true, false, true][..]),
        ("deny_on_first_deny", [&yes, &no, &yes], &[true, false]),
        (
            "deny_on_first_deny",
            [&yes, &yes, &yes],
            &[true, true, true],
        ),
        ("permit_on_first_permit", [&no, &yes, &no], &[false, true]),
        (
            "permit_on_first_permit",
            [&no, &no, &no],
            &[false, false, false],
        ),
    ] {
        let mut batch = question(ben, "read", scans);
        batch["evaluations"] = json!(items);
        batch["options"] = json!({"evaluations_semantic": semantic});
        let expected: Vec<Value> = expected
            .iter()
            .map(|decision| json!({"decision": decision}))
            .collect();
        assert_eq!(
            ben.post(EVALUATIONS, batch).await.ok(),
            json!({"evaluations": expected}),
            "{semantic}"
        );
    }
    let mut batch = question(ben, "read", scans);
    assert_eq!(
        ben.post(EVALUATIONS, batch.clone()).await.ok()["decision"],
        true,
        "without items it is a single one"
    );
    batch["options"] = json!({"evaluations_semantic": "whichever"});
    ben.post(EVALUATIONS, batch).await.is(400);
}

#[tokio::test]
async fn the_metadata_names_each_call_and_each_echoes_the_request_id() {
    let world = World::new().await;
    let metadata = world
        .anonymous
        .get("/.well-known/authzen-configuration")
        .await
        .ok();
    assert_eq!(metadata["policy_decision_point"], world.url);
    let sound = asking("user:root", "user:view", "store:main");
    for call in [
        "access_evaluation",
        "access_evaluations",
        "search_subject",
        "search_resource",
        "search_action",
    ] {
        let address = text(&metadata[format!("{call}_endpoint")]);
        let path = address.strip_prefix(&world.url).unwrap();
        for (asker, body, status) in [
            (&world.root, &sound, 200),
            (&world.root, &json!({}), 400),
            (&world.anonymous, &sound, 401),
        ] {
            let id = "bfe9eb29-ab87-4ca3-be83-a1d5d8305716";
            assert_eq!(
                asker
                    .post(path, body.clone())
                    .header("x-request-id", id)
                    .await
                    .is(status)
                    .header("x-request-id"),
                id
            );
        }
    }
}
