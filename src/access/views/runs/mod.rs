//! A computation's inputs and runs, as their viewer may see them.

pub mod conditions;
pub mod executors;
pub mod lineage;
pub mod readiness;
mod warnings;

use std::collections::BTreeMap;

use serde_json::Value;

use super::assets::{self, AssetCard};
use crate::{
    access::{
        load::{
            facts::distinct,
            items::{self, Found, Item},
        },
        prelude::*,
    },
    db::{
        assets::Asset,
        computations::Computation,
        runs::{Filter, Part, Pieces, Run},
        workspaces::Workspace,
    },
    policy::{
        runs::{PartStatus, SILENT_AFTER, Status},
        terms::Output,
    },
};

impl Run {
    pub fn link(&self, workspace: &Workspace) -> Link {
        workspace.link_to(
            LinkKind::Run,
            &self.id.to_string(),
            &format!("run {}", self.number),
        )
    }
}

pub async fn linked(
    view: &mut View,
    context: &WorkspaceContext,
    computation: Id,
) -> Result<Vec<Asset>> {
    let ids = db::runs::inputs_of(&mut view.db, computation, view.now).await?;
    let mut inputs = db::assets::by_ids(&mut view.db, context.id(), &ids, view.now).await?;
    inputs.sort_by_key(Asset::kind);
    Ok(inputs)
}

pub async fn inputs(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Computation>,
) -> Result<Vec<AssetCard>> {
    let inputs = linked(view, context, found.item.id).await?;
    cards(view, context, inputs).await
}

async fn cards(
    view: &mut View,
    context: &WorkspaceContext,
    assets: Vec<Asset>,
) -> Result<Vec<AssetCard>> {
    let known = items::known(view, context, assets.into_iter().map(Item::from).collect()).await?;
    assets::cards(
        view,
        context,
        &known
            .into_iter()
            .filter_map(Found::into_asset)
            .collect::<Vec<_>>(),
    )
    .await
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

impl RunCard {
    pub fn is_silent(&self) -> bool {
        self.workers
            .iter()
            .any(|worker| worker.silent_since.is_some())
    }
}

fn output_slugs<S: serde::Serializer>(
    outputs: &BTreeMap<Output, Link>,
    to: S,
) -> Result<S::Ok, S::Error> {
    to.collect_map(outputs.iter().map(|(output, link)| (output, link.slug())))
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Worker {
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub organization: Link,
    pub status: PartStatus,
    pub uploads_outputs: bool,
    /// When its executor last called, if that is over 15 minutes ago. Only for those who have `run`.
    pub silent_since: Option<Moment>,
}

pub async fn run_cards(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Computation>,
    runs: &[Run],
) -> Result<Vec<RunCard>> {
    let pieces = Pieces::of(&mut view.db, runs).await?;
    let assets = db::assets::by_ids(
        &mut view.db,
        context.id(),
        &distinct(pieces.assets()),
        view.now,
    )
    .await?;
    let warnings = warnings::of_runs(view, context, runs, &pieces, &assets, |_| true).await?;
    let people = runs
        .iter()
        .flat_map(|run| [run.requested_by, run.organization_id])
        .chain(pieces.workers());
    let names = Names::all(&mut view.db, people).await?;
    let among = |ids: Vec<Id>| assets.iter().filter(move |asset| ids.contains(&asset.id()));
    let silent_before = view.now.minus(SILENT_AFTER);
    let silent_since = |run: &Run, part: &Part| {
        let is_at_work = run.status.is_open() && part.status == PartStatus::Running;
        part.heard_at
            .filter(|heard| is_at_work && *heard < silent_before && found.may(Action::Run))
    };
    let card = |(run, warnings): (&Run, Vec<Explained>)| RunCard {
        id: run.id,
        link: run.link(&context.workspace),
        number: run.number,
        computation: found.item.link(&context.workspace),
        status: run.status,
        requested_by: names.link(run.requested_by),
        organization: names.link(run.organization_id),
        workers: (pieces.parts(run.id))
            .map(|part| Worker {
                organization: names.link(part.organization_id),
                status: part.status,
                uploads_outputs: part.organization_id == run.uploader_id,
                silent_since: silent_since(run, part),
            })
            .collect(),
        inputs: among(pieces.inputs(run.id))
            .map(|asset| asset.link(&context.workspace))
            .collect(),
        outputs: among(pieces.outputs(run.id))
            .filter_map(|asset| {
                Some((asset.facts.source()?.output, asset.link(&context.workspace)))
            })
            .collect(),
        parameters: run.parameters.clone(),
        failure: run.failure.clone().filter(|_| found.may(Action::Run)),
        scores: run
            .scores
            .clone()
            .filter(|_| found.may(Action::ConsumeResult) && run.status == Status::Completed),
        warnings,
        created_at: run.created_at,
        ended_at: run.ended_at,
    };
    Ok(runs.iter().zip(warnings).map(card).collect())
}

pub async fn list(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Computation>,
    status: Option<Status>,
    paging: &Paging,
) -> Result<Page<RunCard>> {
    let page = db::runs::page(
        &mut view.db,
        Filter {
            computation: Some(found.item.id),
            status,
            ..Filter::default()
        },
        paging,
    )
    .await?;
    Ok(page.with_items(run_cards(view, context, found, &page.items).await?))
}

/// A run is known to those who know of its computation.
pub async fn find(
    view: &mut View,
    context: &WorkspaceContext,
    id: Id,
) -> Result<(Run, Found<Computation>)> {
    let run = db::runs::find(&mut view.db, id)
        .await?
        .ok_or_else(|| Error::unknown("run"))?;
    let computation =
        items::by_ids(&mut view.db, context.id(), &[run.computation_id], view.now).await?;
    let found = items::known(view, context, computation)
        .await?
        .pop()
        .and_then(Found::into_computation);
    Ok((run, found.ok_or_else(|| Error::unknown("run"))?))
}

pub async fn card(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Computation>,
    run: &Run,
) -> Result<RunCard> {
    run_cards(view, context, found, std::slice::from_ref(run))
        .await?
        .pop()
        .ok_or_else(|| Error::unknown("run"))
}

/// Why a run could not start or complete now.
pub async fn obstacles(
    view: &mut View,
    context: &WorkspaceContext,
    run: &Run,
) -> Result<Vec<Explained>> {
    if !matches!(run.status, Status::Authorized | Status::Running) {
        return Ok(Vec::new());
    }
    let reasons = conditions::Checked::again(&mut view.db, &context.workspace, run, view.now)
        .await?
        .obstacles;
    Names::explain_all(view, context, &reasons).await
}
