//! What is worth knowing about a run, though it does not refuse it.

use std::collections::{BTreeSet, HashMap, hash_map::Entry};

use crate::{
    access::{load::facts, prelude::*, views::explain, wording::names::DraftReason},
    db::{
        assets::Asset,
        runs::{Pieces, Run},
    },
    policy::{
        AssetKind, Grants, Person, Resource, Subject,
        runs::{self, Leak, Status},
        terms::{Governance, Output, Source, Terms},
    },
};

/// Everyone who has a say in one computation.
pub struct Audience {
    computation: Id,
    pub people: Vec<Person>,
    pub grants: Grants,
}

impl Audience {
    pub async fn of(view: &mut View, context: &WorkspaceContext, computation: Id) -> Result<Self> {
        let which = db::computations::Which {
            computations: Some(&[computation]),
            ..Default::default()
        };
        let assignments =
            db::computations::assignments(&mut view.db, context.id(), which, view.now).await?;
        let present = db::organizations::taking_part(&mut view.db, context.id(), view.now).await?;
        let present = present.iter().map(|organization| organization.id).collect();
        let grants = Grants::new(Vec::new(), assignments, present, view.now);
        Ok(Self {
            computation,
            people: explain::involved(view, context.id(), &[computation], &grants, view.now)
                .await?,
            grants,
        })
    }

    pub fn able(&self, action: Action, resource: Resource<'_>) -> Vec<Id> {
        let able = self.people.iter().filter(|person| {
            policy::actions(Subject::Person(person), resource, &self.grants).has(action)
        });
        able.map(|person| person.id).collect()
    }

    /// Asks the engine about the result as it would be, or about the scores if there is no model.
    pub fn unreachable(&self, owner: Id, result: Option<(Output, &Terms)>) -> Option<DraftReason> {
        let no_consumer = self
            .able(
                Action::ConsumeResult,
                Resource::Computation(self.computation),
            )
            .is_empty();
        let message = match result {
            None if no_consumer => {
                say!["Nobody could see the scores: nobody here has a role that consumes results."]
            }
            None => return None,
            Some((output, terms)) => {
                let source = Some(Source {
                    run: 0,
                    computation: self.computation,
                    output,
                });
                let governance = Some(Governance {
                    terms: terms.clone(),
                    withdrawn: false,
                    source,
                });
                let model = policy::Asset {
                    id: 0,
                    kind: AssetKind::Model,
                    owner: Principal::Organization(owner),
                    ancestors: Vec::new(),
                    governance,
                };
                let why = match terms.download.listed() {
                    _ if !self
                        .able(Action::Download, Resource::Asset(&model))
                        .is_empty() =>
                    {
                        return None;
                    }
                    Some(ids) if ids.is_empty() => "its terms let no organization download it.",
                    _ if no_consumer => "nobody here has a role that consumes results.",
                    _ => {
                        "no Result Consumer is in an organization that is within its download terms and has model export on."
                    }
                };
                say![
                    "Nobody could download the ",
                    output.label(),
                    " at present: ",
                    why
                ]
            }
        };
        Some(DraftReason::new("nobody_can_download", message))
    }
}

pub fn leaks(
    inputs: &[policy::Asset],
    workers: &BTreeSet<Id>,
    outputs: &[(Output, &Terms)],
) -> Vec<DraftReason> {
    let word = |leak| match leak {
        Leak::Output {
            output,
            input,
            to: Some(ids),
        } => DraftReason::new(
            "output_wider_than_input",
            say![
                "The ",
                output.label(),
                " is open to ",
                Draft::list(ids, "and"),
                ", which may not process the input ",
                input,
                "."
            ],
        ),
        Leak::Output {
            output,
            input,
            to: None,
        } => DraftReason::new(
            "output_wider_than_input",
            say![
                "The ",
                output.label(),
                " is public, though the input ",
                input,
                " is not."
            ],
        ),
        Leak::Worker { worker, input } => DraftReason::new(
            "worker_outside_terms",
            say![
                "It runs at ",
                worker,
                ", which is outside the terms of ",
                input,
                "."
            ],
        ),
    };
    runs::leaks(inputs, workers, outputs.iter().copied())
        .into_iter()
        .map(word)
        .collect()
}

pub fn result<'a>(outputs: &[(Output, &'a Terms)]) -> Option<(Output, &'a Terms)> {
    outputs
        .iter()
        .copied()
        .find(|(output, _)| *output != Output::Head)
}

/// One list for each run. Whether anyone could download depends on roles, and is told only where
/// `in_full` says.
pub async fn of_runs(
    view: &mut View,
    context: &WorkspaceContext,
    runs: &[Run],
    pieces: &Pieces,
    assets: &[Asset],
    in_full: impl Fn(&Run) -> bool,
) -> Result<Vec<Vec<Explained>>> {
    let mut audiences: HashMap<Id, Audience> = HashMap::new();
    let mut drafts = Vec::new();
    for run in runs {
        let among = |ids: Vec<Id>| assets.iter().filter(move |asset| ids.contains(&asset.id()));
        let inputs: Vec<policy::Asset> = among(pieces.inputs(run.id))
            .map(|asset| asset.facts.clone())
            .collect();
        let outputs: Vec<(Output, &Terms)> = among(pieces.outputs(run.id))
            .filter_map(|asset| Some((asset.facts.source()?.output, asset.terms()?)))
            .collect();
        let mut warnings = leaks(
            &inputs,
            &pieces
                .parts(run.id)
                .map(|part| part.organization_id)
                .collect(),
            &outputs,
        );
        if in_full(run) && !matches!(run.status, Status::Failed | Status::Cancelled) {
            let audience = match audiences.entry(run.computation_id) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => {
                    place.insert(Audience::of(view, context, run.computation_id).await?)
                }
            };
            warnings.extend(audience.unreachable(run.organization_id, result(&outputs)));
        }
        drafts.push(warnings);
    }
    let names = Names::known(
        view,
        context,
        facts::distinct(drafts.iter().flatten().flat_map(DraftReason::mentions)),
    )
    .await?;
    Ok(drafts
        .iter()
        .map(|warnings| {
            warnings
                .iter()
                .map(|warning| names.explained(warning))
                .collect()
        })
        .collect())
}
