//! Workspaces, their members, and the organizations that take part.

use super::{prelude::*, route::under};
use crate::{
    access::views::workspaces::{Member, MemberFilter, MyWorkspace, Participation},
    commands::{
        members::{self, NewMembership},
        workspaces::{self, ModelExport, NewWorkspace, WorkspaceChange},
    },
    db::workspaces::Workspace,
};

pub fn routes() -> Vec<Route> {
    let in_one = [
        get("", show).about("Read a workspace"),
        patch("", change).about("Change a workspace's name or settings"),
        delete("", remove).about("Delete a workspace"),
        get("/members", members).about("List the members"),
        get("/members/{user}", member).about("Read a member"),
        put("/members/{user}", put_member).about("Add a member, or change their role or end date"),
        delete("/members/{user}", remove_member).about("Remove a member, or leave"),
        get("/organizations", organizations).about("List the organizations that take part"),
        put("/organizations/{organization}", add_organization)
            .about("Let an organization take part"),
        delete("/organizations/{organization}", remove_organization)
            .about("Take an organization out"),
        put("/organizations/{organization}/model-export", switch_export)
            .about("Set an organization's export switch"),
    ];
    let all = [
        get("", list).about("List the caller's workspaces"),
        post("", create).about("Create a workspace"),
    ];
    under(
        "/workspaces",
        all.into_iter().chain(under("/{workspace}", in_one)),
    )
}

async fn list(
    caller: Bearer,
    Query(search): Query<Searched>,
    Paged(paging): Paged,
) -> Result<Json<Page<MyWorkspace>>> {
    Ok(Json(
        views::workspaces::list(&mut caller.view().await?, search.q, &paging).await?,
    ))
}

async fn create(
    caller: Bearer,
    Query(mode): Query<Mode>,
    body: Body<NewWorkspace>,
) -> Result<Applied<Workspace>> {
    mode.create(workspaces::create(&caller, body.take()?).await?)
        .await
}

async fn show(caller: Bearer, slug: Path<Slug>) -> Result<Json<MyWorkspace>> {
    let context = caller.view().await?.enter(&slug).await?;
    Ok(Json(MyWorkspace {
        workspace: context.workspace,
        my_role: context.me.membership.map(|membership| membership.role),
    }))
}

async fn change(
    caller: Bearer,
    slug: Path<Slug>,
    Query(mode): Query<Mode>,
    body: Body<WorkspaceChange>,
) -> Result<Applied<Workspace>> {
    mode.apply(workspaces::change(&caller, &slug, body.take()?).await?)
        .await
}

async fn remove(caller: Bearer, slug: Path<Slug>, Query(mode): Query<Mode>) -> Result<Applied<()>> {
    mode.apply(workspaces::delete(&caller, &slug).await?).await
}

async fn members(
    caller: Bearer,
    slug: Path<Slug>,
    Query(filter): Query<MemberFilter>,
    Paged(paging): Paged,
) -> Result<Json<Page<Member>>> {
    let (mut view, context) = caller.enter(&slug).await?;
    Ok(Json(
        views::workspaces::members(&mut view, &context, filter, &paging).await?,
    ))
}

async fn member(caller: Bearer, path: Path<(Slug, Slug)>) -> Result<Json<Member>> {
    let (workspace, user) = &*path;
    let (mut view, context) = caller.enter(workspace).await?;
    Ok(Json(
        views::workspaces::member(&mut view, &context, user).await?,
    ))
}

async fn put_member(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
    body: Body<NewMembership>,
) -> Result<Applied<()>> {
    let (workspace, user) = &*path;
    mode.apply(members::put(&caller, workspace, user, body.take()?).await?)
        .await
}

async fn remove_member(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    let (workspace, user) = &*path;
    mode.apply(members::remove(&caller, workspace, user).await?)
        .await
}

async fn organizations(
    caller: Bearer,
    slug: Path<Slug>,
    Query(search): Query<Searched>,
    Paged(paging): Paged,
) -> Result<Json<Page<Participation>>> {
    let (mut view, context) = caller.approach(&slug).await?;
    Ok(Json(
        views::workspaces::organizations(&mut view, &context, search.q, &paging).await?,
    ))
}

async fn add_organization(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
    body: Body<Empty>,
) -> Result<Applied<()>> {
    let (workspace, organization) = &*path;
    let Empty {} = body.take()?;
    mode.apply(workspaces::add_organization(&caller, workspace, organization).await?)
        .await
}

async fn remove_organization(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    let (workspace, organization) = &*path;
    mode.apply(workspaces::remove_organization(&caller, workspace, organization).await?)
        .await
}

async fn switch_export(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Query(mode): Query<Mode>,
    body: Body<ModelExport>,
) -> Result<Applied<()>> {
    let (workspace, organization) = &*path;
    mode.apply(
        workspaces::switch_export(&caller, workspace, organization, body.take()?.enabled).await?,
    )
    .await
}
