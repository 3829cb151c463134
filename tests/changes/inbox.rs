//! What waits for a user.

use super::*;

async fn part(user: &User, name: &str) -> Vec<Value> {
    user.get("/inbox").await.ok()[name]
        .as_array()
        .unwrap()
        .clone()
}

#[tokio::test]
async fn a_request_is_in_the_inbox_of_those_who_may_grant_it_until_it_is_answered() {
    let Study {
        world,
        lab,
        ada,
        ben,
        cleo,
        ..
    } = &Study::new().await;
    let north = lab.organization("north", &[cleo]).await;
    world.affiliate(&north, ada, "admin").await;
    list_for_members(&lab.array(ada, "theirs").owned_by(&north).await).await;
    let request = &ask(
        ben,
        json!({"resource": "asset:theirs", "permissions": ["read"]}),
    )
    .await;
    assert_eq!(
        each(&part(ada, "requests").await, "reason"),
        ["For my thesis."]
    );
    for other in [ben, cleo, &lab.admin, &world.root] {
        assert!(part(other, "requests").await.is_empty(), "{other}");
    }
    let page = world.visit_as(ada).await;
    page.get("/inbox").await.says(request);
    page.get(request).await.says("If you approve").says("gains");

    ada.post(&format!("{request}/decline"), json!({}))
        .await
        .ok();
    assert!(part(ada, "requests").await.is_empty());
    assert_eq!(
        each(&part(ben, "my_requests").await, "status"),
        ["declined"]
    );
    lab.remove(ben).await;
    assert!(part(ben, "my_requests").await.is_empty());
}

#[tokio::test]
async fn access_about_to_expire_is_shown_to_its_holder_and_to_whoever_manages_it() {
    let Study {
        world,
        lab,
        ada,
        ben,
        cleo,
        group,
        scans,
        notes,
        round,
    } = &Study::new().await;
    world
        .share(scans, ben, READ)
        .set("expires_at", in_days(2))
        .await;
    world
        .share(notes, EVERYONE, READ)
        .set("expires_at", in_days(3))
        .await;
    world
        .assign(round, ben, &["viewer"])
        .set("expires_at", in_days(4))
        .await;
    lab.add(ben, "member").set("expires_at", in_days(5)).await;
    world
        .share(group, cleo, READ)
        .content(NOTHING)
        .set("expires_at", in_days(20))
        .await;

    let expiring = async |user| {
        let line = |one: &Value| {
            format!(
                "{} {}",
                text(&one["resource"]["name"]),
                if one["mine"] == true {
                    "held"
                } else {
                    "managed"
                }
            )
        };
        part(user, "expiring")
            .await
            .iter()
            .map(line)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        expiring(ben).await,
        ["scans held", "notes held", "round held", "lab held"]
    );
    assert_eq!(
        expiring(ada).await,
        ["scans managed", "notes managed", "round managed"]
    );
    assert_eq!(
        expiring(&lab.admin).await,
        ["notes held", "round managed", "lab managed"]
    );
    assert_eq!(expiring(cleo).await, ["notes held"]);
    world
        .visit_as(ben)
        .await
        .get("/inbox")
        .await
        .says("Ask for longer");
    let_days_pass(world, 10).await;
    assert_eq!(expiring(cleo).await, ["group held"]);
}

#[tokio::test]
async fn an_expiring_share_on_the_contents_alone_is_told_without_naming_its_group() {
    let Study {
        world,
        lab,
        ada,
        ben,
        group,
        ..
    } = &Study::new().await;
    let empty = lab.group(ada, "empty").await;
    for group in [group, &empty] {
        world
            .share(group, ben, NOTHING)
            .content(READ)
            .set("expires_at", in_days(2))
            .await;
    }
    let expiring = part(ben, "expiring").await;
    assert_eq!(expiring.len(), 1, "{expiring:?}");
    assert_eq!(
        (&expiring[0]["resource"]["id"], &expiring[0]["mine"]),
        (&json!("lab/notes"), &json!(true))
    );
    assert!(
        text(&expiring[0]["sentence"])
            .starts_with("The share of ben on the contents of a group above notes ends")
    );
    world
        .visit_as(ben)
        .await
        .get("/inbox")
        .await
        .says("Ask for longer")
        .never_says("assets/group");
}
