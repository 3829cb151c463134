//! The demo's requests, its own role, and its access reviews.

use serde_json::json;

use super::{
    consortium::STUDY,
    stage::{Done, Stage, body, slug},
};
use crate::{
    access::views::{self, reviews::GrantFilter},
    commands::{assets, computations, custom_roles, requests, reviews},
    paging::Paging,
};

pub async fn fill(stage: &Stage<'_>) -> Done {
    let [amara, dana, elif, hugo, kofi] = [
        stage.actor("amara").await?,
        stage.actor("dana").await?,
        stage.actor("elif").await?,
        stage.actor("hugo").await?,
        stage.actor("kofi").await?,
    ];
    let statistician =
        body(json!({"name": "Statistician", "actions": ["view", "run", "consume_result"]}))?;
    custom_roles::put(&elif, STUDY, &slug("statistician")?, statistician)
        .await?
        .commit()
        .await?;
    stage
        .acting("dana", STUDY)
        .await?
        .roles("external-check", &[("ines", &["statistician"])])
        .await?;

    for (owner, asset) in [(&amara, "mri-scans"), (&dana, "genomics")] {
        assets::change(owner, STUDY, &slug(asset)?, body(json!({"listed": true}))?)
            .await?
            .commit()
            .await?;
    }
    computations::change(
        &dana,
        STUDY,
        &slug("external-check")?,
        body(json!({"listed": true}))?,
    )
    .await?
    .commit()
    .await?;
    let wish = json!({"resource": "asset:genomics", "permissions": ["read"], "content_permissions": ["read"], "reason": "To look for markers of drug response."});
    let declined = requests::ask(&kofi, STUDY, body(wish)?)
        .await?
        .commit()
        .await?;
    let answer = body(json!({"comment": "The patients' consent does not cover commercial use."}))?;
    requests::decline(&dana, STUDY, declined.id, answer)
        .await?
        .commit()
        .await?;
    let reason = "I am checking the CT annotations, and need the matching MRI series.";
    let wish = json!({"resource": "asset:mri-scans", "permissions": ["read"], "reason": reason, "expires_at": stage.in_days(30).await?});
    requests::ask(&hugo, STUDY, body(wish)?)
        .await?
        .commit()
        .await?;

    // Each of these adds to something that Hugo holds, and has an end of its own.
    let end = stage.in_days(20).await?;
    let reason = "To correct the annotations, and train on them once more.";
    for wish in [
        json!({"resource": "asset:ct-scans", "permissions": ["write"], "reason": reason, "expires_at": end}),
        json!({"resource": "computation:relapse-model", "role": "runner", "reason": reason, "expires_at": end}),
    ] {
        let asked = requests::ask(&hugo, STUDY, body(wish)?)
            .await?
            .commit()
            .await?;
        requests::approve(&amara, STUDY, asked.id, Default::default())
            .await?
            .commit()
            .await?;
    }

    review(
        stage,
        "Review at the start of the study",
        &["elif", "amara", "dana", "kofi"],
        true,
    )
    .await?;
    review(stage, "Quarterly review", &["dana", "kofi"], false).await
}

/// Each of the reviewers keeps all that is theirs to decide.
async fn review(stage: &Stage<'_>, name: &str, reviewers: &[&str], close: bool) -> Done {
    let elif = stage.actor("elif").await?;
    let id = reviews::open(&elif, STUDY, body(json!({"name": name}))?)
        .await?
        .commit()
        .await?
        .id;
    for reviewer in reviewers {
        let actor = stage.actor(reviewer).await?;
        let (mut view, context) = actor.enter(STUDY).await?;
        let mine = views::reviews::grants(
            &mut view,
            &context,
            id,
            GrantFilter {
                mine: true,
                ..GrantFilter::default()
            },
            &Paging::first(100),
        )
        .await?;
        let grants: Vec<i64> = mine
            .items
            .iter()
            .filter(|grant| grant.decidable)
            .map(|grant| grant.id)
            .collect();
        reviews::decide(
            &actor,
            STUDY,
            id,
            body(json!({"grants": grants, "decision": "keep"}))?,
        )
        .await?
        .commit()
        .await?;
    }
    if close {
        reviews::close(&elif, STUDY, id).await?.commit().await?;
    }
    Ok(())
}
