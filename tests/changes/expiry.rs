//! Shares, roles and memberships that end by themselves.

use chrono::DateTime;

use super::*;

#[tokio::test]
async fn a_share_and_a_role_end_at_their_very_moment() {
    let Study {
        world,
        ben,
        group,
        scans,
        notes,
        round,
        ..
    } = &Study::new().await;
    let end = &in_days(1);
    world.share(group, ben, NOTHING).content(READ | WRITE).await;
    world
        .share(scans, ben, READ)
        .set("expires_at", &**end)
        .await;
    world
        .share(notes, EVERYONE, READ)
        .set("expires_at", &**end)
        .await;
    world
        .assign(round, ben, &["runner"])
        .set("expires_at", &**end)
        .await;
    let recorded = last_change(world).await;

    let_days_pass(world, 2).await;
    let just_before =
        &(DateTime::parse_from_rfc3339(end).unwrap() - Duration::microseconds(1)).to_rfc3339();
    for (who, resource, until, then) in [
        ("user:ben", scans, READ, READ | WRITE),
        ("user:cleo", notes, READ, NOTHING),
        ("user:ben", round, VIEW | RUN, NOTHING),
    ] {
        world
            .assert_access(who, resource, until)
            .as_of(just_before)
            .await;
        world.assert_access(who, resource, then).as_of(end).await;
        world.assert_access(who, resource, then).await;
    }
    ben.get(&round.path).await.is(404);
    assert_eq!(last_change(world).await, recorded);
}

#[tokio::test]
async fn an_end_in_the_past_is_refused() {
    let Study {
        world,
        lab,
        ben,
        scans,
        round,
        ..
    } = &Study::new().await;
    for grant in [
        world.share(scans, ben, READ),
        world.assign(round, ben, &["viewer"]),
        lab.add(ben, "member"),
    ] {
        assert!(
            grant
                .set("expires_at", in_days(-1))
                .refused(422)
                .await
                .contains("future")
        );
    }
}

#[tokio::test]
async fn an_expired_membership_is_a_removal_and_coming_back_restores_nothing() {
    let Study {
        world,
        lab,
        ben,
        scans,
        notes,
        round,
        ..
    } = &Study::new().await;
    let north = lab.organization("north", &[ben]).await;
    let own = &lab.array(ben, "own").await;
    world.share(scans, ben, READ).await;
    world.share(notes, &north, READ).await;
    lab.add(ben, "member").set("expires_at", in_days(1)).await;
    world
        .assign(round, ben, &["runner"])
        .set("expires_at", in_days(9))
        .await;
    let founded = &lab.computation(ben, "founded").await;

    let_days_pass(world, 2).await;
    for resource in [&lab.resource(), own, scans, notes, round, founded] {
        world.assert_access(ben, resource, NOTHING).await;
    }
    ben.get(&lab.at("")).await.is(404);
    assert!(!each(&lab.admin.list(&lab.at("/members")).await, "username").contains(&ben.name));
    world.share(scans, ben, READ).refused(422).await;
    lab.admin.get(&lab.at("/attention")).await.says("lab/own");

    lab.add(ben, "member").await;
    for deleted in [scans, round, founded] {
        world.assert_access(ben, deleted, NOTHING).await;
    }
    world.assert_access(ben, notes, READ).await;
    world.assert_access(ben, own, READ | WRITE | SHARE).await;
}

#[tokio::test]
async fn a_membership_extended_in_time_keeps_its_grants_up_to_their_own_ends() {
    let Study {
        world,
        lab,
        ben,
        scans,
        notes,
        round,
        ..
    } = &Study::new().await;
    lab.add(ben, "member").set("expires_at", in_days(1)).await;
    world.share(scans, ben, READ).await;
    world
        .share(notes, ben, READ)
        .set("expires_at", in_days(2))
        .await;
    world.assign(round, ben, &["viewer"]).await;
    lab.add(ben, "member").await;
    let_days_pass(world, 3).await;
    for (resource, left) in [(scans, READ), (notes, NOTHING), (round, VIEW)] {
        world.assert_access(ben, resource, left).await;
    }
}

#[tokio::test]
async fn the_last_administrator_cannot_expire() {
    let Study { lab, ada, .. } = &Study::new().await;
    let for_a_day = |user| lab.add(user, "administrator").set("expires_at", in_days(1));
    assert!(
        for_a_day(&lab.admin)
            .refused(409)
            .await
            .contains("last administrator")
    );
    for_a_day(ada).await;
    for leaving_only_ada in [
        for_a_day(&lab.admin),
        lab.add(&lab.admin, "member"),
        lab.remove(&lab.admin),
    ] {
        leaving_only_ada.refused(409).await;
    }
    lab.add(ada, "administrator").await;
    for_a_day(&lab.admin).await;
}
