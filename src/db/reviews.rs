//! Access reviews, and the grants in them.

use diesel::{
    dsl::count_star,
    sql_types::{BigInt, Timestamptz},
};

use super::{
    prelude::*,
    schema::{
        changes::{access_reviews, review_lines, reviewed_grants},
        placements,
    },
    sharing::permissions,
};
use crate::policy::{Actions, GrantKind, vocabulary};

vocabulary! {
    GrantState {
        Open = "open", "Not decided";
        Kept = "kept", "Kept";
        Revoked = "revoked", "Revoked";
        Gone = "gone", "No longer held";
    }
}
stored_as_text!(GrantState);

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = access_reviews)]
pub struct Review {
    pub id: i64,
    pub workspace_id: Id,
    pub name: String,
    pub opened_by: Id,
    pub opened_at: Moment,
    pub closed_by: Option<Id>,
    pub closed_at: Option<Moment>,
}

pub async fn find(db: &mut Conn, workspace: Id, id: i64) -> Result<Option<Review>> {
    let query = access_reviews::table
        .find(id)
        .filter(access_reviews::workspace_id.eq(workspace));
    Ok(query
        .select(Review::as_select())
        .first(db)
        .await
        .optional()?)
}

pub async fn page(db: &mut Conn, workspace: Id, paging: &Paging) -> Result<Page<Review>> {
    let query = access_reviews::table
        .filter(access_reviews::workspace_id.eq(workspace))
        .select(Review::as_select())
        .into_boxed();
    let rows = newest_first!(query, access_reviews::id, paging)
        .load(db)
        .await?;
    Ok(paging.page(rows, |review: &Review| review.id.to_string()))
}

pub async fn open_in(db: &mut Conn, workspaces: &[Id]) -> Result<Vec<Review>> {
    let query = access_reviews::table.filter(
        access_reviews::workspace_id
            .eq_any(workspaces)
            .and(access_reviews::closed_at.is_null()),
    );
    Ok(query.select(Review::as_select()).load(db).await?)
}

/// Opens a review of every grant that holds now, and returns it with their number. An exception
/// grants nothing.
pub async fn open(
    db: &mut Conn,
    workspace: Id,
    name: &str,
    by: Id,
    at: Moment,
) -> Result<(Review, usize)> {
    let row = (
        access_reviews::workspace_id.eq(workspace),
        access_reviews::name.eq(name),
        access_reviews::opened_by.eq(by),
        access_reviews::opened_at.eq(at),
    );
    let review: Review = insert_into(access_reviews::table)
        .values(row)
        .returning(Review::as_returning())
        .get_result(db)
        .await?;
    let grants = diesel::sql_query(
        "INSERT INTO reviewed_grants (review_id, kind, grant_id, resource_id, grantee_id)
         SELECT $1, kind, min(id), resource_id, grantee_id FROM grants WHERE workspace_id = $2 AND valid_to > $3
         GROUP BY kind, resource_id, grantee_id, role ORDER BY kind, resource_id, grantee_id, role",
    );
    let count = grants
        .bind::<BigInt, _>(review.id)
        .bind::<BigInt, _>(workspace)
        .bind::<Timestamptz, _>(at)
        .execute(db)
        .await?;
    Ok((review, count))
}

pub async fn close(db: &mut Conn, id: i64, by: Id, at: Moment) -> Result<()> {
    update(access_reviews::table.find(id))
        .set((
            access_reviews::closed_by.eq(by),
            access_reviews::closed_at.eq(at),
        ))
        .execute(db)
        .await?;
    Ok(())
}

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = review_lines)]
pub struct Line {
    pub id: i64,
    pub kind: GrantKind,
    pub resource_id: Id,
    pub grantee_id: Id,
    pub state: GrantState,
    pub decided_by: Option<Id>,
    pub decided_at: Option<Moment>,
    pub comment: Option<String>,
    pub role: Option<String>,
    read: bool,
    write: bool,
    read_contents: bool,
    write_contents: bool,
    pub granted_by: Id,
    pub granted_at: Moment,
    /// For a share in several parts, the last of their ends.
    pub expires_at: Option<Moment>,
    /// The first of those ends, if they differ.
    pub part_ends_at: Option<Moment>,
}

impl Line {
    pub fn permissions(&self) -> (Actions, Actions) {
        (
            permissions(self.read, self.write),
            permissions(self.read_contents, self.write_contents),
        )
    }
}

