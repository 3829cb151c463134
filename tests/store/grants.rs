//! Roles, single rules, and the limit on giving and taking them.

use super::*;

#[tokio::test]
async fn the_five_roles_and_their_union_with_single_rules() {
    let store = Store::new().await;
    let all = all_rules().join(" ");
    store.assert_rules(ROOT, &all).await;
    for (words, rules) in [
        ("root", all.clone()),
        ("store_manager", all.replace("server:delete", "")),
        (
            "developer",
            format!("{VIEWING} algorithm:create algorithm:edit"),
        ),
        ("reviewer", format!("{VIEWING} review:edit")),
        ("viewer", VIEWING.into()),
        (
            "developer reviewer server:delete",
            format!("{VIEWING} algorithm:create algorithm:edit review:edit server:delete"),
        ),
        ("", String::new()),
    ] {
        store.staff("ada", words).await;
        store.assert_rules("ada", &rules).await;
    }
    for role in ["root", "viewer"] {
        store
            .root
            .patch(&format!("/store/roles/{role}"), json!({"rules": []}))
            .await
            .is(409)
            .says("fixed");
        store
            .root
            .delete(&format!("/store/roles/{role}"))
            .await
            .is(409);
        store
            .root
            .post("/store/roles", json!({"slug": role, "rules": []}))
            .await
            .is(409);
    }
    grant(&store.root, "ada", "wizard")
        .await
        .is(422)
        .says("no role wizard");
    grant(&store.root, "ada", "server:create").await.is(422);
    grant(&store.root, "nobody", "viewer").await.is(404);
}

#[tokio::test]
async fn the_two_offices_are_separate() {
    let store = Store::new().await;
    let admin = store.platform_admin("admin").await;
    let root = store.staff("keeper", "root").await;
    store.assert_rules("admin", "").await;
    grant(&admin, "keeper", "viewer").await.is(403);
    grant(&admin, "admin", "root").await.is(403);
    admin.patch("/store/policies", json!({})).await.is(403);
    root.post("/users", json!({"username": "new"}))
        .await
        .is(403);
}

#[tokio::test]
async fn registering_changing_and_removing_each_need_their_rule() {
    let store = Store::new().await;
    let creator = store.staff("creator", "viewer user:create").await;
    let editor = store.staff("editor", "viewer user:edit").await;
    let remover = store.staff("remover", "viewer user:delete").await;
    store.user("ada").await;
    grant(&editor, "ada", "viewer")
        .await
        .is(403)
        .says("register store users");
    for _ in 0..2 {
        grant(&creator, "ada", "viewer").await.is(204);
    }
    grant(&creator, "ada", "user:view")
        .await
        .is(403)
        .says("change store users");
    grant(&editor, "ada", "user:view").await.is(204);
    editor.delete("/store/users/ada").await.is(403);
    for _ in 0..2 {
        remover.delete("/store/users/ada").await.is(204);
    }
    store.assert_rules("ada", "").await;
}

#[tokio::test]
async fn nobody_gives_or_takes_what_they_do_not_hold() {
    let store = Store::new().await;
    let manager = store.staff("manager", "store_manager").await;
    store.custom_role("janitor", "server:delete").await;
    store.staff("ada", "viewer").await;
    for words in ["viewer server:delete", "viewer janitor", "root"] {
        grant(&manager, "ada", words).await.is(403);
    }
    for words in ["viewer server:delete", "viewer janitor", "viewer root"] {
        store.staff("ada", words).await;
        grant(&manager, "ada", "viewer").await.is(403);
        manager.delete("/store/users/ada").await.is(403);
        grant(&manager, "ada", &format!("{words} reviewer"))
            .await
            .is(204);
    }
    // A role counts whole, even where the user holds its rules another way.
    store.staff("ada", "server:delete").await;
    grant(&manager, "ada", "server:delete janitor")
        .await
        .is(403)
        .says("remove servers");
}

#[tokio::test]
async fn custom_roles_are_no_way_round_the_limit() {
    let store = Store::new().await;
    let manager = store.staff("manager", "store_manager").await;
    store.custom_role("janitor", "server:delete").await;
    manager
        .post(
            "/store/roles",
            json!({"slug": "more", "rules": ["server:delete"]}),
        )
        .await
        .is(403);
    manager
        .post(
            "/store/roles",
            json!({"slug": "reader", "rules": ["user:view"]}),
        )
        .await
        .is(201);
    manager
        .patch("/store/roles/reader", json!({"rules": ["server:delete"]}))
        .await
        .is(403);
    manager
        .patch("/store/roles/janitor", json!({"rules": []}))
        .await
        .is(403);
    manager.delete("/store/roles/janitor").await.is(403);
    manager
        .patch("/store/roles/reader", json!({"name": "viewer"}))
        .await
        .is(409)
        .says("Another role");

    store.staff("ada", "reader role:view").await;
    manager
        .patch("/store/roles/reader", json!({"rules": ["review:edit"]}))
        .await
        .ok();
    store.assert_rules("ada", "review:edit role:view").await;
    for _ in 0..2 {
        manager.delete("/store/roles/reader").await.is(204);
    }
    store.assert_rules("ada", "role:view").await;
    manager
        .post("/store/roles", json!({"slug": "reader", "rules": []}))
        .await
        .is(409)
        .says("never used again");
}

