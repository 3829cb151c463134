//! Where uploads lie until they are whole: a folder in the root that no key can name. An object
//! appears by one rename, so nobody ever sees half of it.

use std::{
    fs::{File, Metadata, Permissions},
    io::{self, Read, Write},
    os::unix::fs::{MetadataExt, PermissionsExt},
    time::Duration,
};

use hyper::body::Bytes;
use remit_policy::storage::UPLOADS_FOLDER;
use s3s::s3_error;

use super::{Done, Location};
use crate::{
    backend::{
        Object,
        folder::{self, Folder},
        no_such_upload,
    },
    conditions::Conditions,
};

const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const LOCK: &str = "lock";

pub struct Staging(Folder);

/// A file being written. It is deleted when dropped, unless it was moved into place.
pub struct Draft {
    staging: Folder,
    name: String,
    file: File,
}

/// Of one upload, each in a file named by its number.
pub struct Parts(Folder);

fn random_name() -> String {
    hex::encode(rand::random::<[u8; 16]>())
}

fn is_abandoned(metadata: &Metadata) -> io::Result<bool> {
    Ok(metadata
        .modified()?
        .elapsed()
        .is_ok_and(|age| age > ABANDONED_AFTER))
}

impl Staging {
    /// It is made at the first upload, so that a directory that is only read needs none.
    pub fn open(root: &Folder) -> io::Result<Self> {
        root.make(UPLOADS_FOLDER).map(Self)
    }

    pub fn draft(self) -> io::Result<Draft> {
        let name = random_name();
        Ok(Draft {
            file: self.0.create(&name)?,
            name,
            staging: self.0,
        })
    }

    pub fn begin(&self) -> io::Result<String> {
        let id = random_name();
        self.0.make(&id)?;
        Ok(id)
    }

    pub fn parts(&self, id: &str) -> Done<Parts> {
        Ok(Parts(self.0.descend(id)?.ok_or_else(no_such_upload)?))
    }

    pub fn discard(&self, id: &str) -> io::Result<()> {
        if let Some(parts) = self.0.descend(id)? {
            for name in parts.names()? {
                parts.remove_file(&name)?;
            }
        }
        self.0.remove_if_empty(id)
    }

    pub fn tidy(root: &Folder) -> io::Result<()> {
        let Some(staging) = root.descend(UPLOADS_FOLDER)?.map(Self) else {
            return Ok(());
        };
        for name in staging.0.names()? {
            if let Some(id) = name.strip_suffix('/') {
                if let Some(parts) = staging.0.descend(id)?
                    && is_abandoned(&parts.metadata()?)?
                {
                    staging.discard(id)?;
                }
            } else if let Some((file, _)) = staging.0.file(&name)?
                && name != LOCK
                && is_abandoned(&file.metadata()?)?
            {
                staging.0.remove_file(&name)?;
            }
        }
        Ok(())
    }
}

impl Draft {
    pub fn append(&mut self, pieces: &[Bytes]) -> io::Result<()> {
        pieces
            .iter()
            .try_for_each(|piece| self.file.write_all(piece))
    }

    pub fn copy(&mut self, from: File, most: u64) -> io::Result<()> {
        io::copy(&mut from.take(most), &mut self.file).map(drop)
    }

    /// Gives the ETag.
    fn finish(&self) -> io::Result<String> {
        self.file.sync_all()?;
        Ok(folder::object(&self.file.metadata()?).etag)
    }

    pub fn publish(self, root: &Folder, to: &Location, conditions: &Conditions) -> Done<String> {
        let etag = self.finish()?;
        // No other write, by this gate or another, comes between the check and the rename.
        let lock = self.staging.create(LOCK)?;
        lock.lock()?;
        if conditions.has_etags() {
            conditions.check(to.look_up(root)?.as_ref())?;
        }
        let folder = root.make(&to.folder)?;
        folder.remove_if_empty(&to.name)?;
        // A file that was private on this machine stays so.
        if let Some((replaced, _)) = folder.file(&to.name)? {
            let mode = replaced.metadata()?.mode() & 0o777;
            self.file.set_permissions(Permissions::from_mode(mode))?;
        }
        self.staging.rename(&self.name, &folder, &to.name)?;
        drop(lock);
        folder.sync()?;
        Ok(etag)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Err(error) = self.staging.remove_file(&self.name) {
            tracing::warn!(%error, "cannot delete an unfinished upload");
        }
    }
}

impl Parts {
    pub fn add(&self, number: i32, draft: Draft) -> Done<String> {
        let etag = draft.finish()?;
        match draft
            .staging
            .rename(&draft.name, &self.0, &number.to_string())
        {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(no_such_upload().into()),
            outcome => Ok(outcome.map(|()| etag)?),
        }
    }

    pub fn all(&self) -> io::Result<Vec<(i32, Object)>> {
        let mut parts = Vec::new();
        for name in self.0.names()? {
            if let Ok(number) = name.parse() {
                parts.extend(self.0.file(&name)?.map(|(_, object)| (number, object)));
            }
        }
        parts.sort_by_key(|(number, _)| *number);
        Ok(parts)
    }

    pub fn open(&self, number: i32, etag: &str) -> Done<File> {
        match self.0.file(&number.to_string())? {
            Some((file, object)) if object.etag == etag => Ok(file),
            _ => Err(s3_error!(
                InvalidPart,
                "Part {number} is missing, or has another ETag."
            )
            .into()),
        }
    }
}
