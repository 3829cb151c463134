//! The owner's say: an organization may require that it has approved the code that runs on its
//! datasets.

use std::collections::HashMap;

use super::{Asset, AssetKind, Id, Person};

/// An organization that requires its own approval in a workspace.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub organization: Id,
    /// Digests.
    pub approved: Vec<String>,
}

/// Sets and lifts the requirement, and gives and takes back approvals. No other office does.
pub fn decides(person: &Person, organization: Id) -> bool {
    person.is_admin_of(organization)
}

impl Requirement {
    pub fn applies_to(&self, inputs: &[Asset]) -> bool {
        inputs
            .iter()
            .any(|input| input.kind == AssetKind::Dataset && input.owner.id() == self.organization)
    }
}

/// Each owner of a dataset among the inputs, with each algorithm or metric that it has yet to approve.
/// Code without a digest cannot be approved.
pub fn lacking<'a>(
    inputs: &'a [Asset],
    digests: &HashMap<Id, String>,
    requirements: &[Requirement],
) -> Vec<(Id, &'a Asset)> {
    let mut lacking = Vec::new();
    for Requirement {
        organization,
        approved,
    } in requirements.iter().filter(|one| one.applies_to(inputs))
    {
        for code in inputs.iter().filter(|input| input.kind.is_code()) {
            if !digests
                .get(&code.id)
                .is_some_and(|digest| approved.contains(digest))
            {
                lacking.push((*organization, code));
            }
        }
    }
    lacking
}
