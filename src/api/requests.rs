//! Requests for access.

use super::prelude::*;
use crate::{
    access::{
        load::items::Family,
        views::requests::{RequestCard, RequestFilter, Requestable},
    },
    commands::requests::{self, Approval, Declination, NewRequest},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/listed/{family}", listed)
            .about("List the assets or computations that their owners let members find"),
        get("/requests", list).about("List the requests that the caller made or oversees"),
        post("/requests", ask).about("Ask for a share or a role"),
        get("/requests/{id}", show).about("Read a request"),
        delete("/requests/{id}", withdraw).about("Withdraw one's own request"),
        post("/requests/{id}/approve", approve)
            .about("Approve a request, which makes the share or assigns the role"),
        post("/requests/{id}/decline", decline).about("Decline a request"),
    ]
}

async fn listed(
    caller: Bearer,
    path: Path<(Slug, Family)>,
    Query(search): Query<Searched>,
    Paged(paging): Paged,
) -> Result<Json<Page<Requestable>>> {
    let (mut view, context) = caller.enter(&path.0).await?;
    Ok(Json(
        views::requests::listed(&mut view, &context, path.1, search.q, &paging).await?,
    ))
}

async fn list(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(filter): Query<RequestFilter>,
    Paged(paging): Paged,
) -> Result<Json<Page<RequestCard>>> {
    let (mut view, context) = caller.enter(&workspace).await?;
    Ok(Json(
        views::requests::list(&mut view, &context, filter, &paging).await?,
    ))
}

async fn ask(
    caller: Bearer,
    workspace: Path<Slug>,
    Query(mode): Query<Mode>,
    body: Body<NewRequest>,
) -> Result<Applied<RequestCard>> {
    mode.create(requests::ask(&caller, &workspace, body.take()?).await?)
        .await
}

async fn show(caller: Bearer, path: Path<(Slug, i64)>) -> Result<Json<RequestCard>> {
    let (mut view, context) = caller.enter(&path.0).await?;
    Ok(Json(
        views::requests::find(&mut view, &context, path.1).await?.1,
    ))
}

async fn withdraw(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    mode.apply(requests::withdraw(&caller, &path.0, path.1).await?)
        .await
}

async fn approve(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(mode): Query<Mode>,
    body: Body<Approval>,
) -> Result<Applied<()>> {
    mode.apply(requests::approve(&caller, &path.0, path.1, body.take()?).await?)
        .await
}

async fn decline(
    caller: Bearer,
    path: Path<(Slug, i64)>,
    Query(mode): Query<Mode>,
    body: Body<Declination>,
) -> Result<Applied<()>> {
    mode.apply(requests::decline(&caller, &path.0, path.1, body.take()?).await?)
        .await
}
