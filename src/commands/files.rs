//! Uploading and downloading the files of governed assets, in constant memory.

use actix_web::web::Bytes;
use futures_util::{StreamExt, stream::LocalBoxStream};
use sha2::{Digest as _, Sha256};

use super::{prelude::*, terms::require_maintainer};
use crate::{
    access::{
        load::items::ItemName,
        views::{
            files::Download,
            store::{
                StoreView,
                files::{Stored, approved_archive},
            },
        },
    },
    db::{Conn, Pool, assets::Asset, files::File, store::archives::Archive},
    error::Kind,
    input::Digest,
    policy::{runs::Status, terms::FilePart},
    sentence::bytes,
};

const CHUNK_BYTES: usize = 256 * 1024;
const KEEP_ALIVE_EVERY: std::time::Duration = std::time::Duration::from_secs(60);
const FILENAME_CHARS: usize = 200;

/// A file on its way in.
pub struct Incoming<'a> {
    pub content: LocalBoxStream<'a, Result<Bytes>>,
    pub filename: Option<String>,
    /// What the sender says that it hashes to, and how long it is.
    pub digest: Option<Digest>,
    pub length: Option<u64>,
    pub limit: u64,
}

/// Stored, but not yet anyone's file. Unless it is kept, it is discarded when dropped.
pub(super) struct Upload {
    pool: Option<Pool>,
    id: i64,
    filename: Option<String>,
    size: u64,
    digest: String,
}

impl Incoming<'_> {
    pub(super) async fn receive(mut self, pool: &Pool) -> Result<Upload> {
        let too_large = || {
            Error::new(
                Kind::TooLarge,
                format!(
                    "A file has at most {}. Keep a larger one elsewhere, and register its address.",
                    bytes(self.limit)
                ),
            )
            .at("file")
        };
        if self.length.is_some_and(|length| length > self.limit) {
            return Err(too_large());
        }
        // Browsers of old sent the whole path.
        let filename = self
            .filename
            .as_deref()
            .and_then(|name| name.rsplit(['/', '\\']).next())
            .filter(|name| !name.trim().is_empty());
        let filename = filename
            .map(|name| input::line("filename", name, FILENAME_CHARS))
            .transpose()?;
        // A form without a file is refused before anything is written.
        let mut piece = self.content.next().await.transpose()?;
        let id = db::files::begin_upload(&mut *pool.get().await?).await?;
        let mut upload = Upload {
            pool: Some(pool.clone()),
            id,
            filename,
            size: 0,
            digest: String::new(),
        };

        let mut hasher = Sha256::new();
        let mut buffer = Vec::with_capacity(2 * CHUNK_BYTES);
        let mut position = 0;
        let mut alive_since = std::time::Instant::now();
        loop {
            if let Some(piece) = &piece {
                upload.size += piece.len() as u64;
                if upload.size > self.limit {
                    return Err(too_large());
                }
                hasher.update(piece);
                buffer.extend_from_slice(piece);
            }
            if buffer.len() >= CHUNK_BYTES || (piece.is_none() && !buffer.is_empty()) {
                db::files::write_chunk(&mut *pool.get().await?, id, position, &buffer).await?;
                buffer.clear();
                position += 1;
            }
            if alive_since.elapsed() > KEEP_ALIVE_EVERY {
                db::files::keep_upload_alive(&mut *pool.get().await?, id).await?;
                alive_since = std::time::Instant::now();
            }
            if piece.is_none() {
                break;
            }
            piece = self.content.next().await.transpose()?;
        }
        upload.digest = format!("sha256:{}", hex::encode(hasher.finalize()));
        if self.length.is_some_and(|length| length != upload.size) {
            return Err(Error::malformed(
                "The upload broke off before its end. Send it again.",
            ));
        }
        if upload.size == 0 {
            return Err(Error::invalid(
                "file",
                "The file is empty. Choose the right one.",
            ));
        }
        upload.require_digest(self.digest.as_deref())?;
        Ok(upload)
    }
}

