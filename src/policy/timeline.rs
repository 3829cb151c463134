//! One grantee's shares over time: what holds now, and after each end.
//!
//! Each share is taken to last until its own end. The end of a membership can still be moved, so
//! nothing may rely on it.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    Actions, Asset, Id, Permissions, Share,
    moment::Moment,
    sharing::{Finding, Half, trace, way_up},
};

/// It must hold all of the grantee's shares on the assets that it is asked about, and on the groups
/// above them.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    by_asset: HashMap<Id, Vec<Share>>,
}

impl FromIterator<Share> for Timeline {
    fn from_iter<I: IntoIterator<Item = Share>>(shares: I) -> Self {
        let mut timeline = Self::default();
        for share in shares {
            timeline.add(share);
        }
        timeline
    }
}

impl Timeline {
    pub fn add(&mut self, share: Share) {
        self.by_asset.entry(share.asset).or_default().push(share);
    }

    /// With the limits that are yet to begin.
    pub fn on(&self, asset: Id) -> &[Share] {
        self.by_asset.get(&asset).map_or(&[], Vec::as_slice)
    }

    pub fn in_force(&self, asset: Id, at: Moment) -> impl Iterator<Item = &Share> {
        self.on(asset)
            .iter()
            .filter(move |share| share.has_begun(at) && at < share.origin.own_end())
    }

    /// What the grantee has on the asset and its contents.
    pub fn permissions(&self, asset: &Asset, at: Moment) -> Permissions {
        let mut permissions = Permissions::NONE;
        permissions.asset = total(&self.sources(way_up(asset, Half::Asset), at));
        if asset.kind.is_group() {
            permissions.contents = total(&self.sources(way_up(asset, Half::Contents), at));
        }
        permissions
    }

    /// The shares that give something on the asset or its contents, nearest first.
    pub fn giving(&self, asset: &Asset, at: Moment) -> Vec<&Share> {
        let mut sources = self.sources(way_up(asset, Half::Asset), at);
        if asset.kind.is_group() {
            sources.extend(self.sources(way_up(asset, Half::Contents), at));
        }
        let mut shares: Vec<&Share> = Vec::new();
        for (share, _) in sources {
            if !shares.contains(&share) {
                shares.push(share);
            }
        }
        shares.sort_by_key(|share| share.asset != asset.id);
        shares
    }

    /// What the groups above would give, if the asset had no shares of its own.
    pub fn passed_down(&self, asset: &Asset, at: Moment) -> Actions {
        total(&self.sources(way_up(asset, Half::Asset).skip(1), at))
    }

    /// The nearest group above on which the grantee has a share of any kind.
    pub fn nearest_group(&self, asset: &Asset, at: Moment) -> Option<Id> {
        asset
            .ancestors
            .iter()
            .rev()
            .copied()
            .find(|&group| self.in_force(group, at).next().is_some())
    }

    /// `from`, and each later moment at which a share on the asset or above it begins or ends.
    pub fn moments(&self, asset: &Asset, from: Moment) -> BTreeSet<Moment> {
        let mut moments = BTreeSet::from([from]);
        for (place, _) in way_up(asset, Half::Asset) {
            for share in self.on(place) {
                moments.insert(share.beginning().max(from));
                moments.insert(share.origin.own_end().max(from));
            }
        }
        moments.remove(&Moment::FOREVER);
        moments
    }

    /// Each moment after `now` from which the grantee has something else on the asset, and what.
    /// This is for showing, so it does count the end of their membership.
    pub fn changes(&self, asset: &Asset, now: Moment) -> Vec<(Moment, Permissions)> {
        let origins = self.by_asset.values().flatten().map(|share| share.origin);
        let cap = origins
            .filter(|origin| origin.end < origin.own_end())
            .map(|origin| origin.end)
            .min();
        let mut moments = self.moments(asset, now);
        moments.extend(cap);

        let mut changes = Vec::new();
        let mut held = self.permissions(asset, now);
        for moment in moments {
            let has_left = cap.is_some_and(|cap| cap <= moment);
            let then = if has_left {
                Permissions::NONE
            } else {
                self.permissions(asset, moment)
            };
            if then != held {
                changes.push((moment, then));
                held = then;
            }
        }
        changes
    }

    fn sources(
        &self,
        places: impl Iterator<Item = (Id, Half)>,
        at: Moment,
    ) -> Vec<(&Share, Actions)> {
        let mut sources = Vec::new();
        trace(
            places,
            |place| self.in_force(place, at),
            |finding| {
                if let Finding::Gives(share, actions) = finding {
                    sources.push((share, actions));
                }
            },
        );
        sources
    }
}

fn total(sources: &[(&Share, Actions)]) -> Actions {
    sources
        .iter()
        .fold(Actions::NONE, |all, (_, actions)| all | *actions)
}
