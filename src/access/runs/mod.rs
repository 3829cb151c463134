//! A computation's inputs and runs, as their viewer may see them.

pub mod conditions;
pub mod executors;
pub mod lineage;
pub mod readiness;
mod warnings;

use std::collections::BTreeMap;

use serde_json::Value;

use super::{
    assets::{self, AssetCard},
    facts::distinct,
    items::{self, Found, Item},
    prelude::*,
};
use crate::{
    db::{
        assets::Asset,
        computations::Computation,
        runs::{Filter, Pieces, Run},
        workspaces::Workspace,
    },
    policy::{
        runs::{PartStatus, Status},
        terms::Output,
    },
};

impl Run {
    pub fn link(&self, workspace: &Workspace) -> Link {
        workspace.link_to(LinkKind::Run, &self.id.to_string(), &format!("run {}", self.number))
    }
}

pub async fn linked(view: &mut View, inside: &Inside, computation: Id) -> Result<Vec<Asset>> {
    let ids = db::runs::inputs_of(&mut view.db, computation, view.now).await?;
    let mut inputs = db::assets::by_ids(&mut view.db, inside.id(), &ids, view.now).await?;
    inputs.sort_by_key(Asset::kind);
    Ok(inputs)
}

pub async fn inputs(view: &mut View, inside: &Inside, found: &Found<Computation>) -> Result<Vec<AssetCard>> {
    let inputs = linked(view, inside, found.item.id).await?;
    cards(view, inside, inputs).await
}