impl Upload {
    pub(super) fn require_digest(&self, declared: Option<&str>) -> Result<()> {
        match declared.filter(|declared| *declared != self.digest) {
            Some(declared) => Err(Error::invalid(
                "file",
                format!(
                    "This file hashes to {}, and not to the declared {declared}. Nothing was stored.",
                    self.digest
                ),
            )),
            None => Ok(()),
        }
    }

    pub(super) async fn attach(
        &self,
        db: &mut Conn,
        asset: &Asset,
        part: FilePart,
        at: Moment,
    ) -> Result<(File, Record)> {
        // An asset's digest is that of its first part: the opener, the archive or the model.
        self.require_digest(
            asset
                .digest
                .as_deref()
                .filter(|_| asset.kind().parts().first() == Some(&part)),
        )?;
        let file = File {
            asset_id: asset.id(),
            part,
            upload_id: self.id,
            filename: self
                .filename
                .clone()
                .unwrap_or_else(|| format!("{}.{}", asset.slug, part.as_str())),
            size: i64::try_from(self.size).map_err(Error::internal)?,
            digest: self.digest.clone(),
            uploaded_at: at,
        };
        db::files::insert(db, &file).await?;
        let record = Record::new(
            "file.uploaded",
            say![
                "uploaded the ",
                part.label(),
                " of ",
                asset.id(),
                format!(" ({})", bytes(self.size))
            ],
        );
        Ok((
            file,
            record.asset(&asset.facts).values(
                json!(null),
                json!({"part": part, "size": self.size, "digest": self.digest}),
            ),
        ))
    }

    /// Of no entry yet.
    pub(super) fn as_archive(&self) -> Result<Archive> {
        Ok(Archive {
            entry_id: 0,
            upload_id: self.id,
            filename: self.filename.clone().unwrap_or_else(|| "archive".into()),
            size: i64::try_from(self.size).map_err(Error::internal)?,
            digest: self.digest.clone(),
            uploaded_at: Moment::FOREVER,
            open: false,
        })
    }

    pub(super) fn keep(mut self) {
        self.pool = None;
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        let (Some(pool), Ok(runtime), id) = (
            self.pool.take(),
            tokio::runtime::Handle::try_current(),
            self.id,
        ) else {
            return;
        };
        runtime.spawn(async move {
            if let Err(error) =
                async { db::files::discard(&mut *pool.get().await?, id).await }.await
            {
                tracing::warn!(%error, "a broken upload is left for housekeeping");
            }
        });
    }
}

fn require_part(asset: &Asset, part: FilePart) -> Result<()> {
    let parts: Vec<&str> = asset
        .kind()
        .parts()
        .iter()
        .map(|part| part.as_str())
        .collect();
    match parts.as_slice() {
        _ if parts.contains(&part.as_str()) => Ok(()),
        [] => Err(Error::invalid(
            "part",
            "This is a catalogue entry for data held elsewhere, and has no files here.",
        )),
        _ => Err(Error::invalid(
            "part",
            format!(
                "The files of this {} are: {}.",
                asset.kind(),
                parts.join(", ")
            ),
        )),
    }
}

pub(super) async fn require_room(db: &mut Conn, asset: &Asset, part: FilePart) -> Result<()> {
    if asset.facts.is_withdrawn() {
        return Err(Error::conflict(
            "This asset has been withdrawn, and takes no files.",
        ));
    }
    if db::files::find(db, asset.id(), part).await?.is_some() {
        return Err(Error::conflict(format!(
            "The {part} is uploaded once, and never changes. For another, register a new asset."
        )));
    }
    Ok(())
}

