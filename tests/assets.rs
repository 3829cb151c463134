//! Owners and trees of arrays, files and groups.

use crate::support::*;

#[tokio::test]
async fn an_owner_has_every_action_and_an_administrator_none() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    for kind in ["array", "file", "group"] {
        let asset = lab.asset(&ada, kind, kind).await;
        world
            .assert_access(&ada, &asset, READ | WRITE | SHARE)
            .because("ada owns")
            .await;
        for administrator in [&lab.admin, &world.root] {
            world.assert_access(administrator, &asset, NOTHING).await;
            world
                .share(&asset, administrator, READ)
                .content(READ)
                .by(administrator)
                .refused(403)
                .await;
        }
    }
    lab.array(&ada, "gift")
        .owned_by(&lab.admin)
        .refused(403)
        .await;
}

#[tokio::test]
async fn an_owning_organizations_members_read_and_write_and_its_admins_share() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let boss = lab.member("boss").await;
    let north = lab.organization("north", &[&ada]).await;
    world.affiliate(&north, &boss, "admin").await;
    let absent = world.organization("absent", &[&ada]).await;
    lab.array(&lab.admin, "scans")
        .owned_by(&north)
        .refused(403)
        .await;
    lab.array(&ada, "scans")
        .owned_by(&absent)
        .refused(422)
        .await;

    let scans = lab.array(&ada, "scans").owned_by(&north).await;
    world
        .assert_access(&ada, &scans, READ | WRITE)
        .reason(SHARE, "Only admins of the owner")
        .await;
    world
        .assert_access(&boss, &scans, READ | WRITE | SHARE)
        .because("owning_organization")
        .await;
    lab.dismiss(&north).await;
    world.assert_access(&boss, &scans, NOTHING).await;
}

#[tokio::test]
async fn only_a_group_has_a_type() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    for kind in [
        "generic",
        "vcf",
        "soma",
        "bioimaging",
        "point_cloud",
        "geometry",
        "raster",
        "vector_search",
    ] {
        let group = lab.group(&lab.admin, kind).set("group_type", kind).await;
        assert_eq!(lab.admin.get(&group.path).await.ok()["group_type"], kind);
    }
    lab.group(&lab.admin, "odd")
        .set("group_type", "spreadsheet")
        .refused(422)
        .await;
    lab.array(&lab.admin, "odd")
        .set("group_type", "vcf")
        .refused(422)
        .await;
}

#[tokio::test]
async fn creating_inside_a_group_needs_write_and_belongs_to_the_groups_owner() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let group = lab.group(&ada, "group").await;
    world.share(&group, &ben, READ).content(READ | WRITE).await;
    lab.array(&ben, "new").inside(&group).refused(403).await;
    world.share(&group, &ben, WRITE).content(NOTHING).await;
    lab.array(&ben, "new")
        .inside(&group)
        .owned_by(&ben)
        .refused(422)
        .await;

    let new = lab.array(&ben, "new").inside(&group).await;
    assert_eq!(ada.get(&new.path).await.ok()["owner"], "user:ada");
    world.assert_access(&ben, &new, NOTHING).await;
    lab.array(&ada, "deeper").inside(&new).refused(422).await;
}

#[tokio::test]
async fn groups_nest_at_most_32_deep_whether_created_or_moved() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = &lab.admin;
    let ben = lab.member("ben").await;
    let mut chain = vec![lab.group(ada, "level-1").await];
    for level in 2..=32 {
        chain.push(
            lab.group(ada, &format!("level-{level}"))
                .inside(&chain[level - 2])
                .await,
        );
    }
    assert!(
        lab.group(ada, "level-33")
            .inside(&chain[31])
            .refused(409)
            .await
            .contains("32")
    );
    world.share(&chain[0], &ben, NOTHING).content(READ).await;
    world
        .assert_access(&ben, &chain[31], READ)
        .because("contents of level-1")
        .await;

    let pair = lab.group(ada, "outer").await;
    lab.group(ada, "inner").inside(&pair).await;
    world.move_to(&pair, Some(&chain[30])).refused(409).await;
    world.move_to(&pair, Some(&chain[29])).await;
}

#[tokio::test]
async fn moving_needs_share_the_same_owner_and_no_cycle() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let outer = lab.group(&ada, "outer").await;
    let bens = lab.group(&ben, "bens").await;
    let inner = lab.group(&ada, "inner").inside(&outer).await;
    world
        .share(&outer, &ben, READ | WRITE)
        .content(READ | WRITE)
        .await;
    world
        .share(&bens, &ada, READ | WRITE)
        .content(READ | WRITE)
        .await;

    world.move_to(&inner, None).by(&ben).refused(403).await;
    world.move_to(&inner, Some(&bens)).refused(409).await;
    world.move_to(&outer, Some(&inner)).refused(409).await;
    world.move_to(&outer, Some(&outer)).refused(409).await;
    world.move_to(&inner, None).await;
    world.move_to(&outer, Some(&inner)).await;
    assert_eq!(ada.get(&outer.path).await.ok()["parent"], "inner");
}

