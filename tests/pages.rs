//! What holds for every page and form.

use crate::support::*;

#[tokio::test]
async fn a_form_from_another_site_is_refused() {
    let world = World::new().await;
    let root = world.visit_as(&world.root).await;
    let send = |path: &str, form: &str| root.call("POST", path).body(form.to_owned());
    for (path, form) in [
        ("/organizations", "slug=north"),
        ("/sign-out", ""),
        ("/sign-in", "username=root"),
    ] {
        send(path, form).await.is(403);
        for (header, value) in [
            ("sec-fetch-site", "cross-site"),
            ("sec-fetch-site", "same-site"),
            ("origin", "https://elsewhere.example"),
            ("origin", "null"),
        ] {
            send(path, form).header(header, value).await.is(403);
        }
    }
    assert!(world.root.list("/organizations").await.is_empty());
    send("/organizations", "slug=north")
        .header("origin", &world.url)
        .await
        .redirect();
    assert_eq!(world.root.list("/organizations").await.len(), 1);
}

#[tokio::test]
async fn pages_carry_a_strict_policy_and_need_nothing_that_it_forbids() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    lab.array(&lab.admin, "scans").await;
    let visitor = world.visit_as(&lab.admin).await;
    for path in ["/sign-in", "/account", "/workspaces/lab/matrix", "/nowhere"] {
        let page = visitor.get(path).await;
        let policy = page.header("content-security-policy");
        for directive in [
            "default-src 'none'",
            "frame-ancestors 'none'",
            "form-action 'self'",
            "base-uri 'none'",
        ] {
            assert!(policy.contains(directive), "{path}: {policy}");
        }
        assert!(
            !policy.contains("unsafe") && !policy.contains('*'),
            "{path}: {policy}"
        );
        assert_eq!(
            (
                page.header("x-content-type-options"),
                page.header("cache-control")
            ),
            ("nosniff", "no-store")
        );
        page.never_says("<script>")
            .never_says(" style=")
            .never_says("src=\"http");
    }
    for (file, kind) in [("remit.css", "text/css"), ("remit.js", "text/javascript")] {
        assert!(
            world
                .visitor()
                .get(&format!("/static/{file}"))
                .await
                .is(200)
                .header("content-type")
                .starts_with(kind)
        );
    }
}

#[tokio::test]
async fn redirects_never_leave_the_site() {
    let world = World::new().await;
    let visitor = world.visitor();
    let form = visitor.follow(&visitor.get("/users?q=ro").await).await;
    let sign_in = |next: &str| {
        visitor.post(
            "/sign-in",
            &[("username", ROOT), ("password", PASSWORD), ("next", next)],
        )
    };
    assert_eq!(sign_in(form.field("next")).await.redirect(), "/users?q=ro");
    for foreign in [
        "https://a.example",
        "//a.example",
        "/\\a.example",
        "/\t/a.example",
        "javascript:alert(1)",
    ] {
        assert_eq!(sign_in(foreign).await.redirect(), "/");
        assert_eq!(
            visitor
                .post("/users/root", &[("name", "Root"), ("_back", foreign)])
                .await
                .redirect(),
            "/"
        );
    }
}

