//! Workspace roles, the gate, and which organizations count.

use super::{
    Action, Actions, Affiliation, Id, OrganizationRole, Person, Principal, Reason, Report, Subject,
    WorkspaceRole, moment::Moment,
};

impl WorkspaceRole {
    pub fn actions(self) -> Actions {
        match self {
            Self::Administrator => Actions::WORKSPACE,
            Self::Member => Action::Member.into(),
        }
    }
}

/// What keeps the subject from everything in the workspace, if anything does.
pub(super) fn gate<'a>(subject: Subject<'_>) -> Option<Reason<'a>> {
    match subject {
        Subject::Person(person) if !person.active => Some(Reason::Deactivated),
        Subject::Person(person) if person.membership.is_none() && !person.platform_admin => {
            Some(Reason::NotAMember)
        }
        Subject::Organization(organization) if !organization.takes_part => {
            Some(Reason::DoesNotTakePart)
        }
        _ => None,
    }
}

pub(super) fn examine<'a>(person: &'a Person, report: &mut impl Report<'a>) {
    if let Some(membership) = &person.membership {
        report(membership.role.actions(), Reason::Listed(membership));
    }
    if person.platform_admin {
        report(Actions::WORKSPACE, Reason::PlatformAdministrator);
    }
    report(Actions::WORKSPACE, Reason::NotAnAdministrator);
}

impl Person {
    /// Holds `member`.
    pub fn is_member(&self) -> bool {
        gate(Subject::Person(self)).is_none()
    }

    /// Holds `admin`.
    pub fn is_administrator(&self) -> bool {
        let mut administers = false;
        examine(self, &mut |actions, reason| {
            administers |= reason.allows() && actions.has(Action::Admin)
        });
        self.is_member() && administers
    }

    /// None of their roles and shares lasts beyond this.
    pub fn membership_end(&self) -> Moment {
        self.membership
            .map_or(Moment::FOREVER, |membership| membership.origin.end)
    }

    /// The organizations that count for this person here.
    pub fn counting(&self) -> impl Iterator<Item = &Affiliation> {
        let listed = self.active && self.membership.is_some();
        self.affiliations
            .iter()
            .filter(move |affiliation| listed && affiliation.organization.takes_part)
    }

    pub fn counts(&self, organization: Id) -> bool {
        self.counting()
            .any(|affiliation| affiliation.organization.id == organization)
    }

    /// Every grantee whose shares reach this person.
    pub fn grantees(&self) -> impl Iterator<Item = Principal> {
        let organizations = self
            .counting()
            .map(|affiliation| Principal::Organization(affiliation.organization.id));
        [Principal::User(self.id)]
            .into_iter()
            .chain(organizations)
            .chain(self.membership.map(|_| Principal::Everyone))
    }

    /// Holds outside the gate too, and whether or not the organization takes part.
    pub fn is_admin_of(&self, organization: Id) -> bool {
        self.administered().any(|id| id == organization)
    }

    pub fn administered(&self) -> impl Iterator<Item = Id> {
        self.affiliations
            .iter()
            .filter(|affiliation| self.active && affiliation.role == OrganizationRole::Admin)
            .map(|affiliation| affiliation.organization.id)
    }

    pub fn may_take_out(&self, organization: Id) -> bool {
        self.is_administrator() || self.is_admin_of(organization)
    }

    pub fn may_switch_export(&self, organization: Id) -> bool {
        (self.active && self.platform_admin) || self.is_admin_of(organization)
    }
}