#[tokio::test]
async fn nobody_changes_their_own_entry() {
    let store = Store::new().await;
    store.custom_role("own", "user:view").await;
    let manager = store.staff("manager", "store_manager own").await;
    grant(&manager, "manager", "viewer")
        .await
        .is(403)
        .says("their own entry");
    manager.delete("/store/users/manager").await.is(403);
    manager
        .patch(
            "/store/roles/own",
            json!({"rules": ["user:view", "user:edit"]}),
        )
        .await
        .is(403);
    manager.delete("/store/roles/own").await.is(403);
    manager
        .patch("/store/roles/own", json!({"name": "Renamed"}))
        .await
        .ok();
}

#[tokio::test]
async fn only_a_root_gives_or_takes_root_and_the_last_one_stays() {
    let store = Store::new().await;
    let almost = store.staff("almost", "store_manager server:delete").await;
    let second = store.user("second").await;
    grant(&almost, "second", "root")
        .await
        .is(403)
        .says("Only a root");
    grant(&almost, ROOT, "store_manager server:delete")
        .await
        .is(403);
    almost
        .patch("/store/policies", json!({"min_reviewers": 2}))
        .await
        .is(403);
    store.root.delete("/store/users/root").await.is(403);

    grant(&store.root, "second", "root").await.ok();
    let (one, other) = tokio::join!(
        second.delete("/store/users/root").into_future(),
        store.root.delete("/store/users/second").into_future()
    );
    assert_eq!(one.status + other.status, 204 + 403, "{one}\n{other}");
    assert_eq!(almost.list("/store/users?role=root").await.len(), 1);
}

#[tokio::test]
async fn the_shell_restores_a_root_and_nothing_more() {
    let store = Store::new().await;
    let gone = store.staff("gone", "root").await;
    let ada = store.staff("ada", "reviewer").await;
    let deactivation = || {
        store
            .root
            .patch("/users/gone", json!({"active": false}))
            .dry_run()
    };
    deactivation().await.is(200).never_says("last active root");
    gone.delete("/store/users/root").await.ok();
    deactivation().await.is(200).says("last active root");
    store.set_active(&gone, false).await;
    let admin = |username| {
        let mut command = remit(&["admin", username, "--store-root"]);
        command.env("DATABASE_URL", &store.database.url);
        command
    };
    assert!(Process::refusal(&mut admin("gone")).contains("deactivated"));
    assert!(Process::refusal(&mut admin("nobody")).contains("no user"));
    assert!(Process::output(&mut admin("ada")).contains("is a root"));
    assert_eq!(
        ada.get("/store/me").await.ok()["roles"],
        json!(["root", "reviewer"])
    );
    assert_eq!(ada.get("/users/ada").await.ok()["platform_admin"], false);
    assert_eq!(events(&ada).await[0], "store_user.made_root");
}

#[tokio::test]
async fn decisions_have_reasons_and_answer_for_the_past() {
    let store = Store::new().await;
    store.custom_role("reader", "user:view").await;
    let ada = store.staff("ada", "reader user:view").await;
    let ask = async |rule: &str| {
        let resource = json!({"type": "store", "id": "main"});
        let question = json!({"subject": {"type": "user", "id": "ada"}, "action": {"name": rule}, "resource": resource});
        let answer = store
            .root
            .post("/access/v1/evaluation", question)
            .await
            .ok();
        each(answer["context"]["reasons"].as_array().unwrap(), "code")
    };
    assert_eq!(ask("user:view").await, ["store_role", "store_rule"]);
    assert_eq!(ask("user:edit").await, ["no_store_rule"]);
    assert_eq!(ask("read").await, ["unknown_action"]);

    let then = json!({"as_of": store.root.list("/history").await[0]["at"]});
    store
        .root
        .patch("/store/roles/reader", json!({"rules": ["role:view"]}))
        .await
        .ok();
    store.assert_rules("ada", "user:view role:view").await;
    store.set_active(&ada, false).await;
    store.assert_rules("ada", "").await;
    assert_eq!(ask("user:view").await, ["deactivated"]);
    assert_eq!(store.rules("ada", then).await, ["user:view"]);
    store.set_active(&ada, true).await;
    store.assert_rules("ada", "user:view role:view").await;
}

#[tokio::test]
async fn a_dry_run_lists_the_rules_that_would_change_and_changes_nothing() {
    let store = Store::new().await;
    store.custom_role("reader", "user:view").await;
    store.staff("ada", "reader").await;
    let before = store.database.contents().await;
    for (call, gained, lost) in [
        (
            grant(&store.root, "ada", "role:view"),
            json!(["role:view"]),
            json!(["user:view"]),
        ),
        (
            store.root.patch(
                "/store/roles/reader",
                json!({"rules": ["user:view", "user:edit"]}),
            ),
            json!(["user:edit"]),
            json!([]),
        ),
        (
            store.root.delete("/store/roles/reader"),
            json!([]),
            json!(["user:view"]),
        ),
        (
            store.root.delete("/store/users/ada"),
            json!([]),
            json!(["user:view"]),
        ),
        (
            store.root.patch("/users/ada", json!({"active": false})),
            json!([]),
            json!(["user:view"]),
        ),
    ] {
        let preview = call.dry_run().await.is(200).json();
        let change = &preview["changes"][0];
        assert_eq!(
            (&preview["total"], &change["user"]),
            (&json!(1), &json!("ada")),
            "{preview}"
        );
        assert_eq!(
            (
                text(&change["resource"]["type"]),
                text(&change["resource"]["id"])
            ),
            ("store".into(), "main".into())
        );
        assert_eq!((&change["gained"], &change["lost"]), (&gained, &lost));
    }
    assert_eq!(store.database.contents().await, before);
}
