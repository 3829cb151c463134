//! Looking at an earlier moment, and comparing two.

use super::*;

const MATRIX: &str = "/workspaces/lab/matrix?who=ben&group=scans";

fn only_cell(matrix: &Value) -> &Value {
    &matrix["rows"]["items"][0]["cells"][0]
}

#[tokio::test]
async fn the_matrix_explanations_and_my_access_take_a_moment_and_compare_two() {
    let Study {
        world,
        lab,
        ben,
        scans,
        notes,
        ..
    } = &Study::new().await;
    world.share(scans, ben, READ).await;
    let first = &moment(world).await;
    world.share(scans, ben, WRITE).await;
    let second = &moment(world).await;
    world.revoke(scans, ben).await;
    world.share(notes, ben, READ).await;

    let both = lab
        .admin
        .get(MATRIX)
        .query("as_of", second)
        .query("compare_to", first)
        .await
        .ok();
    assert_eq!(
        (&only_cell(&both)["earlier"], &only_cell(&both)["actions"]),
        (&json!(["read"]), &json!(["write"]))
    );
    let to_now = lab.admin.get(MATRIX).query("compare_to", second).await.ok();
    assert_eq!(
        (
            &only_cell(&to_now)["earlier"],
            &only_cell(&to_now)["actions"]
        ),
        (&json!(["write"]), &json!([]))
    );
    let why = lab
        .admin
        .get(&lab.at("/explanation?subject=user:ben&resource=asset:scans"));
    why.query("as_of", first)
        .await
        .is(200)
        .says("ben has read on this array");
    ben.get(&lab.at("/members/ben/access"))
        .query("as_of", first)
        .await
        .says("lab/scans")
        .never_says("lab/notes");
    let changed = ben
        .get(&lab.at("/members/ben/access-changes"))
        .query("as_of", second)
        .query("compare_to", first);
    assert_eq!(outcome(&changed.await.ok()), ["ben scans +write -read"]);

    let admin = world.visit_as(&lab.admin).await;
    admin
        .get(MATRIX)
        .query("as_of", second)
        .query("compare_to", first)
        .await
        .says("write, gained")
        .says("read, lost");
    let mine = world
        .visit_as(ben)
        .await
        .get("/access")
        .query("as_of", second)
        .query("compare_to", first)
        .await;
    mine.is(200)
        .says("Changed since")
        .says("loses")
        .says("scans")
        .never_says("notes");
}

#[tokio::test]
async fn the_future_and_a_comparison_the_wrong_way_round_are_refused() {
    let Study { world, lab, .. } = &Study::new().await;
    let earlier = moment(world).await;
    let later = moment(world).await;
    lab.admin
        .get(MATRIX)
        .query("as_of", &in_days(1))
        .await
        .is(422)
        .says("future");
    lab.admin
        .get(MATRIX)
        .query("compare_to", &in_days(1))
        .await
        .is(422);
    lab.admin
        .get(MATRIX)
        .query("as_of", &earlier)
        .query("compare_to", &later)
        .await
        .is(422);
    lab.admin
        .get(MATRIX)
        .query("as_of", "last March")
        .await
        .is(422);
}

#[tokio::test]
async fn todays_rights_decide_who_may_look() {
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
    let then = &moment(world).await;
    let dora = &lab.member("dora").await;
    lab.add(dora, "administrator").await;
    lab.add(&lab.admin, "member").await;
    world.transfer(group, cleo).await;
    lab.remove(ben).by(dora).await;

    let why = lab.at("/explanation?subject=user:ben&resource=asset:scans");
    for viewer in [dora, cleo] {
        assert_eq!(
            only_cell(&viewer.get(MATRIX).query("as_of", then).await.ok())["actions"],
            json!(["read"])
        );
        viewer.get(&why).query("as_of", then).await.is(200);
    }
    for former in [&lab.admin, ada, ben] {
        former.get(MATRIX).query("as_of", then).await.is(404);
        former
            .get(&lab.at("/matrix"))
            .query("as_of", then)
            .await
            .never_says("scans");
        assert!([403, 404].contains(&former.get(&why).query("as_of", then).await.status));
        assert!(
            [403, 404].contains(
                &former
                    .get(&lab.at("/members/ben/access"))
                    .query("as_of", then)
                    .await
                    .status
            )
        );
    }
    let mut asked = question(ben, "read", scans);
    asked["context"] = json!({"as_of": then});
    lab.admin.post("/access/v1/evaluation", asked).await.is(403);
}

#[tokio::test]
async fn a_new_administrator_compares_two_moments_from_before_their_time() {
    let Study {
        world,
        lab,
        ben,
        scans,
        ..
    } = &Study::new().await;
    world.share(scans, ben, READ).await;
    let first = &moment(world).await;
    world.revoke(scans, ben).await;
    let second = &moment(world).await;
    let dora = &world.user("dora").await;
    lab.add(dora, "administrator").await;
    let page = world.visit_as(dora).await.get(&lab.at("/members/ben"));
    page.query("as_of", second)
        .query("compare_to", first)
        .await
        .says("loses")
        .says("<td>scans</td>");
}

#[tokio::test]
async fn an_administrator_sees_who_could_read_what_has_since_been_deleted() {
    let Study {
        world,
        lab,
        ada,
        ben,
        scans,
        ..
    } = &Study::new().await;
    world.share(scans, ben, READ).await;
    let then = &moment(world).await;
    ada.delete(&scans.path).await.ok();
    assert_eq!(
        only_cell(&lab.admin.get(MATRIX).query("as_of", then).await.ok())["actions"],
        json!(["read"])
    );
}

#[tokio::test]
async fn a_change_in_flight_at_a_moment_does_not_alter_the_answer_about_it() {
    let Study {
        world,
        lab,
        ben,
        scans,
        ..
    } = &Study::new().await;
    let decision = |then: &str| {
        let mut asked = question(ben, "read", scans);
        asked["context"] = json!({"as_of": then});
        world.root.post("/access/v1/evaluation", asked)
    };
    assert_eq!(
        answer_across(world, world.share(scans, ben, READ), decision).await["decision"],
        true
    );
    let deactivation = Change::new(&world.root, "PATCH", "/users/ben".into()).set("active", false);
    assert_eq!(
        answer_across(world, deactivation, decision).await["decision"],
        false
    );
    world.set_active(ben, true).await;
    let matrix = answer_across(world, world.share(scans, ben, WRITE), |then| {
        lab.admin.get(MATRIX).query("as_of", then)
    });
    assert_eq!(only_cell(&matrix.await)["actions"], json!(["write"]));
}

#[tokio::test]
async fn a_change_in_flight_does_not_alter_a_comparison_with_that_moment() {
    let Study {
        world,
        lab,
        ben,
        scans,
        ..
    } = &Study::new().await;
    let compared = |then: &str| lab.admin.get(MATRIX).query("compare_to", then);
    let matrix = answer_across(world, world.share(scans, ben, READ), compared).await;
    assert_eq!(only_cell(&matrix)["earlier"], json!(["read"]));
}
