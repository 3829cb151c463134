//! The effective-permission matrix, its explanations, and "My access".

use crate::support::*;

/// Ada owns `scans` (holding `ct` and `notes`) and `round`; Ben owns `own`. North is Ben and Cy.
async fn filled() -> (World, Workspace) {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let cy = lab.member("cy").await;
    let north = lab.organization("north", &[&ben, &cy]).await;
    lab.organization("south", &[&ada]).await;
    let scans = lab.group(&ada, "scans").await;
    let ct = lab.array(&ada, "ct").inside(&scans).await;
    lab.asset(&ada, "file", "notes").inside(&scans).await;
    lab.array(&ben, "own").await;
    world.share(&scans, &north, READ).content(READ).await;
    world.share(&ct, &cy, WRITE).await;
    world
        .assign(&lab.computation(&ada, "round").await, &cy, &["runner"])
        .await;
    lab.computation(&ben, "trial").await;
    (world, lab)
}

async fn window(viewer: &User, query: &str) -> Value {
    viewer
        .get(&format!("/workspaces/lab/matrix?{query}"))
        .await
        .ok()
}

/// The slugs along the side `rows` or `columns`.
fn heads(window: &Value, side: &str) -> Vec<String> {
    let link = if side == "rows" {
        "subject"
    } else {
        "resource"
    };
    window[side]["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|head| text(&head[link]["id"]).replace("lab/", ""))
        .collect()
}

/// A cell's actions, and those of them that are only inherited.
fn cell(window: &Value, row: &str, column: &str) -> (Actions, Actions) {
    let place = |side, slug| {
        heads(window, side)
            .iter()
            .position(|head| head == slug)
            .unwrap()
    };
    let cell = &window["rows"]["items"][place("rows", row)]["cells"][place("columns", column)];
    (
        Actions::listed(&cell["actions"]),
        Actions::listed(&cell["inherited"]),
    )
}

#[tokio::test]
async fn cells_tell_direct_from_inherited_for_members_and_organizations() {
    let (_world, lab) = filled().await;
    let assets = window(&lab.admin, "").await;
    assert_eq!(cell(&assets, "cy", "scans"), (READ, NOTHING));
    assert_eq!(cell(&assets, "cy", "ct"), (READ | WRITE, READ));
    assert_eq!(cell(&assets, "lab-admin", "ct"), (NOTHING, NOTHING));

    let computations = window(&lab.admin, "columns=computations").await;
    assert_eq!(cell(&computations, "cy", "round"), (VIEW | RUN, NOTHING));
    assert_eq!(
        cell(&computations, "lab-admin", "round"),
        (OWNER | VIEW | EDIT | RUN, OWNER | VIEW | EDIT | RUN)
    );

    let organizations = window(&lab.admin, "rows=organizations").await;
    assert_eq!(heads(&organizations, "rows"), ["north", "south"]);
    assert_eq!(cell(&organizations, "north", "ct"), (READ, READ));
    assert_eq!(cell(&organizations, "south", "ct"), (NOTHING, NOTHING));
    assert_eq!(
        cell(
            &window(&lab.admin, "rows=organizations&columns=computations").await,
            "north",
            "round"
        )
        .0,
        VIEW | RUN
    );
}

#[tokio::test]
async fn filters_narrow_rows_and_columns() {
    let (_world, lab) = filled().await;
    for (query, side, expected) in [
        ("", "rows", &["ada", "ben", "cy", "lab-admin", "root"][..]),
        ("", "columns", &["own", "scans", "ct", "notes"]),
        ("who=AD", "rows", &["ada", "lab-admin"]),
        ("who=%25", "rows", &[]),
        ("what=not", "columns", &["notes"]),
        ("organization=north", "rows", &["ben", "cy"]),
        ("kind=array", "columns", &["own", "ct"]),
        ("group=scans", "columns", &["scans", "ct", "notes"]),
        ("group=scans&permission=write", "rows", &["ada", "cy"]),
        (
            "group=scans&permission=read&organization=north",
            "rows",
            &["ben", "cy"],
        ),
        ("computation=round", "columns", &["round"]),
        (
            "computation=round&permission=run",
            "rows",
            &["ada", "cy", "lab-admin", "root"],
        ),
    ] {
        assert_eq!(
            heads(&window(&lab.admin, query).await, side),
            expected,
            "{side} of ?{query}"
        );
    }
    for bad in [
        "kind=folder",
        "permission=fly",
        "organization=nowhere",
        "row_limit=101",
        "column_cursor=!",
    ] {
        lab.admin
            .get(&lab.at(&format!("/matrix?{bad}")))
            .await
            .is(422);
    }
}

#[tokio::test]
async fn both_sides_page_forwards_and_backwards() {
    let (_world, lab) = filled().await;
    for (side, name, filter) in [
        ("rows", "row", ""),
        ("rows", "row", "permission=read"),
        ("columns", "column", ""),
    ] {
        let query = format!("{filter}&{name}_limit=2");
        let turn = async |from: &Value, way: &str| {
            let cursor = from[side][way].as_str()?;
            Some(window(&lab.admin, &format!("{query}&{name}_cursor={cursor}")).await)
        };
        let mut page = window(&lab.admin, &query).await;
        let mut seen = vec![heads(&page, side)];
        while let Some(next) = turn(&page, "next_cursor").await {
            seen.push(heads(&next, side));
            page = next;
        }
        assert!(seen.len() > 1);
        assert_eq!(
            seen.concat(),
            heads(&window(&lab.admin, filter).await, side)
        );
        for earlier in seen.iter().rev().skip(1) {
            page = turn(&page, "previous_cursor").await.unwrap();
            assert_eq!(&heads(&page, side), earlier);
        }
        assert!(page[side]["previous_cursor"].is_null());
    }
}

#[tokio::test]
async fn owners_and_sharers_get_the_matrix_for_their_own_only() {
    let (world, lab) = filled().await;
    let ben = world.user("ben").await;
    let cy = world.user("cy").await;
    assert_eq!(heads(&window(&ben, "").await, "columns"), ["own"]);
    assert_eq!(
        heads(&window(&ben, "columns=computations").await, "columns"),
        ["trial"]
    );
    assert!(heads(&window(&cy, "").await, "columns").is_empty());
    for (query, status) in [
        ("group=scans", 403),
        ("group=own", 404),
        ("computation=round", 403),
        ("computation=trial", 404),
    ] {
        cy.get(&lab.at(&format!("/matrix?{query}")))
            .await
            .is(status);
    }
}

#[tokio::test]
async fn every_cell_has_an_explanation_and_a_denial_says_whom_to_ask() {
    let (world, lab) = filled().await;
    let ben = world.user("ben").await;
    let path = |user: &str, asset: &str| {
        lab.at(&format!(
            "/explanation?subject=user:{user}&resource=asset:{asset}"
        ))
    };
    for user in ["ada", "ben", "cy", "lab-admin", "root"] {
        for asset in ["own", "scans", "ct"] {
            let verdicts = lab.admin.get(&path(user, asset)).await.ok()["actions"]
                .as_array()
                .unwrap()
                .clone();
            assert_eq!(each(&verdicts, "action"), ["read", "write", "share"]);
            assert!(
                verdicts
                    .iter()
                    .all(|verdict| verdict["reasons"][0]["message"].is_string()),
                "{verdicts:?}"
            );
        }
    }
    let own = ben.get(&path("ben", "ct")).await;
    own.says("north has read on the contents of scans, and ben is a member of north.");
    assert_eq!(own.ok()["ask"], "For a share, ask ada.");
    ben.get(&path("cy", "ct")).await.is(403);
}

#[tokio::test]
async fn my_access_is_for_oneself_and_for_administrators() {
    let (world, lab) = filled().await;
    let ada = world.user("ada").await;
    let cy = world.user("cy").await;
    let path = lab.at("/members/cy/access");
    let held = cy.list(&path).await;
    assert_eq!(
        held.iter()
            .map(|held| text(&held["resource"]["name"]))
            .collect::<Vec<_>>(),
        ["scans", "ct", "notes"]
    );
    assert_eq!(
        held[1]["reasons"].as_array().unwrap().len(),
        2,
        "one for each grant"
    );
    assert_eq!(lab.admin.list(&path).await, held);
    assert_eq!(
        cy.list(&format!("{path}?permission=write")).await,
        [held[1].clone()]
    );
    ada.get(&path).await.is(403);
}
