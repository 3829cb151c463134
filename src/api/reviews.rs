//! Access reviews.

use super::prelude::*;
use crate::{
    access::views::reviews::{GrantFilter, ReviewCard, ReviewedGrant},
    commands::reviews::{self, Decisions, NewReview},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/reviews", list).about("List the access reviews, newest first"),
        post("/reviews", open).about("Open a review of every grant in the workspace"),
        get("/reviews/{id}", show).about("Read a review and its progress"),
        get("/reviews/{id}/grants", grants).about("List a review's grants"),
        post("/reviews/{id}/decisions", decide).about("Keep or revoke some of a review's grants"),
        post("/reviews/{id}/close", close).about("Close a review, for good"),
    ]
}

async fn list(
    caller: Bearer,
    workspace: Path<Slug>,
    Paged(paging): Paged,
) -> Result<Json<Page<ReviewCard>>> {
    let (mut view, context) = caller.enter(&workspace).await?;
    Ok(Json(
        views::reviews::list(&mut view, &context, &paging).await?,
    ))
}

async fn open(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(mode): Query<Mode>,
    body: Body<NewReview>,
) -> Result<Applied<ReviewCard>> {
    mode.create(reviews::open(&caller, &workspace, body.take()?).await?)
        .await
}

async fn show(caller: Bearer, path: Path<(Slug, i64)>) -> Result<Json<ReviewCard>> {
    let (mut view, context) = caller.enter(&path.0).await?;
    Ok(Json(
        views::reviews::find(&mut view, &context, path.1).await?,
    ))
}

async fn grants(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(filter): Query<GrantFilter>,
    Paged(paging): Paged,
) -> Result<Json<Page<ReviewedGrant>>> {
    let (mut view, context) = caller.enter(&path.0).await?;
    Ok(Json(
        views::reviews::grants(&mut view, &context, path.1, filter, &paging).await?,
    ))
}

async fn decide(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(mode): Query<Mode>,
    body: Body<Decisions>,
) -> Result<Applied<()>> {
    mode.apply(reviews::decide(&caller, &path.0, path.1, body.take()?).await?)
        .await
}

async fn close(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(mode): Query<Mode>,
    body: Body<Empty>,
) -> Result<Applied<()>> {
    let (workspace, id) = &*path;
    let Empty {} = body.take()?;
    mode.apply(reviews::close(&caller, workspace, *id).await?)
        .await
}
