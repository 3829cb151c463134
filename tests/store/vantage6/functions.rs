//! The functions and arguments that a submitter describes.

use super::*;

fn with_functions(functions: Value) -> Value {
    let mut new = algorithm("Mean", "1");
    new["functions"] = functions;
    new
}

fn with_arguments(arguments: Value) -> Value {
    with_functions(json!([{"name": "mean", "type": "central", "arguments": arguments}]))
}

#[tokio::test]
async fn they_are_kept_and_shown_to_reviewers_as_text() {
    let Stage {
        store, dev, rev, ..
    } = Stage::linked().await;
    let new = with_arguments(json!([
        {"name": "weighted", "type": "boolean", "description": "<script>alert(1)</script>"},
        {
            "name": "weights", "type": "column", "has_default_value": true, "default_value": "<b>kg",
            "conditional_on": "weighted", "conditional_operator": "==", "conditional_value": "true",
        },
    ]));
    let reply = dev.post(&api("/algorithm"), new).await;
    let entry = Entry::from_reply(&reply);
    let function = &reply.json()["functions"][0];
    assert_eq!(function["step_type"], "central_compute");
    assert_eq!(function["arguments"][1]["default_value"], "<b>kg");
    assert_eq!(
        rev.get(&entry).await.ok()["vantage6"]["functions"][0],
        *function
    );

    let reviewer = store.visit_as(&rev).await;
    for page in [entry.at(""), entry.at("/review")] {
        reviewer
            .get(&page)
            .await
            .says("<code>weights</code>")
            .says("Asked for only if weighted is “true”.")
            .says("alert(1)")
            .never_says("<script>alert")
            .never_says("<b>kg");
    }
}

#[tokio::test]
async fn changing_them_is_an_edit_and_ends_with_the_first_verdict() {
    let Stage {
        store, dev, rev, ..
    } = Stage::linked().await;
    let reply = dev.post(&api("/algorithm"), algorithm("Mean", "1")).await;
    let entry = Entry::from_reply(&reply);
    let edit = |change| dev.patch(&api(&format!("/algorithm/{}", reply.json()["id"])), change);
    entry.assign(&store.root, "rev").await.ok();
    let read_at = rev.get(&entry).await.ok()["edited_at"].clone();

    edit(json!({"image": pinned("2")}))
        .await
        .is(422)
        .says("never change");
    edit(json!({"refresh_digest": true}))
        .await
        .is(422)
        .says("never change");
    let edited = edit(json!({"functions": [{"name": "rows", "step_type": "data_extraction"}]}))
        .await
        .ok();
    assert_eq!(edited["functions"][0]["name"], "rows");
    assert_eq!(edited["vantage6_version"], "4.15");
    assert_eq!(events(&dev).await[0], "algorithm.described");
    let stale = json!({"verdict": "approved", "unless_edited_since": read_at});
    rev.post(&entry.at("/verdict"), stale).await.is(409);

    entry.approve(&rev).await.ok();
    edit(json!({"functions": []})).await.is(409);
    assert_eq!(
        rev.get(&entry).await.ok()["vantage6"]["functions"],
        edited["functions"]
    );
}

#[tokio::test]
async fn a_faulty_submission_is_refused_with_its_cause() {
    let Stage { store, dev, .. } = Stage::linked().await;
    let with = |field: &str, value: &str| {
        let mut new = algorithm("Mean", "1");
        new[field] = json!(value);
        new
    };
    let numbered = |count: usize, description: &str| {
        let argument =
            |n| json!({"name": format!("a{n}"), "type": "json", "description": description});
        with_arguments((0..count).map(argument).collect())
    };
    let mean = json!({"name": "mean", "type": "central"});
    let before = store.database.contents().await;
    for (new, cause) in [
        (
            with("image", "registry.example.org/mean:1"),
            "Add the digest",
        ),
        (with("partitioning", "diagonal"), "horizontal"),
        (
            with("documentation_url", "javascript:alert(1)"),
            "documentation_url",
        ),
        (with("vantage6_version", &"4".repeat(51)), "50"),
        (with("submission_comments", "a\0b"), "submission_comments"),
        (with_functions(json!([mean, mean])), "given twice"),
        (with_functions(json!([{"name": "mean"}])), "step_type"),
        (
            with_functions(
                json!([{"name": "mean", "type": "central", "step_type": "preprocessing"}]),
            ),
            "agree",
        ),
        (
            with_functions(json!([{"name": "mеan", "type": "central"}])),
            "ASCII",
        ),
        (
            with_functions(json!([{"name": "mean", "type": "central", "hidden": 1}])),
            "hidden",
        ),
        (
            with_arguments(json!([{"name": "a", "type": "string", "default_value": "x"}])),
            "has_default_value",
        ),
        (
            with_arguments(
                json!([{"name": "a", "type": "string", "conditional_on": "b", "conditional_operator": "=="}]),
            ),
            "another argument",
        ),
        (numbered(1, "\u{202e}"), "direction"),
        (numbered(101, ""), "at most 100"),
        (numbered(14, &"a".repeat(10_000)), "128 KiB"),
    ] {
        let refusal = dev.post(&api("/algorithm"), new).await.is(422).json();
        assert!(text(&refusal["msg"]).contains(cause), "{cause}: {refusal}");
    }
    assert_eq!(store.database.contents().await, before);
    dev.post(&api("/algorithm"), numbered(100, ""))
        .await
        .is(201);
}
