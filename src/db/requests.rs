//! Members' requests for a share or a role.

use super::{prelude::*, schema::changes::access_requests};
use crate::policy::{Action, Actions, vocabulary};

vocabulary! {
    RequestStatus {
        Pending = "pending", "Waiting";
        Approved = "approved", "Approved";
        Declined = "declined", "Declined";
        Withdrawn = "withdrawn", "Withdrawn";
    }
}
stored_as_text!(RequestStatus);

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = access_requests)]
pub struct Request {
    pub id: i64,
    pub workspace_id: Id,
    pub user_id: Id,
    pub asset_id: Option<Id>,
    #[diesel(deserialize_as = Vec<Action>)]
    pub permissions: Actions,
    #[diesel(deserialize_as = Vec<Action>)]
    pub content_permissions: Actions,
    pub computation_id: Option<Id>,
    pub role: Option<String>,
    pub reason: String,
    pub expires_at: Option<Moment>,
    pub created_at: Moment,
    pub status: RequestStatus,
    pub answered_by: Option<Id>,
    pub answered_at: Option<Moment>,
    pub comment: Option<String>,
}

impl Request {
    pub fn resource(&self) -> Id {
        self.asset_id.or(self.computation_id).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Default)]
pub struct Filter<'a> {
    pub id: Option<i64>,
    pub workspaces: &'a [Id],
    pub user: Option<Id>,
    pub status: Option<RequestStatus>,
}

/// Newest first, as fetched, for `Paging::page`.
pub async fn fetch(db: &mut Conn, filter: Filter<'_>, paging: &Paging) -> Result<Vec<Request>> {
    let mut query = access_requests::table
        .filter(access_requests::workspace_id.eq_any(filter.workspaces))
        .select(Request::as_select())
        .into_boxed();
    if let Some(id) = filter.id {
        query = query.filter(access_requests::id.eq(id));
    }
    if let Some(user) = filter.user {
        query = query.filter(access_requests::user_id.eq(user));
    }
    match filter.status {
        Some(RequestStatus::Pending) => {
            query = query.filter(access_requests::answered_at.is_null())
        }
        Some(status) => query = query.filter(access_requests::status.eq(status.as_str())),
        None => {}
    }
    Ok(newest_first!(query, access_requests::id, paging)
        .load(db)
        .await?)
}

pub async fn all(db: &mut Conn, filter: Filter<'_>) -> Result<Vec<Request>> {
    fetch(db, filter, &Paging::first(usize::MAX)).await
}

pub async fn insert(db: &mut Conn, request: &Request) -> Result<i64> {
    let spelled = |actions: Actions| actions.iter().map(Word::as_str).collect::<Vec<_>>();
    let row = (
        access_requests::workspace_id.eq(request.workspace_id),
        access_requests::user_id.eq(request.user_id),
        access_requests::asset_id.eq(request.asset_id),
        access_requests::permissions.eq(spelled(request.permissions)),
        access_requests::content_permissions.eq(spelled(request.content_permissions)),
        access_requests::computation_id.eq(request.computation_id),
        access_requests::role.eq(&request.role),
        access_requests::reason.eq(&request.reason),
        access_requests::expires_at.eq(request.expires_at),
        access_requests::created_at.eq(request.created_at),
        access_requests::status.eq(request.status.as_str()),
    );
    Ok(insert_into(access_requests::table)
        .values(row)
        .returning(access_requests::id)
        .get_result(db)
        .await?)
}

pub async fn answer(
    db: &mut Conn,
    id: i64,
    status: RequestStatus,
    by: Id,
    comment: Option<&str>,
    at: Moment,
) -> Result<()> {
    let answer = (
        access_requests::status.eq(status.as_str()),
        access_requests::answered_by.eq(by),
        access_requests::answered_at.eq(at),
        access_requests::comment.eq(comment),
    );
    update(access_requests::table.find(id))
        .set(answer)
        .execute(db)
        .await?;
    Ok(())
}
