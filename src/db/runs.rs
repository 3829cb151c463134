//! The inputs of computations, and runs.

use serde_json::Value;

use super::{
    prelude::*,
    schema::{
        assets, computations, files, inputs, run_inputs, run_parts, runs, terms, withdrawals,
        workspaces,
    },
};
use crate::policy::{
    computations::Task,
    runs::{PartStatus, Status},
};

pub async fn inputs_of(db: &mut Conn, computation: Id, at: Moment) -> Result<Vec<Id>> {
    let query = inputs::table.filter(
        inputs::computation_id
            .eq(computation)
            .and(holding!(inputs, at)),
    );
    Ok(query.select(inputs::asset_id).load(db).await?)
}

pub async fn link(db: &mut Conn, computation: Id, asset: Id, by: Id, at: Moment) -> Result<()> {
    let row = (
        inputs::computation_id.eq(computation),
        inputs::asset_id.eq(asset),
        inputs::linked_by.eq(by),
        inputs::valid_from.eq(at),
    );
    insert_into(inputs::table).values(row).execute(db).await?;
    Ok(())
}

pub async fn unlink(db: &mut Conn, computation: Id, asset: Id, at: Moment) -> Result<()> {
    end!(
        inputs,
        inputs::computation_id
            .eq(computation)
            .and(inputs::asset_id.eq(asset)),
        at
    )
    .execute(db)
    .await?;
    Ok(())
}

/// The workspace and id of each computation, not archived, that has one of these as an input.
pub async fn linking(db: &mut Conn, assets: &[Id], at: Moment) -> Result<Vec<(Id, Id)>> {
    let query = inputs::table
        .inner_join(computations::table.on(computations::id.eq(inputs::computation_id)))
        .filter(inputs::asset_id.eq_any(assets).and(holding!(inputs, at)))
        .filter(holding!(computations, at).and(computations::archived_at.is_null()));
    Ok(query
        .select((computations::workspace_id, computations::id))
        .load(db)
        .await?)
}

/// The algorithms and metrics with this digest, declared or computed, in any workspace.
pub async fn code_with_digest(db: &mut Conn, digest: &str) -> Result<Vec<Id>> {
    let declared = assets::table.filter(
        assets::digest
            .eq(digest)
            .and(assets::kind.eq_any(["algorithm", "metric"])),
    );
    let mut ids: Vec<Id> = declared.select(assets::id).load(db).await?;
    ids.extend(
        files::table
            .filter(files::digest.eq(digest).and(files::part.eq("archive")))
            .select(files::asset_id)
            .load::<Id>(db)
            .await?,
    );
    Ok(ids)
}

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = runs)]
pub struct Run {
    pub id: Id,
    pub workspace_id: Id,
    pub computation_id: Id,
    #[diesel(select_expression = computations::task)]
    pub task: Task,
    pub number: i32,
    pub requested_by: Id,
    pub organization_id: Id,
    pub uploader_id: Id,
    pub parameters: Value,
    pub strict_inheritance: bool,
    pub status: Status,
    pub failure: Option<String>,
    pub scores: Option<Value>,
    pub created_at: Moment,
    pub ended_at: Option<Moment>,
}

#[derive(Clone, Copy, Default)]
pub struct Filter<'a> {
    pub ids: Option<&'a [Id]>,
    pub computation: Option<Id>,
    pub taking_input: Option<&'a [Id]>,
    pub status: Option<Status>,
    /// Open runs in which this organization has a part that has not ended.
    pub due_at: Option<Id>,
}

/// Newest first, and never from a deleted workspace.
pub async fn page(db: &mut Conn, filter: Filter<'_>, paging: &Paging) -> Result<Page<Run>> {
    let mut query = runs::table
        .inner_join(computations::table.on(computations::id.eq(runs::computation_id)))
        .inner_join(workspaces::table.on(workspaces::id.eq(runs::workspace_id)))
        .filter(workspaces::valid_to.eq(Moment::FOREVER))
        .select(Run::as_select())
        .into_boxed();
    if let Some(ids) = filter.ids {
        query = query.filter(runs::id.eq_any(ids));
    }
    if let Some(id) = filter.computation {
        query = query.filter(runs::computation_id.eq(id));
    }
    if let Some(assets) = filter.taking_input {
        query = query.filter(
            runs::id.eq_any(
                run_inputs::table
                    .filter(run_inputs::asset_id.eq_any(assets))
                    .select(run_inputs::run_id),
            ),
        );
    }
    if let Some(status) = filter.status {
        query = query.filter(runs::status.eq(status.as_str()));
    }
    if let Some(organization) = filter.due_at {
        let open =
            run_parts::status.eq_any([PartStatus::Waiting.as_str(), PartStatus::Running.as_str()]);
        let parts = run_parts::table.filter(run_parts::organization_id.eq(organization).and(open));
        query = query.filter(
            runs::ended_at
                .is_null()
                .and(runs::id.eq_any(parts.select(run_parts::run_id))),
        );
    }
    let rows = newest_first!(query, runs::id, paging).load(db).await?;
    Ok(paging.page(rows, |run: &Run| run.id.to_string()))
}

pub async fn all(db: &mut Conn, filter: Filter<'_>) -> Result<Vec<Run>> {
    Ok(page(db, filter, &Paging::first(usize::MAX)).await?.items)
}

pub async fn find(db: &mut Conn, id: Id) -> Result<Option<Run>> {
    Ok(all(
        db,
        Filter {
            ids: Some(&[id]),
            ..Filter::default()
        },
    )
    .await?
    .pop())
}

pub async fn exist(db: &mut Conn, computation: Id) -> Result<bool> {
    Ok(diesel::select(exists(
        runs::table.filter(runs::computation_id.eq(computation)),
    ))
    .get_result(db)
    .await?)
}

