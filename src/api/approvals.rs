//! The owner's say in which code runs on its datasets.

use super::prelude::*;
use crate::{
    access::views::approvals::{ApprovedCode, CodeRequestCard},
    commands::approvals::{self, CodeApproval, Declining, NewCodeRequest},
    input::Digest,
};

pub fn routes() -> Vec<Route> {
    let of_owner = [
        put("/code-approval", set_required).about(
            "Require the organization's own approval of code that runs on its datasets, or stop",
        ),
        get("/approved-code", approved).about("List the code that the organization has approved"),
        put("/approved-code/{digest}", approve)
            .about("Approve code for the organization's datasets"),
        delete("/approved-code/{digest}", take_back).about("Take the organization's approval back"),
        get("/code-requests", requests)
            .about("List the requests that wait for the organization's approval"),
        post("/code-requests/{digest}/decline", decline)
            .about("Decline the requests about this code"),
    ];
    let mut routes = super::route::under("/organizations/{organization}", of_owner);
    routes.push(
        post("/computations/{computation}/code-requests", ask)
            .about("Ask the datasets' owners for the approvals that the computation lacks"),
    );
    routes
}

async fn set_required(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
    body: Body<CodeApproval>,
) -> Result<Applied<()>> {
    let (workspace, organization) = &*path;
    let required = body.take()?.required;
    mode.apply(approvals::set_required(&caller, workspace, organization, required).await?)
        .await
}

async fn approved(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Paged(paging): Paged,
) -> Result<Json<Page<ApprovedCode>>> {
    let (workspace, organization) = &*path;
    let (mut view, context) = caller.approach(workspace).await?;
    let (_, owner) = views::approvals::owner(&mut view, &context, organization).await?;
    Ok(Json(
        views::approvals::approved(&mut view, &context, owner, &paging).await?,
    ))
}

async fn approve(
    caller: Bearer,
    path: Path<(Slug, Slug, Digest)>,
    Query(mode): Query<Mode>,
    body: Body<Empty>,
) -> Result<Applied<()>> {
    let (workspace, organization, digest) = &*path;
    let Empty {} = body.take()?;
    mode.apply(approvals::approve(&caller, workspace, organization, digest).await?)
        .await
}

async fn take_back(
    caller: Bearer,
    path: Path<(Slug, Slug, Digest)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    let (workspace, organization, digest) = &*path;
    mode.apply(approvals::take_back(&caller, workspace, organization, digest).await?)
        .await
}

async fn requests(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Paged(paging): Paged,
) -> Result<Json<Page<CodeRequestCard>>> {
    let (workspace, organization) = &*path;
    let (mut view, context) = caller.approach(workspace).await?;
    let (_, owner) = views::approvals::owner(&mut view, &context, organization).await?;
    let waiting = views::approvals::requests_to(&mut view, owner).await?;
    Ok(Json(
        paging.cut(waiting, |request| format!("{:020}", request.id)),
    ))
}

async fn decline(
    caller: Bearer,
    path: Path<(Slug, Slug, Digest)>,
    Query(mode): Query<Mode>,
    body: Body<Declining>,
) -> Result<Applied<()>> {
    let (workspace, organization, digest) = &*path;
    mode.apply(approvals::decline(&caller, workspace, organization, digest, body.take()?).await?)
        .await
}

async fn ask(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
    body: Body<NewCodeRequest>,
) -> Result<Applied<()>> {
    let (workspace, computation) = &*path;
    mode.apply(approvals::ask(&caller, workspace, computation, body.take()?).await?)
        .await
}
