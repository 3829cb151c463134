//! The demo's algorithm store. Its approved digests are those of the example algorithms.

use serde_json::{Value, json};

use super::{
    runs::file,
    stage::{Done, Stage, body, digest},
};
use crate::{
    access::views::store::Caller,
    commands::store::{archives, entries, policies, reviews, roles, users},
    policy::Id,
};

const REGRESSION: &[u8] = include_bytes!("../../../examples/algorithms/logistic_regression.py");
const AVERAGING: &[u8] = include_bytes!("../../../examples/algorithms/federated_average.py");
const ACCURACY: &[u8] = include_bytes!("../../../examples/algorithms/accuracy.py");

const REGRESSION_NAME: &str = "Federated logistic regression";
const REGRESSION_TEXT: &str =
    "Fits a logistic regression by gradient descent, at each site that holds a cohort.

## What leaves a site

- The fitted weights
- The number of rows

## Parameters

- `epochs`: passes over the cohort";

pub async fn fill(stage: &Stage<'_>) -> Done {
    let store = Store(stage);
    store.staff().await?;

    let first_text =
        "Fits a logistic regression by gradient descent, at each site that holds a cohort.";
    let first = store
        .submit(
            "dana",
            REGRESSION_NAME,
            "logistic-regression",
            "1.0",
            b"made up: 1.0",
            first_text,
        )
        .await?;
    store.approve(first).await?;
    let averaging =
        "Averages the models of several sites into one. It reads models only, and never a cohort.";
    let accuracy = "Scores a model on a site's cohort. Only the score leaves the site.";
    for (by, name, image, version, code, text) in [
        (
            "dana",
            REGRESSION_NAME,
            "logistic-regression",
            "1.1",
            REGRESSION,
            REGRESSION_TEXT,
        ),
        (
            "dana",
            "Federated averaging",
            "federated-average",
            "1.0",
            AVERAGING,
            averaging,
        ),
        ("ines", "Accuracy", "accuracy", "1.0", ACCURACY, accuracy),
    ] {
        let entry = store.submit(by, name, image, version, code, text).await?;
        if code == ACCURACY {
            archives::attach(&store.caller(by).await?, entry, file("accuracy.py", code)).await?;
        }
        store.approve(entry).await?;
    }

    let text = "Lists the patients whose values lie furthest from the mean of their cohort.";
    let outliers = store
        .submit(
            "ines",
            "Outlier finder",
            "outliers",
            "0.1",
            b"made up: outliers",
            text,
        )
        .await?;
    store.assign(outliers).await?;
    let objection =
        "It returns single rows, which identify patients. Report counts of ten or more instead.";
    store
        .verdict(
            outliers,
            "greta",
            json!({"verdict": "rejected", "comment": objection}),
        )
        .await?;

    let text = "Survival curves from the number of events in each month.";
    store
        .submit(
            "ines",
            "Kaplan-Meier curves",
            "kaplan-meier",
            "0.9",
            b"made up: survival",
            text,
        )
        .await?;
    store.next_version(first).await
}

pub struct Store<'a>(pub &'a Stage<'a>);

impl Store<'_> {
    pub async fn caller(&self, username: &str) -> anyhow::Result<Caller> {
        Ok(Caller::from(&self.0.actor(username).await?))
    }

    async fn staff(&self) -> Done {
        let root = Caller::from(&self.0.platform_admin);
        let rules = [
            "algorithm:view",
            "user:view",
            "review:view",
            "review:create",
            "review:delete",
        ];
        let coordinator =
            json!({"slug": "coordinator", "name": "Review coordinator", "rules": rules});
        roles::create(&root, body(coordinator)?)
            .await?
            .commit()
            .await?;
        for (username, holding) in [
            ("elif", json!({"roles": ["store_manager"]})),
            ("dana", json!({"roles": ["developer"]})),
            (
                "ines",
                json!({"roles": ["developer"], "rules": ["review:edit"]}),
            ),
            ("farid", json!({"roles": ["reviewer"]})),
            ("greta", json!({"roles": ["reviewer"]})),
            ("amara", json!({"roles": ["coordinator"]})),
        ] {
            users::put(&root, &body(json!(username))?, body(holding)?)
                .await?
                .commit()
                .await?;
        }
        let strict = json!({"min_reviewers": 2, "min_reviewing_organizations": 2, "independent_reviewers": true});
        policies::change(&root, body(strict)?)
            .await?
            .commit()
            .await?;
        Ok(())
    }

    async fn submit(
        &self,
        by: &str,
        name: &str,
        image: &str,
        version: &str,
        code: &[u8],
        text: &str,
    ) -> anyhow::Result<Id> {
        let new = json!({
            "name": name,
            "image": format!("registry.example.org/helix/{image}:{version}"),
            "digest": digest(code),
            "code_url": format!("https://git.example.org/helix/{image}/tree/v{version}"),
            "description": text,
        });
        Ok(entries::submit(&self.caller(by).await?, body(new)?)
            .await?
            .commit()
            .await?
            .id)
    }

    pub async fn assign(&self, entry: Id) -> Done {
        for reviewer in ["farid", "greta"] {
            reviews::assign(&self.caller("elif").await?, entry, &body(json!(reviewer))?)
                .await?
                .commit()
                .await?;
        }
        Ok(())
    }

    async fn verdict(&self, entry: Id, by: &str, verdict: Value) -> Done {
        reviews::give_verdict(&self.caller(by).await?, entry, body(verdict)?)
            .await?
            .commit()
            .await?;
        Ok(())
    }

    pub async fn approve(&self, entry: Id) -> Done {
        self.assign(entry).await?;
        self.verdict(
            entry,
            "farid",
            json!({"verdict": "approved", "comment": "Only aggregates leave the site."}),
        )
        .await?;
        self.verdict(entry, "greta", json!({"verdict": "approved"}))
            .await
    }

    /// One that waits for Farid alone.
    async fn next_version(&self, first: Id) -> Done {
        entries::set_maintainer(
            &self.caller("dana").await?,
            first,
            &body(json!("ines"))?,
            true,
        )
        .await?
        .commit()
        .await?;
        let text = REGRESSION_TEXT
            .replace("by gradient descent", "with an L2 penalty")
            .replace(
                "The number of rows",
                "The number of rows\n- The loss after each epoch",
            )
            + "\n- `penalty`: the strength of the penalty";
        let entry = self
            .submit(
                "dana",
                REGRESSION_NAME,
                "logistic-regression",
                "1.2",
                b"made up: 1.2",
                &text,
            )
            .await?;
        self.assign(entry).await?;
        for (by, comment) in [
            (
                "farid",
                "The loss after each epoch is new. Could it give a patient away in a very small cohort?",
            ),
            (
                "dana",
                "It is a mean over the cohort, and a site with fewer than 20 rows refuses to train.",
            ),
        ] {
            reviews::comment(
                &self.caller(by).await?,
                entry,
                body(json!({"body": comment}))?,
            )
            .await?
            .commit()
            .await?;
        }
        self.verdict(
            entry,
            "greta",
            json!({"verdict": "approved", "comment": "I checked the 20-row floor."}),
        )
        .await
    }
}
