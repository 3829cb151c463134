//! Shares on arrays, files and groups.

use crate::support::*;

#[tokio::test]
async fn the_worked_example() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let user1 = lab.member("user1").await;
    let user2 = lab.member("user2").await;
    let user3 = lab.member("user3").await;
    let org1 = lab.organization("org1", &[&user1, &user2]).await;
    let org2 = lab.organization("org2", &[&user2]).await;
    let group1 = lab.group(&user3, "group1").await;
    let array1 = lab.array(&user3, "array1").inside(&group1).await;
    let array2 = lab.array(&user3, "array2").inside(&group1).await;
    let expect = async |rows: [[Actions; 3]; 2]| {
        for (user, row) in [&user1, &user2].into_iter().zip(rows) {
            for (asset, actions) in [&group1, &array1, &array2].into_iter().zip(row) {
                world.assert_access(user, asset, actions).await;
            }
        }
    };
    let no = NOTHING;
    let r = READ;
    let w = WRITE;
    let rw = READ | WRITE;

    world.share(&array1, &org1, WRITE).await;
    expect([[no, w, no], [no, w, no]]).await;
    world.share(&array1, &org2, READ).await;
    expect([[no, w, no], [no, rw, no]]).await;
    world.share(&array2, &org2, READ | WRITE).await;
    expect([[no, w, no], [no, rw, rw]]).await;
    world
        .share(&group1, &org1, READ | WRITE)
        .content(READ)
        .await;
    expect([[rw, r, r], [rw, r, rw]]).await;
    world
        .assert_access(&user1, &array1, READ)
        .because("org1 has read on the contents of group1")
        .await;
    world.revoke(&group1, &org1).await;
    expect([[no, no, no], [no, r, rw]]).await;
}

/// Ada owns `outer`, which holds `inner`, which holds `array`. Ben has nothing yet.
struct Tree {
    world: World,
    lab: Workspace,
    ada: User,
    ben: User,
    outer: Resource,
    inner: Resource,
    array: Resource,
}

async fn tree() -> Tree {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let outer = lab.group(&ada, "outer").await;
    let inner = lab.group(&ada, "inner").inside(&outer).await;
    let array = lab.array(&ada, "array").inside(&inner).await;
    Tree {
        world,
        lab,
        ada,
        ben,
        outer,
        inner,
        array,
    }
}

#[tokio::test]
async fn write_does_not_imply_read_and_sharing_again_replaces() {
    let Tree {
        world, ben, array, ..
    } = tree().await;
    world.share(&array, &ben, WRITE).await;
    world
        .assert_access(&ben, &array, WRITE)
        .because("share")
        .reason(READ, "not_shared")
        .await;
    world.share(&array, &ben, READ).await;
    world.assert_access(&ben, &array, READ).await;
}

#[tokio::test]
async fn a_share_gives_only_read_and_write_and_changing_it_needs_share() {
    let Tree {
        world,
        ben,
        outer,
        array,
        ..
    } = tree().await;
    world.share(&array, &ben, READ | SHARE).refused(422).await;
    world
        .share(&outer, &ben, READ)
        .content(SHARE)
        .refused(422)
        .await;
    world.share(&outer, &ben, READ).refused(422).await;
    world
        .share(&array, &ben, READ)
        .content(READ)
        .refused(422)
        .await;

    world.share(&array, &ben, READ | WRITE).await;
    world
        .share(&array, EVERYONE, READ)
        .by(&ben)
        .refused(403)
        .await;
    world.revoke(&array, &ben).by(&ben).refused(403).await;
    world.follow_group(&array, &ben).by(&ben).refused(403).await;
}

#[tokio::test]
async fn content_permissions_reach_any_depth_and_the_nearest_share_counts() {
    let Tree {
        world,
        ben,
        outer,
        inner,
        array,
        ..
    } = tree().await;
    world.share(&outer, &ben, NOTHING).content(READ).await;
    world.assert_access(&ben, &outer, NOTHING).await;
    world
        .assert_access(&ben, &inner, READ)
        .because("group_share")
        .await;
    world
        .assert_access(&ben, &array, READ)
        .because("read on the contents of outer")
        .await;

    world.share(&inner, &ben, READ).content(WRITE).await;
    world
        .assert_access(&ben, &array, WRITE)
        .because("contents of inner")
        .reason(READ, "overridden")
        .await;
    world.share(&array, &ben, READ).await;
    world
        .assert_access(&ben, &array, READ)
        .because("share")
        .await;
}

