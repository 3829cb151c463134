//! History names only what its reader may know of.
//!
//! An entry is read for the sake of one thing, and can name others: the group that an asset was
//! moved out of, or the computation that a dataset was linked to. Those are named only to a reader
//! who knows of them today.

use std::collections::BTreeMap;

use serde_json::Value;

use super::Change;
use crate::{
    access::{load::items, prelude::*},
    db::history::{Entry, Readable},
    sentence::Part,
};

/// Stands in `before` and `after` for a slug. No slug has a space in it.
const HIDDEN_SLUG: &str = "(not known to you)";

/// `names` must hold the workspace, asset and computation of each entry.
pub(super) async fn hide_unknown(
    view: &mut View,
    readable: &Readable,
    names: &Names,
    changes: Vec<(&Entry, &mut Change)>,
) -> Result<()> {
    let mut by_workspace: BTreeMap<Id, Vec<(&Entry, &mut Change)>> = BTreeMap::new();
    for (entry, change) in changes {
        // Administrators know of everything in their workspace, and whoever made a change knew what
        // it names.
        if let Some(workspace) = entry.workspace_id
            && !readable.workspaces.contains(&workspace)
            && entry.actor_id != Some(readable.user)
        {
            by_workspace
                .entry(workspace)
                .or_default()
                .push((entry, change));
        }
    }
    for (workspace, changes) in by_workspace {
        let workspace = names.link(workspace).id;
        let named: Vec<Link> = changes
            .iter()
            .flat_map(|(_, change)| named_in(change, &workspace))
            .collect();
        if named.is_empty() {
            continue;
        }
        let known_today = match view.standing(&workspace).await? {
            Some(context) => {
                items::known_of_links(view, &context, &named.iter().collect::<Vec<_>>()).await?
            }
            None => Vec::new(),
        };
        for (entry, change) in changes {
            let own: Vec<Link> = read_for(entry, change, readable)
                .filter_map(|id| names.get(id))
                .collect();
            let is_known = |link: &Link| {
                own.iter()
                    .chain(&known_today)
                    .any(|known| known.is_same(link))
            };
            hide_in_sentence(&mut change.sentence, is_known);
            for values in [&mut change.before, &mut change.after] {
                hide_in_values(values, |slug| is_known(&asset_link(&workspace, slug)));
            }
        }
    }
    Ok(())
}

/// The entry's own asset or computation, if the reader oversees it, or knew of it as the subject of
/// the change.
fn read_for(
    entry: &Entry,
    change: &Change,
    readable: &Readable,
) -> impl Iterator<Item = Id> + use<> {
    let knew_as_subject = entry.subject_id == Some(readable.user) && !entry.veiled;
    let asset = entry
        .asset_id
        .filter(|_| knew_as_subject || change.administered);
    let computation = entry
        .computation_id
        .filter(|id| knew_as_subject || readable.computations.contains(id));
    asset.into_iter().chain(computation)
}

fn named_in(change: &Change, workspace: &str) -> Vec<Link> {
    let mut links = Vec::new();
    for part in &change.sentence.0 {
        if let Part::Link(link) = part
            && stand_in(link).is_some()
        {
            links.push(link.clone());
        }
    }
    for values in [&change.before, &change.after] {
        if let Some(Value::String(slug)) = values.get("parent") {
            links.push(asset_link(workspace, slug));
        }
        if let Some(Value::Object(overwritten)) = values.get("overwritten") {
            links.extend(overwritten.keys().map(|slug| asset_link(workspace, slug)));
        }
    }
    links
}

fn asset_link(workspace: &str, slug: &str) -> Link {
    Link::new(LinkKind::Asset, format!("{workspace}/{slug}"), "")
}

/// `None` for what is never hidden.
fn stand_in(link: &Link) -> Option<&'static str> {
    match link.kind {
        LinkKind::Asset => Some("an asset not known to you"),
        LinkKind::Computation => Some("a computation not known to you"),
        _ => None,
    }
}

fn hide_in_sentence(sentence: &mut Sentence, is_known: impl Fn(&Link) -> bool) {
    for part in &mut sentence.0 {
        if let Part::Link(link) = part
            && let Some(text) = stand_in(link)
            && !is_known(link)
        {
            *part = Part::Text(text.into());
        }
    }
}

/// These two fields are where an entry's values name arrays, files and groups.
fn hide_in_values(values: &mut Value, is_known: impl Fn(&str) -> bool) {
    if let Some(Value::String(slug)) = values.get_mut("parent")
        && !is_known(slug)
    {
        *slug = HIDDEN_SLUG.into();
    }
    if let Some(Value::Object(overwritten)) = values.get_mut("overwritten") {
        overwritten.retain(|slug, _| is_known(slug));
    }
}
