//! Whether somebody is left to administer a workspace or an organization.

use super::Warning;
use crate::{Id, moment::Moment};

/// Listed as an administrator of a workspace.
#[derive(Clone, Copy, Debug)]
pub struct Administrator {
    pub user: Id,
    pub active: bool,
    pub end: Moment,
}

/// Nobody else's membership as an administrator is without an end. Deactivated users count, as they
/// can return.
pub(super) fn is_last(administrators: &[Administrator], user: Id) -> bool {
    let lasting = administrators
        .iter()
        .filter(|one| one.end == Moment::FOREVER);
    lasting.map(|one| one.user).eq([user])
}

/// Warns if the workspace runs out of active administrators sooner, now that this user is one only
/// until that moment, or no longer.
pub fn of_workspace(
    workspace: Id,
    administrators: &[Administrator],
    user: Id,
    until: Option<Moment>,
) -> Option<Warning> {
    let active = || administrators.iter().filter(|one| one.active);
    let before = active().map(|one| one.end).max();
    let after = active()
        .filter_map(|one| {
            if one.user == user {
                until
            } else {
                Some(one.end)
            }
        })
        .max();
    (after < before).then_some(Warning::NoActiveAdministrator {
        workspace,
        from: after,
    })
}

/// Warns if the organization has no active admin without this user.
pub fn of_organization(organization: Id, active_admins: &[Id], user: Id) -> Option<Warning> {
    (active_admins == [user]).then_some(Warning::NoActiveAdmin { organization })
}
