//! Workspace roles, and membership as the gate.

use crate::support::*;

#[tokio::test]
async fn each_role_gives_its_actions_and_a_platform_administrator_has_all_unlisted() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let other = world.workspace("other").await;
    let ada = lab.member("ada").await;
    let all = ADMIN | MEMBER | DELETE;
    world
        .assert_access(&lab.admin, &lab.resource(), all)
        .because("is an administrator")
        .await;
    world
        .assert_access(&ada, &lab.resource(), MEMBER)
        .reason(ADMIN, "not_an_administrator")
        .await;
    world
        .assert_access(&world.root, &lab.resource(), all)
        .because("platform_administrator")
        .await;
    world
        .assert_access(&other.admin, &lab.resource(), NOTHING)
        .because("not_a_member")
        .await;
    assert_eq!(
        each(&ada.list(&lab.at("/members")).await, "username"),
        ["ada", "lab-admin"]
    );
    assert_eq!(each(&ada.list("/workspaces").await, "slug"), ["lab"]);
}

#[tokio::test]
async fn only_administrators_manage_members_settings_and_organizations() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let north = lab.organization("north", &[&ada]).await;
    let changes = || {
        let rename = Change::new(&lab.admin, "PATCH", lab.at("")).set("name", "The lab");
        [
            lab.add(&ada, "administrator"),
            lab.remove(&ben),
            lab.dismiss(&north),
            rename,
        ]
    };
    for change in changes() {
        change.by(&ada).refused(403).await;
    }
    ada.delete(&lab.at("")).await.is(403);
    for change in changes() {
        change.await;
    }
    assert_eq!(ada.get(&lab.at("")).await.ok()["name"], "The lab");
    assert_eq!(
        each(&ada.list(&lab.at("/members")).await, "role"),
        ["administrator"; 2]
    );
    assert!(ada.list(&lab.at("/organizations")).await.is_empty());
}

#[tokio::test]
async fn who_leaves_has_nothing_and_comes_back_only_to_what_they_own() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let other = world.workspace("other").await;
    let ada = lab.member("ada").await;
    other.member("ada").await;
    let own = lab.array(&ada, "own").await;
    let round = lab.computation(&ada, "round").await;
    let here = lab.array(&lab.admin, "scans").await;
    let there = other.array(&other.admin, "scans").await;
    world.share(&here, &ada, READ).await;
    world.share(&there, &ada, READ).await;

    lab.remove(&ada).by(&ada).await;
    for resource in [&own, &round, &here] {
        world
            .assert_access(&ada, resource, NOTHING)
            .because("not_a_member")
            .await;
        ada.get(&resource.path).await.is(404);
    }
    world.assert_access(&ada, &there, READ).await;

    lab.add(&ada, "member").await;
    world.assert_access(&ada, &own, READ | WRITE | SHARE).await;
    world.assert_access(&ada, &round, NOTHING).await;
    world.assert_access(&ada, &here, NOTHING).await;
}

#[tokio::test]
async fn the_last_listed_administrator_is_neither_removed_nor_demoted() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    for actor in [&lab.admin, &world.root] {
        assert!(
            lab.remove(&lab.admin)
                .by(actor)
                .refused(409)
                .await
                .contains("last")
        );
        lab.add(&lab.admin, "member").by(actor).refused(409).await;
    }
    lab.add(&world.user("ada").await, "administrator").await;
    lab.remove(&lab.admin).await;
}

#[tokio::test]
async fn two_administrators_removing_each_other_at_once_leave_one() {
    let world = World::new().await;
    let mut instance = world.second_instance();
    let lab = world.workspace("lab").await;
    let first = lab.admin.clone();
    let second = world.user("second").await.at(&instance.url());
    for _ in 0..20 {
        for user in [&first, &second] {
            lab.add(user, "administrator").by(&world.root).await;
        }
        let (one, other) = tokio::join!(
            lab.remove(&second).by(&first).call(),
            lab.remove(&first).by(&second).call()
        );
        assert!(one.is_success() != other.is_success(), "{one}\n{other}");
        let stayed = if one.is_success() { &first } else { &second };
        assert_eq!(
            each(&world.root.list(&lab.at("/members")).await, "username"),
            [&*stayed.name]
        );
    }
}

#[tokio::test]
async fn two_administrators_leaving_at_once_leave_one() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let first = lab.admin.clone();
    let second = world.user("second").await;
    for _ in 0..20 {
        for user in [&first, &second] {
            lab.add(user, "administrator").by(&world.root).await;
        }
        let (one, other) = tokio::join!(
            lab.remove(&first).by(&first).call(),
            lab.remove(&second).by(&second).call()
        );
        assert_eq!(
            [one.status.min(other.status), one.status.max(other.status)],
            [204, 409],
            "{one}\n{other}"
        );
    }
}

#[tokio::test]
async fn roles_and_shares_go_only_to_members_and_organizations_that_take_part() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let outside = world.user("outside").await;
    let asleep = lab.member("asleep").await;
    world.set_active(&asleep, false).await;
    let absent = world.organization("absent", &[&lab.admin]).await;
    let scans = lab.array(&lab.admin, "scans").await;
    let round = lab.computation(&lab.admin, "round").await;
    for (user, status) in [(&outside, 422), (&asleep, 409)] {
        world.share(&scans, user, READ).refused(status).await;
        world
            .assign(&round, user, &["viewer"])
            .refused(status)
            .await;
    }
    world.share(&scans, &absent, READ).refused(422).await;

    world.share(&scans, &world.root, READ).await;
    world.assert_access(&world.root, &scans, READ).await;
}

#[tokio::test]
async fn a_deleted_workspace_gives_nothing_and_no_slug_is_used_again() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let scans = lab.array(&lab.admin, "scans").await;
    let round = lab.computation(&lab.admin, "round").await;
    for resource in [&scans, &round, &lab.resource()] {
        lab.admin
            .patch(&resource.path, json!({"slug": "renamed"}))
            .await
            .is(422);
    }
    for resource in [&scans, &round] {
        lab.admin.delete(&resource.path).await.ok();
    }
    lab.group(&lab.admin, "scans").refused(409).await;
    lab.computation(&lab.admin, "round").refused(409).await;

    let kept = lab.array(&lab.admin, "kept").await;
    lab.admin.delete(&lab.at("")).await.ok();
    for user in [&lab.admin, &world.root] {
        world.assert_access(user, &lab.resource(), NOTHING).await;
        world.assert_access(user, &kept, NOTHING).await;
        user.get(&lab.at("")).await.is(404);
    }
    world
        .root
        .post("/workspaces", json!({"slug": "lab"}))
        .await
        .is(409);
}

#[tokio::test]
async fn a_change_holds_from_the_next_request_on_every_instance() {
    let world = World::new().await;
    let mut instance = world.second_instance();
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await.at(&instance.url());
    let scans = lab.array(&lab.admin, "scans").await;
    for _ in 0..10 {
        world.share(&scans, &ada, READ).await;
        ada.get(&scans.path).await.is(200);
        world.revoke(&scans, &ada).await;
        ada.get(&scans.path).await.is(404);
    }
}
