//! Computation roles.

use super::{Action, Actions, Grants, Id, Person, Reason, Report, Role, Word, vocabulary};

vocabulary! {
    BuiltInRole {
        Administrator = "administrator", "Administrator";
        Viewer = "viewer", "Viewer";
        Editor = "editor", "Editor";
        Runner = "runner", "Runner";
        DatasetProvider = "dataset_provider", "Dataset Provider";
        AlgoProvider = "algo_provider", "Algorithm Provider";
        ResultConsumer = "result_consumer", "Result Consumer";
    }
}

vocabulary! {
    Task {
        Train = "train", "Train";
        Aggregate = "aggregate", "Aggregate";
        Composite = "composite", "Composite";
        Test = "test", "Test";
    }
}

impl BuiltInRole {
    pub fn actions(self) -> Actions {
        use Action::{ConsumeResult, Edit, Owner, ProvideAlgo, ProvideData, Run, View};
        Actions::of(match self {
            Self::Administrator => &[Owner, View, Edit, Run],
            Self::Viewer => &[View],
            Self::Editor => &[View, Edit],
            Self::Runner => &[View, Run],
            Self::DatasetProvider => &[View, Edit, ProvideData],
            Self::AlgoProvider => &[View, Edit, ProvideAlgo],
            Self::ResultConsumer => &[View, Edit, ConsumeResult],
        })
    }
}

impl From<BuiltInRole> for Role {
    fn from(role: BuiltInRole) -> Self {
        Self {
            slug: role.as_str().into(),
            name: role.label().into(),
            actions: role.actions(),
            built_in: true,
        }
    }
}

pub(super) fn examine<'a>(
    person: &Person,
    computation: Id,
    grants: &'a Grants,
    report: &mut impl Report<'a>,
) {
    for assignment in grants.assignments(computation, person.id) {
        report(
            assignment.role.actions & Actions::COMPUTATION,
            Reason::Role(assignment),
        );
    }
    if person.is_administrator() {
        report(
            BuiltInRole::Administrator.actions(),
            Reason::AdministersWorkspace,
        );
    }
    report(Actions::COMPUTATION, Reason::NoRole);
}

impl Task {
    /// What it takes and gives, for someone about to link inputs.
    pub fn needs(self) -> &'static str {
        match self {
            Self::Train => "an algorithm, one or more datasets, and any models to start from",
            Self::Aggregate => "an algorithm, and one or more models",
            Self::Composite => "an algorithm, one dataset, and any models to start from",
            Self::Test => "one dataset, a metric, one or more models, and an algorithm if need be",
        }
    }
}