#[tokio::test]
async fn two_groups_moved_into_each_other_at_once_make_no_cycle() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let left = lab.group(&lab.admin, "left").await;
    let right = lab.group(&lab.admin, "right").await;
    for _ in 0..15 {
        let (one, other) = tokio::join!(
            world.move_to(&left, Some(&right)).call(),
            world.move_to(&right, Some(&left)).call()
        );
        assert!(one.is_success() != other.is_success(), "{one}\n{other}");
        world
            .move_to(if one.is_success() { &left } else { &right }, None)
            .await;
    }
}

#[tokio::test]
async fn a_whole_tree_is_transferred_from_its_top() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let group = lab.group(&ada, "group").await;
    let array = lab.array(&ada, "array").inside(&group).await;
    world.transfer(&array, &ben).refused(409).await;
    world
        .transfer(&group, &world.user("outside").await)
        .refused(422)
        .await;
    world.transfer(&group, &ben).await;
    for asset in [&group, &array] {
        world.assert_access(&ben, asset, READ | WRITE | SHARE).await;
        world.assert_access(&ada, asset, NOTHING).await;
    }
}

#[tokio::test]
async fn an_administrator_transfers_only_a_tree_whose_owner_is_gone() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let asleep = lab.member("asleep").await;
    let left = lab.member("left").await;
    let heir = lab.member("heir").await;
    let north = lab.organization("north", &[&left]).await;
    let assets = [
        lab.array(&asleep, "a").await,
        lab.array(&left, "b").await,
        lab.array(&left, "c").owned_by(&north).await,
    ];
    for asset in &assets {
        world
            .transfer(asset, &heir)
            .by(&lab.admin)
            .refused(403)
            .await;
    }
    world.set_active(&asleep, false).await;
    lab.remove(&left).await;
    lab.dismiss(&north).await;
    for asset in &assets {
        world.transfer(asset, &heir).by(&heir).refused(404).await;
        world.transfer(asset, &heir).by(&lab.admin).await;
        world
            .assert_access(&heir, asset, READ | WRITE | SHARE)
            .await;
    }
}

#[tokio::test]
async fn write_edits_names_and_share_changes_the_uri_and_deletes() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let group = lab.group(&ada, "group").await;
    let array = lab.array(&ada, "array").inside(&group).await;
    world.share(&array, &ben, READ).await;
    ben.patch(&array.path, json!({"name": "Scans"}))
        .await
        .is(403);
    world.share(&array, &ben, READ | WRITE).await;
    ben.patch(
        &array.path,
        json!({"name": "Scans", "description": "Made up"}),
    )
    .await
    .ok();
    ben.patch(
        &array.path,
        json!({"name": "Half applied", "uri": "s3://elsewhere"}),
    )
    .await
    .is(403);
    ben.delete(&array.path).await.is(403);

    let now = ada
        .patch(&array.path, json!({"uri": "s3://scans"}))
        .await
        .ok();
    assert_eq!(
        (&now["name"], &now["uri"]),
        (&json!("Scans"), &json!("s3://scans"))
    );
    ada.delete(&group.path).await.is(409).says("not empty");
    ada.delete(&array.path).await.ok();
    ada.delete(&group.path).await.ok();
    world.assert_access(&ben, &array, NOTHING).await;
}

#[tokio::test]
async fn an_asset_is_known_to_those_with_an_action_and_to_administrators() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let group = lab.group(&ada, "secret-group").await;
    let array = lab.array(&ada, "array").inside(&group).await;
    assert!(ben.list(&lab.at("/assets")).await.is_empty());
    assert_eq!(
        each(&lab.admin.list(&lab.at("/assets")).await, "slug"),
        ["secret-group", "array"]
    );

    world.share(&group, &ben, NOTHING).content(WRITE).await;
    assert_eq!(each(&ben.list(&lab.at("/assets")).await, "slug"), ["array"]);
    let explanation = lab.at("/explanation?subject=user:ben&resource=asset:array");
    for path in [
        &array.path,
        &lab.at("/assets"),
        &lab.at("/members/ben/access"),
        &explanation,
        &lab.at("/history"),
    ] {
        ben.get(path).await.is(200).never_says("secret-group");
    }
    ben.post("/access/v1/evaluation", question(&ben, "write", &array))
        .await
        .is(200)
        .never_says("secret-group");
}
