//! Pages of results, and their tokens.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

use super::*;
use crate::changes::{Study, moment};

/// Their order as text differs from that of the ids made of them, and from that of most languages.
const SLUGS: [&str; 5] = ["a", "a-b", "a.b", "a0", "a_b"];

#[tokio::test]
async fn pages_of_any_size_give_each_result_once_across_workspaces_and_groups() {
    let world = World::new().await;
    let ada = &world.user("ada").await;
    let mut assets = Vec::new();
    let mut computations = Vec::new();
    for slug in SLUGS {
        let workspace = world.workspace(slug).await;
        workspace.add(ada, "member").await;
        let group = workspace.group(ada, "m").await;
        for slug in ["z", "a"] {
            assets.push(workspace.array(ada, slug).inside(&group).await.id);
            computations.push(workspace.computation(ada, slug).await.id);
        }
        assets.extend([workspace.array(ada, "m-2").await.id, group.id]);
    }
    assets.sort();
    computations.sort();
    for limit in [1, 2, 3, 4, 5, 20, 21] {
        assert_eq!(
            Search::resources("user:ada", "read", "asset")
                .limit(limit)
                .all(ada)
                .await,
            assets
        );
        assert_eq!(
            Search::resources("user:ada", "run", "computation")
                .limit(limit)
                .all(ada)
                .await,
            computations
        );
        assert_eq!(
            Search::resources("user:ada", "member", "workspace")
                .limit(limit)
                .all(ada)
                .await,
            SLUGS
        );
        assert_eq!(
            Search::actions("user:ada", "asset:a/z")
                .limit(limit)
                .all(ada)
                .await,
            ["read", "share", "write"]
        );
        let members = Search::subjects("user", "member", "workspace:a")
            .limit(limit)
            .all(&world.root)
            .await;
        assert_eq!(members, ["a-admin", "ada", "root"]);
    }
}

#[tokio::test]
async fn a_token_sent_with_a_changed_request_is_400() {
    let Study { world, .. } = &Study::new().await;
    let first = Search::resources("user:ada", "read", "asset").limit(1);
    let token = &first.by(&world.root).await.ok()["page"]["next_token"];
    first
        .clone()
        .page("token", token.clone())
        .by(&world.root)
        .await
        .is(200);
    for changed in [
        Search::resources("user:ben", "read", "asset").limit(1),
        Search::resources("user:ada", "write", "asset").limit(1),
        Search::resources("user:ada", "read", "computation").limit(1),
        Search::subjects("user", "read", "asset:lab/scans").limit(1),
        Search::actions("user:ada", "asset:lab/scans").limit(1),
        first.clone().limit(2),
        first.clone().at(Some(&moment(world).await)),
    ] {
        changed
            .page("token", token.clone())
            .by(&world.root)
            .await
            .is(400);
    }
    first
        .clone()
        .page("token", "made up")
        .by(&world.root)
        .await
        .is(400);
    first.page("limit", -1).by(&world.root).await.is(400);
}

#[tokio::test]
async fn a_later_page_follows_the_present_grants_and_the_askers_own_rights() {
    let Study {
        world,
        lab,
        ada,
        ben,
        cleo,
        group,
        scans,
        ..
    } = &Study::new().await;
    world.share(group, ben, READ).content(READ).await;
    let search = Search::resources("user:ben", "read", "asset").limit(1);
    let first = search.by(&lab.admin).await.ok();
    assert_eq!(
        first["results"],
        json!([{"type": "asset", "id": "lab/group"}])
    );
    let rest = search.page("token", first["page"]["next_token"].clone());
    rest.by(cleo).await.is(403);
    world.revoke(scans, ben).by(ada).await;
    assert_eq!(rest.all(&lab.admin).await, ["lab/notes"]);
}

#[tokio::test]
async fn paging_goes_on_from_where_the_last_asset_was_when_it_was_listed() {
    let Study {
        world,
        lab,
        ada,
        ben,
        group,
        ..
    } = &Study::new().await;
    let first = lab.array(ada, "a1").await;
    let second = lab.array(ada, "a2").await;
    let search = Search::resources("user:ada", "read", "asset").limit(1);
    let token = search.by(ada).await.ok()["page"]["next_token"].clone();
    world.move_to(&first, Some(group)).await;
    let rest = ["lab/a1", "lab/a2", "lab/group", "lab/notes", "lab/scans"];
    assert_eq!(search.page("token", token).all(ada).await, rest);

    world.share(&second, ben, READ).await;
    world.share(group, ben, READ).content(NOTHING).await;
    let cursor = text(&ben.get(&lab.at("/assets?limit=1")).await.ok()["next_cursor"]);
    world.revoke(&second, ben).await;
    assert_eq!(
        ben.get(&lab.at("/assets"))
            .query("cursor", &cursor)
            .await
            .ok()["items"][0]["slug"],
        "group"
    );
}

#[tokio::test]
async fn a_made_up_cursor_does_not_tell_a_hidden_asset_from_an_absent_one() {
    let Study {
        world, lab, ben, ..
    } = &Study::new().await;
    let now = moment(world).await;
    for key in [
        ">scans".into(),
        ">absent".into(),
        format!(">scans {now}"),
        format!("<absent {now}"),
    ] {
        let cursor = URL_SAFE_NO_PAD.encode::<String>(key);
        ben.get(&lab.at("/assets"))
            .query("cursor", &cursor)
            .await
            .is(422)
            .says("not one that this list gave out");
    }
}
