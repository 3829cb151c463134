//! Restoring from history what a change removed.

use super::*;

/// Makes the change, and gives the address that undoes it.
async fn made(world: &World, change: Change) -> String {
    change.await;
    format!("/history/{}/undo", last_change(world).await["id"])
}

#[tokio::test]
async fn undoing_a_group_revocation_restores_the_older_shares_inside_it() {
    let Study {
        world,
        ada,
        ben,
        group,
        scans,
        notes,
        ..
    } = &Study::new().await;
    world.share(group, ben, READ).content(READ).await;
    world
        .share(scans, ben, WRITE)
        .set("expires_at", in_days(5))
        .await;
    world.revoke(notes, ben).await;
    let undo = made(world, world.revoke(group, ben)).await;
    let between = moment(world).await;

    assert_eq!(
        outcome(&ada.post(&undo, json!({})).dry_run().await.ok()),
        ["ben group +read", "ben scans +write"]
    );
    world.assert_access(ben, scans, NOTHING).await;
    ada.post(&undo, json!({})).await.is(204);
    for (asset, restored) in [(group, READ), (scans, WRITE), (notes, NOTHING)] {
        world.assert_access(ben, asset, restored).await;
    }
    world
        .assert_access(ben, scans, NOTHING)
        .as_of(&between)
        .await;

    let recorded = last_change(world).await;
    assert_eq!(
        (&recorded["event"], &recorded["actor"]),
        (&json!("share.restored"), &json!("ada"))
    );
    ada.post(&undo, json!({})).await.is(204);
    assert_eq!(
        last_change(world).await,
        recorded,
        "a second undo does nothing"
    );
    let_days_pass(world, 6).await;
    world.assert_access(ben, scans, READ).await;
}

#[tokio::test]
async fn undoing_a_group_share_takes_it_away_and_restores_what_it_overwrote() {
    let Study {
        world,
        ada,
        ben,
        group,
        scans,
        notes,
        ..
    } = &Study::new().await;
    world.share(scans, ben, WRITE).await;
    let undo = made(world, world.share(group, ben, READ).content(READ)).await;
    ada.post(&undo, json!({})).await.ok();
    for (asset, restored) in [(group, NOTHING), (scans, WRITE), (notes, NOTHING)] {
        world.assert_access(ben, asset, restored).await;
    }
}

#[tokio::test]
async fn an_exception_and_following_the_group_are_undone() {
    let Study {
        world,
        ada,
        ben,
        group,
        scans,
        ..
    } = &Study::new().await;
    world.share(group, EVERYONE, NOTHING).content(READ).await;
    ada.post(&made(world, world.revoke(scans, EVERYONE)).await, json!({}))
        .await
        .ok();
    world.assert_access(ben, scans, READ).await;
    world.share(scans, EVERYONE, WRITE).await;
    ada.post(
        &made(world, world.follow_group(scans, EVERYONE)).await,
        json!({}),
    )
    .await
    .ok();
    world.assert_access(ben, scans, WRITE).await;
}

#[tokio::test]
async fn the_preview_names_a_later_share_that_undoing_would_replace() {
    let Study {
        world,
        ada,
        ben,
        scans,
        ..
    } = &Study::new().await;
    world.share(scans, ben, READ).await;
    let undo = made(world, world.revoke(scans, ben)).await;
    world.share(scans, ben, WRITE).await;
    let preview = ada.post(&undo, json!({})).dry_run().await.ok();
    assert_eq!(outcome(&preview), ["ben scans +read -write"]);
    assert_eq!(
        strings(&preview["deleted"]),
        ["The share of ben on scans: write."]
    );
}

#[tokio::test]
async fn undoing_a_change_of_roles_leaves_those_given_since() {
    let Study {
        world,
        ada,
        ben,
        round,
        ..
    } = &Study::new().await;
    world.assign(round, ben, &["runner"]).await;
    let undo = made(world, world.assign(round, ben, &["dataset_provider"])).await;
    world
        .assign(round, ben, &["dataset_provider", "result_consumer"])
        .await;
    ada.post(&undo, json!({})).await.ok();
    world
        .assert_access(ben, round, VIEW | EDIT | RUN | CONSUME_RESULT)
        .await;
}

