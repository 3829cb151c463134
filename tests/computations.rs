//! Computations and their roles.

use crate::support::*;

#[tokio::test]
async fn each_role_gives_its_row_of_the_table_and_several_their_union() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let round = lab.computation(&ada, "round").await;
    world
        .assert_access(&ada, &round, OWNER | VIEW | EDIT | RUN)
        .because("the role Administrator")
        .await;
    for (roles, actions) in [
        (&["administrator"][..], OWNER | VIEW | EDIT | RUN),
        (&["viewer"], VIEW),
        (&["editor"], VIEW | EDIT),
        (&["runner"], VIEW | RUN),
        (&["dataset_provider"], VIEW | EDIT | PROVIDE_DATA),
        (&["algo_provider"], VIEW | EDIT | PROVIDE_ALGO),
        (&["result_consumer"], VIEW | EDIT | CONSUME_RESULT),
        (
            &["runner", "result_consumer"],
            VIEW | EDIT | RUN | CONSUME_RESULT,
        ),
    ] {
        world.assign(&round, &ben, roles).await;
        world
            .assert_access(&ben, &round, actions)
            .because("computation_role")
            .await;
    }
    world.assign(&round, &ben, &[]).await;
    world
        .assert_access(&ben, &round, NOTHING)
        .because("no_role")
        .await;
}

#[tokio::test]
async fn administrators_run_every_computation_but_neither_provide_nor_consume() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let round = lab.computation(&lab.member("ada").await, "round").await;
    for administrator in [&lab.admin, &world.root] {
        let check = world.assert_access(administrator, &round, OWNER | VIEW | EDIT | RUN);
        check
            .because("workspace_administrator")
            .reason(CONSUME_RESULT, "no_role")
            .await;
    }
}

#[tokio::test]
async fn only_an_owner_assigns_roles_and_deletes() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let ada = lab.member("ada").await;
    let ben = lab.member("ben").await;
    let round = lab.computation(&ada, "round").await;
    world
        .assign(&round, &ben, &["viewer"])
        .by(&ben)
        .refused(404)
        .await;
    world
        .assign(
            &round,
            &ben,
            &[
                "editor",
                "runner",
                "dataset_provider",
                "algo_provider",
                "result_consumer",
            ],
        )
        .await;
    world
        .assign(&round, &ben, &["administrator"])
        .by(&ben)
        .refused(403)
        .await;
    world.assign(&round, &ada, &[]).by(&ben).refused(403).await;
    ben.delete(&round.path).await.is(403);

    ada.delete(&round.path).await.ok();
    world.assert_access(&ben, &round, NOTHING).await;
    ada.get(&round.path).await.is(404);
}

#[tokio::test]
async fn edit_changes_name_description_and_parameters_and_nothing_else() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let round = lab.computation(&lab.admin, "round").await;
    let ben = lab.member("ben").await;
    let edit =
        json!({"name": "Round one", "description": "A first try", "parameters": {"epochs": 3}});
    world.assign(&round, &ben, &["runner"]).await;
    ben.patch(&round.path, edit.clone()).await.is(403);
    world.assign(&round, &ben, &["editor"]).await;
    ben.patch(&round.path, edit.clone()).await.ok();
    for other in [
        json!({"task": "test"}),
        json!({"roles": ["administrator"]}),
        json!({"inputs": []}),
    ] {
        ben.patch(&round.path, other).await.is(422);
    }
    ben.patch(&round.path, json!({"listed": true}))
        .await
        .is(403);
    let now = ben.get(&round.path).await.ok();
    for field in ["name", "description", "parameters"] {
        assert_eq!(now[field], edit[field]);
    }
    assert_eq!(now["task"], "train");
}

#[tokio::test]
async fn one_unknown_role_refuses_the_whole_set() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let round = lab.computation(&lab.admin, "round").await;
    let ben = lab.member("ben").await;
    world.assign(&round, &ben, &["viewer"]).await;
    assert!(
        world
            .assign(&round, &ben, &["runner", "wizard"])
            .refused(422)
            .await
            .contains("wizard")
    );
    world.assert_access(&ben, &round, VIEW).await;
}