async fn cards(view: &mut View, inside: &Inside, assets: Vec<Asset>) -> Result<Vec<AssetCard>> {
    let known = items::known(view, inside, assets.into_iter().map(Item::from).collect()).await?;
    assets::cards(view, inside, &known.into_iter().filter_map(Found::into_asset).collect::<Vec<_>>()).await
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct RunCard {
    #[schema(value_type = i64)]
    pub id: Id,
    #[serde(skip)]
    pub link: Link,
    /// Counts the runs of the workspace.
    pub number: i32,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub computation: Link,
    pub status: Status,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub requested_by: Link,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub organization: Link,
    pub workers: Vec<Worker>,
    #[serde(serialize_with = "spelled::slugs")]
    #[schema(value_type = Vec<String>)]
    pub inputs: Vec<Link>,
    #[serde(serialize_with = "output_slugs")]
    #[schema(value_type = BTreeMap<String, String>)]
    pub outputs: BTreeMap<Output, Link>,
    pub parameters: Value,
    /// Only for those who have `run`.
    pub failure: Option<String>,
    /// Only for those who have `consume_result`, once the run has completed.
    pub scores: Option<Value>,
    pub warnings: Vec<Explained>,
    pub created_at: Moment,
    pub ended_at: Option<Moment>,
}

fn output_slugs<S: serde::Serializer>(outputs: &BTreeMap<Output, Link>, to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(outputs.iter().map(|(output, link)| (output, link.slug())))
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Worker {
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub organization: Link,
    pub status: PartStatus,
    pub uploads_outputs: bool,
}

pub async fn run_cards(
    view: &mut View,
    inside: &Inside,
    found: &Found<Computation>,
    runs: &[Run],
) -> Result<Vec<RunCard>> {
    let pieces = Pieces::of(&mut view.db, runs).await?;
    let assets = db::assets::by_ids(&mut view.db, inside.id(), &distinct(pieces.assets()), view.now).await?;
    let warnings = warnings::of_runs(view, inside, runs, &pieces, &assets, |_| true).await?;
    let people = runs.iter().flat_map(|run| [run.requested_by, run.organization_id]).chain(pieces.workers());
    let names = Names::all(&mut view.db, people).await?;
    let among = |ids: Vec<Id>| assets.iter().filter(move |asset| ids.contains(&asset.id()));
    let card = |(run, warnings): (&Run, Vec<Explained>)| RunCard {
        id: run.id,
        link: run.link(&inside.workspace),
        number: run.number,
        computation: found.item.link(&inside.workspace),
        status: run.status,
        requested_by: names.link(run.requested_by),
        organization: names.link(run.organization_id),
        workers: (pieces.parts(run.id))
            .map(|part| Worker {
                organization: names.link(part.organization_id),
                status: part.status,
                uploads_outputs: part.organization_id == run.uploader_id,
            })
            .collect(),
        inputs: among(pieces.inputs(run.id)).map(|asset| asset.link(&inside.workspace)).collect(),
        outputs: among(pieces.outputs(run.id))
            .filter_map(|asset| Some((asset.facts.source()?.output, asset.link(&inside.workspace))))
            .collect(),
        parameters: run.parameters.clone(),
        failure: run.failure.clone().filter(|_| found.may(Action::Run)),
        scores: run.scores.clone().filter(|_| found.may(Action::ConsumeResult) && run.status == Status::Completed),
        warnings,
        created_at: run.created_at,
        ended_at: run.ended_at,
    };
    Ok(runs.iter().zip(warnings).map(card).collect())
}

pub async fn list(
    view: &mut View,
    inside: &Inside,
    found: &Found<Computation>,
    status: Option<Status>,
    paging: &Paging,
) -> Result<Page<RunCard>> {
    let page =
        db::runs::page(&mut view.db, Filter { computation: Some(found.item.id), status, ..Filter::default() }, paging)
            .await?;
    Ok(page.with_items(run_cards(view, inside, found, &page.items).await?))
}

/// A run is known to those who know of its computation.
pub async fn find(view: &mut View, inside: &Inside, id: Id) -> Result<(Run, Found<Computation>)> {
    let run = db::runs::find(&mut view.db, id).await?.ok_or_else(|| Error::unknown("run"))?;
    let computation = items::by_ids(&mut view.db, inside.id(), &[run.computation_id], view.now).await?;
    let found = items::known(view, inside, computation).await?.pop().and_then(Found::into_computation);
    Ok((run, found.ok_or_else(|| Error::unknown("run"))?))
}

pub async fn card(view: &mut View, inside: &Inside, found: &Found<Computation>, run: &Run) -> Result<RunCard> {
    run_cards(view, inside, found, std::slice::from_ref(run)).await?.pop().ok_or_else(|| Error::unknown("run"))
}

/// Why a run that is authorized could not start now.
pub async fn obstacles(view: &mut View, inside: &Inside, run: &Run) -> Result<Vec<Explained>> {
    if run.status != Status::Authorized {
        return Ok(Vec::new());
    }
    let reasons = conditions::Checked::again(&mut view.db, &inside.workspace, run, view.now).await?.obstacles;
    Names::explain_all(view, inside, &reasons).await
}

/// A computation that uses some code.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Use {
    pub computation: Link,
    pub workspace: Link,
    /// Authorized, and not started yet.
    pub waiting_runs: i64,
}

/// The computations known to the viewer that have this algorithm or metric linked, or in a waiting run.
pub async fn using_digest(view: &mut View, digest: &str) -> Result<Vec<Use>> {
    let code = db::runs::code_with_digest(&mut view.db, digest).await?;
    let waiting = Filter { taking_input: Some(&code), status: Some(Status::Authorized), ..Filter::default() };
    let waiting = db::runs::all(&mut view.db, waiting).await?;
    let mut using = db::runs::linking(&mut view.db, &code, view.now).await?;
    using.extend(waiting.iter().map(|run| (run.workspace_id, run.computation_id)));
    let mut uses = Vec::new();
    for id in distinct(using.iter().map(|(workspace, _)| *workspace)) {
        let Some(workspace) = db::workspaces::by_id(&mut view.db, id, view.now).await? else { continue };
        let inside = view.standing_in(workspace).await?;
        let computations =
            items::by_ids(&mut view.db, id, &distinct(using.iter().map(|(_, computation)| *computation)), view.now)
                .await?;
        for found in items::known(view, &inside, computations).await? {
            let waiting_runs = waiting.iter().map(|run| i64::from(Some(run.computation_id) == found.item.id())).sum();
            uses.push(Use {
                computation: found.item.link(&inside.workspace),
                workspace: inside.workspace.link(),
                waiting_runs,
            });
        }
    }
    Ok(uses)
}