#[tokio::test]
async fn undoing_a_removal_restores_only_what_the_administrator_may_grant() {
    let Study {
        world,
        lab,
        ben,
        scans,
        round,
        ..
    } = &Study::new().await;
    let protocol = lab.array(&lab.admin, "protocol").await;
    world.share(&protocol, ben, READ).await;
    world.share(scans, ben, READ).await;
    world.assign(round, ben, &["runner"]).await;
    let undo = made(world, lab.remove(ben)).await;
    lab.admin
        .post(&undo, json!({}))
        .dry_run()
        .await
        .says("only their owners may: 1 share");
    lab.admin.post(&undo, json!({})).await.ok();
    for (resource, restored) in [
        (&lab.resource(), MEMBER),
        (round, VIEW | RUN),
        (&protocol, READ),
        (scans, NOTHING),
    ] {
        world.assert_access(ben, resource, restored).await;
    }
}

#[tokio::test]
async fn undoing_an_organizations_removal_leaves_its_export_switch_off() {
    let Study {
        world, lab, ben, ..
    } = &Study::new().await;
    let north = lab.organization("north", &[ben]).await;
    let protocol = lab.array(&lab.admin, "protocol").await;
    let net = lab.asset(ben, "model", "net").owned_by(&north).await;
    world.share(&protocol, &north, READ).await;
    world
        .root
        .put(
            &lab.at("/organizations/north/model-export"),
            json!({"enabled": true}),
        )
        .await
        .ok();
    world.assert_access(ben, &net, PROCESS | DOWNLOAD).await;
    lab.admin
        .post(&made(world, lab.dismiss(&north)).await, json!({}))
        .await
        .ok();
    world.assert_access(ben, &protocol, READ).await;
    world.assert_access(ben, &net, PROCESS).await;
}

#[tokio::test]
async fn todays_rights_decide_who_may_undo() {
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
    world.share(scans, ben, READ).await;
    let undo = made(world, world.revoke(scans, ben)).await;
    for (user, status) in [
        (ben, 403),
        (&lab.admin, 403),
        (&world.root, 403),
        (cleo, 404),
    ] {
        user.post(&undo, json!({})).await.is(status);
    }
    world.transfer(group, cleo).await;
    assert!([403, 404].contains(&ada.post(&undo, json!({})).await.status));
    world.assert_access(ben, scans, NOTHING).await;
    cleo.post(&undo, json!({})).await.ok();
    world.assert_access(ben, scans, READ).await;
}

#[tokio::test]
async fn nothing_is_restored_that_would_have_expired_or_whose_holder_is_gone() {
    let Study {
        world,
        lab,
        ada,
        ben,
        cleo,
        scans,
        round,
        ..
    } = &Study::new().await;
    world
        .share(scans, ben, READ)
        .set("expires_at", in_days(1))
        .await;
    let share = made(world, world.revoke(scans, ben)).await;
    world
        .assign(round, ben, &["viewer"])
        .set("expires_at", in_days(1))
        .await;
    let role = made(world, world.assign(round, ben, &[])).await;
    world.share(scans, cleo, READ).await;
    let of_a_leaver = made(world, world.revoke(scans, cleo)).await;
    lab.add(cleo, "member").set("expires_at", in_days(1)).await;
    let membership = made(world, lab.remove(cleo)).await;

    let_days_pass(world, 2).await;
    for undo in [&share, &role] {
        ada.post(undo, json!({}))
            .dry_run()
            .await
            .says("would have expired");
        ada.post(undo, json!({})).await.ok();
    }
    world.assert_access(ben, scans, NOTHING).await;
    world.assert_access(ben, round, NOTHING).await;
    ada.post(&of_a_leaver, json!({}))
        .await
        .is(409)
        .says("no longer in the workspace");
    lab.admin
        .post(&membership, json!({}))
        .await
        .is(409)
        .says("would have expired");
    ada.post(&made(world, world.move_to(scans, None)).await, json!({}))
        .await
        .is(409)
        .says("can be undone");
}

#[tokio::test]
async fn the_undo_page_names_no_asset_that_its_reader_does_not_know() {
    let Study {
        world, ben, group, ..
    } = &Study::new().await;
    let secret = json!({"name": "Secret cohort"});
    group.creator.patch(&group.path, secret).await.ok();
    let undo = made(world, world.share(group, ben, NOTHING).content(READ)).await;
    world
        .visit_as(ben)
        .await
        .get(&undo)
        .await
        .is(200)
        .never_says("Secret cohort")
        .never_says("Confirm");
}