#[derive(Clone, Copy, Debug, Queryable, Selectable)]
#[diesel(table_name = run_parts)]
pub struct Part {
    pub run_id: Id,
    pub organization_id: Id,
    pub status: PartStatus,
    pub claimed_by: Option<Id>,
    /// When that executor last called about it.
    pub heard_at: Option<Moment>,
}

/// The parts, inputs and outputs of some runs.
pub struct Pieces {
    parts: Vec<Part>,
    inputs: Vec<(Id, Id)>,
    outputs: Vec<(Id, Id)>,
}

impl Pieces {
    pub async fn of(db: &mut Conn, runs: &[Run]) -> Result<Self> {
        let ids: Vec<Id> = runs.iter().map(|run| run.id).collect();
        let parts = run_parts::table
            .filter(run_parts::run_id.eq_any(&ids))
            .order(run_parts::organization_id);
        let inputs = run_inputs::table
            .filter(run_inputs::run_id.eq_any(&ids))
            .order(run_inputs::asset_id);
        let outputs = terms::table
            .filter(terms::run_id.eq_any(&ids))
            .order(terms::asset_id);
        Ok(Self {
            parts: parts.select(Part::as_select()).load(db).await?,
            inputs: inputs.load(db).await?,
            outputs: outputs
                .select((terms::run_id.assume_not_null(), terms::asset_id))
                .load(db)
                .await?,
        })
    }

    pub fn parts(&self, run: Id) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.run_id == run)
    }

    pub fn inputs(&self, run: Id) -> Vec<Id> {
        self.inputs
            .iter()
            .filter(|(of, _)| *of == run)
            .map(|(_, asset)| *asset)
            .collect()
    }

    pub fn outputs(&self, run: Id) -> Vec<Id> {
        self.outputs
            .iter()
            .filter(|(of, _)| *of == run)
            .map(|(_, asset)| *asset)
            .collect()
    }

    pub fn assets(&self) -> impl Iterator<Item = Id> + '_ {
        self.inputs
            .iter()
            .chain(&self.outputs)
            .map(|(_, asset)| *asset)
    }

    pub fn workers(&self) -> impl Iterator<Item = Id> + '_ {
        self.parts.iter().map(|part| part.organization_id)
    }
}

/// Gives the run its id and number.
pub async fn insert(
    db: &mut Conn,
    run: &mut Run,
    inputs: &[Id],
    workers: impl Iterator<Item = Id>,
) -> Result<()> {
    let last = runs::table
        .filter(runs::workspace_id.eq(run.workspace_id))
        .select(diesel::dsl::max(runs::number));
    run.number = last.first::<Option<i32>>(db).await?.unwrap_or(0) + 1;
    let row = (
        runs::workspace_id.eq(run.workspace_id),
        runs::computation_id.eq(run.computation_id),
        runs::number.eq(run.number),
        runs::requested_by.eq(run.requested_by),
        runs::organization_id.eq(run.organization_id),
        runs::uploader_id.eq(run.uploader_id),
        runs::parameters.eq(&run.parameters),
        runs::strict_inheritance.eq(run.strict_inheritance),
        runs::status.eq(run.status.as_str()),
        runs::created_at.eq(run.created_at),
    );
    run.id = insert_into(runs::table)
        .values(row)
        .returning(runs::id)
        .get_result(db)
        .await?;
    let inputs: Vec<_> = inputs
        .iter()
        .map(|id| (run_inputs::run_id.eq(run.id), run_inputs::asset_id.eq(id)))
        .collect();
    insert_into(run_inputs::table)
        .values(inputs)
        .execute(db)
        .await?;
    let part = |id| {
        (
            run_parts::run_id.eq(run.id),
            run_parts::organization_id.eq(id),
            run_parts::status.eq(PartStatus::Waiting.as_str()),
        )
    };
    insert_into(run_parts::table)
        .values(workers.map(part).collect::<Vec<_>>())
        .execute(db)
        .await?;
    Ok(())
}

pub async fn save(db: &mut Conn, run: &Run) -> Result<()> {
    let progress = (
        runs::status.eq(run.status.as_str()),
        runs::failure.eq(&run.failure),
        runs::scores.eq(&run.scores),
        runs::ended_at.eq(run.ended_at),
    );
    update(runs::table.find(run.id))
        .set(progress)
        .execute(db)
        .await?;
    Ok(())
}

pub async fn save_part(db: &mut Conn, part: Part) -> Result<()> {
    let progress = (
        run_parts::status.eq(part.status.as_str()),
        run_parts::claimed_by.eq(part.claimed_by),
    );
    update(run_parts::table.find((part.run_id, part.organization_id)))
        .set(progress)
        .execute(db)
        .await?;
    Ok(())
}

/// Notes a sign of life, if this executor is at work on the run.
pub async fn hear(db: &mut Conn, run: Id, executor: Id) -> Result<()> {
    let part = run_parts::table
        .filter(
            run_parts::run_id
                .eq(run)
                .and(run_parts::claimed_by.eq(executor)),
        )
        .filter(run_parts::status.eq(PartStatus::Running.as_str()));
    update(part)
        .set(run_parts::heard_at.eq(diesel::dsl::now))
        .execute(db)
        .await?;
    Ok(())
}

pub async fn withdraw(db: &mut Conn, assets: &[Id], at: Moment) -> Result<()> {
    let rows: Vec<_> = assets
        .iter()
        .map(|id| (withdrawals::asset_id.eq(id), withdrawals::at.eq(at)))
        .collect();
    insert_into(withdrawals::table)
        .values(rows)
        .on_conflict_do_nothing()
        .execute(db)
        .await?;
    Ok(())
}
