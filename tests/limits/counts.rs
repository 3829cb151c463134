//! How many of a thing there may be. Most of them are copied in the database, since calls would be
//! slow.

use super::*;

/// Columns, each with an expression in `n`, the number of the copy.
type Differing<'a> = &'a [(&'a str, &'a str)];

const SECRET: Differing = &[("secret_hash", "sha256(n::text::bytea)")];
const SPARE_USER: &str = "(SELECT id FROM users WHERE username = 'spare' || n)";
const SPARE_MODEL: &str = "(SELECT id FROM assets WHERE slug = 'spare' || n)";
const SPARE_SLUG: &str = "'spare' || n";

/// Copies a table's newest row.
async fn copy(world: &World, table: &str, copies: usize, differing: Differing<'_>) {
    let columns = format!(
        "SELECT quote_ident(attname) FROM pg_attribute
         WHERE attrelid = '{table}'::regclass AND attnum > 0 AND attname <> 'id' AND attgenerated = '' AND NOT attisdropped"
    );
    let columns = world.database.sql(&columns).await.concat();
    let value = |column: &String| {
        differing
            .iter()
            .find(|(name, _)| name == column)
            .map_or(&**column, |it| it.1)
            .to_owned()
    };
    let names = columns.join(", ");
    let values = columns.iter().map(value).collect::<Vec<_>>().join(", ");
    let newest = format!("(SELECT * FROM {table} ORDER BY 1 DESC LIMIT 1) newest");
    let insert = format!(
        "INSERT INTO {table} ({names}) SELECT {values} FROM {newest}, generate_series(1, {copies}) n"
    );
    world
        .database
        .sql(&format!("{insert}; ANALYZE {table}"))
        .await;
}

#[tokio::test]
async fn the_last_one_is_made_and_the_next_is_refused() {
    let study = Study::new().await;
    let Study {
        lab, rita, north, ..
    } = &study;
    let root = &study.root;
    let round = study.computation("round", "aggregate", &[]).await;
    for name in ["a", "b", "c"] {
        study.user(name).await;
        root.put(
            &format!("/store/users/{name}"),
            json!({"roles": ["reviewer"]}),
        )
        .await
        .ok();
        lab.admin
            .patch(
                &lab.array(&lab.admin, &format!("array-{name}")).await.path,
                json!({"listed": true}),
            )
            .await
            .ok();
        study.publish(north, "model", name).await;
    }
    copy(&study, "assets", 500, &[("slug", SPARE_SLUG)]).await;
    copy(
        &study,
        "placements",
        500,
        &[("asset_id", SPARE_MODEL), ("tree_path", SPARE_SLUG)],
    )
    .await;
    copy(&study, "terms", 500, &[("asset_id", SPARE_MODEL)]).await;
    let people: String = (1..=100)
        .map(|number| format!("spare{number},Spare\n"))
        .collect();
    root.call("POST", &lab.at("/import"))
        .body(format!("username,name\n{people}"))
        .await
        .ok();
    let developer = study.user("dev").await;
    root.put("/store/users/dev", json!({"roles": ["developer"]}))
        .await
        .ok();
    let entry = developer
        .post(
            "/store/algorithms",
            json!({"name": "Mean", "image": "mean", "digest": digest("")}),
        )
        .await;
    let entry = format!("/store/algorithms/{}", entry.ok()["id"]);
    let store_role = [("slug", SPARE_SLUG), ("role_id", "nextval('entity_ids')")];

    // The table, its limit, how many count toward it already, and a call that makes one more.
    type Counted<'a> = (
        &'a str,
        usize,
        usize,
        Differing<'a>,
        &'a dyn Fn(&str) -> Call,
    );
    let counted: &[Counted] = &[
        ("api_tokens", 1000, 1, SECRET, &|_| {
            study.anonymous.ask_for_token("rita", PASSWORD)
        }),
        ("decision_tokens", 100, 0, SECRET, &|it| {
            lab.admin
                .post(&lab.at("/decision-tokens"), json!({"name": it}))
        }),
        ("executors", 100, 0, SECRET, &|it| {
            root.post("/organizations/north/executors", json!({"name": it}))
        }),
        ("invitations", 1000, 0, SECRET, &|it| {
            root.post(
                &lab.at("/invitations"),
                json!({"email": format!("{it}@example.org"), "role": "member"}),
            )
        }),
        ("custom_roles", 50, 0, &[("slug", SPARE_SLUG)], &|it| {
            lab.admin.put(
                &lab.at(&format!("/roles/{it}")),
                json!({"actions": ["view"]}),
            )
        }),
        (
            "access_requests",
            50,
            0,
            &[("asset_id", SPARE_MODEL)],
            &|it| {
                let wish = json!({"resource": format!("asset:array-{it}"), "permissions": ["read"], "reason": "A paper."});
                rita.post(&lab.at("/requests"), wish)
            },
        ),
        ("inputs", 500, 0, &[("asset_id", SPARE_MODEL)], &|it| {
            rita.put(&round.at(&format!("/inputs/{it}")), json!({}))
        }),
        ("store_roles", 100, 0, &store_role, &|it| {
            root.post("/store/roles", json!({"slug": it, "rules": ["user:view"]}))
        }),
        ("store_comments", 500, 0, &[], &|it| {
            developer.post(&format!("{entry}/comments"), json!({"body": it}))
        }),
        (
            "store_reviews",
            100,
            0,
            &[("reviewer_id", SPARE_USER)],
            &|it| root.put(&format!("{entry}/reviews/{it}"), json!({})),
        ),
        (
            "store_maintainers",
            100,
            1,
            &[("person_id", SPARE_USER)],
            &|it| root.put(&format!("{entry}/maintainers/{it}"), json!({})),
        ),
    ];
    for (table, most, already, differing, make) in counted {
        make("a").await.ok();
        copy(&study, table, most - already - 2, differing).await;
        make("b").await.ok();
        let before = study.database.contents().await;
        let detail = text(&make("c").await.is(409).json()["detail"]);
        assert!(
            detail.replace(',', "").contains(&format!(" {most} ")),
            "{table}: {detail}"
        );
        assert_eq!(study.database.contents().await, before, "{table}");
    }
}

#[tokio::test]
async fn grants_in_one_decision_of_a_review() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let people: String = (0..500)
        .map(|number| format!("member{number},Member\n"))
        .collect();
    world
        .root
        .call("POST", &lab.at("/import"))
        .body(format!("username,name\n{people}"))
        .await
        .ok();
    let review = lab.at(&format!(
        "/reviews/{}",
        world.root.post(&lab.at("/reviews"), json!({})).await.ok()["id"]
    ));
    let grants = world.root.list(&format!("{review}/grants?limit=500")).await;
    let keep = |count| {
        let ids: Vec<&Value> = grants[..count].iter().map(|grant| &grant["id"]).collect();
        world.root.post(
            &format!("{review}/decisions"),
            json!({"grants": ids, "decision": "keep"}),
        )
    };
    assert_limits(&world, 422, &[(500, "500 grants", &keep)]).await;
}
