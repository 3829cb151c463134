//! An entry with its reviews and its people, before anything is hidden from the viewer.

use std::collections::HashMap;

use super::StoreView;
use crate::{
    access::prelude::*,
    db::store::{
        archives::{self, Archive},
        entries::{self, Entry, Maintainer},
        people::{self, Known},
        reviews::{self, Review},
    },
    policy::store::{
        Rule,
        review::{self, Case},
    },
};

pub struct EntryDetails {
    pub entry: Entry,
    pub archive: Option<Archive>,
    pub case: Case,
    pub submitter: Known,
    /// In the order of `case.reviews`.
    pub reviews: Vec<(Review, Known)>,
    pub maintainers: Vec<(Maintainer, Known)>,
}

/// An entry that the caller sees, or on which `rule` lets them act unseen.
pub async fn find(store: &mut StoreView<'_>, id: Id, rule: Option<Rule>) -> Result<EntryDetails> {
    let acts = rule.is_some_and(|rule| store.me.holds(rule));
    let entry = entries::find(&mut store.db, id)
        .await?
        .filter(|entry| acts || store.sees(entry.status));
    let entry_details = load(store, entry.into_iter().collect()).await?.pop();
    let concerned = |entry_details: &EntryDetails| match rule {
        // These two rules reach only one's own entries and assignments.
        Some(Rule::AlgorithmEdit) => store.me.is(entry_details.entry.submitter_id),
        Some(Rule::ReviewEdit) => entry_details.case.review_by(&store.me).is_some(),
        _ => true,
    };
    entry_details
        .filter(|entry_details| store.sees(entry_details.entry.status) || concerned(entry_details))
        .ok_or_else(|| store.unknown_entry())
}

/// Unguarded. It takes the same few queries for any number of entries.
pub async fn load(store: &mut StoreView<'_>, entries: Vec<Entry>) -> Result<Vec<EntryDetails>> {
    if entries.is_empty() {
        return Ok(Vec::new());
    }
    let ids: Vec<Id> = entries.iter().map(|entry| entry.id).collect();
    let names: Vec<&str> = entries
        .iter()
        .map(|entry| entry.name_key.as_str())
        .collect();
    let reviews = reviews::of(&mut store.db, &ids, store.now).await?;
    let maintainers = entries::maintainers(&mut store.db, &names, store.now).await?;
    let archives = archives::of(&mut store.db, &ids).await?;
    let involved: Vec<Id> = (entries.iter().map(|entry| entry.submitter_id))
        .chain(reviews.iter().map(|review| review.reviewer_id))
        .chain(maintainers.iter().map(|maintainer| maintainer.person))
        .collect();
    let people = people::load(&mut store.db, &involved, store.now).await?;
    entries
        .into_iter()
        .map(|entry| assemble(entry, &archives, &reviews, &maintainers, &people))
        .collect()
}

fn assemble(
    entry: Entry,
    archives: &[Archive],
    reviews: &[Review],
    maintainers: &[Maintainer],
    people: &HashMap<Id, Known>,
) -> Result<EntryDetails> {
    let person = |id: Id| {
        people
            .get(&id)
            .cloned()
            .ok_or(diesel::result::Error::NotFound)
    };
    let reviews = reviews.iter().filter(|review| review.entry_id == entry.id);
    let reviews = reviews
        .map(|one| Ok((one.clone(), person(one.reviewer_id)?)))
        .collect::<Result<Vec<_>>>()?;
    let maintainers = maintainers
        .iter()
        .filter(|maintainer| maintainer.name_key == entry.name_key);
    let maintainers = maintainers
        .map(|one| Ok((one.clone(), person(one.person)?)))
        .collect::<Result<Vec<_>>>()?;
    let submitter = person(entry.submitter_id)?;
    let facts = |(review, reviewer): &(Review, Known)| review::Review {
        reviewer: reviewer.facts.clone(),
        verdict: review.verdict,
        organizations_at_verdict: review.organizations.clone(),
    };
    let archive = archives
        .iter()
        .find(|archive| archive.entry_id == entry.id)
        .cloned();
    let case = Case {
        status: entry.status,
        awaits_archive: entry.image.is_none() && archive.is_none(),
        files_open: archive.as_ref().is_some_and(|archive| archive.open),
        submitter: submitter.facts.clone(),
        reviews: reviews.iter().map(facts).collect(),
        maintainers: maintainers
            .iter()
            .map(|(maintainer, _)| maintainer.person)
            .collect(),
    };
    Ok(EntryDetails {
        entry,
        archive,
        case,
        submitter,
        reviews,
        maintainers,
    })
}
