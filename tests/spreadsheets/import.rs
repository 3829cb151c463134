//! What an import does, and what it refuses.

use super::*;

const END: &str = "2091-03-31T00:00:00Z";

async fn history(world: &World, person: &str) -> Vec<Value> {
    let entries = world.root.list(&format!("/history?person={person}")).await;
    entries
        .iter()
        .map(|entry| {
            json!(["event", "sentence", "before", "after", "self_grant"].map(|it| &entry[it]))
        })
        .collect()
}

#[tokio::test]
async fn an_import_leaves_what_the_single_calls_leave() {
    let lab = Lab::new().await;
    let by_hand = Lab::new().await;
    let root = &by_hand.world.root;
    root.post("/users", json!({"username": "ada", "name": "Ada"}))
        .await
        .ok();
    root.put(
        "/workspaces/lab/members/ada",
        json!({"role": "member", "expires_at": END}),
    )
    .await
    .ok();
    root.put("/organizations/north/members/ada", json!({"role": "admin"}))
        .await
        .ok();
    root.put(
        &by_hand.round.at("/roles/ada"),
        json!({"roles": ["result_consumer"]}),
    )
    .await
    .ok();

    let file = sheet(&["ADA,Ada,,2091-03-31,North,admin,First Round,Result Consumer,"]);
    let before = lab.world.database.contents().await;
    let preview = lab.try_file(file.clone()).await.ok();
    assert_eq!(
        (&preview["total"], &preview["users_created"]),
        (&json!(2), &json!(1))
    );
    assert_eq!(lab.world.database.contents().await, before);

    lab.import(&lab.world.root, file.clone())
        .query("fingerprint", &text(&preview["fingerprint"]))
        .await
        .ok();
    assert_eq!(
        history(&lab.world, "ada").await,
        history(&by_hand.world, "ada").await
    );
    let ends = "SELECT role, expires_at::text, valid_to::text FROM role_assignments WHERE role <> 'administrator'";
    assert_eq!(
        lab.world.database.sql(ends).await,
        by_hand.world.database.sql(ends).await
    );

    let done = lab.world.database.contents().await;
    assert_eq!(
        lab.import(&lab.world.root, file).await.ok()["people_unchanged"],
        1
    );
    assert_eq!(lab.world.database.contents().await, done);
}

#[tokio::test]
async fn every_fault_is_placed_and_nothing_is_applied() {
    let lab = Lab::new().await;
    let file = sheet(&[
        "good,Good,,,,,,,",
        "",
        "ada,Ada,boss,03/04/2091,,,round,viewer,",
        "bo,Bo,,2001-01-01,west,,round,\"viewer, wizard\",",
        "good,Other,,,,,,viewer,",
        "typo,,,,,,,,",
    ]);
    let before = lab.world.database.contents().await;
    let reply = lab.import(&lab.world.root, file).await;
    let messages = each(
        reply.is(422).json()["reasons"].as_array().unwrap(),
        "message",
    );
    let expected = [
        "Row 4, column C: “boss” is not a role",
        "Row 4, column D: “03/04/2091” could be 3 Apr 2091 or 4 Mar 2091",
        "Row 5, column D: 1 Jan 2001, 00:00 UTC has passed",
        "Row 5, column E: There is no organization “west”",
        "Row 5, column H: There is no role “wizard”",
        "Row 6, column B: Row 2 says otherwise",
        "Row 6, column H: Name the computation",
        "Row 7, column A: There is no user “typo”",
    ];
    assert_eq!(messages.len(), expected.len(), "{messages:#?}");
    messages
        .iter()
        .zip(expected)
        .for_each(|(message, start)| assert!(message.starts_with(start), "{message}"));
    assert_eq!(lab.world.database.contents().await, before);
}

#[tokio::test]
async fn an_importer_has_only_their_own_rights() {
    let lab = Lab::new().await;
    let admin = &lab.workspace.admin;
    let ada = lab.world.user("ada").await;
    lab.import(admin, "username,name\nnew,New")
        .await
        .is(422)
        .says("ask a platform administrator");
    let joining = "username,organization\nada,north";
    lab.import(admin, joining)
        .await
        .is(422)
        .says("Only an admin of");
    lab.world.affiliate(&lab.north, admin, "admin").await;
    assert_eq!(
        lab.import(admin, joining).await.ok()["organization_roles_given"],
        1
    );

    lab.world.set_active(&ada, false).await;
    lab.import(admin, "username,computation,role\nada,round,viewer")
        .await
        .is(422)
        .says("deactivated");
    lab.import(
        admin,
        "username,computation,role\nlab-admin,round,result_consumer",
    )
    .await
    .ok();
    let marked = admin.list("/workspaces/lab/history?self_grants=true").await;
    assert!(text(&marked[0]["sentence"]).contains("Result Consumer"));
}

#[tokio::test]
async fn an_import_neither_takes_away_nor_lifts_an_end() {
    let lab = Lab::new().await;
    let root = &lab.world.root;
    let ada = lab.world.user("ada").await;
    lab.workspace
        .add(&ada, "administrator")
        .set("expires_at", END)
        .await;
    lab.world.affiliate(&lab.north, &ada, "admin").await;
    lab.world
        .assign(&lab.round, &ada, &["viewer", "runner"])
        .set("expires_at", END)
        .await;

    let less = sheet(&[
        "ada,,member,2090-01-01,north,member,round,viewer,2090-01-01",
        "ada,,,,,,round,runner,",
    ]);
    let report = lab.import(root, less).await.ok();
    assert_eq!(
        (&report["history_total"], &report["notes_total"]),
        (&json!(0), &json!(4)),
        "{report}"
    );
    lab.import(root, sheet(&["ada,,member,2095-01-01,,,,,"]))
        .await
        .is(422)
        .says("for longer than is meant");

    lab.import(root, sheet(&["ada,,,2095-01-01,,,round,viewer,2099-01-01"]))
        .await
        .ok();
    let holding = "SELECT role || ' ' || extract(year FROM valid_to) FROM role_assignments
        WHERE valid_to > now() AND expires_at IS NOT NULL ORDER BY role";
    assert_eq!(
        lab.world.database.sql(holding).await.concat(),
        ["runner 2091", "viewer 2095"]
    );
}

#[tokio::test]
async fn thousands_of_rows_are_imported_and_exported_whole() {
    let lab = Lab::new().await;
    let people: Vec<String> = (0..10_500)
        .map(|n| format!("u{n},User {n},,,,,round,viewer,"))
        .collect();
    let file = sheet(&people.iter().map(String::as_str).collect::<Vec<_>>());
    assert_eq!(
        lab.import(&lab.world.root, file).await.ok()["history_total"],
        31_500
    );
    for layout in ["grid", "list"] {
        let export = lab
            .workspace
            .admin
            .get("/workspaces/lab/matrix/export?columns=computations")
            .query("layout", layout)
            .await;
        let viewers: std::collections::HashSet<_> = rows(&export)
            .into_iter()
            .filter(|row| row.contains(&"view".into()))
            .collect();
        assert_eq!(viewers.len(), 10_500);
    }
    let history = lines(
        &lab.workspace
            .admin
            .get("/workspaces/lab/history/export")
            .await,
    );
    assert_eq!(
        history
            .iter()
            .filter(|line| line.contains("|roles.set|"))
            .count(),
        10_500
    );
}
