//! Organizations, and when they count for a user.

use crate::support::*;

#[tokio::test]
async fn an_organizations_admins_manage_its_members_and_no_others() {
    let world = World::new().await;
    let ada = world.user("ada").await;
    let ben = world.user("ben").await;
    let cy = world.user("cy").await;
    let north = world.organization("north", &[&ben]).await;
    let south = world.organization("south", &[&ada]).await;
    world.affiliate(&north, &ada, "admin").await;

    ben.put(&north.member_path(&cy), json!({"role": "member"}))
        .await
        .is(403);
    ben.put(&north.member_path(&ben), json!({"role": "admin"}))
        .await
        .is(403);
    ben.delete(&north.member_path(&ada)).await.is(403);
    ada.put(&south.member_path(&cy), json!({"role": "member"}))
        .await
        .is(403);

    ada.put(&north.member_path(&cy), json!({"role": "admin"}))
        .await
        .ok();
    cy.delete(&north.member_path(&ben)).await.ok();
    assert_eq!(
        each(&ada.list("/organizations/north/members").await, "username"),
        ["ada", "cy"]
    );
    let belongs = json!([{"slug": "north", "role": "admin"}, {"slug": "south", "role": "member"}]);
    assert_eq!(ada.get("/me").await.ok()["organizations"], belongs);
}

#[tokio::test]
async fn an_organization_counts_only_for_its_members_who_are_listed() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let outside = world.user("out").await;
    let office = world.platform_admin("office").await;
    let north = lab.organization("north", &[&ada, &outside, &office]).await;
    let scans = lab.array(&lab.admin, "scans").await;
    world.share(&scans, &north, READ).await;

    world
        .assert_access(&ada, &scans, READ)
        .because("ada is a member of north")
        .await;
    world
        .assert_access(&outside, &scans, NOTHING)
        .because("not_a_member")
        .await;
    world
        .assert_access(&office, &scans, NOTHING)
        .because("not_listed")
        .await;
    world.root.delete(&north.member_path(&ada)).await.ok();
    world
        .assert_access(&ada, &scans, NOTHING)
        .because("not_shared")
        .await;
}

#[tokio::test]
async fn removing_an_organization_deletes_its_shares_and_turns_export_off_for_good() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let north = lab.organization("north", &[]).await;
    world.affiliate(&north, &ada, "admin").await;
    let scans = lab.array(&lab.admin, "scans").await;
    let model = lab.asset(&ada, "model", "model").owned_by(&north).await;
    world.share(&scans, &north, READ).await;
    ada.put(
        &lab.at("/organizations/north/model-export"),
        json!({"enabled": true}),
    )
    .await
    .ok();
    world.assert_access(&ada, &model, PROCESS | DOWNLOAD).await;

    lab.dismiss(&north).await;
    lab.admit(&north).await;
    world.assert_access(&ada, &scans, NOTHING).await;
    world
        .assert_access(&ada, &model, PROCESS)
        .reason(DOWNLOAD, "export_disabled")
        .await;
}

#[tokio::test]
async fn an_organizations_admins_keep_a_few_rights_from_outside_the_workspace() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let boss = world.user("boss").await;
    let clerk = world.user("clerk").await;
    let north = lab.organization("north", &[&ada, &clerk]).await;
    let south = lab.organization("south", &[&ada]).await;
    world.affiliate(&north, &boss, "admin").await;
    let ours = lab.asset(&ada, "dataset", "ours").owned_by(&north).await;
    let theirs = lab.asset(&ada, "dataset", "theirs").owned_by(&south).await;
    let array = lab.array(&ada, "array").owned_by(&north).await;

    assert_eq!(each(&boss.list(&lab.at("/assets")).await, "slug"), ["ours"]);
    for hidden in [
        &theirs.path,
        &array.path,
        &lab.at("/members"),
        &lab.at("/computations"),
        &lab.at("/matrix"),
    ] {
        boss.get(hidden).await.is(404);
    }
    clerk.get(&ours.path).await.is(404);
    world.assert_access(&boss, &ours, NOTHING).await;

    let switch = |user: &User| {
        user.put(
            &lab.at("/organizations/north/model-export"),
            json!({"enabled": true}),
        )
    };
    switch(&lab.admin).await.is(403);
    switch(&ada).await.is(403);
    switch(&boss).await.ok();
    switch(&world.root).await.ok();

    lab.dismiss(&south).by(&boss).refused(404).await;
    lab.dismiss(&north).by(&boss).await;
    lab.admit(&north).by(&boss).refused(404).await;
    boss.post(&ours.at("/withdraw"), json!({})).await.ok();
    assert_eq!(boss.get(&ours.path).await.ok()["withdrawn"], true);
}
