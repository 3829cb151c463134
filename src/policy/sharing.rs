//! Ownership, groups and shares of arrays, files and groups.

use std::collections::BTreeSet;

use super::{
    Action, Actions, Asset, Effect, Grants, Id, OrganizationRole, Permissions, Principal, Reason,
    Report, Share, Subject, vocabulary,
};
use crate::moment::Moment;

/// How many groups may be nested in one another.
pub const MAX_DEPTH: usize = 32;

vocabulary! {
    GroupType {
        Generic = "generic", "Generic";
        Vcf = "vcf", "VCF";
        Soma = "soma", "SOMA";
        Bioimaging = "bioimaging", "Bioimaging";
        PointCloud = "point_cloud", "Point cloud";
        Geometry = "geometry", "Geometry";
        Raster = "raster", "Raster";
        VectorSearch = "vector_search", "Vector search";
    }
}

impl Permissions {
    pub const NONE: Self = Self {
        asset: Actions::NONE,
        contents: Actions::NONE,
    };
    pub const ALL: Self = Self {
        asset: Actions::READ_WRITE,
        contents: Actions::READ_WRITE,
    };

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            asset: self.asset | other.asset,
            contents: self.contents | other.contents,
        }
    }

    pub fn without(self, other: Self) -> Self {
        Self {
            asset: self.asset - other.asset,
            contents: self.contents - other.contents,
        }
    }

    pub fn is_within(self, other: Self) -> bool {
        self.union(other) == other
    }

    pub fn meets(self, other: Self) -> bool {
        self.asset.meets(other.asset) || self.contents.meets(other.contents)
    }

    /// What an asset has that only follows a group which passes this down.
    pub fn inherited(passed: Actions, asset: &Asset) -> Self {
        let contents = if asset.kind.is_group() {
            passed
        } else {
            Actions::NONE
        };
        Self {
            asset: passed,
            contents,
        }
    }

    fn on(self, half: Half) -> Actions {
        let actions = match half {
            Half::Asset => self.asset,
            Half::Contents => self.contents,
        };
        actions & Actions::READ_WRITE
    }
}

/// Which half of a share counts: that on its asset, or that on the contents.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Half {
    Asset,
    Contents,
}

impl Share {
    pub fn given(&self) -> Permissions {
        Permissions {
            asset: self.permissions,
            contents: self.content_permissions,
        }
    }

    /// What this share gives on the asset, which is its own or one inside it.
    pub fn gives(&self, asset: &Asset) -> Actions {
        let half = if self.asset == asset.id {
            Half::Asset
        } else {
            Half::Contents
        };
        self.given().on(half)
    }

    /// It gives nothing: it is an exception or a limit.
    pub fn is_empty(&self) -> bool {
        self.given().is_empty()
    }

    /// Another share on its asset gives all that it gives, for longer. Its own end then takes
    /// nothing away.
    pub fn is_outlasted_by<'a>(&self, others: impl IntoIterator<Item = &'a Share>) -> bool {
        others.into_iter().any(|other| {
            other.asset == self.asset
                && !other.is_empty()
                && self.given().is_within(other.given())
                && self.origin.own_end() < other.origin.own_end()
        })
    }

    /// Of what the groups above pass down.
    pub fn lets_through(&self) -> Permissions {
        match self.effect {
            Effect::Replaces => Permissions::NONE,
            Effect::Adds => Permissions::ALL,
            Effect::Limits { to, .. } => to,
        }
    }

    pub fn beginning(&self) -> Moment {
        match self.effect {
            Effect::Replaces | Effect::Adds => self.origin.since,
            Effect::Limits { from, .. } => from.max(self.origin.since),
        }
    }

    pub fn has_begun(&self, at: Moment) -> bool {
        self.beginning() <= at
    }
}

/// What one share on the way from an asset to the top of its tree comes to.
pub(crate) enum Finding<'a> {
    Gives(&'a Share, Actions),
    /// The share `above` would give these actions, were it not for the nearer one.
    HeldBack {
        by: &'a Share,
        above: &'a Share,
        actions: Actions,
    },
}

/// The places whose shares reach an asset or its contents, nearest first.
pub(crate) fn way_up(asset: &Asset, half: Half) -> impl Iterator<Item = (Id, Half)> {
    let groups = asset
        .ancestors
        .iter()
        .rev()
        .map(|&group| (group, Half::Contents));
    [(asset.id, half)].into_iter().chain(groups)
}

