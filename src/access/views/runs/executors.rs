//! What an executor sees: the runs that run at its organization, and nothing else.

use serde_json::Value;

use super::conditions::Checked;
use crate::{
    access::{load::facts::distinct, prelude::*, views::organizations::KnownOrganization},
    db::{
        Conn, Pool,
        assets::Asset,
        executors::Executor,
        files::File,
        runs::{Filter, Part, Pieces, Run},
        workspaces::Workspace,
    },
    policy::{
        AssetKind,
        computations::Task,
        runs::{PartStatus, Status},
        terms::{FilePart, Output},
    },
};

/// An executor whose token has been checked.
pub struct Service {
    pub pool: Pool,
    pub executor: Executor,
}

pub async fn of_organization(view: &mut View, known: &KnownOrganization) -> Result<Vec<Executor>> {
    known.require_managed()?;
    db::executors::of(&mut view.db, known.organization.id).await
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Job {
    #[schema(value_type = i64)]
    pub id: Id,
    pub workspace: String,
    pub task: Task,
    /// The username of the Runner.
    pub requested_by: String,
    /// The organization that they act for.
    pub organization: String,
    /// The executor's own organization.
    pub worker: String,
    pub status: Status,
    /// How far this organization is with its own part.
    pub part: PartStatus,
    pub created_at: Moment,
}

/// All that a worker needs to do its part.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Manifest {
    #[serde(flatten)]
    pub job: Job,
    pub parameters: Value,
    pub workers: Vec<String>,
    pub inputs: Vec<ManifestInput>,
    /// What this worker must upload before it reports that it has completed.
    pub outputs: Vec<Output>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ManifestInput {
    pub slug: String,
    pub kind: AssetKind,
    /// For a model that a run put out: which output it was.
    pub output: Option<Output>,
    /// What the code, or whatever `uri` points to, must hash to.
    pub digest: Option<String>,
    /// The store has an approved entry with this digest.
    pub approved: bool,
    /// The image that the store approved, pinned by its digest.
    pub image: Option<String>,
    pub uri: Option<String>,
    /// Each with the digest that the executor must verify.
    pub files: Vec<File>,
}

fn mentions(run: &Run) -> [Id; 3] {
    [run.workspace_id, run.requested_by, run.organization_id]
}

fn named_job(run: &Run, part: &Part, names: &Names) -> Job {
    Job {
        id: run.id,
        workspace: names.link(run.workspace_id).id,
        task: run.task,
        requested_by: names.link(run.requested_by).id,
        organization: names.link(run.organization_id).id,
        worker: names.link(part.organization_id).id,
        status: run.status,
        part: part.status,
        created_at: run.created_at,
    }
}

pub async fn job(db: &mut Conn, run: &Run, part: Part) -> Result<Job> {
    let names = Names::all(db, mentions(run).into_iter().chain([part.organization_id])).await?;
    Ok(named_job(run, &part, &names))
}

/// The runs in which the executor's organization has a part still to do, newest first.
pub async fn jobs(service: &Service, paging: &Paging) -> Result<Page<Job>> {
    let mut db = service.pool.snapshot().await?;
    let organization = service.executor.organization_id;
    let page = db::runs::page(
        &mut db,
        Filter {
            due_at: Some(organization),
            ..Filter::default()
        },
        paging,
    )
    .await?;
    let pieces = Pieces::of(&mut db, &page.items).await?;
    let named = distinct(page.items.iter().flat_map(mentions).chain([organization]));
    let names = Names::all(&mut db, named).await?;
    let job = |run: &Run| {
        let part = pieces
            .parts(run.id)
            .find(|part| part.organization_id == organization)?;
        Some(named_job(run, part, &names))
    };
    Ok(page.with_items(page.items.iter().filter_map(job).collect()))
}

/// A run and the executor's part in it. Any other run does not exist for it.
pub async fn assignment(
    db: &mut Conn,
    executor: &Executor,
    id: Id,
    at: Moment,
) -> Result<(Workspace, Run, Part)> {
    let unknown = || Error::unknown("run");
    let run = db::runs::find(db, id).await?.ok_or_else(unknown)?;
    let pieces = Pieces::of(db, std::slice::from_ref(&run)).await?;
    let part = *pieces
        .parts(id)
        .find(|part| part.organization_id == executor.organization_id)
        .ok_or_else(unknown)?;
    Ok((
        db::workspaces::by_id(db, run.workspace_id, at)
            .await?
            .ok_or_else(unknown)?,
        run,
        part,
    ))
}

pub async fn status(service: &Service, id: Id) -> Result<Job> {
    let mut db = service.pool.snapshot().await?;
    let at = db::locks::now(&mut db).await?;
    let (_, run, part) = assignment(&mut db, &service.executor, id, at).await?;
    job(&mut db, &run, part).await
}

/// A worker gets the code and the models, and the opener of its own datasets only.
pub fn is_for(worker: Id, input: &Asset) -> bool {
    input.kind() != AssetKind::Dataset || input.facts.owner.id() == worker
}

pub fn may_fetch(part: FilePart) -> bool {
    part != FilePart::Description
}

pub async fn manifest(db: &mut Conn, run: &Run, part: Part, checked: Checked) -> Result<Manifest> {
    let Checked {
        setup, mut inputs, ..
    } = checked;
    inputs.retain(|input| is_for(part.organization_id, input));
    let files = db::files::of(db, &inputs.iter().map(Asset::id).collect::<Vec<_>>()).await?;
    let workers: Vec<Id> = Pieces::of(db, std::slice::from_ref(run))
        .await?
        .workers()
        .collect();
    let names = Names::all(db, workers.clone()).await?;
    let input = |asset: Asset| {
        let digest = setup
            .digests
            .get(&asset.id())
            .or(asset.digest.as_ref())
            .cloned();
        let approved = digest
            .as_ref()
            .filter(|_| asset.kind().is_code())
            .and_then(|digest| setup.approved.get(digest));
        let image = approved.cloned().flatten();
        ManifestInput {
            kind: asset.kind(),
            approved: approved.is_some(),
            output: asset.facts.source().map(|source| source.output),
            files: files
                .iter()
                .filter(|file| file.asset_id == asset.id() && may_fetch(file.part))
                .cloned()
                .collect(),
            // Whoever registered the asset chose its address, so it never stands beside an approved
            // image.
            uri: asset.uri.filter(|_| image.is_none()),
            slug: asset.slug,
            digest,
            image,
        }
    };
    Ok(Manifest {
        job: job(db, run, part).await?,
        parameters: run.parameters.clone(),
        workers: workers.iter().map(|&id| names.link(id).id).collect(),
        inputs: inputs.into_iter().map(input).collect(),
        outputs: if run.uploader_id == part.organization_id {
            run.task.outputs().to_vec()
        } else {
            Vec::new()
        },
    })
}
