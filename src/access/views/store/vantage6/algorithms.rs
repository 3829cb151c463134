//! Finding entries, and the question that decides what vantage6 runs: is this image approved?

use super::{Details, Image, Partitioning, image_name};
use crate::{
    access::{
        prelude::*,
        views::store::{StoreView, entry_details},
    },
    db::store::{
        entries::{self, Entry, Filter},
        vantage6,
    },
    policy::store::{Rule, Status},
};

pub struct Described {
    pub entry: Entry,
    /// `None` if the entry was submitted without them.
    pub details: Option<Details>,
}

pub struct AlgorithmFilter {
    pub statuses: Vec<Status>,
    pub image: Option<Image>,
    pub name: Option<String>,
    /// Part of the description.
    pub description: Option<String>,
    pub partitioning: Option<Partitioning>,
    pub vantage6_version: Option<String>,
}

/// The latest submitted first.
pub async fn list(store: &mut StoreView<'_>, filter: AlgorithmFilter) -> Result<Vec<Entry>> {
    // An empty list would say that there are none.
    if filter.statuses.iter().any(|status| !store.sees(*status)) {
        store.require(Rule::AlgorithmView)?;
    }
    let stored = Filter {
        statuses: Some(filter.statuses),
        name_key: filter
            .name
            .as_deref()
            .map(crate::input::name)
            .transpose()?
            .as_deref()
            .map(entries::name_key),
        ..Filter::default()
    };
    let mut found = entries::all(&mut store.db, &stored).await?;
    found.retain(|entry| {
        image_name(entry).is_some()
            && filter
                .image
                .as_ref()
                .is_none_or(|image| image.matches(entry))
            && filter
                .description
                .as_ref()
                .is_none_or(|part| entry.description.contains(part))
    });
    if filter.partitioning.is_some() || filter.vantage6_version.is_some() {
        let ids: Vec<Id> = found.iter().map(|entry| entry.id).collect();
        let details = vantage6::details(&mut store.db, &ids).await?;
        let fits = |details: &Details| {
            filter
                .partitioning
                .is_none_or(|only| only == details.partitioning)
                && filter
                    .vantage6_version
                    .as_ref()
                    .is_none_or(|only| *only == details.vantage6_version)
        };
        found.retain(|entry| details.get(&entry.id).is_some_and(fits));
    }
    Ok(found)
}

/// Of the entries that match an image, the one to run. A server runs the first that it is given,
/// so it is given the earliest alone, and none if they differ in their code.
pub fn one_to_run(mut matching: Vec<Entry>) -> Result<Option<Entry>> {
    let earliest = matching.pop();
    if earliest
        .as_ref()
        .is_some_and(|earliest| matching.iter().any(|other| other.digest != earliest.digest))
    {
        return Err(Error::conflict(
            "Several approved entries have this image, with different digests. Name the one you mean, as IMAGE@sha256:DIGEST.",
        ));
    }
    Ok(earliest)
}

/// For a node, which runs the image if there is any answer. Unguarded, since it decides the
/// node's runs: the caller shows no more of the entry than was asked, unless the node sees it.
pub async fn approved_for_node(
    store: &mut StoreView<'_>,
    image: Option<&Image>,
) -> Result<Option<Entry>> {
    let Some((image, digest)) = image.and_then(|image| Some((image, image.digest.as_deref()?)))
    else {
        return Err(Error::invalid(
            "image",
            "A node asks about IMAGE@sha256:DIGEST. A tag alone can come to mean other code, so it is never approved.",
        ));
    };
    let filter = Filter {
        statuses: Some(vec![Status::Approved]),
        digests: Some(vec![digest.into()]),
        ..Filter::default()
    };
    let mut found = entries::all(&mut store.db, &filter).await?;
    found.retain(|entry| image.matches(entry));
    one_to_run(found)
}

/// Adds their details to entries that the caller has been given.
pub async fn describe(store: &mut StoreView<'_>, entries: Vec<Entry>) -> Result<Vec<Described>> {
    let ids: Vec<Id> = entries.iter().map(|entry| entry.id).collect();
    let mut details = vantage6::details(&mut store.db, &ids).await?;
    let described = |entry: Entry| Described {
        details: details.remove(&entry.id),
        entry,
    };
    Ok(entries.into_iter().map(described).collect())
}

/// An entry that the caller sees, or on which `rule` lets them act unseen.
pub async fn one(store: &mut StoreView<'_>, id: Id, rule: Option<Rule>) -> Result<Described> {
    let entry = entry_details::find(store, id, rule).await?.entry;
    if image_name(&entry).is_none() {
        return Err(store.unknown_entry());
    }
    let details = vantage6::details_of(&mut store.db, id).await?;
    Ok(Described { entry, details })
}
