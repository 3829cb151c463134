//! Entries, their maintainers and their review.

use super::caller::{Anyone, SignedIn};
use crate::{
    access::views::store::{
        Entry,
        entries::{self as catalogue, Algorithm, Candidate, Comment, EntryFilter},
        people::Handle,
    },
    api::{prelude::*, route::under},
    commands::store::{
        entries::{self, EntryChange, NewEntry},
        reviews::{self, Judged, NewComment, NewVerdict},
    },
    policy::Id,
};

pub fn routes() -> Vec<Route> {
    let of_one = [
        get("", show).about("Read a store entry, with its reviews and maintainers"),
        patch("", edit).about("Edit a store entry before its first verdict"),
        delete("", remove).about("Remove a store entry"),
        put("/maintainers/{user}", add_maintainer).about("Add a maintainer of the entry's name"),
        delete("/maintainers/{user}", remove_maintainer)
            .about("Remove a maintainer of the entry's name"),
        get("/candidates", candidates)
            .about("List who could review the entry, and why the others cannot"),
        put("/reviews/{user}", assign).about("Assign a reviewer"),
        delete("/reviews/{user}", unassign).about("Unassign a reviewer who has given no verdict"),
        post("/verdict", verdict).about("Approve or reject the entry"),
        get("/comments", comments).about("List the comments of the review"),
        post("/comments", comment).about("Comment on the entry"),
    ];
    let all = [
        get("/algorithms", list).about("List the store's entries"),
        post("/algorithms", submit).about("Submit an algorithm for review"),
        get("/queue", queue).about("List the entries that wait for the caller's verdict"),
    ];
    all.into_iter()
        .chain(under("/algorithms/{entry}", of_one))
        .collect()
}

async fn list(
    caller: Anyone,
    Query(filter): Query<EntryFilter>,
    Paged(paging): Paged,
) -> Result<Json<Page<Algorithm>>> {
    Ok(Json(
        catalogue::list(&mut caller.view().await?, filter, &paging).await?,
    ))
}

async fn queue(
    caller: SignedIn,
    Query(search): Query<Searched>,
    Paged(paging): Paged,
) -> Result<Json<Page<Algorithm>>> {
    Ok(Json(
        catalogue::queue(&mut caller.view().await?, search.q, &paging).await?,
    ))
}

async fn submit(
    caller: SignedIn,
    Query(mode): Query<Mode>,
    body: Body<NewEntry>,
) -> Result<Applied<Entry>> {
    mode.create(entries::submit(&caller, body.take()?).await?)
        .await
}

async fn show(caller: Anyone, id: Path<Id>) -> Result<Json<Algorithm>> {
    Ok(Json(catalogue::one(&mut caller.view().await?, *id).await?))
}

async fn edit(
    caller: SignedIn,
    id: Path<Id>,
    Query(mode): Query<Mode>,
    body: Body<EntryChange>,
) -> Result<Applied<Entry>> {
    mode.apply(entries::edit(&caller, *id, body.take()?).await?)
        .await
}

async fn remove(caller: SignedIn, id: Path<Id>, Query(mode): Query<Mode>) -> Result<Applied<()>> {
    mode.apply(entries::remove(&caller, *id).await?).await
}

async fn add_maintainer(
    caller: SignedIn,
    path: Path<(Id, Handle)>,
    Query(mode): Query<Mode>,
    body: Body<Empty>,
) -> Result<Applied<()>> {
    let (id, user) = &*path;
    let Empty {} = body.take()?;
    mode.apply(entries::set_maintainer(&caller, *id, user, true).await?)
        .await
}

async fn remove_maintainer(
    caller: SignedIn,
    path: Path<(Id, Handle)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    let (id, user) = &*path;
    mode.apply(entries::set_maintainer(&caller, *id, user, false).await?)
        .await
}

async fn candidates(
    caller: SignedIn,
    id: Path<Id>,
    Query(search): Query<Searched>,
    Paged(paging): Paged,
) -> Result<Json<Page<Candidate>>> {
    Ok(Json(
        catalogue::candidates(&mut caller.view().await?, *id, search.q, &paging).await?,
    ))
}

async fn assign(
    caller: SignedIn,
    path: Path<(Id, Handle)>,
    Query(mode): Query<Mode>,
    body: Body<Empty>,
) -> Result<Applied<()>> {
    let (id, user) = &*path;
    let Empty {} = body.take()?;
    mode.apply(reviews::assign(&caller, *id, user).await?).await
}

async fn unassign(
    caller: SignedIn,
    path: Path<(Id, Handle)>,
    Query(mode): Query<Mode>,
) -> Result<Applied<()>> {
    let (id, user) = &*path;
    mode.apply(reviews::unassign(&caller, *id, user).await?)
        .await
}

async fn verdict(
    caller: SignedIn,
    id: Path<Id>,
    Query(mode): Query<Mode>,
    body: Body<NewVerdict>,
) -> Result<Applied<Judged>> {
    mode.apply(reviews::give_verdict(&caller, *id, body.take()?).await?)
        .await
}

async fn comments(
    caller: SignedIn,
    id: Path<Id>,
    Paged(paging): Paged,
) -> Result<Json<Page<Comment>>> {
    let all = catalogue::comments(&mut caller.view().await?, *id).await?;
    Ok(Json(
        paging.cut(all, |comment| format!("{:020}", comment.id)),
    ))
}

async fn comment(
    caller: SignedIn,
    id: Path<Id>,
    Query(mode): Query<Mode>,
    body: Body<NewComment>,
) -> Result<Applied<Comment>> {
    mode.create(reviews::comment(&caller, *id, body.take()?).await?)
        .await
}
