//! Long texts, long lists and large numbers in one call.

use super::*;

/// A text of this length that begins so.
fn padded(start: &str, length: usize) -> String {
    format!("{start:a<length$}")
}

/// An object that is this long as JSON.
fn object_of(bytes: usize) -> Value {
    json!({"a": padded("", bytes - r#"{"a":""}"#.len())})
}

#[tokio::test]
async fn texts_lists_and_numbers() {
    let study = Study::new().await;
    let Study {
        lab, rita, north, ..
    } = &study;
    let root = &study.root;
    let scans = lab.array(rita, "scans").await;
    let model = study.publish(north, "model", "base").await;
    let metric = study.publish(north, "metric", "auc").await;
    let check = study
        .computation(
            "check",
            "test",
            &[&model, &metric, &study.publish(north, "dataset", "d").await],
        )
        .await;
    let run = study.run(&check, north).await;
    let executor = study.executor(north).await;
    run.start(&executor).await.ok();
    let nested = |depth| (1..depth).fold(json!({}), |inner, _| json!({"a": inner}));
    let policy = |name: &str, value: Value| root.patch("/store/policies", json!({name: value}));
    let submit = |field: &str, value: String| {
        let mut entry = json!({"name": field, "image": "mean", "digest": digest(field)});
        entry[field] = value.into();
        root.post("/store/algorithms", entry)
    };
    let servers = |count| {
        (0..count)
            .map(|number| format!("{}/{number}", study.url))
            .collect()
    };
    let listing = |count| json!({"process": {"authorized_ids": vec!["lake"; count]}});

    let limits: &[Limit] = &[
        (64, "1 to 64", &|n| {
            root.post("/users", json!({"username": padded("", n)}))
        }),
        (256, "256", &|n| {
            root.post(
                "/users",
                json!({"username": "ada", "password": "é".repeat(n)}),
            )
        }),
        (254, "limit is 254", &|n| {
            rita.patch("/users/rita", json!({"email": padded("rita@", n)}))
        }),
        (200, "limit is 200", &|n| {
            rita.patch(&scans.path, json!({"name": "é".repeat(n)}))
        }),
        (10_000, "limit is 10000", &|n| {
            rita.patch(&scans.path, json!({"description": "é".repeat(n)}))
        }),
        (2000, "limit is 2000", &|n| {
            rita.patch(&scans.path, json!({"uri": padded("s3://", n)}))
        }),
        (200, "limit is 200", &|n| {
            root.get("/users").query("q", &"é".repeat(n))
        }),
        (200, "limit is 200", &|n| {
            north
                .admin
                .upload(&model, "model", "weights")
                .query("filename", &padded("", n))
        }),
        (64 << 10, "64 KiB", &|n| {
            rita.patch(&check.path, json!({"parameters": object_of(n)}))
        }),
        (64 << 10, "64 KiB", &|n| {
            executor.put(&run.job("/scores"), json!({"scores": object_of(n)}))
        }),
        (127, "127 deep", &|n| {
            rita.patch(&check.path, json!({"parameters": nested(n - 1)}))
        }),
        (500, "1 to 500", &|n| {
            root.get(&format!("/history?limit={n}"))
        }),
        (100, "100 rows", &|n| {
            lab.admin.get(&lab.at(&format!("/matrix?row_limit={n}")))
        }),
        (100, "100 columns", &|n| {
            lab.admin.get(&lab.at(&format!("/matrix?column_limit={n}")))
        }),
        (50, "50 roles", &|n| {
            study
                .assign(&check, &north.admin, &vec!["viewer"; n])
                .call()
        }),
        (1000, "1000 organizations", &|n| {
            study
                .publish(north, "model", "listed")
                .set("terms", listing(n))
                .call()
        }),
        (200, "limit is 200", &|n| submit("name", padded("", n))),
        (500, "limit is 500", &|n| submit("image", padded("", n))),
        (2000, "limit is 2000", &|n| {
            submit("code_url", padded("https://example.org/", n))
        }),
        (10_000, "limit is 10000", &|n| {
            submit("description", padded("", n))
        }),
        (100, "to 100", &|n| policy("min_reviewers", n.into())),
        (100, "to 100", &|n| {
            policy("min_reviewing_organizations", n.into())
        }),
        (100, "100 servers", &|n| {
            policy("allowed_servers", servers(n))
        }),
        (500, "limit is 500", &|n| {
            policy(
                "allowed_servers",
                json!([padded(&format!("{}/", study.url), n)]),
            )
        }),
    ];
    assert_limits(&study, 422, limits).await;

    let password = |length| {
        root.post(
            "/users",
            json!({"username": "ben", "password": padded("", length)}),
        )
    };
    assert_refused(&study, password(11), 422, "12").await;
    password(12).await.ok();
}

#[tokio::test]
async fn roles_that_a_form_adds_are_counted_too() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let round = lab.computation(&lab.admin, "round").await;
    let pages = world.visit_as(&lab.admin).await;
    let add = |count| {
        let form = [("new", "true"), ("username", "ada"), ("_back", &round.path)];
        pages.post(
            &round.at("/roles"),
            &[&form[..], &vec![("roles", "viewer"); count]].concat(),
        )
    };
    pages.follow(&add(51).await).await.says("at most 50 roles");
    world.assert_access(&ada, &round, NOTHING).await;
    add(50).await.redirect();
    world.assert_access(&ada, &round, VIEW).await;
}

#[tokio::test]
async fn workspaces_in_a_batch_fields_in_a_form_and_headers() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let pages = world.visit_as(&world.root).await;
    let batch = |count| {
        let elsewhere =
            |number| json!({"resource": {"type": "workspace", "id": format!("w{number}")}});
        let mut batch = question(&world.root, "admin", &lab.resource());
        batch["evaluations"] = (0..count).map(elsewhere).collect();
        world.root.post("/access/v1/evaluations", batch)
    };
    let form = |count| pages.post("/organizations", &vec![("slug", "north"); count]);
    assert_limits(
        &world,
        400,
        &[(100, "100 pairs", &batch), (2000, "2000 fields", &form)],
    )
    .await;

    for (length, kept) in [(200, true), (201, false)] {
        let id = padded("", length);
        assert_eq!(
            world
                .root
                .get("/me")
                .header("x-request-id", &id)
                .await
                .header("x-request-id")
                == id,
            kept
        );
    }
    let with_headers = |count| {
        let more =
            |request: reqwest::RequestBuilder, number| request.header(format!("x-{number}"), "a");
        // The client adds Host and Accept.
        world
            .anonymous
            .get("/healthz")
            .with(|request| (2..count).fold(request, more))
    };
    assert_limits(&world, 431, &[(96, "", &with_headers)]).await;
}
