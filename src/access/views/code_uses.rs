//! Where some code is in use, for those who decide about it in the store.

use crate::{
    access::{
        load::{facts::distinct, items},
        prelude::*,
    },
    db::runs::Filter,
    policy::runs::Status,
};

/// A computation that uses some code.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Use {
    pub computation: Link,
    pub workspace: Link,
    /// Authorized, and not started yet.
    pub waiting_runs: i64,
}

/// The computations known to the viewer that have this algorithm or metric linked, or in a waiting
/// run.
pub async fn using_digest(view: &mut View, digest: &str) -> Result<Vec<Use>> {
    let code = db::runs::code_with_digest(&mut view.db, digest).await?;
    let waiting = Filter {
        taking_input: Some(&code),
        status: Some(Status::Authorized),
        ..Filter::default()
    };
    let waiting = db::runs::all(&mut view.db, waiting).await?;
    let mut using = db::runs::linking(&mut view.db, &code, view.now).await?;
    using.extend(
        waiting
            .iter()
            .map(|run| (run.workspace_id, run.computation_id)),
    );
    let mut uses = Vec::new();
    for id in distinct(using.iter().map(|(workspace, _)| *workspace)) {
        let Some(workspace) = db::workspaces::by_id(&mut view.db, id, view.now).await? else {
            continue;
        };
        let context = view.standing_in(workspace).await?;
        let computations = items::by_ids(
            &mut view.db,
            id,
            &distinct(using.iter().map(|(_, computation)| *computation)),
            view.now,
        )
        .await?;
        for found in items::known(view, &context, computations).await? {
            let waiting_runs = waiting
                .iter()
                .map(|run| i64::from(Some(run.computation_id) == found.item.id()))
                .sum();
            uses.push(Use {
                computation: found.item.link(&context.workspace),
                workspace: context.workspace.link(),
                waiting_runs,
            });
        }
    }
    Ok(uses)
}
