//! Terms in words, and what rests on a governed asset.

use super::runs::lineage;
use crate::{
    access::{
        load::items::{self, Found, Item},
        prelude::*,
    },
    db::{assets::Asset, runs::Filter},
    policy::terms::Term,
};

pub fn who(term: &Term) -> Draft {
    match term.listed() {
        None => say!["every organization that takes part"],
        Some(ids) if ids.is_empty() => say!["nobody"],
        Some(ids) => Draft::list(ids.iter().copied(), "and"),
    }
}

/// What a withdrawal would concern.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Dependants {
    /// Those that have it as an input, and that the viewer knows of.
    pub computations: Vec<Link>,
    pub other_computations: usize,
    /// Runs that have not ended, and could no longer start or fetch it.
    pub open_runs: usize,
    /// Derived from it, directly or not. They keep their terms.
    pub models: Vec<Link>,
    pub other_models: usize,
    /// The viewer is no member, and so is not told who else would lose access.
    #[serde(skip)]
    pub from_outside: bool,
}

pub async fn dependants(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
) -> Result<Dependants> {
    let id = found.item.id();
    if !policy::terms::represents(&context.me, &found.item.facts) && !found.overseen {
        return Err(Error::forbidden(
            "Only an admin of the organization that owns this sees what rests on it.",
        ));
    }
    let linking: Vec<Id> = db::runs::linking(&mut view.db, &[id], view.now)
        .await?
        .into_iter()
        .map(|(_, id)| id)
        .collect();
    let derived = lineage::descendants(&mut view.db, id).await?;
    let mut known = async |ids: &[Id]| {
        let items = items::by_ids(&mut view.db, context.id(), ids, view.now).await?;
        let known = items::known(view, context, items).await?;
        Ok::<Vec<Link>, Error>(
            known
                .iter()
                .map(|found| Item::link(&found.item, &context.workspace))
                .collect(),
        )
    };
    let computations = known(&linking).await?;
    let models = known(&derived).await?;
    let runs = db::runs::all(
        &mut view.db,
        Filter {
            taking_input: Some(&[id]),
            ..Filter::default()
        },
    )
    .await?;
    Ok(Dependants {
        other_computations: linking.len() - computations.len(),
        other_models: derived.len() - models.len(),
        open_runs: runs.iter().filter(|run| run.status.is_open()).count(),
        from_outside: !context.me.is_member(),
        computations,
        models,
    })
}
