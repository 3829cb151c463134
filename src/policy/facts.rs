//! What the rules are applied to: one workspace at one moment.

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
        if self.is_governed() {
            Actions::GOVERNED
        } else {
            Actions::SHARED
        }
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
        user.map(Self::User)
            .or(organization.map(Self::Organization))
            .unwrap_or(Self::Everyone)
    }

    pub const fn id(self) -> Id {
        match self {
            Self::User(id) | Self::Organization(id) => id,
            Self::Everyone => 0,
        }
    }

    pub fn user(self) -> Option<Id> {
        if let Self::User(id) = self {
            Some(id)
        } else {
            None
        }
    }

    pub fn organization(self) -> Option<Id> {
        if let Self::Organization(id) = self {
            Some(id)
        } else {
            None
        }
    }
}

vocabulary! {
    /// What a workspace grants. Match it without a wildcard, so that a new kind cannot be missed.
    GrantKind {
        Share = "share", "Share";
        Role = "role", "Computation role";
        Membership = "membership", "Membership";
    }
}

/// Who made a grant, and for when.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub by: Id,
    pub since: Moment,
    pub expires_at: Option<Moment>,
    /// Its own expiry or that of its holder's membership, whichever comes first.
    pub end: Moment,
}

impl Origin {
    /// How long it can last, should its holder's membership be extended.
    pub fn own_end(self) -> Moment {
        self.expires_at.unwrap_or(Moment::FOREVER)
    }

    /// It has an end of its own, and its holder's membership does not come to an end before that.
    pub fn ends_by_itself(self) -> bool {
        self.expires_at == Some(self.end)
    }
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
        Self {
            id,
            takes_part: switch.is_some(),
            exports_models: switch == Some(true),
        }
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

/// One grantee can have several of these on one asset, each with its own end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Share {
    pub asset: Id,
    pub grantee: Principal,
    pub permissions: Actions,
    pub content_permissions: Actions,
    pub effect: Effect,
    pub origin: Origin,
}

/// What a share does to that which the groups above its asset pass down to the same grantee.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Effect {
    /// An ordinary share, or an exception: nothing from above comes through.
    Replaces,
    /// An approved request: all from above comes through.
    Adds,
    /// What is left of a share that a temporary one has replaced. It gives nothing, and from the
    /// end of the temporary share on, it lets no more through than the replaced one did.
    Limits { to: Permissions, from: Moment },
}

/// Read and write, on an asset and on what is inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Permissions {
    pub asset: Actions,
    pub contents: Actions,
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
