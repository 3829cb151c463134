//! The terms of datasets, algorithms, metrics and models.

use std::collections::BTreeSet;

use super::{
    Action, Actions, Asset, AssetKind, Grants, Id, Participant, Person, Reason, Report, Resource,
    Subject, vocabulary,
};

vocabulary! {
    Output {
        Model = "model", "model";
        Head = "head", "head";
        Trunk = "trunk", "trunk";
    }
}

vocabulary! {
    FilePart {
        Opener = "opener", "opener";
        Description = "description", "description";
        Archive = "archive", "archive";
        Model = "model", "model file";
    }
}

impl AssetKind {
    /// The files that `download` gives. A dataset's data is never one of them.
    pub fn parts(self) -> &'static [FilePart] {
        match self {
            Self::Dataset => &[FilePart::Opener, FilePart::Description],
            Self::Algorithm | Self::Metric => &[FilePart::Archive],
            Self::Model => &[FilePart::Model],
            Self::Group | Self::Array | Self::File => &[],
        }
    }
}

/// The organizations that one action is open to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    /// Every organization that takes part, now or later.
    Public,
    Only(BTreeSet<Id>),
}

impl Term {
    pub fn only(organization: Id) -> Self {
        Self::Only([organization].into())
    }

    pub fn includes(&self, organization: Id) -> bool {
        self.listed()
            .is_none_or(|listed| listed.contains(&organization))
    }

    pub fn listed(&self) -> Option<&BTreeSet<Id>> {
        if let Self::Only(listed) = self {
            Some(listed)
        } else {
            None
        }
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.intersection(other) == *self
    }

    pub fn intersection(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Public, term) | (term, Self::Public) => term.clone(),
            (Self::Only(ours), Self::Only(theirs)) => Self::Only(ours & theirs),
        }
    }

    fn union(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Only(ours), Self::Only(theirs)) => Self::Only(ours | theirs),
            _ => Self::Public,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Terms {
    pub process: Term,
    pub download: Term,
}

impl Terms {
    pub const PUBLIC: Self = Self {
        process: Term::Public,
        download: Term::Public,
    };

    pub fn only(owner: Id) -> Self {
        Self {
            process: Term::only(owner),
            download: Term::only(owner),
        }
    }

    /// The terms as they will stand: the owner is added, and whoever may download may process.
    pub fn settled(&self, owner: Id) -> Self {
        let download = self.download.union(&Term::only(owner));
        Self {
            process: self.process.union(&download),
            download,
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            process: self.process.intersection(&other.process),
            download: self.download.intersection(&other.download),
        }
    }

    pub fn each(&self) -> [(Action, &Term); 2] {
        [
            (Action::Process, &self.process),
            (Action::Download, &self.download),
        ]
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Governance {
    pub terms: Terms,
    pub withdrawn: bool,
    pub source: Option<Source>,
}

/// The run that a model came out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub run: Id,
    pub computation: Id,
    pub output: Output,
}

impl Asset {
    pub fn source(&self) -> Option<Source> {
        self.governance.as_ref()?.source
    }

    pub fn is_head(&self) -> bool {
        self.source()
            .is_some_and(|source| source.output == Output::Head)
    }

    /// The computation whose roles guard this asset. A head stays with its dataset's owner instead.
    pub fn result_of(&self) -> Option<Id> {
        self.source()
            .filter(|_| !self.is_head())
            .map(|source| source.computation)
    }

    pub fn is_withdrawn(&self) -> bool {
        self.governance
            .as_ref()
            .is_some_and(|governance| governance.withdrawn)
    }
}

/// An admin of the owner, who sees and withdraws the asset even from outside the workspace.
pub fn represents(person: &Person, asset: &Asset) -> bool {
    asset.kind.is_governed()
        && asset
            .owner
            .organization()
            .is_some_and(|owner| person.is_admin_of(owner))
}

/// Who uploads the files and edits the name. The registering user does so only while acting for the
/// owner.
pub fn maintains(person: &Person, asset: &Asset, registered_by: Option<Id>) -> bool {
    let registered = Some(person.id) == registered_by && person.counts(asset.owner.id());
    person.is_member() && (registered || represents(person, asset))
}

pub(super) fn examine<'a>(
    subject: Subject<'a>,
    asset: &Asset,
    governance: &Governance,
    grants: &'a Grants,
    report: &mut impl Report<'a>,
) {
    let mut usable = true;
    if governance.withdrawn {
        report(Actions::GOVERNED, Reason::Withdrawn);
        usable = false;
    }
    if !grants.owner_takes_part(asset) {
        report(Actions::GOVERNED, Reason::OwnerAbsent(asset.owner));
        usable = false;
    }

    // An organization holds no roles, so for one the question ends at its terms and its switch.
    let result_of = match subject {
        Subject::Person(_) => asset.result_of(),
        Subject::Organization(_) => None,
    };
    let mut consumes = true;
    if let Some(computation) = result_of
        && !super::actions(subject, Resource::Computation(computation), grants)
            .has(Action::ConsumeResult)
    {
        report(
            Action::Download.into(),
            Reason::NotAResultConsumer { computation },
        );
        consumes = false;
    }

    for (action, term) in governance.terms.each() {
        let within = organizations_within(subject, term);
        if within.is_empty() {
            report(action.into(), Reason::OutsideTerms);
            if matches!(subject, Subject::Person(person) if person.membership.is_none()) {
                report(action.into(), Reason::Unlisted);
            }
        }
        let needs_export = action == Action::Download && asset.kind == AssetKind::Model;
        // One and the same organization must be within the terms and have its switch on.
        let some_exports = within.iter().any(|participant| participant.exports_models);
        for participant in within {
            let organization = participant.id;
            if !needs_export && usable {
                report(
                    action.into(),
                    Reason::WithinTerms {
                        organization,
                        public: *term == Term::Public,
                    },
                );
            }
            if needs_export && participant.exports_models && usable && consumes {
                report(
                    action.into(),
                    Reason::Exportable {
                        organization,
                        result_of,
                    },
                );
            }
            if needs_export && !some_exports {
                report(action.into(), Reason::ExportSwitchedOff { organization });
            }
        }
    }
}

/// The subject itself, or the organizations that count for it, as far as the term includes them.
fn organizations_within<'a>(subject: Subject<'a>, term: &Term) -> Vec<&'a Participant> {
    let mut organizations = match subject {
        Subject::Person(person) => person
            .counting()
            .map(|affiliation| &affiliation.organization)
            .collect(),
        Subject::Organization(organization) => vec![organization],
    };
    organizations.retain(|organization| term.includes(organization.id));
    organizations
}
