//! The worked example of `docs/rules.md`, played to its end. History shows the matrix after each
//! step.

use serde_json::json;

use super::stage::{Done, Stage};

pub async fn fill(stage: &Stage<'_>) -> Done {
    for (username, name) in [("user1", "User1"), ("user2", "User2"), ("user3", "User3")] {
        stage.user(username, name).await?;
    }
    stage
        .organization("org1", "Org1", &["user1", "user2"], false)
        .await?;
    stage
        .organization("org2", "Org2", &["user2"], false)
        .await?;
    stage
        .workspace(
            json!({"slug": "worked-example", "name": "Worked example", "administrator": "elif"}),
        )
        .await?;
    stage
        .acting("elif", "worked-example")
        .await?
        .admit(&["user1", "user2", "user3"], &["org1", "org2"])
        .await?;

    let user3 = stage.acting("user3", "worked-example").await?;
    user3
        .asset(json!({"slug": "group1", "name": "Group1", "kind": "group"}))
        .await?;
    user3
        .asset(json!({"slug": "array1", "name": "Array1", "kind": "array", "parent": "group1"}))
        .await?;
    user3
        .asset(json!({"slug": "array2", "name": "Array2", "kind": "array", "parent": "group1"}))
        .await?;
    user3
        .share(
            "array1",
            "organization:org1",
            json!({"permissions": ["write"]}),
        )
        .await?;
    user3
        .share(
            "array1",
            "organization:org2",
            json!({"permissions": ["read"]}),
        )
        .await?;
    user3
        .share(
            "array2",
            "organization:org2",
            json!({"permissions": ["read", "write"]}),
        )
        .await?;
    user3
        .share(
            "group1",
            "organization:org1",
            json!({"permissions": ["read", "write"], "content_permissions": ["read"]}),
        )
        .await?;
    user3.revoke("group1", "organization:org1").await
}