/// The rule of shares, for one grantee: each place gives what its own shares give, and passes on
/// what comes from above as far as all of them let it through.
///
/// Say the array Key is in the group Site, which is in the group Study. Going up from Key:
///
/// | Place | The grantee's shares | `open` on arrival | Gives on Key |
/// |---|---|---|---|
/// | Key | none | read, write | |
/// | Site | a limit to read; an approved write on the contents | read, write | write |
/// | Study | read and write on the contents | read | read |
///
/// With an ordinary share on Site in place of the limit, nothing would be open at Study.
pub(crate) fn trace<'a, Shares: Iterator<Item = &'a Share>>(
    places: impl Iterator<Item = (Id, Half)>,
    shares_on: impl Fn(Id) -> Shares,
    mut hear: impl FnMut(Finding<'a>),
) {
    let mut open = Actions::READ_WRITE;
    let mut given = Actions::NONE;
    // The nearest share that holds something back, and what.
    let mut barrier: Option<(&Share, Actions)> = None;
    for (place, half) in places {
        for share in shares_on(place) {
            let offered = share.given().on(half);
            if offered.meets(open) {
                given |= offered & open;
                hear(Finding::Gives(share, offered & open));
            }
            if let Some((by, held_back)) = barrier {
                hear(Finding::HeldBack {
                    by,
                    above: share,
                    actions: (offered & held_back) - given,
                });
            }
        }
        let behind_barrier = barrier.is_some();
        for share in shares_on(place) {
            // What lies further up would not count even without the nearest barrier.
            if behind_barrier && share.effect == Effect::Replaces {
                return;
            }
            let held_back = open - share.lets_through().on(half);
            if barrier.is_none() && !held_back.is_empty() {
                barrier = Some((share, held_back));
            }
            open = open - held_back;
        }
    }
}

/// What one grantee's shares give on an asset.
pub fn granted(asset: &Asset, grantee: Principal, grants: &Grants) -> Actions {
    let mut all = Actions::NONE;
    trace(
        way_up(asset, Half::Asset),
        |place| grants.shares(place, grantee).iter(),
        |finding| {
            if let Finding::Gives(_, actions) = finding {
                all |= actions;
            }
        },
    );
    all
}

/// Every grantee with a share on the asset or above it.
pub fn grantees(asset: &Asset, grants: &Grants) -> BTreeSet<Principal> {
    asset
        .ancestors
        .iter()
        .chain([&asset.id])
        .flat_map(|id| grants.shares_on(*id))
        .map(|share| share.grantee)
        .collect()
}

pub(super) fn examine<'a>(
    subject: Subject<'a>,
    asset: &Asset,
    grants: &'a Grants,
    report: &mut impl Report<'a>,
) {
    report(Actions::READ_WRITE, Reason::NotShared);
    report(Action::Share.into(), Reason::OnlyOwnerShares(asset.owner));
    match subject {
        Subject::Person(person) => {
            if asset.owner == Principal::User(person.id) {
                report(Actions::SHARED, Reason::Owns);
            }
            for affiliation in person.counting() {
                if asset.owner == Principal::Organization(affiliation.organization.id) {
                    let admin = affiliation.role == OrganizationRole::Admin;
                    let actions = if admin {
                        Actions::SHARED
                    } else {
                        Actions::READ_WRITE
                    };
                    report(actions, Reason::BelongsToOwner(affiliation));
                }
            }
            for grantee in person.grantees().filter(grants.sieve(asset)) {
                examine_shares(asset, grantee, grants, report);
            }
            if person.membership.is_none() {
                report(Actions::READ_WRITE, Reason::Unlisted);
            }
        }
        Subject::Organization(organization) => {
            let grantee = Principal::Organization(organization.id);
            if asset.owner == grantee {
                report(Actions::SHARED, Reason::Owns);
            }
            examine_shares(asset, grantee, grants, report);
            examine_shares(asset, Principal::Everyone, grants, report);
        }
    }
}

fn examine_shares<'a>(
    asset: &Asset,
    grantee: Principal,
    grants: &'a Grants,
    report: &mut impl Report<'a>,
) {
    trace(
        way_up(asset, Half::Asset),
        |place| grants.shares(place, grantee).iter(),
        |finding| match finding {
            Finding::Gives(share, actions) if share.asset == asset.id => {
                report(actions, Reason::Shared(share))
            }
            Finding::Gives(share, actions) => report(actions, Reason::SharedThroughGroup(share)),
            Finding::HeldBack { by, above, actions } => {
                report(actions, Reason::Overridden { by, above })
            }
        },
    );
}
