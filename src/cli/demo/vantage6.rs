//! An entry as a vantage6 client submits it, with functions. It waits for a verdict.

use serde_json::{Value, json};

use super::stage::{Done, Stage, body, digest};
use crate::{
    access::views::store::Caller,
    commands::store::{entries, reviews},
};

pub async fn fill(stage: &Stage<'_>) -> Done {
    let new = json!({
        "name": "Cross-tabulation",
        "image": "registry.example.org/helix/crosstab:2.0",
        "digest": digest(b"made up: crosstab"),
        "code_url": "https://git.example.org/helix/crosstab/tree/v2.0",
        "description": "Counts patients by category across all sites, as a vantage6 algorithm.",
        "vantage6": {
            "partitioning": "horizontal",
            "vantage6_version": "4.15",
            "submission_comments": "Each site hides its small counts before anything leaves it.",
            "functions": functions(),
        },
    });
    let dana = Caller::from(&stage.actor("dana").await?);
    let entry = entries::submit(&dana, body(new)?).await?.commit().await?;
    let elif = Caller::from(&stage.actor("elif").await?);
    for reviewer in ["farid", "greta"] {
        reviews::assign(&elif, entry.id, &body(json!(reviewer))?)
            .await?
            .commit()
            .await?;
    }
    Ok(())
}

fn functions() -> Value {
    let columns = json!({"name": "group_by", "type": "column_list", "description": "The categories to count by."});
    let smallest = json!({
        "name": "smallest_count",
        "type": "integer",
        "description": "A smaller count is reported as a range.",
        "has_default_value": true,
        "default_value": "10",
        "allowed_values": [5, 10, 20],
    });
    let sites = json!({"name": "organizations", "type": "organization_list", "description": "The sites to ask."});
    json!([
        {
            "name": "central_crosstab",
            "type": "central",
            "description": "Asks each site for its counts, and adds them up.",
            "arguments": [columns, smallest, sites],
            "ui_visualizations": [{"name": "Counts", "type": "table"}],
        },
        {
            "name": "partial_crosstab",
            "type": "federated",
            "standalone": false,
            "description": "Counts the patients of one site.",
            "databases": [{"name": "Cohort", "description": "One row for each patient."}],
            "arguments": [columns, smallest],
        },
    ])
}
