//! An end never widens access: what a temporary share leaves of the shares that it replaces.
//!
//! Ben reads the contents of Study for good, and an exception keeps him from Key inside it.
//!
//! | Change | Ben's rows on Key | He has on Key |
//! |---|---|---|
//! | | The exception | Nothing |
//! | Key is shared, to read, until May | Read until May; a limit to nothing from May | Read until May |
//! | Key is shared, to write, until March | Write until March; a limit to read from March until May; a limit to nothing from May | Write until March, then read until May |
//!
//! A limit gives nothing. The read from March to May comes from Study, so without that group the
//! second share would simply have ended the first.

use foldhash::HashMap;

use super::{Stamp, shares::Standing};
use crate::{Actions, Asset, Effect, Id, Permissions, Share, moment::Moment, timeline::Timeline};

/// The limits that hold from `end` on, which are also added to `after`. That comes with the shares
/// that stay or are new.
pub(super) fn left_by(
    replaced: &[Share],
    end: Moment,
    standing: &Standing,
    after: &mut Timeline,
    stamp: Stamp,
) -> Vec<Share> {
    let assets: HashMap<Id, &Asset> = standing
        .contents
        .iter()
        .chain([&standing.asset])
        .map(|asset| (asset.id, asset))
        .collect();
    let mut outermost_first = replaced.to_vec();
    outermost_first
        .sort_by_key(|share| assets.get(&share.asset).map(|asset| asset.ancestors.len()));

    let mut limits = Vec::new();
    for old in outermost_first {
        let to = match old.effect {
            Effect::Replaces => old.given(),
            Effect::Limits { to, .. } => to,
            Effect::Adds => continue,
        };
        let from = end.max(old.beginning());
        if from >= old.origin.own_end() {
            continue;
        }
        let limit = Share {
            permissions: Actions::NONE,
            content_permissions: Actions::NONE,
            effect: Effect::Limits { to, from },
            origin: stamp.origin(old.origin.expires_at, standing.cap),
            ..old
        };
        if assets
            .get(&old.asset)
            .is_none_or(|asset| is_needed(&limit, asset, after))
        {
            after.add(limit);
            limits.push(limit);
        }
    }
    limits
}

/// A limit that would hold nothing back is left out, lest it get in the way of a later move or
/// approval. An exception in a group is always kept, since keeping someone out is all that it is
/// for.
fn is_needed(limit: &Share, asset: &Asset, after: &Timeline) -> bool {
    let to = limit.lets_through();
    if to.is_empty() && !asset.ancestors.is_empty() {
        return true;
    }
    let moments = after.moments(asset, limit.beginning());
    moments.range(..limit.origin.own_end()).any(|&moment| {
        let passed = Permissions::inherited(after.passed_down(asset, moment), asset);
        !passed.is_within(to)
    })
}
