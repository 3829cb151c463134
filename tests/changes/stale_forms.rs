//! A form that was opened before someone else's change neither overwrites nor reverses it.

use super::*;

/// Opens the page, lets something happen, and then sends its form.
async fn refused_after(
    pages: &Visitor,
    page: &str,
    meanwhile: impl AsyncFnOnce(),
    to: &str,
    fields: &[(&str, &str)],
) {
    let opened = pages.get(page).await;
    meanwhile().await;
    let fields = [fields, &[("_seen", opened.field("_seen"))]].concat();
    pages
        .post(to, &fields)
        .await
        .is(409)
        .says("This was changed after you opened the page.");
}

#[tokio::test]
async fn a_removed_member_is_not_added_back() {
    let Study {
        world, lab, ben, ..
    } = &Study::new().await;
    let pages = &world.visit_as(&lab.admin).await;
    let fields = [("username", "ben"), ("role", "administrator")];
    refused_after(
        pages,
        &lab.at("/members/ben"),
        async || lab.remove(ben).await,
        &lab.at("/members"),
        &fields,
    )
    .await;
    world.assert_access(ben, &lab.resource(), NOTHING).await;
}

#[tokio::test]
async fn nor_is_someone_removed_from_an_organization_or_the_store() {
    let Study { world, ben, .. } = &Study::new().await;
    let pages = &world.visit_as(&world.root).await;
    let north = world.organization("north", &[ben]).await;
    let remove = async |path: &str| drop(world.root.delete(path).await.ok());
    let fields = [("username", "ben"), ("role", "admin")];
    let removal = async || remove(&north.member_path(ben)).await;
    refused_after(
        pages,
        "/organizations/north",
        removal,
        "/organizations/north/members",
        &fields,
    )
    .await;

    world
        .root
        .put("/store/users/ben", json!({"roles": ["viewer"]}))
        .await
        .ok();
    let fields = [("username", "ben"), ("roles", "reviewer")];
    refused_after(
        pages,
        "/store/users/ben",
        async || remove("/store/users/ben").await,
        "/store/users",
        &fields,
    )
    .await;
}

#[tokio::test]
async fn a_share_or_role_that_went_with_something_else_does_not_come_back() {
    let Study {
        world,
        lab,
        ada,
        ben,
        group,
        scans,
        round,
        ..
    } = &Study::new().await;
    let pages = &world.visit_as(ada).await;
    world.share(scans, ben, READ).await;
    let sharing = &scans.at("/sharing");
    let fields = [("grantee", "user:ben"), ("permissions", "read")];
    refused_after(
        pages,
        sharing,
        async || world.revoke(group, ben).await,
        sharing,
        &fields,
    )
    .await;
    world.assert_access(ben, scans, NOTHING).await;

    world.share(group, ben, NOTHING).content(READ).await;
    refused_after(
        pages,
        sharing,
        async || world.revoke(group, ben).await,
        sharing,
        &fields,
    )
    .await;

    world.assign(round, ben, &["runner"]).await;
    let leave_and_return = async || {
        lab.remove(ben).await;
        lab.add(ben, "member").await;
    };
    let roles = &round.at("/roles");
    refused_after(
        pages,
        roles,
        leave_and_return,
        roles,
        &[("username", "ben"), ("roles", "runner")],
    )
    .await;
    world.assert_access(ben, round, NOTHING).await;
}
