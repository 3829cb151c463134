//! Why something is allowed or denied. `access::wording` puts these into sentences.

use super::{Affiliation, Assignment, Id, Membership, Principal, Share};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason<'a> {
    PlatformAdministrator,
    Listed(&'a Membership),
    /// Gives the computation administrator's actions.
    AdministersWorkspace,
    Role(&'a Assignment),
    Owns,
    BelongsToOwner(&'a Affiliation),
    Shared(&'a Share),
    SharedThroughGroup(&'a Share),
    WithinTerms {
        organization: Id,
        public: bool,
    },
    /// All that a model's download needs, with the computation whose result it is.
    Exportable {
        organization: Id,
        result_of: Option<Id>,
    },

    Deactivated,
    NotAMember,
    DoesNotTakePart,
    OnlyForPeople,
    Inapplicable,
    NotAnAdministrator,
    NoRole,
    NotShared,
    /// A share further up would give it, but a nearer one of the same grantee holds it back.
    Overridden {
        by: &'a Share,
        above: &'a Share,
    },
    OnlyOwnerShares(Principal),
    /// A platform administrator who is not on the list of members: no organization counts, nor
    /// `everyone`.
    Unlisted,
    Withdrawn,
    OwnerAbsent(Principal),
    OutsideTerms,
    ExportSwitchedOff {
        organization: Id,
    },
    NotAResultConsumer {
        computation: Id,
    },
}

impl Reason<'_> {
    pub fn allows(&self) -> bool {
        matches!(
            self,
            Self::PlatformAdministrator
                | Self::Listed(_)
                | Self::AdministersWorkspace
                | Self::Role(_)
                | Self::Owns
                | Self::BelongsToOwner(_)
                | Self::Shared(_)
                | Self::SharedThroughGroup(_)
                | Self::WithinTerms { .. }
                | Self::Exportable { .. }
        )
    }

    pub fn is_inherited(&self) -> bool {
        matches!(
            self,
            Self::PlatformAdministrator | Self::AdministersWorkspace | Self::SharedThroughGroup(_)
        )
    }

    /// Part of the API: a code is never renamed.
    pub fn code(&self) -> &'static str {
        match self {
            Self::PlatformAdministrator => "platform_administrator",
            Self::Listed(_) => "workspace_role",
            Self::AdministersWorkspace => "workspace_administrator",
            Self::Role(_) => "computation_role",
            Self::Owns => "owner",
            Self::BelongsToOwner(_) => "owning_organization",
            Self::Shared(_) => "share",
            Self::SharedThroughGroup(_) => "group_share",
            Self::WithinTerms { .. } => "within_terms",
            Self::Exportable { .. } => "exportable",
            Self::Deactivated => "deactivated",
            Self::NotAMember => "not_a_member",
            Self::DoesNotTakePart => "does_not_take_part",
            Self::OnlyForPeople => "only_for_users",
            Self::Inapplicable => "inapplicable_action",
            Self::NotAnAdministrator => "not_an_administrator",
            Self::NoRole => "no_role",
            Self::NotShared => "not_shared",
            Self::Overridden { .. } => "overridden",
            Self::OnlyOwnerShares(_) => "not_the_owner",
            Self::Unlisted => "not_listed",
            Self::Withdrawn => "withdrawn",
            Self::OwnerAbsent(_) => "owner_absent",
            Self::OutsideTerms => "outside_terms",
            Self::ExportSwitchedOff { .. } => "export_disabled",
            Self::NotAResultConsumer { .. } => "not_a_result_consumer",
        }
    }
}
