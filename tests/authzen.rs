//! AuthZEN evaluations, single and in batches.

use crate::support::*;

const ONE: &str = "/access/v1/evaluation";
const MANY: &str = "/access/v1/evaluations";

/// Ben may read `scans`.
async fn shared() -> (World, Workspace, User, Resource) {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ben = lab.member("ben").await;
    let scans = lab.array(&lab.admin, "scans").await;
    world.share(&scans, &ben, READ).await;
    (world, lab, ben, scans)
}

fn decisions(reply: &Value) -> Vec<bool> {
    reply["evaluations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|answer| answer["decision"].as_bool().unwrap())
        .collect()
}

#[tokio::test]
async fn whatever_is_unknown_or_inapplicable_is_denied_with_a_reason() {
    let (world, _, ben, scans) = shared().await;
    for (part, field, value) in [
        ("subject", "id", "nobody"),
        ("subject", "id", "ben\0"),
        ("subject", "type", "robot"),
        ("action", "name", "fly"),
        ("action", "name", "run"),
        ("resource", "id", "lab/nothing"),
        ("resource", "id", "nowhere/scans"),
        ("resource", "id", "scans"),
        ("resource", "id", "lab/scans/more"),
        ("resource", "type", "computation"),
        ("resource", "type", "planet"),
    ] {
        let mut asked = question(&ben, "read", &scans);
        asked[part][field] = value.into();
        let reply = world.root.post(ONE, asked).await;
        assert_eq!(reply.ok()["decision"], false, "{reply}");
        assert!(
            reply.json()["context"]["reasons"][0]["code"].is_string(),
            "{reply}"
        );
    }
}

#[tokio::test]
async fn unknown_fields_are_ignored_and_a_malformed_request_is_400() {
    let (world, _, ben, scans) = shared().await;
    let mut asked = question("user:BEN", "read", &scans);
    asked["extension"] = json!({"any": 1});
    asked["subject"]["properties"] = json!({"department": "made up"});
    assert_eq!(world.root.post(ONE, asked).await.ok()["decision"], true);

    for (part, value) in [
        ("subject", Value::Null),
        ("action", json!("read")),
        ("resource", json!({"type": "asset"})),
    ] {
        let mut asked = question(&ben, "read", &scans);
        asked[part] = value;
        world.root.post(ONE, asked.clone()).await.is(400);
        world.root.post(MANY, asked).await.is(400);
    }
    world
        .root
        .post(MANY, json!({"evaluations": [{"action": "read"}]}))
        .await
        .is(400);
    world.root.call("POST", ONE).body("{").await.is(400);
}

#[tokio::test]
async fn an_incomplete_item_is_denied_and_the_rest_of_its_batch_answered() {
    let (world, _, ben, scans) = shared().await;
    let whole = question(&ben, "read", &scans);
    for (part, value) in [
        ("subject", Value::Null),
        ("action", json!({})),
        ("resource", json!({"type": "asset"})),
    ] {
        let mut incomplete = whole.clone();
        incomplete[part] = value;
        let mut batch = json!({"evaluations": [whole, incomplete, whole]});
        let reply = world.root.post(MANY, batch.clone()).await.ok();
        assert_eq!(decisions(&reply), [true, false, true]);
        let error = &reply["evaluations"][1]["context"]["error"];
        assert!(
            error["status"] == 400 && text(&error["message"]).contains(part),
            "{error}"
        );

        batch["options"] = json!({"evaluations_semantic": "deny_on_first_deny"});
        assert_eq!(
            decisions(&world.root.post(MANY, batch).await.ok()),
            [true, false]
        );
    }
}

#[tokio::test]
async fn administrators_ask_within_their_scope_and_others_about_themselves() {
    let (world, lab, ben, scans) = shared().await;
    let other = world.workspace("other").await;
    let about_ben = question(&ben, "read", &scans);
    for asker in [&ben, &lab.admin, &world.root] {
        assert_eq!(
            asker.post(ONE, about_ben.clone()).await.ok()["decision"],
            true
        );
    }
    other.admin.post(ONE, about_ben.clone()).await.is(403);
    world.anonymous.post(ONE, about_ben.clone()).await.is(401);
    ben.post(ONE, question(&lab.admin, "read", &scans))
        .await
        .is(403);
    ben.post(
        MANY,
        json!({"evaluations": [about_ben, question(&lab.admin, "read", &scans)]}),
    )
    .await
    .is(403);
}

#[tokio::test]
async fn a_batch_has_defaults_keeps_its_order_and_gives_reasons_on_request() {
    let (_world, _, ben, scans) = shared().await;
    let mut batch = question(&ben, "read", &scans);
    batch["evaluations"] =
        json!([{"action": {"name": "write"}}, {}, {"action": {"name": "share"}}]);
    let plain = ben.post(MANY, batch.clone()).await.ok();
    assert_eq!(decisions(&plain), [false, true, false]);
    assert!(plain["evaluations"][1]["context"].is_null());

    batch["options"] = json!({"reasons": true});
    assert_eq!(
        ben.post(MANY, batch.clone()).await.ok()["evaluations"][1]["context"]["reasons"][0]["code"],
        "share"
    );
    for (semantic, expected) in [
        ("deny_on_first_deny", &[false][..]),
        ("permit_on_first_permit", &[false, true]),
    ] {
        batch["options"] = json!({"evaluations_semantic": semantic});
        assert_eq!(
            decisions(&ben.post(MANY, batch.clone()).await.ok()),
            expected
        );
    }
}

#[tokio::test]
async fn a_batch_holds_at_most_ten_thousand() {
    let (_world, _, ben, scans) = shared().await;
    let mut batch = question(&ben, "read", &scans);
    batch["evaluations"] = vec![json!({}); 10_000].into();
    assert_eq!(
        decisions(&ben.post(MANY, batch.clone()).await.ok()),
        [true; 10_000]
    );
    batch["evaluations"] = vec![json!({}); 10_001].into();
    ben.post(MANY, batch).await.is(413).says("10000");
}
