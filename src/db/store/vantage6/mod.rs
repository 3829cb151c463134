//! What vantage6 says of an entry, and the numbers by which it names reviews.

mod details;

use std::collections::HashMap;

use serde_json::Value;

pub use self::details::{Argument, Details, Function, Partitioning};
use crate::{
    db::{
        prelude::*,
        schema::{store::store_reviews, vantage6::store_vantage6_details},
    },
    error::Error,
};

/// For those of the entries that have any.
pub async fn details(db: &mut Conn, entries: &[Id]) -> Result<HashMap<Id, Details>> {
    let rows: Vec<(Id, Value)> = store_vantage6_details::table
        .filter(store_vantage6_details::entry_id.eq_any(entries))
        .load(db)
        .await?;
    let read = |(id, json)| Ok((id, serde_json::from_value(json).map_err(Error::internal)?));
    rows.into_iter().map(read).collect()
}

pub async fn details_of(db: &mut Conn, entry: Id) -> Result<Option<Details>> {
    Ok(details(db, &[entry]).await?.remove(&entry))
}

pub async fn set_details(db: &mut Conn, entry: Id, details: &Details) -> Result<()> {
    let json = serde_json::to_value(details).map_err(Error::internal)?;
    let column = store_vantage6_details::details.eq(&json);
    insert_into(store_vantage6_details::table)
        .values((store_vantage6_details::entry_id.eq(entry), column))
        .on_conflict(store_vantage6_details::entry_id)
        .do_update()
        .set(column)
        .execute(db)
        .await?;
    Ok(())
}

pub async fn entry_of_review(db: &mut Conn, review: i64) -> Result<Option<Id>> {
    Ok(store_reviews::table
        .find(review)
        .select(store_reviews::entry_id)
        .first(db)
        .await
        .optional()?)
}
