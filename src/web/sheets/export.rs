//! Exports, with the filters of the pages that link to them.

use serde::Deserialize;

use crate::{
    access::views::export::{self, matrix::Layout},
    http::spreadsheets::{Formatted, Spreadsheet},
    web::{history, prelude::*},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/workspaces/{workspace}/matrix/export", matrix),
        get("/workspaces/{workspace}/reviews/{id}/export", review),
        get("/history/export", all_history),
        get("/workspaces/{workspace}/history/export", workspace_history),
    ]
}

#[derive(Deserialize)]
struct Shape {
    #[serde(default)]
    layout: Layout,
}

async fn matrix(visit: Visit, workspace: Path<Slug>) -> Result<Spreadsheet> {
    let query = &visit.query;
    let (file, Shape { layout }): (Formatted, _) = (query.filter()?, query.filter()?);
    file.of(export::matrix::export(
        &visit,
        &workspace,
        query.filter()?,
        query.moment("as_of")?,
        layout,
    )
    .await?)
        .await
}

async fn all_history(visit: Visit) -> Result<Spreadsheet> {
    changes(&visit, None).await
}

async fn workspace_history(visit: Visit, workspace: Path<Slug>) -> Result<Spreadsheet> {
    changes(&visit, Some(workspace.into_inner())).await
}

async fn changes(visit: &Visit, workspace: Option<Slug>) -> Result<Spreadsheet> {
    let file: Formatted = visit.query.filter()?;
    file.of(export::history::export(visit, history::filter(visit, workspace)?).await?)
        .await
}

async fn review(visit: Visit, path: Path<(Slug, i64)>) -> Result<Spreadsheet> {
    let (workspace, id) = &*path;
    let file = visit.query.filter::<Formatted>()?;
    file.of(export::reviews::export(&visit, workspace, *id).await?)
        .await
}
