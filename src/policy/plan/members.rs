//! Joining and leaving a workspace or an organization.

use serde::{Deserialize, Serialize};

use super::{
    Deed, Grant, Plan, Stamp,
    administrators::{self, Administrator},
};
use crate::{Id, Membership, OrganizationRole, WorkspaceRole, moment::Moment};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Membership)]
pub struct NewMembership {
    pub role: WorkspaceRole,
    pub expires_at: Option<Moment>,
}

impl From<Membership> for NewMembership {
    fn from(membership: Membership) -> Self {
        Self {
            role: membership.role,
            expires_at: membership.origin.expires_at,
        }
    }
}

impl NewMembership {
    fn end(self) -> Moment {
        self.expires_at.unwrap_or(Moment::FOREVER)
    }
}

/// One user's place in one workspace.
#[derive(Clone, Copy, Debug)]
pub struct Standing<'a> {
    pub workspace: Id,
    pub user: Id,
    pub membership: Option<Membership>,
    /// All who are listed as administrators.
    pub administrators: &'a [Administrator],
}

/// The change would leave no listed administrator whose membership has no end.
#[derive(Debug, PartialEq)]
pub struct LastAdministrator;

pub fn list(
    standing: Standing<'_>,
    after: NewMembership,
    stamp: Stamp,
) -> Result<Plan, LastAdministrator> {
    let Standing {
        workspace, user, ..
    } = standing;
    let before = standing.membership.map(NewMembership::from);
    if before == Some(after) {
        return Ok(Plan::default());
    }
    let administers_until = (after.role == WorkspaceRole::Administrator).then_some(after.end());
    let mut plan = standing.ending(administers_until)?;
    if let Some(old) = standing.grant() {
        plan.watch_end(old, after.expires_at);
    }
    let membership = Membership {
        role: after.role,
        origin: stamp.origin(after.expires_at, Moment::FOREVER),
    };
    plan.begins.push(Grant::Membership {
        workspace,
        user,
        membership,
    });
    if after.end() != before.map_or(Moment::FOREVER, NewMembership::end) {
        plan.cap = Some((user, after.end()));
    }
    plan.self_grant = user == stamp.by && before.is_none_or(|before| before.end() < after.end());
    plan.deed = Some(Deed::Listed {
        workspace,
        user,
        before,
        after,
    });
    Ok(plan)
}

/// `held` is all the user's roles and shares in the workspace. A platform administrator can have
/// some without being listed, and loses them all the same.
pub fn unlist(standing: Standing<'_>, held: Vec<Grant>) -> Result<Plan, LastAdministrator> {
    let Standing {
        workspace, user, ..
    } = standing;
    let mut plan = standing.ending(None)?;
    plan.ends.extend(held.iter().cloned());
    plan.deletes = held;
    if !plan.changes_nothing() {
        plan.deed = Some(Deed::Unlisted {
            workspace,
            user,
            before: standing.membership.map(NewMembership::from),
        });
    }
    Ok(plan)
}

impl Standing<'_> {
    fn grant(self) -> Option<Grant> {
        Some(Grant::Membership {
            workspace: self.workspace,
            user: self.user,
            membership: self.membership?,
        })
    }

    /// Ends the present membership, after which the user is an administrator until that moment, or
    /// not at all.
    fn ending(self, administers_until: Option<Moment>) -> Result<Plan, LastAdministrator> {
        if administers_until != Some(Moment::FOREVER)
            && administrators::is_last(self.administrators, self.user)
        {
            return Err(LastAdministrator);
        }
        let warning = administrators::of_workspace(
            self.workspace,
            self.administrators,
            self.user,
            administers_until,
        );
        Ok(Plan {
            ends: Vec::from_iter(self.grant()),
            warnings: Vec::from_iter(warning),
            ..Plan::default()
        })
    }
}

/// The outcome would be an administrator for longer than either the membership or the wish says.
#[derive(Debug, PartialEq)]
pub struct Conflicting {
    pub held: NewMembership,
}

/// A membership with a role and an end added to it, as by an import: nobody is demoted, nothing is
/// shortened, and what is not given stays.
pub fn on_top(
    held: Option<NewMembership>,
    role: Option<WorkspaceRole>,
    end: Option<Moment>,
) -> Result<NewMembership, Conflicting> {
    let Some(held) = held else {
        return Ok(NewMembership {
            role: role.unwrap_or(WorkspaceRole::Member),
            expires_at: end,
        });
    };
    let wished = NewMembership {
        role: role.unwrap_or(held.role),
        expires_at: end.or(held.expires_at),
    };
    let longer = if wished.end() > held.end() {
        wished
    } else {
        held
    };
    let higher = if wished.role == WorkspaceRole::Administrator {
        wished
    } else {
        held
    };
    let after = NewMembership {
        role: higher.role,
        expires_at: longer.expires_at,
    };
    if after == held || after == wished {
        Ok(after)
    } else {
        Err(Conflicting { held })
    }
}

/// One user's place in one organization.
#[derive(Clone, Copy, Debug)]
pub struct OrganizationStanding<'a> {
    pub organization: Id,
    pub user: Id,
    pub role: Option<OrganizationRole>,
    pub active_admins: &'a [Id],
}

/// `None` removes the user from the organization.
pub fn affiliate(
    standing: OrganizationStanding<'_>,
    after: Option<OrganizationRole>,
    stamp: Stamp,
) -> Plan {
    let OrganizationStanding {
        organization,
        user,
        role: before,
        active_admins,
    } = standing;
    if before == after {
        return Plan::default();
    }
    let grant = |role| Grant::Affiliation {
        organization,
        user,
        role,
    };
    Plan {
        deed: Some(Deed::Affiliated {
            organization,
            user,
            before,
            after,
        }),
        ends: Vec::from_iter(before.map(grant)),
        begins: Vec::from_iter(after.map(grant)),
        warnings: Vec::from_iter(administrators::of_organization(
            organization,
            active_admins,
            user,
        )),
        self_grant: user == stamp.by && after.is_some() && before != Some(OrganizationRole::Admin),
        ..Plan::default()
    }
}
