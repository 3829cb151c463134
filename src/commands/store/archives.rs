//! Attaching an archive to an entry, and opening it to all who see the entry.

use futures_util::TryStreamExt;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{
    entries::{self, NewEntry},
    judge, open,
};
use crate::{
    access::views::{
        files::Download,
        store::{
            Caller, StoreView,
            entry_details::{self, EntryDetails},
        },
    },
    archive::{self, Member},
    commands::{
        files::{Incoming, Upload},
        prelude::*,
    },
    db::store::{
        archives::{self, Archive},
        entries::Entry,
    },
    error::Kind,
    input::Digest,
    policy::store::{Refusal, Rule},
    sentence::bytes,
};

/// Unpacking holds the archive and its text in memory, so only this many do it at once.
static UNPACKING: Semaphore = Semaphore::const_new(2);

/// An archive that is stored and read, and not yet any entry's. It must outlive the commit of the
/// change that attaches it.
pub struct Unpacked {
    upload: Upload,
    /// Without its entry and its moment.
    archive: Archive,
    members: Vec<Member>,
    _turn: SemaphorePermit<'static>,
}

impl Unpacked {
    pub fn digest(&self) -> Result<Digest> {
        self.archive
            .digest
            .parse()
            .map_err(|complaint| Error::invalid("file", complaint))
    }
}

/// `expected` is the digest that it must have.
async fn unpack(
    caller: &Caller,
    mut incoming: Incoming<'_>,
    expected: Option<&str>,
) -> Result<Unpacked> {
    let limit = incoming.limit.min(archive::MOST_BYTES);
    incoming.limit = limit;
    let upload = incoming.receive(&caller.pool).await.map_err(|mut error| {
        if error.kind == Kind::TooLarge {
            error.detail = format!(
                "An archive has at most {}. Leave out data and built files.",
                bytes(limit)
            );
        }
        error
    })?;
    upload.require_digest(expected)?;
    let archive = upload.as_archive()?;

    let turn = UNPACKING.acquire().await.map_err(Error::internal)?;
    let mut content = Vec::with_capacity(usize::try_from(archive.size).unwrap_or_default());
    let stored = Download::new(archive.as_file_of(0, archive.uploaded_at), &caller.pool).content();
    let mut stored = std::pin::pin!(stored);
    while let Some(chunk) = stored.try_next().await? {
        content.extend_from_slice(&chunk);
    }
    let filename = archive.filename.clone();
    // The turn goes along, so that a client that hangs up does not free it early.
    let reading = tokio::task::spawn_blocking(move || (archive::read(&content, &filename), turn));
    let (members, turn) = reading.await.map_err(Error::internal)?;
    Ok(Unpacked {
        upload,
        archive,
        members: members?,
        _turn: turn,
    })
}

/// For [`submit`].
pub async fn receive(caller: &Caller, incoming: Incoming<'_>) -> Result<Unpacked> {
    caller.view().await?.require(Rule::AlgorithmCreate)?;
    unpack(caller, incoming, None).await
}

/// The entry and its archive in one change.
pub async fn submit(caller: &Caller, new: NewEntry, unpacked: &Unpacked) -> Result<Pending<Entry>> {
    let (mut store, mut log) = open(caller).await?;
    let entry = entries::insert(&mut store, &mut log, new).await?;
    keep(&mut store, &mut log, &entry, unpacked).await?;
    log.close_store(store, entry).await
}

async fn entry_to_fill(store: &mut StoreView<'_>, id: Id) -> Result<EntryDetails> {
    store.require_sign_in()?;
    let details = entry_details::find(store, id, Some(Rule::AlgorithmEdit)).await?;
    match details.case.edit(&store.me) {
        // Sending the same bytes again changes nothing, so it can be repeated at any time.
        Err(Refusal::Decided(_) | Refusal::HasVerdict) if details.archive.is_some() => {}
        ruling => ruling?,
    }
    Ok(details)
}

/// Authorized before the first byte is read and again after the last, with no lock held in between.
pub async fn attach(caller: &Caller, id: Id, incoming: Incoming<'_>) -> Result<Archive> {
    let entry = entry_to_fill(&mut caller.view().await?, id).await?.entry;
    let unpacked = unpack(caller, incoming, entry.archive_digest()).await?;

    let (mut store, mut log) = open(caller).await?;
    let details = entry_to_fill(&mut store, id).await?;
    match details.archive {
        Some(attached) if attached.digest == unpacked.archive.digest => Ok(attached),
        Some(_) => Err(Error::conflict(
            "This entry has its files, and they never change. For other code, submit a new version.",
        )),
        None => {
            let archive = keep(&mut store, &mut log, &details.entry, &unpacked).await?;
            log.close_store(store, ()).await?.commit().await?;
            unpacked.upload.keep();
            Ok(archive)
        }
    }
}

async fn keep(
    store: &mut StoreView<'_>,
    log: &mut Log,
    entry: &Entry,
    unpacked: &Unpacked,
) -> Result<Archive> {
    unpacked.upload.require_digest(entry.archive_digest())?;
    let archive = Archive {
        entry_id: entry.id,
        uploaded_at: store.now,
        ..unpacked.archive.clone()
    };
    archives::insert(&mut store.db, &archive, &unpacked.members).await?;
    // A verdict on the entry as it was before is then refused.
    db::store::entries::edit(&mut store.db, entry.id, &entry.text(), store.now).await?;
    let files = counted(unpacked.members.len(), "file");
    let deed = say![format!("attached {files} to "), judge::named(entry)];
    let after =
        json!({"digest": archive.digest, "size": archive.size, "files": unpacked.members.len()});
    log.record(
        Record::new("algorithm.archive_attached", deed)
            .about(entry.id)
            .values(json!(null), after),
    );
    Ok(archive)
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ArchiveAccess {
    /// All who see the entry may read its files.
    pub open: bool,
}

pub async fn set_access(caller: &Caller, id: Id, access: ArchiveAccess) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    let EntryDetails {
        entry,
        case,
        archive,
        ..
    } = entry_details::find(&mut store, id, None).await?;
    case.open_files(&store.me)?;
    let archive =
        archive.ok_or_else(|| Error::conflict("This entry has no files. Attach them first."))?;
    if archive.open != access.open {
        archives::set_open(&mut store.db, id, access.open).await?;
        let record = if access.open {
            log.caution(audience(&store).into());
            let deed = say![
                "opened the files of ",
                judge::named(&entry),
                " to all who see the entry"
            ];
            Record::new("algorithm.files_opened", deed)
        } else {
            let deed = say![
                "closed the files of ",
                judge::named(&entry),
                " to all but its maintainers and reviewers"
            ];
            Record::new("algorithm.files_closed", deed)
        };
        log.record(
            record
                .about(id)
                .values(json!({"open": archive.open}), json!({"open": access.open})),
        );
    }
    log.close_store(store, ()).await
}

fn audience(store: &StoreView<'_>) -> &'static str {
    match store.policies.algorithm_view {
        policy::store::Audience::Public => {
            "The store is public: while the entry is approved, anyone can download its files without signing in."
        }
        policy::store::Audience::Whitelisted => {
            "While the entry is approved, anyone who is signed in can download its files."
        }
        policy::store::Audience::Private => {
            "Every store user who may view algorithms can download its files."
        }
    }
}
