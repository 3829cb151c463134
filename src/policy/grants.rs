//! The shares and roles that a decision looks at, indexed for looking up.

use std::{collections::HashSet, ops::Range};

use foldhash::HashMap;

use crate::{Asset, Assignment, Id, Principal, Share, moment::Moment};

/// The facts that link some subjects to some resources. Whatever is left out denies.
#[derive(Clone, Debug, Default)]
pub struct Grants {
    /// Sorted by asset, and then by grantee.
    shares: Vec<Share>,
    spans: HashMap<Id, Span>,
    /// By computation, and then sorted by user.
    assignments: HashMap<Id, Vec<Assignment>>,
    /// The owners of governed assets that take part.
    present_owners: HashSet<Id>,
}

/// Where one asset's shares are.
#[derive(Clone, Debug)]
struct Span {
    places: Range<usize>,
    /// The [`sieve_bit`] of each grantee. The rules look for far more shares than they find, and
    /// this spares most of those searches.
    sieve: u64,
}

fn sieve_bit(grantee: Principal) -> u64 {
    1 << (grantee.id() & 63)
}

impl Grants {
    /// A grantee's shares must come complete for an asset and the groups above it, as a nearer one
    /// narrows. Those that do not hold at the moment are left out.
    pub fn new(
        mut shares: Vec<Share>,
        mut assignments: Vec<Assignment>,
        present_owners: HashSet<Id>,
        at: Moment,
    ) -> Self {
        shares.retain(|share| share.has_begun(at) && at < share.origin.end);
        shares.sort_unstable_by_key(|share| {
            (share.asset, share.grantee, share.effect, share.origin.since)
        });
        let mut spans = HashMap::<Id, Span>::default();
        for (place, share) in shares.iter().enumerate() {
            let span = spans.entry(share.asset).or_insert(Span {
                places: place..place,
                sieve: 0,
            });
            span.places.end = place + 1;
            span.sieve |= sieve_bit(share.grantee);
        }
        let mut grants = Self {
            shares,
            spans,
            present_owners,
            ..Self::default()
        };
        assignments.sort_by(|a, b| (a.user, &a.role.name).cmp(&(b.user, &b.role.name)));
        for assignment in assignments {
            grants
                .assignments
                .entry(assignment.computation)
                .or_default()
                .push(assignment);
        }
        grants
    }

    /// Enough for arrays, files and groups.
    pub fn of_shares(shares: Vec<Share>, at: Moment) -> Self {
        Self::new(shares, Vec::new(), HashSet::new(), at)
    }

    pub fn shares_on(&self, asset: Id) -> &[Share] {
        self.spans
            .get(&asset)
            .and_then(|span| self.shares.get(span.places.clone()))
            .unwrap_or_default()
    }

    #[inline]
    pub fn shares(&self, asset: Id, grantee: Principal) -> &[Share] {
        let span = self
            .spans
            .get(&asset)
            .filter(|span| span.sieve & sieve_bit(grantee) != 0);
        let Some(all) = span.and_then(|span| self.shares.get(span.places.clone())) else {
            return &[];
        };
        let (_, theirs) = all.split_at(all.partition_point(|share| share.grantee < grantee));
        let count = theirs
            .iter()
            .take_while(|share| share.grantee == grantee)
            .count();
        theirs.split_at(count).0
    }

    /// Passes every grantee with a share on the asset or above it, and few others.
    pub fn sieve(&self, asset: &Asset) -> impl Fn(&Principal) -> bool + use<> {
        let spans = asset
            .ancestors
            .iter()
            .chain([&asset.id])
            .filter_map(|id| self.spans.get(id));
        let sieve = spans.fold(0, |all, span| all | span.sieve);
        move |grantee| sieve & sieve_bit(*grantee) != 0
    }

    pub fn assignments_on(&self, computation: Id) -> &[Assignment] {
        self.assignments
            .get(&computation)
            .map_or(&[], Vec::as_slice)
    }

    pub fn assignments(&self, computation: Id, user: Id) -> impl Iterator<Item = &Assignment> {
        let all = self.assignments_on(computation);
        all.iter()
            .skip(all.partition_point(|other| other.user < user))
            .take_while(move |other| other.user == user)
    }

    pub fn owner_takes_part(&self, asset: &Asset) -> bool {
        self.present_owners.contains(&asset.owner.id())
    }
}
