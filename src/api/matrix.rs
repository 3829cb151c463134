//! Effective access: the matrix, one cell's explanation, and all that one member holds.

use super::prelude::*;
use crate::{
    access::{
        explain::Explanation,
        holdings::{Holding, HoldingFilter},
        items::{Family, ItemName},
        matrix::{Matrix, MatrixFilter},
    },
    paging::{DEFAULT_LIMIT, Paging},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/matrix", window).about("Read one window of the effective-permission matrix"),
        get("/explanation", explanation).about("Why a user or organization can or cannot do each thing to a resource"),
        get("/members/{user}/access", holdings).about("List all that a member can do, and why"),
    ]
}

#[derive(Deserialize)]
struct Window {
    row_cursor: Option<String>,
    /// 1 to 100; 50 by default.
    row_limit: Option<usize>,
    column_cursor: Option<String>,
    /// 1 to 100; 50 by default.
    column_limit: Option<usize>,
}

async fn window(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(filter): Query<MatrixFilter>,
    Query(window): Query<Window>,
    Query(moment): Query<AsOf>,
) -> Result<Json<Matrix>> {
    let (mut view, inside) = caller.enter_as_of(&workspace, moment.as_of).await?;
    let rows = Paging::new(window.row_cursor.as_deref(), window.row_limit.unwrap_or(DEFAULT_LIMIT))?;
    let columns = Paging::new(window.column_cursor.as_deref(), window.column_limit.unwrap_or(DEFAULT_LIMIT))?;
    Ok(Json(access::matrix::window(&mut view, &inside, &filter, &rows, &columns).await?))
}

#[derive(Deserialize)]
struct Cell {
    /// `user:NAME` or `organization:SLUG`.
    subject: Party,
    /// `asset:SLUG`, `computation:SLUG` or `workspace`.
    resource: ItemName,
}

async fn explanation(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(cell): Query<Cell>,
    Query(moment): Query<AsOf>,
) -> Result<Json<Explanation>> {
    let (mut view, inside) = caller.enter_as_of(&workspace, moment.as_of).await?;
    Ok(Json(access::explain::explain(&mut view, &inside, &cell.subject, &cell.resource).await?))
}

#[derive(Deserialize)]
struct On {
    /// Assets by default.
    on: Option<Family>,
}

async fn holdings(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(On { on }): Query<On>,
    Query(filter): Query<HoldingFilter>,
    Query(moment): Query<AsOf>,
    Paged(paging): Paged,
) -> Result<Json<Page<Holding>>> {
    let (workspace, user) = &*path;
    let (mut view, inside) = caller.enter_as_of(workspace, moment.as_of).await?;
    let holder = access::holdings::holder(&mut view, &inside, user).await?;
    Ok(Json(access::holdings::list(&mut view, &inside, &holder, on.unwrap_or(Family::Assets), &filter, &paging).await?))
}
