//! The algorithm store.

pub mod archives;
pub mod entries;
pub mod people;
pub mod reviews;
pub mod roles;
pub mod servers;
pub mod vantage6;

use std::collections::HashMap;

use super::{
    prelude::*,
    schema::store::{store_entries, store_policies},
};
use crate::policy::store::{Audience, Policies, Rules, Status};

/// For each of the digests that an approved entry has: that entry's image, pinned by the digest, or
/// `None` for an archive.
///
/// Of several such entries the earliest counts, so that a later one cannot send executors to
/// another registry.
pub async fn approved_code(
    db: &mut Conn,
    digests: &[&str],
) -> Result<HashMap<String, Option<String>>> {
    let rows: Vec<(String, Option<String>)> = store_entries::table
        .filter(
            store_entries::digest
                .eq_any(digests)
                .and(store_entries::status.eq(Status::Approved.as_str())),
        )
        .select((store_entries::digest, store_entries::image))
        .order(store_entries::id.desc())
        .load(db)
        .await?;
    Ok(rows
        .into_iter()
        .map(|(digest, image)| {
            (
                digest.clone(),
                image.map(|image| entries::pinned(&image, &digest)),
            )
        })
        .collect())
}

pub async fn policies(db: &mut Conn, at: Moment) -> Result<Policies> {
    let query = store_policies::table
        .filter(holding!(store_policies, at))
        .select((
            store_policies::algorithm_view,
            store_policies::min_reviewers,
            store_policies::min_reviewing_organizations,
            store_policies::independent_reviewers,
            store_policies::allowed_servers,
        ));
    let row: Option<(Audience, i32, i32, bool, Vec<String>)> = query.first(db).await.optional()?;
    let count = |stored| usize::try_from(stored).unwrap_or(usize::MAX);
    let Some((algorithm_view, reviewers, organizations, independent_reviewers, allowed_servers)) =
        row
    else {
        return Ok(Policies::default());
    };
    Ok(Policies {
        algorithm_view,
        min_reviewers: count(reviewers),
        min_reviewing_organizations: count(organizations),
        independent_reviewers,
        allowed_servers,
    })
}

pub async fn set_policies(db: &mut Conn, policies: &Policies, at: Moment) -> Result<()> {
    end!(store_policies, store_policies::valid_from.le(at), at)
        .execute(db)
        .await?;
    let stored = |count| i32::try_from(count).unwrap_or(i32::MAX);
    let row = (
        store_policies::algorithm_view.eq(policies.algorithm_view.as_str()),
        store_policies::min_reviewers.eq(stored(policies.min_reviewers)),
        store_policies::min_reviewing_organizations
            .eq(stored(policies.min_reviewing_organizations)),
        store_policies::independent_reviewers.eq(policies.independent_reviewers),
        store_policies::allowed_servers.eq(&policies.allowed_servers),
        store_policies::valid_from.eq(at),
    );
    insert_into(store_policies::table)
        .values(row)
        .execute(db)
        .await?;
    Ok(())
}

/// A spelling that this version does not know gives nothing.
fn rules(spellings: &[String]) -> Rules {
    spellings
        .iter()
        .filter_map(|spelling| spelling.parse().ok())
        .collect()
}
