//! Assignments, verdicts and comments.

use crate::{
    db::{
        prelude::*,
        schema::store::{store_comments, store_reviews},
    },
    policy::store::review::Verdict,
};

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = store_reviews)]
pub struct Review {
    pub id: i64,
    pub entry_id: Id,
    pub reviewer_id: Id,
    pub verdict: Option<Verdict>,
    pub comment: String,
    pub decided_at: Option<Moment>,
    pub organizations: Vec<String>,
    #[diesel(column_name = valid_from)]
    pub assigned_at: Moment,
}

/// In the order of their assignment.
pub async fn of(db: &mut Conn, entries: &[Id], at: Moment) -> Result<Vec<Review>> {
    let query = store_reviews::table.filter(
        store_reviews::entry_id
            .eq_any(entries)
            .and(holding!(store_reviews, at)),
    );
    Ok(query
        .select(Review::as_select())
        .order(store_reviews::id)
        .load(db)
        .await?)
}

pub async fn assign(db: &mut Conn, entry: Id, reviewer: Id, at: Moment) -> Result<()> {
    let row = (
        store_reviews::entry_id.eq(entry),
        store_reviews::reviewer_id.eq(reviewer),
        store_reviews::valid_from.eq(at),
    );
    insert_into(store_reviews::table)
        .values(row)
        .execute(db)
        .await?;
    Ok(())
}

pub async fn unassign(db: &mut Conn, entry: Id, reviewer: Id, at: Moment) -> Result<()> {
    let matching = store_reviews::entry_id
        .eq(entry)
        .and(store_reviews::reviewer_id.eq(reviewer));
    end!(store_reviews, matching, at).execute(db).await?;
    Ok(())
}

pub struct Decision<'a> {
    pub verdict: Verdict,
    pub comment: &'a str,
    pub organizations: &'a [String],
}

pub async fn decide(
    db: &mut Conn,
    entry: Id,
    reviewer: Id,
    decision: Decision<'_>,
    at: Moment,
) -> Result<()> {
    let assignment = store_reviews::table
        .filter(
            store_reviews::entry_id
                .eq(entry)
                .and(store_reviews::reviewer_id.eq(reviewer)),
        )
        .filter(holding!(store_reviews, at));
    let columns = (
        store_reviews::verdict.eq(decision.verdict.as_str()),
        store_reviews::comment.eq(decision.comment),
        store_reviews::organizations.eq(decision.organizations),
        store_reviews::decided_at.eq(at),
    );
    update(assignment).set(columns).execute(db).await?;
    Ok(())
}

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = store_comments)]
pub struct Comment {
    pub id: i64,
    pub author_id: Id,
    pub at: Moment,
    pub body: String,
    pub path: Option<String>,
    pub line: Option<i32>,
}

/// Oldest first.
pub async fn comments(db: &mut Conn, entry: Id) -> Result<Vec<Comment>> {
    let query = store_comments::table
        .filter(store_comments::entry_id.eq(entry))
        .order(store_comments::id);
    Ok(query.select(Comment::as_select()).load(db).await?)
}

pub async fn add_comment(
    db: &mut Conn,
    entry: Id,
    author: Id,
    body: &str,
    (path, line): (Option<&str>, Option<i32>),
    at: Moment,
) -> Result<Comment> {
    let row = (
        store_comments::entry_id.eq(entry),
        store_comments::author_id.eq(author),
        store_comments::body.eq(body),
        store_comments::path.eq(path),
        store_comments::line.eq(line),
        store_comments::at.eq(at),
    );
    Ok(insert_into(store_comments::table)
        .values(row)
        .returning(Comment::as_returning())
        .get_result(db)
        .await?)
}