async fn asset_to_fill(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    part: FilePart,
) -> Result<(View, Log, WorkspaceContext, Asset)> {
    let (mut view, log, context) = enter(actor, workspace).await?;
    let asset = views::assets::find(&mut view, &context, slug).await?.item;
    require_part(&asset, part)?;
    require_maintainer(&context, &asset)?;
    if asset.facts.source().is_some() {
        return Err(Error::conflict(
            "This is the output of a run, and only that run's executor uploads it.",
        ));
    }
    require_room(&mut view.db, &asset, part).await?;
    Ok((view, log, context, asset))
}

/// Authorized before the first byte is read and again after the last, with no lock held in between.
pub async fn upload(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    part: FilePart,
    incoming: Incoming<'_>,
) -> Result<File> {
    asset_to_fill(actor, workspace, slug, part).await?;
    let upload = incoming.receive(&actor.pool).await?;
    let (mut view, mut log, context, asset) = asset_to_fill(actor, workspace, slug, part).await?;
    let (file, record) = upload.attach(&mut view.db, &asset, part, view.now).await?;
    log.record(record.workspace(context.id()));
    let file = log.close(view, file).await?.commit().await?;
    upload.keep();
    Ok(file)
}

/// Gives a new algorithm or metric the archive that the store has approved with its digest. Whoever
/// registers it can download it afterwards, so they must be allowed to read it there.
pub(super) async fn take_from_store(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    asset: &Asset,
) -> Result<()> {
    let Some(digest) = asset.digest.as_deref().filter(|_| asset.kind().is_code()) else {
        return Ok(());
    };
    let stored = approved_archive(&mut StoreView::within(view).await?, digest).await?;
    match stored {
        Stored::Nothing => {}
        Stored::Closed => log.caution(
            "The store has this archive, but its files are closed to you, so it is not attached. Upload it yourself, or have a maintainer register it or open its files first.".into(),
        ),
        Stored::Readable(archive) => {
            db::files::insert(&mut view.db, &archive.as_file_of(asset.id(), view.now)).await?;
            let record = Record::new("file.taken_from_store", say!["gave ", asset.id(), " its archive from the algorithm store"]);
            let after = json!({"part": FilePart::Archive, "size": archive.size, "digest": digest});
            log.record(record.workspace(context.id()).asset(&asset.facts).values(json!(null), after));
        }
    }
    Ok(())
}

pub(super) fn not_uploaded(part: FilePart) -> Error {
    Error::new(
        Kind::NotFound,
        format!(
            "The {part} has not been uploaded. Ask the asset's owner, or use its address if it has one."
        ),
    )
}

/// Decided by the engine and recorded, before the first byte is sent.
pub async fn download(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    part: FilePart,
) -> Result<Download> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let found = views::assets::find(&mut view, &context, slug).await?;
    let asset = &found.item;
    require_part(asset, part)?;
    if !found.may(Action::Download) {
        let explanation =
            views::explain::mine(&mut view, &context, &ItemName::Asset(slug.clone())).await?;
        let reasons = explanation
            .actions
            .into_iter()
            .filter(|verdict| verdict.action == Action::Download)
            .flat_map(|verdict| verdict.reasons);
        return Err(Error::forbidden("You may not download this.").because(reasons.collect()));
    }
    if let Some(source) = asset.facts.source()
        && db::runs::find(&mut view.db, source.run)
            .await?
            .is_none_or(|run| run.status != Status::Completed)
    {
        return Err(Error::conflict(
            "The run that puts this out has not completed yet. Come back when it has.",
        ));
    }
    let file = db::files::find(&mut view.db, asset.id(), part)
        .await?
        .ok_or_else(|| not_uploaded(part))?;
    let record = Record::new(
        "file.downloaded",
        say!["downloaded the ", part.label(), " of ", asset.id()],
    )
    .workspace(context.id());
    let record = asset
        .facts
        .result_of()
        .into_iter()
        .fold(record, Record::computation);
    log.record(
        record
            .asset(&asset.facts)
            .values(json!(null), json!({"part": part, "digest": file.digest})),
    );
    log.close(view, Download::new(file, &actor.pool))
        .await?
        .commit()
        .await
}
