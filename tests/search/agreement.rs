//! Each search finds exactly what single decisions allow.

use std::collections::BTreeSet;

use super::*;
use crate::changes::{Study, answer_across, in_days, let_days_pass, moment};

const SUBJECTS: &str = "user:ada user:ben user:cleo user:dora user:lab-admin user:other-admin user:root \
                        organization:north organization:south";
const RESOURCES: &str = "workspace:lab workspace:other computation:lab/round asset:lab/group asset:lab/scans \
                         asset:lab/notes asset:lab/cohort asset:lab/net asset:other/scans store:main";

fn actions_on(kind: &str) -> Vec<String> {
    if kind != "store" {
        return Actions::on(kind)
            .names()
            .into_iter()
            .map(String::from)
            .collect();
    }
    let rules =
        |on| ["view", "create", "edit", "delete"].map(|operation| format!("{on}:{operation}"));
    ["algorithm", "user", "role", "review"]
        .into_iter()
        .flat_map(rules)
        .chain(["server:delete".into()])
        .collect()
}

fn split(named: &str) -> (&str, &str) {
    named.split_once(':').unwrap()
}

/// A subject, an action and a resource.
type Allowed = BTreeSet<(String, String, String)>;

/// Gives what single decisions allow, having held all three searches against it.
async fn agreed(asker: &User, as_of: Option<&str>) -> Allowed {
    let mut questions = Vec::new();
    let mut by_subject = Vec::new();
    let mut by_resource = Vec::new();
    let mut by_action = Vec::new();
    for resource in RESOURCES.split(' ') {
        for subject in SUBJECTS.split(' ') {
            let triple = |action| (subject.to_owned(), action, resource.to_owned());
            questions.extend(actions_on(split(resource).0).into_iter().map(triple));
            by_action.extend(
                Search::actions(subject, resource)
                    .at(as_of)
                    .all(asker)
                    .await
                    .into_iter()
                    .map(triple),
            );
        }
        for action in actions_on(split(resource).0) {
            for kind in ["user", "organization"] {
                let found = Search::subjects(kind, &action, resource)
                    .at(as_of)
                    .limit(2)
                    .all(asker)
                    .await;
                by_subject.extend(
                    found
                        .iter()
                        .map(|id| (format!("{kind}:{id}"), action.clone(), resource.to_owned())),
                );
            }
        }
    }
    for subject in SUBJECTS.split(' ') {
        for kind in ["workspace", "computation", "asset", "store"] {
            for action in actions_on(kind) {
                let found = Search::resources(subject, &action, kind)
                    .at(as_of)
                    .limit(2)
                    .all(asker)
                    .await;
                by_resource.extend(
                    found
                        .iter()
                        .map(|id| (subject.to_owned(), action.clone(), format!("{kind}:{id}"))),
                );
            }
        }
    }
    let batch: Vec<Value> = questions
        .iter()
        .map(|(subject, action, resource)| asking(subject, action, resource))
        .collect();
    let reply = asker
        .post(
            EVALUATIONS,
            json!({"evaluations": batch, "context": {"as_of": as_of}}),
        )
        .await
        .ok();
    let answers = questions
        .into_iter()
        .zip(reply["evaluations"].as_array().unwrap());
    let allowed: Allowed = answers
        .filter(|(_, answer)| answer["decision"] == true)
        .map(|(asked, _)| asked)
        .collect();
    for (search, found) in [
        ("subject", by_subject),
        ("resource", by_resource),
        ("action", by_action),
    ] {
        let distinct: Allowed = found.iter().cloned().collect();
        assert_eq!(
            &distinct ^ &allowed,
            Allowed::new(),
            "the {search} search differs from single decisions"
        );
        assert_eq!(
            found.len(),
            distinct.len(),
            "the {search} search repeats a result"
        );
    }
    allowed
}

#[tokio::test]
async fn for_users_organizations_and_the_store_now_and_in_the_past() {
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
    let dora = &lab.member("dora").await;
    let other = world.workspace("other").await;
    let north = lab.organization("north", &[ada, ben]).await;
    let south = lab.organization("south", &[cleo]).await;
    world.share(group, &north, READ).content(READ | WRITE).await;
    world.revoke(notes, &north).await;
    world
        .share(scans, EVERYONE, READ)
        .set("expires_at", in_days(1))
        .await;
    world.share(notes, &world.root, WRITE).await;
    world.assign(round, dora, &["result_consumer"]).await;
    let cohort = lab.asset(ada, "dataset", "cohort").owned_by(&north);
    let cohort = cohort
        .set("terms", json!({"process": {"authorized_ids": ["south"]}}))
        .await;
    lab.asset(cleo, "model", "net")
        .owned_by(&south)
        .set("terms", json!({"download": {"public": true}}))
        .await;
    world
        .root
        .put(
            &lab.at("/organizations/north/model-export"),
            json!({"enabled": true}),
        )
        .await
        .ok();
    other.add(ben, "member").await;
    other.array(ben, "scans").await;
    world
        .root
        .put("/store/users/dora", json!({"roles": ["reviewer"]}))
        .await
        .ok();
    world
        .root
        .put(
            "/store/users/ben",
            json!({"roles": [], "rules": ["algorithm:create"]}),
        )
        .await
        .ok();

    let has = |allowed: &Allowed, (subject, action, resource): (&str, &str, &str)| {
        allowed.contains(&(subject.into(), action.into(), resource.into()))
    };
    let ending = [
        ("user:cleo", "read", "asset:lab/scans"),
        ("user:dora", "review:edit", "store:main"),
        ("user:ben", "share", "asset:other/scans"),
        ("user:ben", "write", "asset:lab/scans"),
        ("organization:south", "process", "asset:lab/cohort"),
    ];
    let before = agreed(&world.root, None).await;
    let then = moment(world).await;
    assert!(ending.iter().all(|&one| has(&before, one)));

    world.set_active(dora, false).await;
    world.move_to(scans, None).await;
    world.affiliate(&north, ada, "admin").await;
    ada.post(&cohort.at("/withdraw"), json!({})).await.ok();
    other.admin.delete(&other.at("")).await.ok();
    let_days_pass(world, 2).await;
    let after = agreed(&world.root, None).await;
    assert!(!ending.iter().any(|&one| has(&after, one)));
    assert_eq!(agreed(&world.root, Some(&then)).await, before);
}

#[tokio::test]
async fn a_workspace_being_created_at_a_moment_does_not_alter_the_search_about_it() {
    let world = &World::new().await;
    let creation = Change::new(&world.root, "POST", "/workspaces".into()).set("slug", "new");
    let search = |then: &str| {
        Search::resources("user:root", "admin", "workspace")
            .at(Some(then))
            .by(&world.root)
    };
    assert_eq!(
        answer_across(world, creation, search).await["results"],
        json!([{"type": "workspace", "id": "new"}])
    );
}
