//! Reviews, each with a number of its own.

use super::image_name;
use crate::{
    access::{
        prelude::*,
        views::store::{
            StoreView,
            entries::statuses_in_sight,
            entry_details::{self, EntryDetails},
        },
    },
    db::store::{
        entries::{self, Filter},
        people::Who,
        reviews::Review,
        vantage6,
    },
    error::Kind,
    policy::store::Rule,
};

pub struct Assignment {
    pub review: Review,
    pub reviewer: Who,
    /// Whether the entry still takes verdicts.
    pub open: bool,
}

fn assignments(details: EntryDetails) -> Vec<Assignment> {
    if image_name(&details.entry).is_none() {
        return Vec::new();
    }
    let open = details.entry.status.is_open();
    let reviews = details.reviews.into_iter();
    reviews
        .map(|(review, known)| Assignment {
            review,
            reviewer: known.who,
            open,
        })
        .collect()
}

/// Of one entry or of all that the caller sees, the latest assigned first.
pub async fn list(store: &mut StoreView<'_>, entry: Option<Id>) -> Result<Vec<Assignment>> {
    store.require(Rule::ReviewView)?;
    let filter = Filter {
        statuses: Some(statuses_in_sight(store)),
        ..Filter::default()
    };
    let mut found = entries::all(&mut store.db, &filter).await?;
    found.retain(|one| entry.is_none_or(|id| id == one.id));
    let details = entry_details::load(store, found).await?;
    let mut all: Vec<Assignment> = details.into_iter().flat_map(assignments).collect();
    all.sort_by_key(|one| -one.review.id);
    Ok(all)
}

/// A review that the caller sees, that is their own, or on which `rule` lets them act unseen.
pub async fn one(store: &mut StoreView<'_>, id: i64, rule: Option<Rule>) -> Result<Assignment> {
    store.require_sign_in()?;
    let unknown = || Error::unknown("review");
    let entry = vantage6::entry_of_review(&mut store.db, id)
        .await?
        .ok_or_else(unknown)?;
    let details = match entry_details::find(store, entry, rule).await {
        Err(error) if error.kind == Kind::NotFound => return Err(unknown()),
        other => other?,
    };
    let me = &store.me;
    let knows_all = me.holds(Rule::ReviewView)
        || (rule == Some(Rule::ReviewDelete) && me.holds(Rule::ReviewDelete));
    assignments(details)
        .into_iter()
        .find(|one| one.review.id == id && (knows_all || me.is(one.reviewer.id)))
        .ok_or_else(unknown)
}

/// For whoever has just assigned that reviewer.
pub async fn assigned(store: &mut StoreView<'_>, entry: Id, reviewer: Id) -> Result<Assignment> {
    store.require(Rule::ReviewCreate)?;
    let details = entry_details::find(store, entry, Some(Rule::ReviewCreate)).await?;
    let found = assignments(details)
        .into_iter()
        .find(|one| one.reviewer.id == reviewer);
    found.ok_or_else(|| Error::unknown("review"))
}
