//! What holds for every API call: errors, limits, repeats, paging, and silence about the unknown.

use crate::support::*;

#[tokio::test]
async fn errors_are_problem_documents_with_a_fitting_status() {
    let world = World::new().await;
    let root = &world.root;
    let ada = world.user("ada").await;
    let raw = |body: String| {
        root.call("POST", "/organizations")
            .header("content-type", "application/json")
            .body(body)
    };
    for (call, status, cause) in [
        (raw("{\"slug\":".into()), 400, "not JSON"),
        (world.anonymous.get("/me"), 401, "Bearer"),
        (ada.with_token("made-up").get("/me"), 401, "Bearer"),
        (
            ada.post("/organizations", json!({"slug": "north"})),
            403,
            "platform administrator",
        ),
        (root.get("/organizations/north"), 404, "organization"),
        (root.get("/nothing-here"), 404, ""),
        (root.delete("/organizations"), 405, "POST"),
        (
            root.post("/users", json!({"username": "ada"})),
            409,
            "taken",
        ),
        (raw(" ".repeat(256 * 1024 + 1)), 413, "256"),
        (raw("[\"north\"]".into()), 422, "object"),
        (root.post("/organizations", json!({})), 422, "slug"),
        (
            root.post("/organizations", json!({"slug": "north", "colour": "red"})),
            422,
            "colour",
        ),
        (
            root.post("/organizations?dryrun=true", json!({"slug": "north"})),
            422,
            "dryrun",
        ),
        (root.get("/users?limit=501"), 422, "500"),
        (root.get("/users?cursor=nonsense"), 422, "cursor"),
    ] {
        let reply = call.await;
        let problem = reply.is(status).json();
        assert_eq!(
            reply.header("content-type"),
            "application/problem+json",
            "{reply}"
        );
        assert_eq!(
            (&problem["status"], &problem["request_id"]),
            (&json!(status), &json!(reply.header("x-request-id")))
        );
        assert!(
            text(&problem["detail"]).contains(cause),
            "{cause:?} is not named by {reply}"
        );
    }
    assert!(root.list("/organizations").await.is_empty());
}

#[tokio::test]
async fn slugs_and_texts_have_limits() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    for slug in [
        "",
        "-a",
        ".a",
        "_a",
        "a b",
        "a/b",
        "é",
        "a\0",
        &"a".repeat(65),
    ] {
        lab.array(&lab.admin, slug).refused(422).await;
    }
    for slug in ["0", "a.b_c-d", &"a".repeat(64)] {
        lab.array(&lab.admin, slug).await;
    }
    for (field, longest) in [("name", 200), ("description", 10_000)] {
        let with = |value: String| lab.array(&lab.admin, field).set(field, value);
        with("a\0b".into()).refused(422).await;
        with("é".repeat(longest + 1)).refused(422).await;
        let asset = with("é".repeat(longest)).await;
        assert_eq!(
            lab.admin.get(&asset.path).await.ok()[field],
            "é".repeat(longest)
        );
    }
}

#[tokio::test]
async fn put_and_delete_can_be_repeated() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let north = lab.organization("north", &[]).await;
    let scans = lab.array(&lab.admin, "scans").await;
    let round = lab.computation(&lab.admin, "round").await;
    for change in [
        lab.add(&ada, "administrator"),
        lab.admit(&north),
        Change::new(&world.root, "PUT", north.member_path(&ada)).set("role", "member"),
        world.assign(&round, &ada, &["runner"]),
        world.share(&scans, &north, READ),
        world.revoke(&scans, &north),
        world.follow_group(&scans, &north),
        Change::new(&world.root, "DELETE", north.member_path(&ada)),
        lab.dismiss(&north),
        lab.remove(&ada),
        Change::new(&lab.admin, "DELETE", scans.path.clone()),
        Change::new(&lab.admin, "DELETE", round.path.clone()),
    ] {
        change.call().await.ok();
        let contents = world.database.contents().await;
        let again = change.call().await;
        again.ok();
        assert_eq!(world.database.contents().await, contents, "{again}");
    }
}

#[tokio::test]
async fn a_cursor_neither_skips_nor_repeats_when_the_list_changes() {
    let world = World::new().await;
    for slug in ["b", "d", "f", "h"] {
        world.organization(slug, &[]).await;
    }
    let first = world.root.get("/organizations?limit=2").await.ok();
    world.organization("a", &[]).await;
    let second = world
        .root
        .get("/organizations?limit=2")
        .query("cursor", &text(&first["next_cursor"]))
        .await
        .ok();
    assert_eq!(
        each(second["items"].as_array().unwrap(), "slug"),
        ["f", "h"]
    );
    assert!(second["next_cursor"].is_null());
}

