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
    input,
    policy::store::{Rule, Status},
};

pub struct Described {
    pub entry: Entry,
    /// `None` if the entry was submitted without them.
    pub details: Option<Details>,
}

#[derive(Default)]
pub struct AlgorithmFilter {
    pub statuses: Vec<Status>,
    pub image: Option<Image>,
    pub name: Option<String>,
    /// Part of the description.
    pub description: Option<String>,
    pub partitioning: Option<Partitioning>,
    pub vantage6_version: Option<String>,
}

impl AlgorithmFilter {
    /// A node takes any entry in the answer for approval, so it may ask nothing wider than this.
    pub fn for_node(image: Option<Image>) -> Result<Self> {
        if image.as_ref().is_none_or(|image| image.digest.is_none()) {
            return Err(Error::invalid(
                "image",
                "A node asks about IMAGE@sha256:DIGEST. A tag alone can come to mean other code, so it is never approved.",
            ));
        }
        Ok(Self {
            statuses: vec![Status::Approved],
            image,
            ..Self::default()
        })
    }

    fn fits_entry(&self, entry: &Entry) -> bool {
        let (image, words) = (self.image.as_ref(), self.description.as_ref());
        image_name(entry).is_some()
            && image.is_none_or(|image| image.matches(entry))
            && words.is_none_or(|words| entry.description.contains(words))
    }

    fn fits_details(&self, details: &Details) -> bool {
        let (partitioning, version) = (self.partitioning, self.vantage6_version.as_ref());
        partitioning.is_none_or(|only| only == details.partitioning)
            && version.is_none_or(|only| *only == details.vantage6_version)
    }
}

/// The latest submitted first. Of the approved entries with an image, only the one to run.
pub async fn list(store: &mut StoreView<'_>, filter: AlgorithmFilter) -> Result<Vec<Entry>> {
    // An empty list would say that there are none.
    if filter.statuses.iter().any(|status| !store.sees(*status)) {
        store.require(Rule::AlgorithmView)?;
    }
    let name = filter.name.as_deref().map(input::name).transpose()?;
    let digest = filter
        .image
        .as_ref()
        .and_then(|image| image.digest.as_deref());
    let stored = Filter {
        statuses: Some(filter.statuses.clone()),
        name_key: name.as_deref().map(entries::name_key),
        digests: digest.map(|digest| vec![digest.into()]),
        ..Filter::default()
    };
    let mut found = entries::all(&mut store.db, &stored).await?;
    found.retain(|entry| filter.fits_entry(entry));
    if filter.partitioning.is_some() || filter.vantage6_version.is_some() {
        let ids: Vec<Id> = found.iter().map(|entry| entry.id).collect();
        let mut details = vantage6::details(&mut store.db, &ids).await?;
        details.retain(|_, details| filter.fits_details(details));
        found.retain(|entry| details.contains_key(&entry.id));
    }
    if filter.image.is_some() && filter.statuses == [Status::Approved] {
        return one_to_run(found);
    }
    Ok(found)
}

/// A server runs the first entry that it is given. So it is given the earliest alone, and none if
/// they differ in their code.
fn one_to_run(mut matching: Vec<Entry>) -> Result<Vec<Entry>> {
    let Some(earliest) = matching.pop() else {
        return Ok(Vec::new());
    };
    if matching.iter().any(|other| other.digest != earliest.digest) {
        return Err(Error::conflict(
            "Several approved entries have this image, with different digests. Name the one you mean, as IMAGE@sha256:DIGEST.",
        ));
    }
    Ok(vec![earliest])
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