#[tokio::test]
async fn what_users_type_stays_text() {
    let name = "<x-mark a=\"b\">'&";
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = world.platform_admin(&lab.admin.name).await;
    let north = lab.organization("north", &[&ada]).await;
    let group = lab.group(&ada, "group").await;
    let round = lab.computation(&ada, "round").await;
    let array = lab
        .array(&ada, "array")
        .inside(&group)
        .set("description", name)
        .await;
    for path in [
        "/users/lab-admin",
        "/organizations/north",
        &lab.at(""),
        &group.path,
        &array.path,
        &round.path,
    ] {
        ada.patch(path, json!({"name": name})).await.ok();
    }
    world.share(&group, &north, READ).content(READ).await;

    let visitor = world.visit_as(&ada).await;
    let inside = "members members/lab-admin organizations settings computations computations/round/roles \
                  computations/round/settings assets assets/array assets/array/settings assets/array/sharing history \
                  matrix?subject=user:lab-admin&resource=asset:array explanation?resource=asset:array";
    let outside = "/users /users/lab-admin /organizations /organizations/north /workspaces /workspaces/lab /access /history";
    let paths = inside
        .split(' ')
        .map(|rest| lab.at(&format!("/{rest}")))
        .chain(outside.split(' ').map(String::from));
    let calls = paths.map(|path| visitor.get(&path)).chain([
        visitor.get("/users").query("q", name),
        visitor.post(
            &group.at("/sharing/revoke"),
            &[("grantee", "organization:north")],
        ),
    ]);
    for call in calls {
        call.await
            .is(200)
            .says("x-mark")
            .never_says("<x-mark")
            .never_says("a=\"b\"");
    }
    world
        .visitor()
        .sign_in(name, PASSWORD)
        .await
        .says("x-mark")
        .never_says("<x-mark")
        .never_says("a=\"b\"");
}

#[tokio::test]
async fn a_refused_form_keeps_what_was_typed_and_success_says_so() {
    let world = World::new().await;
    let root = world.visit_as(&world.root).await;
    let submit = async |slug: &str| {
        let form = [
            ("_form", "organization"),
            ("_back", "/organizations"),
            ("name", "North Hospital"),
            ("slug", slug),
        ];
        root.follow(&root.post("/organizations", &form).await).await
    };
    let refused = submit("no spaces").await;
    refused
        .says("Nothing was changed")
        .says("aria-invalid=\"true\"");
    assert_eq!(
        (refused.field("name"), refused.field("slug")),
        ("North Hospital", "no spaces")
    );
    submit("north")
        .await
        .says("role=\"status\"")
        .never_says("Nothing was changed");
    root.post(
        "/organizations",
        &[("slug", "big"), ("name", &"a".repeat(256 * 1024))],
    )
    .await
    .is(413);
}

#[tokio::test]
async fn a_stale_form_does_not_overwrite_someone_elses_change() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let visitor = world.visit_as(&lab.admin).await;
    let path = lab.at("/settings");
    let save = async |page: &Reply| {
        let form = [
            ("_form", "settings"),
            ("_back", &path),
            ("_seen", page.field("_seen")),
            ("name", "Mine"),
        ];
        visitor.follow(&visitor.post(&path, &form).await).await
    };
    let opened = visitor.get(&path).await;
    world
        .root
        .patch(&lab.at(""), json!({"name": "Theirs"}))
        .await
        .ok();

    let refused = save(&opened).await;
    refused.says("changed after you opened the page");
    assert_eq!(lab.admin.get(&lab.at("")).await.ok()["name"], "Theirs");
    save(&refused).await.never_says("Nothing was changed");
    assert_eq!(lab.admin.get(&lab.at("")).await.ok()["name"], "Mine");
}

#[tokio::test]
async fn deleting_a_workspace_takes_its_name_typed_out() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let visitor = world.visit_as(&lab.admin).await;
    visitor
        .post(&lab.at("/delete"), &[("confirmation", "yes")])
        .await
        .is(422);
    lab.admin.get(&lab.at("")).await.is(200);
    visitor
        .post(&lab.at("/delete"), &[("confirmation", "lab")])
        .await
        .redirect();
    lab.admin.get(&lab.at("")).await.is(404);
}

#[tokio::test]
async fn an_error_page_carries_the_request_id_and_not_the_cause() {
    let world = World::new().await;
    let root = world.visit_as(&world.root).await;
    world
        .database
        .sql("ALTER TABLE organizations RENAME TO mislaid")
        .await;
    for (path, status) in [("/nowhere", 404), ("/organizations", 500)] {
        let page = root.get(path).await;
        let id = page.header("x-request-id");
        page.is(status)
            .says(&format!("Request id: <code>{id}</code>"))
            .never_says("relation");
        assert!(world.log().contains(id));
    }
}