#[tokio::test]
async fn an_asset_follows_the_group_it_is_in_and_keeps_its_own_shares() {
    let Tree {
        world,
        lab,
        ada,
        ben,
        outer,
        inner,
        array,
    } = tree().await;
    world.share(&array, EVERYONE, WRITE).await;
    world.share(&outer, &ben, NOTHING).content(READ).await;
    let added = lab.array(&ada, "added").inside(&inner).await;
    world.assert_access(&ben, &added, READ).await;

    world.move_to(&inner, None).await;
    world.assert_access(&ben, &added, NOTHING).await;
    world.assert_access(&ben, &array, WRITE).await;
    world.move_to(&array, Some(&outer)).await;
    world.assert_access(&ben, &array, READ | WRITE).await;
}

#[tokio::test]
async fn a_user_gets_the_union_and_everyone_means_listed_members() {
    let Tree {
        world,
        lab,
        ben,
        array,
        ..
    } = tree().await;
    let north = lab.organization("north", &[&ben]).await;
    world.share(&array, EVERYONE, READ).await;
    world.share(&array, &north, WRITE).await;
    world.share(&array, &ben, NOTHING).await;
    world
        .assert_access(&ben, &array, READ | WRITE)
        .reason(READ, "in the workspace")
        .reason(WRITE, "north")
        .await;
    world
        .assert_access(&lab.member("late").await, &array, READ)
        .await;
    world.assert_access(&world.root, &array, NOTHING).await;
    world
        .assert_access(&world.user("outside").await, &array, NOTHING)
        .await;
}

#[tokio::test]
async fn sharing_a_group_overwrites_that_grantee_inside_it_and_no_other() {
    let Tree {
        world,
        lab,
        ben,
        outer,
        inner,
        array,
        ..
    } = tree().await;
    let cy = lab.member("cy").await;
    world.share(&inner, &ben, NOTHING).content(NOTHING).await;
    world.share(&array, &ben, READ | WRITE).await;
    world.share(&array, &cy, WRITE).await;

    world.share(&outer, &ben, READ).content(READ).await;
    world.assert_access(&ben, &inner, READ).await;
    world.assert_access(&ben, &array, READ).await;
    world.assert_access(&cy, &array, WRITE).await;
    world.move_to(&array, None).await;
    world.assert_access(&ben, &array, NOTHING).await;
}

#[tokio::test]
async fn revoking_under_a_shared_group_leaves_an_exception_until_it_follows_again() {
    let Tree {
        world,
        ada,
        ben,
        outer,
        inner,
        array,
        ..
    } = tree().await;
    let sources = async |asset: &Resource| each(&ada.list(&asset.at("/shares")).await, "source");
    world.share(&outer, &ben, READ).content(READ).await;
    world.share(&array, &ben, WRITE).await;
    assert_eq!(
        [sources(&inner).await, sources(&array).await],
        [["inherited"], ["own"]]
    );

    world.revoke(&inner, &ben).await;
    world.assert_access(&ben, &outer, READ).await;
    world
        .assert_access(&ben, &inner, NOTHING)
        .because("an exception on this group")
        .await;
    world.assert_access(&ben, &array, NOTHING).await;
    assert_eq!(sources(&inner).await, ["exception"]);

    world.share(&array, &ben, WRITE).await;
    world.follow_group(&inner, &ben).await;
    world.assert_access(&ben, &inner, READ).await;
    world.assert_access(&ben, &array, WRITE).await;
}

#[tokio::test]
async fn revoking_where_nothing_is_passed_down_leaves_no_exception() {
    let Tree {
        world,
        ada,
        ben,
        outer,
        array,
        ..
    } = tree().await;
    world.share(&array, &ben, READ).await;
    world.revoke(&outer, &ben).await;
    world.assert_access(&ben, &array, NOTHING).await;
    for asset in [&outer, &array] {
        assert!(ada.list(&asset.at("/shares")).await.is_empty());
    }
}
