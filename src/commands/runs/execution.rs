//! What an executor does with its part of a run: start, fetch, upload, report.

use serde_json::{Map, Value};

use super::{end, withdrawal};
use crate::{
    access::{
        files::Download,
        runs::{
            conditions::Checked,
            executors::{self, Job, Manifest, Service},
        },
    },
    commands::{
        files::{self, Incoming},
        prelude::*,
        record,
    },
    db::{
        Transaction,
        assets::Asset,
        files::File,
        runs::{Part, Pieces, Run},
        workspaces::Workspace,
    },
    policy::{
        computations::Task,
        runs::{PartStatus, Status},
        terms::{FilePart, Output},
    },
};

/// One change by an executor, under the lock of its run's workspace.
struct Shift<'a> {
    service: &'a Service,
    db: Transaction,
    now: Moment,
    workspace: Workspace,
    run: Run,
    part: Part,
    records: Vec<Record>,
}

impl<'a> Shift<'a> {
    async fn begin(service: &'a Service, id: Id) -> Result<Self> {
        let (mut db, executor) = (service.pool.transaction().await?, &service.executor);
        let unlocked = db::locks::now(&mut db).await?;
        let (workspace, ..) = executors::assignment(&mut db, executor, id, unlocked).await?;
        db::locks::take(&mut db, Lock::WorkspaceAndStore(&workspace.slug)).await?;
        if db::executors::of(&mut db, executor.organization_id).await?.iter().all(|live| live.id != executor.id) {
            return Err(Error::unauthenticated(
                "This token has been revoked. Ask a platform administrator for a new one.",
            ));
        }
        let now = db::locks::now(&mut db).await?;
        let (workspace, run, part) = executors::assignment(&mut db, executor, id, now).await?;
        if !run.status.is_open() {
            return Err(Error::conflict(format!("This run has ended as {}. Stop working on it.", run.status.as_str())));
        }
        Ok(Self { service, db, now, workspace, run, part, records: Vec::new() })
    }

    async fn resume(service: &'a Service, id: Id) -> Result<Self> {
        let shift = Self::begin(service, id).await?;
        match shift.part.status {
            PartStatus::Running if shift.part.claimed_by == Some(service.executor.id) => Ok(shift),
            PartStatus::Running => Err(Error::conflict("Another executor of your organization has claimed this part.")),
            PartStatus::Waiting => Err(Error::conflict("Start the run first.")),
            _ => Err(Error::conflict("You have reported the end of your part already.")),
        }
    }

    async fn check(&mut self) -> Result<Checked> {
        let checked = Checked::again(&mut self.db, &self.workspace, &self.run, self.now).await?;
        if checked.obstacles.is_empty() {
            return Ok(checked);
        }
        let names = Names::all(&mut self.db, checked.obstacles.iter().flat_map(|reason| reason.mentions())).await?;
        Err(Error::conflict("The run may not go on now.")
            .because(checked.obstacles.iter().map(|reason| names.explained(reason)).collect()))
    }

    async fn outputs(&mut self) -> Result<Vec<Asset>> {
        let ids = Pieces::of(&mut self.db, std::slice::from_ref(&self.run)).await?.outputs(self.run.id);
        db::assets::by_ids(&mut self.db, self.workspace.id, &ids, self.now).await
    }

    fn record(&mut self, event: &'static str, deed: &str, before: Status) {
        let record =
            Record::new(event, say![deed, " ", self.run.link(&self.workspace), " of ", self.run.computation_id]);
        let (before, after) =
            (json!({"id": self.run.id, "status": before}), json!({"id": self.run.id, "status": self.run.status}));
        self.records
            .push(record.workspace(self.workspace.id).computation(self.run.computation_id).values(before, after));
    }

    async fn commit(mut self) -> Result<Job> {
        let executor = &self.service.executor;
        let by = say![format!("The executor “{}” of ", executor.name), executor.organization_id];
        record::write(&mut self.db, self.now, None, by, self.records).await?;
        self.db.commit().await?;
        Ok(executors::job(&self.run, &self.workspace.slug, self.part.status))
    }
}

/// Claims the organization's part, once only, if the conditions still hold.
pub async fn start(service: &Service, id: Id) -> Result<Manifest> {
    let mut shift = Shift::begin(service, id).await?;
    if shift.part.status != PartStatus::Waiting {
        return Err(Error::conflict(
            "Your organization's part of this run has been claimed already, and is done once only.",
        ));
    }
    let (checked, before) = (shift.check().await?, shift.run.status);
    shift.part = Part { status: PartStatus::Running, claimed_by: Some(service.executor.id), ..shift.part };
    shift.run.status = Status::Running;
    db::runs::save_part(&mut shift.db, shift.part).await?;
    db::runs::save(&mut shift.db, &shift.run).await?;
    shift.record("run.started", "started its part of", before);
    let manifest = executors::manifest(&mut shift.db, &shift.workspace, &shift.run, shift.part, checked).await?;
    shift.commit().await?;
    Ok(manifest)
}

/// For an executor that has lost what `start` answered.
pub async fn manifest(service: &Service, id: Id) -> Result<Manifest> {
    let mut shift = Shift::resume(service, id).await?;
    let checked = shift.check().await?;
    executors::manifest(&mut shift.db, &shift.workspace, &shift.run, shift.part, checked).await
}

