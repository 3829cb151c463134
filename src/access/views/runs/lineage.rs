//! Where a governed asset came from and what was made of it, and which input left an organization
//! out.

use std::collections::BTreeSet;

use super::{cards, warnings};
use crate::{
    access::{
        load::{facts::distinct, items::Found},
        prelude::*,
        views::{assets::AssetCard, workspaces},
    },
    db::{
        Conn,
        assets::Asset,
        runs::{Filter, Pieces, Run},
    },
    policy::{
        computations::Task,
        runs::{Status, inherits},
        terms::Output,
    },
};

/// In each direction. A larger lineage is read by opening the assets at its edge.
const MOST_RUNS: usize = 20;
const MOST_TRACED: usize = 200;

#[derive(Serialize, utoipa::ToSchema)]
pub struct Lineage {
    /// Those that the viewer knows of.
    pub assets: Vec<AssetCard>,
    /// Oldest first, so that each comes after the runs whose outputs it takes.
    pub runs: Vec<Step>,
    /// There are runs further away than these.
    pub truncated: bool,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Step {
    pub number: i32,
    pub task: Task,
    pub status: Status,
    /// Null, like `computation`, if the viewer does not know of the computation.
    #[serde(rename = "id", serialize_with = "run_id")]
    #[schema(value_type = Option<i64>)]
    pub link: Option<Link>,
    #[serde(serialize_with = "spelled::optional_slug")]
    #[schema(value_type = Option<String>)]
    pub computation: Option<Link>,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub organization: Link,
    #[serde(serialize_with = "spelled::slugs")]
    #[schema(value_type = Vec<String>)]
    pub inputs: Vec<Link>,
    #[serde(serialize_with = "spelled::slugs")]
    #[schema(value_type = Vec<String>)]
    pub outputs: Vec<Link>,
    pub warnings: Vec<Explained>,
}

fn run_id<S: serde::Serializer>(link: &Option<Link>, to: S) -> Result<S::Ok, S::Error> {
    link.as_ref()
        .and_then(|link| link.slug().parse::<Id>().ok())
        .serialize(to)
}

fn require_governed(asset: &Asset) -> Result<()> {
    if asset.kind().is_governed() {
        Ok(())
    } else {
        Err(Error::conflict(
            "Only datasets, algorithms, metrics and models have a lineage.",
        ))
    }
}

/// The runs reached from an asset, nearest first, until there are more than `most`.
async fn walk(
    db: &mut Conn,
    workspace: Id,
    from: Id,
    upstream: bool,
    most: usize,
    at: Moment,
) -> Result<Vec<Run>> {
    let (mut runs, mut edge): (Vec<Run>, _) = (Vec::new(), vec![from]);
    while !edge.is_empty() && runs.len() <= most {
        let mut found = if upstream {
            let sources = db::assets::by_ids(db, workspace, &edge, at)
                .await?
                .into_iter()
                .filter_map(|asset| asset.facts.source());
            db::runs::all(
                db,
                Filter {
                    ids: Some(&distinct(sources.map(|source| source.run))),
                    ..Filter::default()
                },
            )
            .await?
        } else {
            db::runs::page(
                db,
                Filter {
                    taking_input: Some(&edge),
                    ..Filter::default()
                },
                &Paging::first(most.saturating_add(1)),
            )
            .await?
            .items
        };
        found.retain(|run| runs.iter().all(|seen| seen.id != run.id));
        let pieces = Pieces::of(db, &found).await?;
        edge = found
            .iter()
            .flat_map(|run| {
                if upstream {
                    pieces.inputs(run.id)
                } else {
                    pieces.outputs(run.id)
                }
            })
            .collect();
        runs.extend(found);
    }
    Ok(runs)
}

/// Every model derived from the asset, at any remove.
pub async fn descendants(db: &mut Conn, asset: Id) -> Result<Vec<Id>> {
    let runs = walk(db, 0, asset, false, usize::MAX, Moment::FOREVER).await?;
    let pieces = Pieces::of(db, &runs).await?;
    Ok(distinct(runs.iter().flat_map(|run| pieces.outputs(run.id))))
}

pub async fn of(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
) -> Result<Lineage> {
    require_governed(&found.item)?;
    let mut runs = Vec::new();
    let mut truncated = false;
    for upstream in [true, false] {
        let reached = walk(
            &mut view.db,
            context.id(),
            found.item.id(),
            upstream,
            MOST_RUNS,
            view.now,
        )
        .await?;
        truncated |= reached.len() > MOST_RUNS;
        runs.extend(reached.into_iter().take(MOST_RUNS));
    }
    runs.sort_by_key(|run| run.id);
    let pieces = Pieces::of(&mut view.db, &runs).await?;
    let assets = db::assets::by_ids(
        &mut view.db,
        context.id(),
        &distinct(pieces.assets().chain([found.item.id()])),
        view.now,
    )
    .await?;
    let mentions = runs
        .iter()
        .flat_map(|run| [run.computation_id, run.organization_id])
        .chain(pieces.assets());
    let names = Names::known(view, context, mentions).await?;

    let own = |asset: &&Asset| {
        context.me.counts(asset.facts.owner.id())
            || policy::terms::represents(&context.me, &asset.facts)
    };
    let owned: Vec<Id> = assets.iter().filter(own).map(Asset::id).collect();
    let concerned = |run: &Run| {
        names.get(run.computation_id).is_some()
            || pieces.inputs(run.id).iter().any(|id| owned.contains(id))
    };
    let warnings = warnings::of_runs(view, context, &runs, &pieces, &assets, concerned).await?;
    let links = |ids: Vec<Id>| ids.into_iter().filter_map(|id| names.get(id)).collect();
    let step = |(run, warnings): (&Run, _)| Step {
        number: run.number,
        task: run.task,
        status: run.status,
        link: names
            .get(run.computation_id)
            .map(|_| run.link(&context.workspace)),
        computation: names.get(run.computation_id),
        organization: names.link(run.organization_id),
        inputs: links(pieces.inputs(run.id)),
        outputs: links(pieces.outputs(run.id)),
        warnings,
    };
    let runs = runs.iter().zip(warnings).map(step).collect();
    Ok(Lineage {
        runs,
        assets: cards(view, context, assets).await?,
        truncated,
    })
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Trace {
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub organization: Link,
    /// What the asset's terms leave the organization out of.
    pub excluded_from: Actions,
    /// From the asset back to where the exclusion began.
    pub steps: Vec<Sentence>,
    /// The assets whose own terms, not inherited ones, leave the organization out.
    #[serde(serialize_with = "spelled::slugs")]
    #[schema(value_type = Vec<String>)]
    pub causes: Vec<Link>,
}

/// Why an organization is outside an asset's terms.
pub async fn trace(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
    organization: &Slug,
) -> Result<Trace> {
    require_governed(&found.item)?;
    let (organization, _) = workspaces::participant(view, context, organization)
        .await
        .map_err(|error| error.in_field("organization"))?;
    let who = organization.id;
    let excludes = |asset: &Asset| -> Actions {
        asset
            .terms()
            .into_iter()
            .flat_map(|terms| terms.each())
            .filter(|(_, term)| !term.includes(who))
            .map(|(action, _)| action)
            .collect()
    };
    let excluded_from = excludes(&found.item);
    // Whoever may not process may not download either, so process is the one to explain.
    let action = excluded_from.iter().next();
    let mut steps = Vec::new();
    let mut causes = Vec::new();
    let mut seen = BTreeSet::new();
    let mut queue: std::collections::VecDeque<Asset> =
        action.map(|_| found.item.clone()).into_iter().collect();
    while let (Some(action), Some(asset)) = (action, queue.pop_front()) {
        if !seen.insert(asset.id()) || seen.len() > MOST_TRACED {
            continue;
        }
        let Some(source) = asset.facts.source() else {
            steps.push(say![
                asset.facts.owner,
                " registered ",
                asset.id(),
                " with terms that do not let ",
                who,
                " ",
                action.label(),
                " it."
            ]);
            causes.push(asset.id());
            continue;
        };
        let run = db::runs::find(&mut view.db, source.run)
            .await?
            .ok_or_else(|| Error::unknown("run"))?;
        let inputs = Pieces::of(&mut view.db, std::slice::from_ref(&run))
            .await?
            .inputs(run.id);
        let mut inputs = db::assets::by_ids(&mut view.db, context.id(), &inputs, view.now).await?;
        inputs.retain(|input| {
            inherits(
                run.task,
                source.output,
                run.strict_inheritance,
                &input.facts,
            ) && excludes(input).has(action)
        });
        let run = format!("run {}", run.number);
        if inputs.is_empty() {
            causes.push(asset.id());
        }
        steps.push(match source.output {
            _ if !inputs.is_empty() => say![
                asset.id(),
                " came out of ",
                run,
                ", and inherits this limit from ",
                Draft::list(inputs.iter().map(Asset::id), "and"),
                "."
            ],
            Output::Head => say![
                asset.id(),
                " is the head of ",
                run,
                ", and a head stays with its dataset's owner, ",
                asset.facts.owner,
                "."
            ],
            _ => say![
                asset.id(),
                " is the trunk of ",
                run,
                ", and the terms given with that run do not let ",
                who,
                " ",
                action.label(),
                " it."
            ],
        });
        queue.extend(inputs);
    }
    let names = Names::known(view, context, steps.iter().flat_map(Draft::mentions)).await?;
    Ok(Trace {
        organization: organization.link(),
        excluded_from,
        steps: steps.iter().map(|step| names.sentence(step)).collect(),
        causes: causes.into_iter().filter_map(|id| names.get(id)).collect(),
    })
}