/// Grants on these resources, or on assets that one of these owns today.
#[derive(Clone, Default)]
pub struct Stewardship {
    pub resources: Vec<Id>,
    pub owners: Vec<Id>,
}

#[derive(Clone, Copy, Default)]
pub struct Filter<'a> {
    pub ids: Option<&'a [i64]>,
    pub kind: Option<GrantKind>,
    pub state: Option<GrantState>,
    pub grantee: Option<Id>,
    pub resources: Option<&'a [Id]>,
    pub within: Option<&'a Stewardship>,
}

macro_rules! owned_by {
    ($owners:expr) => {
        placements::table
            .filter(
                placements::owner_id
                    .eq_any($owners)
                    .and(placements::valid_to.eq(Moment::FOREVER)),
            )
            .select(placements::asset_id)
    };
}

pub async fn lines(
    db: &mut Conn,
    review: i64,
    filter: Filter<'_>,
    paging: &Paging,
) -> Result<Page<Line>> {
    let mut query = review_lines::table
        .filter(review_lines::review_id.eq(review))
        .select(review_lines::id)
        .into_boxed();
    if let Some(ids) = filter.ids {
        query = query.filter(review_lines::id.eq_any(ids));
    }
    if let Some(kind) = filter.kind {
        query = query.filter(review_lines::kind.eq(kind.as_str()));
    }
    if let Some(state) = filter.state {
        query = query.filter(review_lines::state.eq(state.as_str()));
    }
    if let Some(id) = filter.grantee {
        query = query.filter(review_lines::grantee_id.eq(id));
    }
    if let Some(ids) = filter.resources {
        query = query.filter(review_lines::resource_id.eq_any(ids));
    }
    if let Some(Stewardship { resources, owners }) = filter.within {
        query = query.filter(
            review_lines::resource_id
                .eq_any(resources)
                .or(review_lines::resource_id.eq_any(owned_by!(owners))),
        );
    }
    let ids: Vec<i64> = newest_first!(query, review_lines::id, paging)
        .load(db)
        .await?;
    let page = paging.page(ids, i64::to_string);
    // The particulars take a look-up for each line, so they are read only for those on the page.
    let on_page = review_lines::table.filter(review_lines::id.eq_any(&page.items));
    let lines = on_page
        .select(Line::as_select())
        .order(review_lines::id.desc())
        .load(db)
        .await?;
    Ok(page.with_items(lines))
}

/// Asked for every page's navigation, so each half goes by an index.
pub async fn count_open(db: &mut Conn, review: i64, within: &Stewardship) -> Result<i64> {
    let undecided = review_lines::decision
        .is_null()
        .and(review_lines::state.eq(GrantState::Open.as_str()));
    let open = review_lines::table.filter(review_lines::review_id.eq(review).and(undecided));
    let named: i64 = open
        .filter(review_lines::resource_id.eq_any(&within.resources))
        .count()
        .get_result(db)
        .await?;
    let owned: i64 = open
        .filter(review_lines::resource_id.eq_any(owned_by!(&within.owners)))
        .count()
        .get_result(db)
        .await?;
    Ok(named + owned)
}

pub async fn count_by_state(db: &mut Conn, review: i64) -> Result<Vec<(GrantState, i64)>> {
    let query = review_lines::table
        .filter(review_lines::review_id.eq(review))
        .group_by(review_lines::state);
    Ok(query
        .select((review_lines::state, count_star()))
        .load(db)
        .await?)
}

pub async fn decide(
    db: &mut Conn,
    ids: &[i64],
    decision: GrantState,
    by: Id,
    comment: Option<&str>,
    at: Moment,
) -> Result<()> {
    let decided = (
        reviewed_grants::decision.eq(decision.as_str()),
        reviewed_grants::decided_by.eq(by),
        reviewed_grants::decided_at.eq(at),
        reviewed_grants::comment.eq(comment),
    );
    update(reviewed_grants::table.filter(reviewed_grants::id.eq_any(ids)))
        .set(decided)
        .execute(db)
        .await?;
    Ok(())
}

/// Today's owners of the assets that have a share in the review.
pub async fn owners(db: &mut Conn, review: i64) -> Result<Vec<Id>> {
    let resources = review_lines::table.filter(review_lines::review_id.eq(review));
    let query = placements::table
        .filter(placements::valid_to.eq(Moment::FOREVER))
        .filter(placements::asset_id.eq_any(resources.select(review_lines::resource_id)));
    Ok(query
        .select(placements::owner_id)
        .distinct()
        .load(db)
        .await?)
}