/// The conditions are checked for each file, so that a withdrawal also stops a run under way.
pub async fn fetch(service: &Service, id: Id, slug: &Slug, part: FilePart) -> Result<Download> {
    let mut shift = Shift::resume(service, id).await?;
    let (inputs, worker) = (shift.check().await?.inputs, shift.part.organization_id);
    let input = inputs
        .iter()
        .find(|input| input.slug == **slug && executors::is_for(worker, input) && executors::may_fetch(part));
    let input = input.ok_or_else(|| Error::unknown("input"))?;
    let file = db::files::find(&mut shift.db, input.id(), part).await?.ok_or_else(|| files::not_uploaded(part))?;
    let deed = say!["fetched the ", part.label(), " of ", input.id(), format!(" for run {}", shift.run.number)];
    let record = Record::new("file.fetched", deed).workspace(shift.workspace.id).computation(shift.run.computation_id);
    shift
        .records
        .push(record.asset(&input.facts).values(json!(null), json!({"run": id, "part": part, "digest": file.digest})));
    shift.commit().await?;
    Ok(Download::new(file, &service.pool))
}

async fn output_to_fill(service: &Service, id: Id, output: Output) -> Result<(Shift<'_>, Asset)> {
    let mut shift = Shift::resume(service, id).await?;
    let asset = shift
        .outputs()
        .await?
        .into_iter()
        .find(|asset| asset.facts.source().is_some_and(|source| source.output == output));
    let asset = asset.ok_or_else(|| Error::unknown("output"))?;
    if shift.run.uploader_id != shift.part.organization_id {
        return Err(Error::forbidden("The run names another worker to upload its outputs."));
    }
    shift.check().await?;
    files::require_room(&mut shift.db, &asset, FilePart::Model).await?;
    Ok((shift, asset))
}

pub async fn upload(service: &Service, id: Id, output: Output, incoming: Incoming<'_>) -> Result<File> {
    output_to_fill(service, id, output).await?;
    let upload = incoming.receive(&service.pool).await?;
    let (mut shift, asset) = output_to_fill(service, id, output).await?;
    let (file, record) = upload.attach(&mut shift.db, &asset, FilePart::Model, shift.now).await?;
    shift.records.push(record.workspace(shift.workspace.id).computation(shift.run.computation_id));
    shift.commit().await?;
    upload.keep();
    Ok(file)
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Scores {
    #[schema(value_type = Object)]
    pub scores: Map<String, Value>,
}

pub async fn put_scores(service: &Service, id: Id, given: Scores) -> Result<Job> {
    let mut shift = Shift::resume(service, id).await?;
    let scores = input::object("scores", given.scores)?;
    if shift.run.task != Task::Test {
        return Err(Error::conflict("Only a test has scores. Upload this run's outputs instead."));
    }
    shift.check().await?;
    match &shift.run.scores {
        Some(earlier) if *earlier == scores => {}
        Some(_) => return Err(Error::conflict("The scores are uploaded once, and this run has other ones.")),
        None => {
            shift.run.scores = Some(scores);
            db::runs::save(&mut shift.db, &shift.run).await?;
            shift.record("run.scored", "uploaded the scores of", shift.run.status);
        }
    }
    shift.commit().await
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Report {
    /// `completed` or `failed`.
    pub status: PartStatus,
    /// Why it failed. Shown to the computation's Runners, so it must hold no data.
    pub message: Option<String>,
}

/// The run completes when every worker has, and fails as soon as one does.
pub async fn report(service: &Service, id: Id, report: Report) -> Result<Job> {
    let mut shift = Shift::resume(service, id).await?;
    let (before, message) = (shift.run.status, input::prose("message", &report.message.unwrap_or_default())?);
    shift.part.status = report.status;
    match report.status {
        PartStatus::Completed => {
            require_delivery(&mut shift).await?;
            db::runs::save_part(&mut shift.db, shift.part).await?;
            let pieces = Pieces::of(&mut shift.db, std::slice::from_ref(&shift.run)).await?;
            if pieces.parts(id).all(|part| part.status == PartStatus::Completed) {
                end(&mut shift.db, &mut shift.run, Status::Completed, shift.now).await?;
                shift.record("run.completed", "completed", before);
            } else {
                shift.record("run.part_completed", "completed its part of", before);
            }
        }
        PartStatus::Failed if message.is_empty() => return Err(Error::invalid("message", "Say why the run failed.")),
        PartStatus::Failed => {
            db::runs::save_part(&mut shift.db, shift.part).await?;
            shift.run.failure = Some(message);
            let outputs = end(&mut shift.db, &mut shift.run, Status::Failed, shift.now).await?;
            shift.record("run.failed", "reported the failure of", before);
            shift.records.extend(outputs.iter().map(|output| withdrawal(&shift.run, output)));
        }
        PartStatus::Waiting | PartStatus::Running => {
            return Err(Error::invalid("status", "Report completed or failed."));
        }
    }
    shift.commit().await
}

async fn require_delivery(shift: &mut Shift<'_>) -> Result<()> {
    if shift.run.task == Task::Test && shift.run.scores.is_none() {
        return Err(Error::conflict("Upload the scores before you report that the run has completed."));
    }
    if shift.run.uploader_id == shift.part.organization_id {
        let outputs: Vec<Id> = shift.outputs().await?.iter().map(Asset::id).collect();
        if db::files::of(&mut shift.db, &outputs).await?.len() < outputs.len() {
            return Err(Error::conflict("Upload every output before you report that the run has completed."));
        }
    }
    Ok(())
}
