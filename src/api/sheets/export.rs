//! Exports.

use crate::{
    access::views::{
        export::{self, matrix::Layout},
        history::HistoryFilter,
        matrix::MatrixFilter,
    },
    api::prelude::*,
    http::spreadsheets::{Formatted, Spreadsheet},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/workspaces/{workspace}/matrix/export", matrix)
            .about("Export the whole matrix as CSV or XLSX"),
        get("/workspaces/{workspace}/reviews/{id}/export", review)
            .about("Export an access review as CSV or XLSX"),
        get("/history/export", history)
            .about("Export the changes that the caller may read as CSV or XLSX"),
        get("/workspaces/{workspace}/history/export", workspace_history)
            .about("Export the changes in one workspace as CSV or XLSX"),
    ]
}

#[derive(Deserialize, utoipa::ToSchema)]
struct Shape {
    /// `grid` by default, unless too wide for a sheet. `list` has one row for each cell that is not
    /// empty.
    #[serde(default)]
    layout: Layout,
}

async fn matrix(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(filter): Query<MatrixFilter>,
    Query(moment): Query<AsOf>,
    Query(shape): Query<Shape>,
    Query(file): Query<Formatted>,
) -> Result<Spreadsheet> {
    file.of(export::matrix::export(&caller, &workspace, filter, moment.as_of, shape.layout).await?)
        .await
}

async fn history(
    caller: Bearer,
    Query(filter): Query<HistoryFilter>,
    Query(file): Query<Formatted>,
) -> Result<Spreadsheet> {
    file.of(export::history::export(&caller, filter).await?)
        .await
}

async fn workspace_history(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(filter): Query<HistoryFilter>,
    file: Query<Formatted>,
) -> Result<Spreadsheet> {
    history(
        caller,
        Query(HistoryFilter {
            workspace: Some(workspace.into_inner()),
            ..filter
        }),
        file,
    )
    .await
}

async fn review(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(file): Query<Formatted>,
) -> Result<Spreadsheet> {
    let (workspace, id) = &*path;
    file.of(export::reviews::export(&caller, workspace, *id).await?)
        .await
}
