//! A workspace's own computation roles.

use super::*;

fn define(lab: &Workspace, slug: &str, actions: Actions) -> Change {
    Change::new(&lab.admin, "PUT", lab.at(&format!("/roles/{slug}")))
        .set("actions", actions.names())
}

#[tokio::test]
async fn a_custom_role_gives_its_actions_and_a_change_reaches_its_holders() {
    let Study {
        world,
        lab,
        ben,
        round,
        ..
    } = &Study::new().await;
    define(lab, "analyst", VIEW | CONSUME_RESULT)
        .set("name", "Data analyst")
        .await;
    world.assign(round, ben, &["analyst", "runner"]).await;
    world
        .assert_access(ben, round, VIEW | RUN | CONSUME_RESULT)
        .because("the role Data analyst")
        .await;
    let then = &moment(world).await;

    assert_eq!(
        outcome(&define(lab, "analyst", VIEW | EDIT).preview().await),
        ["ben round +edit -consume_result"]
    );
    define(lab, "analyst", VIEW | EDIT).await;
    world.assert_access(ben, round, VIEW | EDIT | RUN).await;
    let deletion = || lab.admin.delete(&lab.at("/roles/analyst"));
    assert_eq!(
        strings(&deletion().dry_run().await.ok()["deleted"]),
        ["The role Data analyst of ben in round."]
    );
    deletion().await.is(204);
    deletion().await.is(204);
    world.assert_access(ben, round, VIEW | RUN).await;
    world
        .assert_access(ben, round, VIEW | RUN | CONSUME_RESULT)
        .as_of(then)
        .await;
    world.assign(round, ben, &["analyst"]).refused(422).await;
    define(lab, "analyst", VIEW).refused(409).await;
}

#[tokio::test]
async fn the_built_in_roles_are_fixed_and_only_the_seven_actions_will_do() {
    let Study { lab, ada, .. } = &Study::new().await;
    define(lab, "viewer", VIEW | RUN).refused(409).await;
    lab.admin.delete(&lab.at("/roles/viewer")).await.is(409);
    define(lab, "lookalike", VIEW | RUN)
        .set("name", "VIEWER")
        .refused(409)
        .await;
    for actions in [NOTHING, VIEW | READ, ADMIN] {
        define(lab, "odd", actions).refused(422).await;
    }
    define(lab, "mine", VIEW).by(ada).refused(403).await;
    assert_eq!(ada.list(&lab.at("/roles")).await.len(), 7);
}

#[tokio::test]
async fn a_custom_role_belongs_to_one_workspace() {
    let Study {
        world,
        lab,
        ben,
        round,
        ..
    } = &Study::new().await;
    let other = world.workspace("other").await;
    define(&other, "analyst", OWNER | VIEW).await;
    world.assign(round, ben, &["analyst"]).refused(422).await;
    define(lab, "analyst", VIEW).await;
    world.assign(round, ben, &["analyst"]).await;
    other.admin.delete(&other.at("/roles/analyst")).await.ok();
    world.assert_access(ben, round, VIEW).await;
}

#[tokio::test]
async fn widening_a_role_that_one_holds_is_a_self_grant() {
    let Study {
        world, lab, round, ..
    } = &Study::new().await;
    define(lab, "analyst", VIEW).await;
    world.assign(round, &lab.admin, &["analyst"]).await;
    for (actions, self_grant) in [(VIEW | CONSUME_RESULT, true), (VIEW, false)] {
        define(lab, "analyst", actions).await;
        assert_eq!(last_change(world).await["self_grant"], self_grant);
    }
}

#[tokio::test]
async fn the_form_for_a_new_role_does_not_overwrite_an_old_one() {
    let Study { world, lab, .. } = &Study::new().await;
    let page = world.visit_as(&lab.admin).await;
    let create = |action| {
        page.post(
            &lab.at("/roles"),
            &[("new", "true"), ("slug", "analyst"), ("actions", action)],
        )
    };
    create("view").await.redirect();
    create("owner").await.is(409);
    page.get(&lab.at("/roles"))
        .await
        .says("<strong>analyst</strong> can view.");
}