#[tokio::test]
async fn what_a_user_may_not_know_of_answers_like_what_does_not_exist() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let hidden = world.workspace("hidden").await;
    let ada = lab.member("ada").await;
    hidden
        .organization("hidden", &[&hidden.member("hidden").await])
        .await;
    lab.group(&lab.admin, "hidden").await;
    lab.computation(&lab.admin, "hidden").await;
    lab.array(&ada, "own").await;
    lab.computation(&ada, "own").await;
    let ask = |kind: &str, id: &str| {
        let asked = json!({"subject": {"type": "user", "id": "ada"}, "action": {"name": "read"}, "resource": {"type": kind, "id": id}});
        ("POST", "/access/v1/evaluation", asked)
    };
    let none = || Value::Null;
    for (method, path, body) in [
        ("GET", "/users/NAME", none()),
        ("PATCH", "/users/NAME", json!({"active": false})),
        ("GET", "/organizations/NAME", none()),
        (
            "PUT",
            "/organizations/NAME/members/ada",
            json!({"role": "admin"}),
        ),
        ("GET", "/workspaces/NAME", none()),
        ("DELETE", "/workspaces/NAME", none()),
        ("DELETE", "/workspaces/NAME/members/ada", none()),
        ("DELETE", "/workspaces/lab/members/NAME", none()),
        ("DELETE", "/workspaces/lab/organizations/NAME", none()),
        ("GET", "/history?workspace=NAME", none()),
        ("GET", "/history?person=NAME", none()),
        ("GET", "/workspaces/lab/history?asset=NAME", none()),
        ("GET", "/workspaces/lab/assets/NAME", none()),
        ("DELETE", "/workspaces/lab/assets/NAME", none()),
        ("GET", "/workspaces/lab/assets/NAME/shares", none()),
        (
            "PUT",
            "/workspaces/lab/assets/NAME/shares/user:ada",
            json!({"permissions": ["read"]}),
        ),
        (
            "PUT",
            "/workspaces/lab/assets/own/shares/user:NAME",
            json!({"permissions": ["read"]}),
        ),
        (
            "PUT",
            "/workspaces/lab/assets/own/shares/organization:NAME",
            json!({"permissions": ["read"]}),
        ),
        (
            "DELETE",
            "/workspaces/lab/assets/own/shares/user:NAME",
            none(),
        ),
        (
            "DELETE",
            "/workspaces/lab/assets/own/shares/organization:NAME",
            none(),
        ),
        (
            "PATCH",
            "/workspaces/lab/assets/own",
            json!({"parent": "NAME"}),
        ),
        (
            "PATCH",
            "/workspaces/lab/assets/own",
            json!({"owner": "user:NAME"}),
        ),
        (
            "POST",
            "/workspaces/lab/assets",
            json!({"slug": "new", "kind": "file", "parent": "NAME"}),
        ),
        (
            "POST",
            "/workspaces/lab/assets",
            json!({"slug": "new", "kind": "file", "owner": "organization:NAME"}),
        ),
        ("GET", "/workspaces/lab/computations/NAME", none()),
        ("DELETE", "/workspaces/lab/computations/NAME", none()),
        (
            "PUT",
            "/workspaces/lab/computations/own/roles/NAME",
            json!({"roles": ["viewer"]}),
        ),
        (
            "DELETE",
            "/workspaces/lab/computations/own/roles/NAME",
            none(),
        ),
        ("GET", "/workspaces/lab/matrix?group=NAME", none()),
        ("GET", "/workspaces/lab/matrix?organization=NAME", none()),
        (
            "GET",
            "/workspaces/lab/explanation?subject=user:ada&resource=asset:NAME",
            none(),
        ),
        (
            "GET",
            "/workspaces/lab/explanation?subject=user:NAME&resource=asset:own",
            none(),
        ),
        ask("asset", "lab/NAME"),
        ask("computation", "lab/NAME"),
        ask("workspace", "NAME"),
    ] {
        let mut answers = Vec::new();
        for name in ["hidden", "absent"] {
            let call = ada
                .call(method, &path.replace("NAME", name))
                .header("x-request-id", "same");
            let reply = if body.is_null() {
                call
            } else {
                call.body(body.to_string().replace("NAME", name))
            }
            .await;
            answers.push((reply.status, reply.text.replace(name, "NAME")));
        }
        assert_eq!(answers[0], answers[1], "{method} {path} {body}");
    }
}

#[tokio::test]
async fn a_monitor_may_ask_with_head() {
    let world = World::new().await;
    for path in ["/healthz", "/readyz"] {
        assert!(
            world
                .anonymous
                .call("HEAD", path)
                .await
                .is(200)
                .bytes
                .is_empty()
        );
    }
}
