//! One page of a listing. The back end is asked only about places that the user may get, so neither
//! a name nor the shape of the pages tells of anything else.
//!
//! Say the user lists `b/` with the delimiter `/`, and Remit names three places:
//!
//! | Place | Step | Asks the back end for | Gives |
//! |---|---|---|---|
//! | `b/a.csv` | whole | that object | the object `b/a.csv` |
//! | `b/x/one/` | folder `b/x/` | its first object | the folder `b/x/`, if there is one |
//! | `b/x/two/` | the same step | its first object, if `one` had none | |
//!
//! Places never overlap and come in order, so the steps' entries are in order too.

use futures_util::{StreamExt, TryStreamExt, stream};
use remit_policy::storage;
use s3s::S3Result;

use crate::{
    Gate,
    backend::{Entry, Span},
    protocol::ListingQuestion,
};

const STEPS_AT_ONCE: usize = 8;

/// In paths, not keys.
pub struct Query {
    pub prefix: String,
    pub delimiter: Option<String>,
    /// The last object or folder of the page before.
    pub marker: String,
    pub most: usize,
}

#[derive(Default)]
pub struct Page {
    pub entries: Vec<Entry>,
    /// The marker for the next page, if there may be one.
    pub next: Option<String>,
}

struct Step {
    /// The folder that stands for all that is in these places, if there is one.
    folder: Option<String>,
    places: Vec<String>,
}

impl Query {
    /// The folder in which a listing with this delimiter shows the path.
    fn folder_of(&self, path: &str) -> Option<String> {
        let delimiter = self.delimiter.as_deref()?;
        let (name, _) = path.strip_prefix(&self.prefix)?.split_once(delimiter)?;
        Some(format!("{}{name}{delimiter}", self.prefix))
    }

    fn after(&self) -> String {
        match self.folder_of(&self.marker) {
            Some(folder) if folder == self.marker => storage::past(&folder),
            _ => self.marker.clone(),
        }
    }

    fn steps(&self, places: &[String]) -> Vec<Step> {
        let mut steps: Vec<Step> = Vec::new();
        for place in places {
            let folder = self.folder_of(place);
            match steps.last_mut() {
                Some(last) if folder.is_some() && last.folder == folder => {
                    last.places.push(place.clone())
                }
                _ => steps.push(Step {
                    folder,
                    places: vec![place.clone()],
                }),
            }
        }
        steps
    }
}

pub async fn page(gate: &Gate, access_key_id: &str, query: &Query) -> S3Result<Page> {
    let after = query.after();
    let question = ListingQuestion {
        access_key_id: access_key_id.into(),
        prefix: query.prefix.clone(),
        after: after.clone(),
    };
    let mut answer = gate.remit.places(&question).await?;
    answer
        .places
        .retain(|place| gate.holds(place) && storage::is_in_listing(place, &query.prefix, &after));
    if query.most == 0 {
        return Ok(Page::default());
    }

    let steps = stream::iter(query.steps(&answer.places));
    let mut found = steps
        .map(|step| take(gate, query, step, &after))
        .buffered(STEPS_AT_ONCE)
        .boxed();
    let mut entries: Vec<Entry> = Vec::new();
    while let Some(more) = found.try_next().await? {
        entries.extend(more);
        entries.dedup_by(|one, other| one.path() == other.path());
        if entries.len() > query.most {
            entries.truncate(query.most);
            let next = entries.last().map(|last| last.path().to_owned());
            return Ok(Page { entries, next });
        }
    }
    let next = answer
        .places
        .last()
        .filter(|_| answer.more)
        .map(|place| match entries.last() {
            Some(Entry::Folder(folder)) if place.starts_with(folder) => folder.clone(),
            _ => storage::end_of(place),
        });
    Ok(Page { entries, next })
}

/// Whether the path is the name of a folder in which, at any depth, the user may get something.
pub async fn leads_to_places(gate: &Gate, access_key_id: &str, path: &str) -> S3Result<bool> {
    let question = ListingQuestion {
        access_key_id: access_key_id.into(),
        prefix: storage::as_folder(path),
        after: String::new(),
    };
    let answer = gate.remit.places(&question).await?;
    Ok(answer
        .places
        .iter()
        .any(|place| place.starts_with(&question.prefix)))
}

async fn take(gate: &Gate, query: &Query, step: Step, after: &str) -> S3Result<Vec<Entry>> {
    // One more than fits tells that there is a next page.
    let most = if step.folder.is_some() {
        1
    } else {
        query.most + 1
    };
    for place in &step.places {
        let entries = entries_in(gate, query, place, after, most).await?;
        if !entries.is_empty() {
            return Ok(entries);
        }
    }
    Ok(Vec::new())
}

async fn entries_in(
    gate: &Gate,
    query: &Query,
    place: &str,
    after: &str,
    most: usize,
) -> S3Result<Vec<Entry>> {
    let as_shown = |entry: Entry| query.folder_of(entry.path()).map_or(entry, Entry::Folder);
    if !place.ends_with('/') {
        let object = gate.backend.head(place).await?;
        return Ok(Vec::from_iter(
            object.map(|object| as_shown(Entry::Object(place.into(), object))),
        ));
    }
    let prefix = if place.len() > query.prefix.len() {
        place
    } else {
        &query.prefix
    };
    let (folder, _) = prefix.rsplit_once('/').unwrap_or_default();
    if !gate.holds(&format!("{folder}/")) {
        return Ok(Vec::new());
    }
    let by_folder = query.delimiter.as_deref() == Some("/");
    let mut entries: Vec<Entry> = Vec::new();
    let mut after = after.to_owned();
    while entries.len() < most {
        let span = Span {
            prefix,
            after: &after,
            by_folder,
            most: most - entries.len(),
        };
        let listed = gate.backend.list(span).await?;
        let began_after = after.clone();
        for entry in listed.entries {
            let can_be_got = entry.path().starts_with(prefix) && gate.holds(entry.path());
            let entry = if can_be_got { as_shown(entry) } else { entry };
            if entry.end() <= after {
                continue;
            }
            after = entry.end();
            if can_be_got {
                entries.push(entry);
            }
        }
        if !listed.more || after == began_after {
            break;
        }
    }
    Ok(entries)
}
