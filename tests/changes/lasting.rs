//! Grants over time: what holds after an end, and what is said when an end moves.

use super::*;

/// Ben reads the contents of the group, except `scans`.
async fn kept_from_scans() -> Study {
    let study = Study::new().await;
    study
        .world
        .share(&study.group, &study.ben, READ)
        .content(READ)
        .await;
    study.world.revoke(&study.scans, &study.ben).await;
    study
}

async fn warnings<T>(change: Change<T>) -> String {
    strings(&change.preview().await["warnings"]).join("\n")
}

async fn approval(study: &Study, wish: Value) -> Change {
    Change::new(
        &study.ada,
        "POST",
        format!("{}/approve", ask(&study.ben, wish).await),
    )
}

fn undo(user: &User, change: &Value) -> Change {
    Change::new(user, "POST", format!("/history/{}/undo", change["id"]))
}

#[tokio::test]
async fn an_exception_returns_after_a_temporary_share_and_the_sharing_page_says_so() {
    let Study {
        world,
        lab,
        ada,
        ben,
        scans,
        ..
    } = &kept_from_scans().await;
    let end = in_days(2);
    world
        .share(scans, ben, READ | WRITE)
        .set("expires_at", &*end)
        .await;
    world.assert_access(ben, scans, READ | WRITE).await;
    let listed = &ada.list(&scans.at("/shares")).await[0];
    assert_eq!(
        listed["later"],
        json!([{"from": end, "permissions": [], "content_permissions": null}])
    );
    world
        .visit_as(ada)
        .await
        .get(&scans.at("/sharing"))
        .await
        .says(r#"<tr class="later">"#);

    let_days_pass(world, 3).await;
    world
        .assert_access(ben, scans, NOTHING)
        .because("holds again")
        .await;
    assert_eq!(
        ada.list(&scans.at("/shares")).await[0]["source"],
        "exception"
    );
    // A decision token's single questions take a way of their own.
    let issued = lab
        .admin
        .post(&lab.at("/decision-tokens"), json!({"name": "Gate"}))
        .await
        .ok();
    let gate = world.anonymous.with_token(&text(&issued["token"]));
    assert_eq!(
        gate.post("/access/v1/evaluation", question(ben, "read", scans))
            .await
            .ok()["decision"],
        false
    );
    world.follow_group(scans, ben).await;
    world.assert_access(ben, scans, READ).await;
}

#[tokio::test]
async fn what_a_temporary_group_share_overwrote_still_limits_afterwards() {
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
    let outer = &lab.group(ada, "outer").await;
    world.move_to(group, Some(outer)).await;
    world.share(outer, ben, READ).content(READ | WRITE).await;
    world.revoke(scans, ben).await;
    world.share(notes, ben, READ).await;

    let temporary = || {
        world
            .share(group, ben, READ | WRITE)
            .content(READ | WRITE)
            .set("expires_at", in_days(1))
    };
    let deleted = strings(&temporary().preview().await["deleted"]).join("\n");
    assert!(
        deleted.contains("It holds again from") && deleted.contains("no more than it gave"),
        "{deleted}"
    );
    temporary().await;
    world.assert_access(ben, scans, READ | WRITE).await;
    let_days_pass(world, 2).await;
    world.assert_access(ben, scans, NOTHING).await;
    world
        .assert_access(ben, notes, READ)
        .reason(WRITE, "no more to this array")
        .await;
    assert_eq!(ada.list(&notes.at("/shares")).await[0]["limited"], true);
}

#[tokio::test]
async fn undoing_a_temporary_share_brings_back_the_exception_and_leaves_no_limit() {
    let Study {
        world,
        ada,
        ben,
        scans,
        ..
    } = &kept_from_scans().await;
    world
        .share(scans, ben, READ)
        .set("expires_at", in_days(1))
        .await;
    undo(ada, &last_change(world).await).await;
    world.assert_access(ben, scans, NOTHING).await;
    let rows = "SELECT count(*) FROM shares JOIN assets a ON a.id = asset_id WHERE slug = 'scans' AND valid_to > now()";
    assert_eq!(world.database.value(rows).await, "1");
}

#[tokio::test]
async fn an_approval_leaves_what_is_inside_a_group_and_names_it() {
    let study = &kept_from_scans().await;
    let Study {
        world,
        ben,
        group,
        scans,
        notes,
        ..
    } = study;
    let both = ["read", "write"];
    let wish = json!({"resource": "asset:group", "permissions": both, "content_permissions": both, "expires_at": in_days(1)});
    let approve = approval(study, wish).await;
    approve
        .call()
        .dry_run()
        .await
        .says("The exception that keeps ben from scans stays as it is");
    approve.await;
    for (asset, held) in [
        (group, READ | WRITE),
        (notes, READ | WRITE),
        (scans, NOTHING),
    ] {
        world.assert_access(ben, asset, held).await;
    }
    let_days_pass(world, 2).await;
    for (asset, held) in [(group, READ), (notes, READ), (scans, NOTHING)] {
        world.assert_access(ben, asset, held).await;
    }
}

#[tokio::test]
async fn what_a_member_held_keeps_its_own_end_through_an_approval_and_its_undoing() {
    let study = &Study::new().await;
    let Study {
        world,
        ada,
        ben,
        scans,
        ..
    } = study;
    let end = in_days(1);
    world
        .share(scans, ben, WRITE)
        .set("expires_at", &*end)
        .await;
    let reading = json!({"resource": "asset:scans", "permissions": ["read"]});
    approval(study, reading.clone()).await.await;
    undo(ada, &last_change(world).await).await;
    world.assert_access(ben, scans, WRITE).await;

    approval(study, reading).await.await;
    let listed = &ada.list(&scans.at("/shares")).await[0];
    assert_eq!(
        [&listed["permissions"], &listed["expires_at"]],
        [&json!(["read", "write"]), &json!(end)]
    );
    assert_eq!(listed["later"][0]["permissions"], json!(["read"]));
    let joined = warnings(
        world
            .share(scans, ben, READ | WRITE)
            .set("expires_at", &*end),
    )
    .await;
    assert!(joined.contains("parts with different ends"), "{joined}");
    let_days_pass(world, 2).await;
    world.assert_access(ben, scans, READ).await;
}

#[tokio::test]
async fn the_sharing_list_shows_no_end_where_access_goes_on() {
    let study = &Study::new().await;
    let Study {
        world,
        ada,
        ben,
        cleo,
        group,
        scans,
        ..
    } = study;
    let end = in_days(1);
    world.share(group, cleo, NOTHING).content(READ).await;
    for user in [ben, cleo] {
        world
            .share(scans, user, READ)
            .set("expires_at", &*end)
            .await;
    }
    approval(
        study,
        json!({"resource": "asset:scans", "permissions": ["read"]}),
    )
    .await
    .await;
    let listed = ada.list(&scans.at("/shares")).await;
    assert_eq!(
        [&listed[0]["expires_at"], &listed[0]["later"]],
        [&Value::Null, &json!([])]
    );
    assert_eq!(warnings(world.share(scans, ben, READ)).await, "");
    assert_eq!(
        listed[1]["later"],
        json!([{"from": end, "permissions": ["read"], "content_permissions": null}])
    );
}

#[tokio::test]
async fn each_role_has_its_own_end_and_saving_the_form_keeps_it() {
    let study = &Study::new().await;
    let Study {
        world,
        ada,
        ben,
        round,
        ..
    } = study;
    world.assign(round, ben, &["editor"]).await;
    let end = "2999-01-01T00:00:00.123456Z";
    approval(
        study,
        json!({"resource": "computation:round", "role": "runner", "expires_at": end}),
    )
    .await
    .await;
    let ends = async || ada.get(&round.at("/roles/ben")).await.ok()["ends"].clone();
    assert_eq!(ends().await, json!({"editor": null, "runner": end}));

    let pages = world.visit_as(ada).await;
    let form = pages.get(&round.at("/roles?edit=ben")).await;
    let mut fields = vec![
        ("username", "ben"),
        ("roles", "editor"),
        ("roles", "runner"),
        ("roles", "viewer"),
    ];
    fields.extend(
        [
            "ends.editor",
            "ends.runner",
            "ends.runner.exact",
            "expires_at",
        ]
        .map(|name| (name, form.field(name))),
    );
    pages.post(&round.at("/roles"), &fields).await.redirect();
    assert_eq!(
        ends().await,
        json!({"editor": null, "runner": end, "viewer": null})
    );

    world
        .assign(round, ben, &["editor", "viewer"])
        .set("expires_at", end)
        .set("ends", json!({"viewer": null}))
        .await;
    assert_eq!(ends().await, json!({"editor": end, "viewer": null}));
    for stray in [json!({"runner": null}), json!({"editor": in_days(-1)})] {
        world
            .assign(round, ben, &["editor"])
            .set("ends", stray)
            .refused(422)
            .await;
    }
}

#[tokio::test]
async fn removing_or_postponing_an_end_is_said_in_the_preview_and_in_history() {
    let Study {
        world,
        lab,
        ben,
        group,
        scans,
        round,
        ..
    } = &Study::new().await;
    let changes: [&dyn Fn() -> Change; 3] = [
        &|| world.share(scans, ben, READ),
        &|| world.assign(round, ben, &["viewer"]),
        &|| lab.add(ben, "member"),
    ];
    for change in changes {
        let until = |days| change().set("expires_at", in_days(days));
        assert_eq!(warnings(until(5)).await, "");
        until(5).await;
        assert_eq!(
            warnings(until(3)).await,
            "",
            "an earlier end needs no warning"
        );
        for (later, verb) in [(until(9), "postpones"), (change(), "removes")] {
            later
                .call()
                .dry_run()
                .await
                .says(&format!("This {verb} that end"));
            later.await;
            let sentence = text(&last_change(world).await["sentence"]);
            assert!(
                sentence.contains(&format!("This {verb} the end of")),
                "{sentence}"
            );
        }
    }

    world
        .share(scans, ben, READ)
        .set("expires_at", in_days(1))
        .await;
    let overwriting = warnings(world.share(group, ben, READ).content(READ)).await;
    assert!(
        overwriting.contains("The share of ben on scans (read) was to end"),
        "{overwriting}"
    );
}

#[tokio::test]
async fn a_form_with_an_empty_end_does_not_make_a_share_permanent_in_one_step() {
    let Study {
        world,
        ada,
        ben,
        scans,
        ..
    } = &Study::new().await;
    world
        .share(scans, ben, READ)
        .set("expires_at", in_days(1))
        .await;
    let fields = [
        ("grantee", "user:ben"),
        ("permissions", "read"),
        ("expires_at", ""),
    ];
    world
        .visit_as(ada)
        .await
        .post(&scans.at("/sharing"), &fields)
        .await
        .is(200)
        .says("This removes that end.");
    let_days_pass(world, 2).await;
    world.assert_access(ben, scans, NOTHING).await;
}

#[tokio::test]
async fn an_import_that_postpones_an_end_says_so_too() {
    let Study {
        world, lab, ben, ..
    } = &Study::new().await;
    lab.add(ben, "member").set("expires_at", in_days(1)).await;
    let import = || {
        lab.admin
            .call("POST", &lab.at("/import"))
            .body("Username,Membership ends\nben,2999-01-01\n")
    };
    import().dry_run().await.says("This postpones that end");
    import().await.ok();
    world
        .root
        .get("/history?person=ben")
        .await
        .says("This postpones the end of the membership");
}

#[tokio::test]
async fn leaving_no_active_administrator_is_warned_of() {
    let Study {
        world,
        lab,
        ada,
        ben,
        ..
    } = &Study::new().await;
    lab.add(ada, "administrator").await;
    assert_eq!(warnings(lab.remove(&lab.admin)).await, "");
    world.set_active(ada, false).await;
    let deactivation = |user: &User| {
        Change::new(&world.root, "PATCH", format!("/users/{}", user.name)).set("active", false)
    };
    for change in [
        lab.remove(&lab.admin),
        lab.add(&lab.admin, "member"),
        lab.add(&lab.admin, "administrator")
            .set("expires_at", in_days(1)),
        deactivation(&lab.admin),
    ] {
        assert!(
            warnings(change)
                .await
                .contains("lab would have no active administrator")
        );
    }

    let north = world.organization("north", &[]).await;
    world.affiliate(&north, ben, "admin").await;
    let own = |method| Change::new(ben, method, north.member_path(ben));
    for change in [
        own("PUT").set("role", "member"),
        own("DELETE"),
        deactivation(ben),
    ] {
        assert!(
            warnings(change)
                .await
                .contains("north would have no active admin")
        );
    }
    let demotion = [("username", "ben"), ("role", "member")];
    world
        .visit_as(ben)
        .await
        .post("/organizations/north/members", &demotion)
        .await
        .is(200)
        .says("no active admin");
}

#[tokio::test]
async fn whoever_cannot_enter_today_learns_nothing_of_the_past() {
    let Study {
        world,
        lab,
        ben,
        scans,
        round,
        ..
    } = &Study::new().await;
    world.share(scans, ben, READ).await;
    world.assign(round, ben, &["viewer"]).await;
    let then = moment(world).await;
    let answers = async || {
        let mut found = Vec::new();
        for (action, resource) in [
            ("read", scans),
            ("view", round),
            ("member", &lab.resource()),
        ] {
            let mut asked = question(ben, action, resource);
            asked["context"] = json!({"as_of": then});
            found.push(
                ben.post("/access/v1/evaluation", asked.clone()).await.ok()["decision"] == true,
            );
            for search in ["resource", "action"] {
                let reply = ben
                    .post(&format!("/access/v1/search/{search}"), asked.clone())
                    .await
                    .ok();
                found.push(reply["results"] != json!([]));
            }
        }
        found
    };
    assert_eq!(answers().await, [true; 9]);
    lab.remove(ben).await;
    assert_eq!(answers().await, [false; 9]);
    world.assert_access(ben, scans, READ).as_of(&then).await;
}
