//! What the rules are applied to: one workspace at one moment.

use std::{collections::HashSet, ops::Range};

use foldhash::HashMap;

use super::{Actions, terms::Governance, vocabulary};
use crate::moment::Moment;

/// Unique across users, organizations, workspaces, computations, assets and runs.
pub type Id = i64;

vocabulary! {
    WorkspaceRole {
        Administrator = "administrator", "Administrator";
        Member = "member", "Member";
    }
}

vocabulary! {
    OrganizationRole {
        Admin = "admin", "Admin";
        Member = "member", "Member";
    }
}

vocabulary! {
    AssetKind {
        Group = "group", "group";
        Array = "array", "array";
        File = "file", "file";
        Dataset = "dataset", "dataset";
        Algorithm = "algorithm", "algorithm";
        Metric = "metric", "metric";
        Model = "model", "model";
    }
}

impl AssetKind {
    pub const SHARED: &[Self] = &[Self::Group, Self::Array, Self::File];
    pub const GOVERNED: &[Self] = &[Self::Dataset, Self::Algorithm, Self::Metric, Self::Model];

    pub fn is_governed(self) -> bool {
        Self::GOVERNED.contains(&self)
    }

    pub fn is_group(self) -> bool {
        self == Self::Group
    }

    pub fn applicable(self) -> Actions {
        if self.is_governed() { Actions::GOVERNED } else { Actions::SHARED }
    }
}

/// An owner or a grantee.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Principal {
    Everyone,
    Organization(Id),
    User(Id),
}

impl Principal {
    pub fn from_columns(user: Option<Id>, organization: Option<Id>) -> Self {
        user.map(Self::User).or(organization.map(Self::Organization)).unwrap_or(Self::Everyone)
    }

    pub const fn id(self) -> Id {
        match self {
            Self::User(id) | Self::Organization(id) => id,
            Self::Everyone => 0,
        }
    }

    pub fn user(self) -> Option<Id> {
        if let Self::User(id) = self { Some(id) } else { None }
    }

    pub fn organization(self) -> Option<Id> {
        if let Self::Organization(id) = self { Some(id) } else { None }
    }
}

/// Who made a grant, and for when. Explanations show it; no decision depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub by: Id,
    pub since: Moment,
    pub expires_at: Option<Moment>,
    /// Its own expiry or that of its holder's membership, whichever comes first.
    pub end: Moment,
}

/// A user, as one workspace sees them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Person {
    pub id: Id,
    pub active: bool,
    pub platform_admin: bool,
    pub membership: Option<Membership>,
    pub affiliations: Vec<Affiliation>,
}

/// A user's place on the list of a workspace's members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Membership {
    pub role: WorkspaceRole,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Affiliation {
    pub organization: Participant,
    pub role: OrganizationRole,
}

/// An organization, as one workspace sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Participant {
    pub id: Id,
    pub takes_part: bool,
    pub exports_models: bool,
}

impl Participant {
    /// Only an organization that takes part has an export switch.
    pub fn with_switch(id: Id, switch: Option<bool>) -> Self {
        Self { id, takes_part: switch.is_some(), exports_models: switch == Some(true) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asset {
    pub id: Id,
    pub kind: AssetKind,
    pub owner: Principal,
    /// The groups above it, outermost first.
    pub ancestors: Vec<Id>,
    pub governance: Option<Governance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Share {
    pub asset: Id,
    pub grantee: Principal,
    pub permissions: Actions,
    pub content_permissions: Actions,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub computation: Id,
    pub user: Id,
    pub role: Role,
    pub origin: Origin,
}

/// A computation role, built in or the workspace's own.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
pub struct Role {
    pub slug: String,
    pub name: String,
    pub actions: Actions,
    pub built_in: bool,
}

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
    /// The [`sieve_bit`] of each grantee. The rules look for far more shares than they find, and this spares
    /// most of those searches.
    sieve: u64,
}

fn sieve_bit(grantee: Principal) -> u64 {
    1 << (grantee.id() & 63)
}

impl Grants {
    /// A grantee's shares must come complete for an asset and the groups above it, as a nearer one narrows.
    pub fn new(mut shares: Vec<Share>, mut assignments: Vec<Assignment>, present_owners: HashSet<Id>) -> Self {
        shares.sort_unstable_by_key(|share| (share.asset, share.grantee));
        let mut spans = HashMap::<Id, Span>::default();
        for (place, share) in shares.iter().enumerate() {
            let span = spans.entry(share.asset).or_insert(Span { places: place..place, sieve: 0 });
            span.places.end = place + 1;
            span.sieve |= sieve_bit(share.grantee);
        }
        let mut grants = Self { shares, spans, present_owners, ..Self::default() };
        assignments.sort_by(|a, b| (a.user, &a.role.name).cmp(&(b.user, &b.role.name)));
        for assignment in assignments {
            grants.assignments.entry(assignment.computation).or_default().push(assignment);
        }
        grants
    }

    /// Enough for arrays, files and groups.
    pub fn of_shares(shares: Vec<Share>) -> Self {
        Self::new(shares, Vec::new(), HashSet::new())
    }

    pub fn shares_on(&self, asset: Id) -> &[Share] {
        self.spans.get(&asset).and_then(|span| self.shares.get(span.places.clone())).unwrap_or_default()
    }

    #[inline]
    pub fn share(&self, asset: Id, grantee: Principal) -> Option<&Share> {
        let span = self.spans.get(&asset).filter(|span| span.sieve & sieve_bit(grantee) != 0)?;
        let shares = self.shares.get(span.places.clone())?;
        shares.get(shares.binary_search_by_key(&grantee, |share| share.grantee).ok()?)
    }

    /// Passes every grantee with a share on the asset or above it, and few others.
    pub fn sieve(&self, asset: &Asset) -> impl Fn(&Principal) -> bool + use<> {
        let spans = asset.ancestors.iter().chain([&asset.id]).filter_map(|id| self.spans.get(id));
        let sieve = spans.fold(0, |all, span| all | span.sieve);
        move |grantee| sieve & sieve_bit(*grantee) != 0
    }

    pub fn assignments_on(&self, computation: Id) -> &[Assignment] {
        self.assignments.get(&computation).map_or(&[], Vec::as_slice)
    }

    pub fn assignments(&self, computation: Id, user: Id) -> impl Iterator<Item = &Assignment> {
        let all = self.assignments_on(computation);
        all.iter().skip(all.partition_point(|other| other.user < user)).take_while(move |other| other.user == user)
    }

    pub fn owner_takes_part(&self, asset: &Asset) -> bool {
        self.present_owners.contains(&asset.owner.id())
    }
}
