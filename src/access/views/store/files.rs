//! The files of an entry's archive, beside those of the last approved version.

use std::collections::HashMap;

use super::{
    StoreView,
    entry_details::{self, EntryDetails},
};
use crate::{
    access::{prelude::*, views::files::Download},
    db::{
        Pool,
        store::{
            archives::{self, Archive, Listed},
            entries::{self, Entry, Filter},
        },
    },
    error::Kind,
    policy::{
        store::{Rule, Status},
        vocabulary,
    },
};

vocabulary! {
    /// How a file differs from the last approved version, in the order in which to read them.
    FileChange {
        Changed = "changed", "Changed";
        Added = "added", "Added";
        Removed = "removed", "Removed";
        Same = "same", "The same";
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct CodeFile {
    /// For a removed file, as it was.
    #[serde(flatten)]
    pub listed: Listed,
    /// Null if there is no approved version that the caller may compare it with.
    pub change: Option<FileChange>,
    #[serde(skip)]
    pub earlier: Option<Listed>,
}

impl CodeFile {
    pub fn is_removed(&self) -> bool {
        self.change == Some(FileChange::Removed)
    }

    pub fn differs(&self) -> bool {
        self.change.is_some_and(|change| change != FileChange::Same)
    }
}

/// An archive that the viewer has been found to read.
pub struct Code {
    pub archive: Archive,
    /// What the files are compared with.
    pub earlier: Option<Entry>,
    /// The one folder that holds all files, as it was called and as it is now, if that differs.
    pub renamed_top: Option<(String, String)>,
    /// By path.
    pub files: Vec<CodeFile>,
}

#[derive(Default)]
pub struct Texts {
    pub earlier: Option<String>,
    pub present: Option<String>,
}

async fn readable(store: &mut StoreView<'_>, id: Id) -> Result<(EntryDetails, Archive)> {
    let mut details = entry_details::find(store, id, Some(Rule::ReviewEdit)).await?;
    if let Err(refusal) = details.case.read_files(&store.me) {
        store.require_sign_in()?;
        return Err(refusal.into());
    }
    let absent = || Error::new(Kind::NotFound, "No archive is attached to this entry.");
    let archive = details.archive.take().ok_or_else(absent)?;
    Ok((details, archive))
}

pub async fn download(store: &mut StoreView<'_>, pool: &Pool, id: Id) -> Result<Download> {
    let (_, archive) = readable(store, id).await?;
    Ok(Download::new(
        archive.as_file_of(id, archive.uploaded_at),
        pool,
    ))
}

/// The files as they are, compared with nothing.
pub async fn plain(store: &mut StoreView<'_>, id: Id) -> Result<Code> {
    let (_, archive) = readable(store, id).await?;
    alone(store, archive).await
}

async fn alone(store: &mut StoreView<'_>, archive: Archive) -> Result<Code> {
    let listed = archives::files(&mut store.db, archive.entry_id).await?;
    let file = |listed| CodeFile {
        listed,
        change: None,
        earlier: None,
    };
    Ok(Code {
        archive,
        earlier: None,
        renamed_top: None,
        files: listed.into_iter().map(file).collect(),
    })
}

pub async fn compared(store: &mut StoreView<'_>, id: Id) -> Result<Code> {
    let (details, archive) = readable(store, id).await?;
    let mut code = alone(store, archive).await?;
    let earlier = super::entries::predecessor(store, &details.entry).await?;
    if let Some(earlier) = entry_details::load(store, earlier.into_iter().collect())
        .await?
        .pop()
        && earlier.archive.is_some()
        && details.case.compare_files(&earlier.case, &store.me)
    {
        code.compare(archives::files(&mut store.db, earlier.entry.id).await?);
        code.earlier = Some(earlier.entry);
    }
    Ok(code)
}

/// The one folder that holds all the files, with its slash.
fn top_folder<'a>(paths: impl Iterator<Item = &'a String>) -> Option<String> {
    // macOS adds this folder, and repeats the others inside it.
    let mut paths = paths.filter(|path| !path.starts_with("__MACOSX/"));
    let top = format!("{}/", paths.next()?.split_once('/')?.0);
    paths.all(|path| path.starts_with(&top)).then_some(top)
}

impl Code {
    /// Releases are often packed into a folder with the version in its name, and a single file may
    /// carry it in its own. Neither should make every line look new.
    fn compare(&mut self, earlier: Vec<Listed>) {
        let old_top = top_folder(earlier.iter().map(|file| &file.path));
        let new_top = top_folder(self.files.iter().map(|file| &file.listed.path));
        self.renamed_top = old_top.zip(new_top).filter(|(old, new)| old != new);

        let is_single = earlier.len() == 1;
        let in_new_top = |path: &str| match &self.renamed_top {
            Some((old, new)) => path.replacen(old, new, 1),
            None => path.into(),
        };
        let present_path = |path: &str| match self.files.as_slice() {
            [only] if is_single => only.listed.path.clone(),
            _ => in_new_top(path),
        };
        let mut earlier: HashMap<String, Listed> = earlier
            .into_iter()
            .map(|file| (present_path(&file.path), file))
            .collect();

        for file in &mut self.files {
            file.earlier = earlier.remove(&file.listed.path);
            let Listed {
                path,
                digest,
                executable,
                ..
            } = &file.listed;
            file.change = Some(match &file.earlier {
                None => FileChange::Added,
                // A name can decide whether a file is run.
                Some(old) if in_new_top(&old.path) != *path => FileChange::Changed,
                Some(old) if old.digest == *digest && old.executable == *executable => {
                    FileChange::Same
                }
                Some(_) => FileChange::Changed,
            });
        }
        for (path, old) in earlier {
            let listed = Listed {
                path,
                ..old.clone()
            };
            self.files.push(CodeFile {
                listed,
                change: Some(FileChange::Removed),
                earlier: Some(old),
            });
        }
        self.files
            .sort_by(|one, other| one.listed.path.cmp(&other.listed.path));
    }

    pub fn file(&self, path: &str) -> Result<&CodeFile> {
        let found = self.files.iter().find(|file| file.listed.path == path);
        found.ok_or_else(|| Error::new(Kind::NotFound, "The archive has no file with this path."))
    }

    pub async fn texts(&self, store: &mut StoreView<'_>, file: &CodeFile) -> Result<Texts> {
        let present =
            archives::text(&mut store.db, self.archive.entry_id, &file.listed.path).await?;
        let earlier = match (&self.earlier, &file.earlier) {
            (Some(entry), Some(old)) => archives::text(&mut store.db, entry.id, &old.path).await?,
            _ => None,
        };
        Ok(Texts { earlier, present })
    }
}

/// What the store has of a digest, for someone who registers it in a workspace.
pub enum Stored {
    Nothing,
    Closed,
    Readable(Archive),
}

pub async fn approved_archive(store: &mut StoreView<'_>, digest: &str) -> Result<Stored> {
    let filter = Filter {
        digests: Some(vec![digest.into()]),
        statuses: Some(vec![Status::Approved]),
        ..Filter::default()
    };
    let mut stored = Stored::Nothing;
    if !store.sees(Status::Approved) {
        return Ok(stored);
    }
    let approved = entries::all(&mut store.db, &filter).await?;
    for EntryDetails { archive, case, .. } in entry_details::load(store, approved).await? {
        if let Some(archive) = archive.filter(|archive| archive.digest == digest) {
            if case.read_files(&store.me).is_ok() {
                return Ok(Stored::Readable(archive));
            }
            stored = Stored::Closed;
        }
    }
    Ok(stored)
}
