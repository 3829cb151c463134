//! Objects as the files of a local directory.

mod staging;
mod walk;

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    ops,
    path::Path,
    sync::Arc,
};

use anyhow::Context;
use futures_util::{StreamExt, TryStreamExt, stream};
use hyper::body::Bytes;
use s3s::{S3Error, S3Result, dto::Range, s3_error};

use self::staging::{Draft, Staging};
use super::{
    Backend, Details, Download, Listed, Multipart, Object, Source, Span, Upload, failure,
    folder::{self, Folder},
    no_such_key,
};
use crate::conditions::{self, Conditions};

const PIECE_BYTES: u64 = 512 << 10;

pub struct Directory {
    root: Arc<Folder>,
    prefix: String,
}

/// An error of S3's, or of the file system's that is yet to be worded.
struct Failed(S3Error);

type Done<T> = Result<T, Failed>;

impl From<S3Error> for Failed {
    fn from(error: S3Error) -> Self {
        Self(error)
    }
}

impl From<io::Error> for Failed {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        Self(match error.kind() {
            NotADirectory | IsADirectory | DirectoryNotEmpty => s3_error!(
                InvalidRequest,
                "This storage is a directory, in which a name cannot be both a file and a folder."
            ),
            InvalidFilename => {
                s3_error!(
                    KeyTooLongError,
                    "A part of the key is too long for this storage's file system."
                )
            }
            PermissionDenied | ReadOnlyFilesystem => {
                s3_error!(
                    AccessDenied,
                    "Remit allows this, but the file system does not let the gate do it."
                )
            }
            _ => failure(error),
        })
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Done<T> + Send + 'static,
) -> S3Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(failure)?
        .map_err(|failed| failed.0)
}

/// A path below the root.
struct Location {
    /// Empty, or with a slash at its end.
    folder: String,
    /// Empty for the marker of a folder.
    name: String,
}

impl Location {
    fn open(&self, root: &Folder) -> io::Result<Option<(File, Object)>> {
        match root.descend(&self.folder)? {
            Some(folder) if !self.name.is_empty() => folder.file(&self.name),
            _ => Ok(None),
        }
    }

    /// An empty directory stands for the marker that some clients put to make a folder.
    fn look_up(&self, root: &Folder) -> io::Result<Option<Object>> {
        if !self.name.is_empty() {
            return Ok(self.open(root)?.map(|(_, object)| object));
        }
        match root.descend(&self.folder)? {
            Some(folder) if folder.names()?.is_empty() => Ok(Some(Object {
                size: 0,
                ..folder::object(&folder.metadata()?)
            })),
            _ => Ok(None),
        }
    }

    fn open_unchanged(&self, root: &Folder, etag: &str) -> Done<File> {
        let (file, object) = self.open(root)?.ok_or_else(no_such_key)?;
        if object.etag != etag {
            return Err(conditions::failed().into());
        }
        Ok(file)
    }
}

impl Directory {
    pub fn open(path: &Path, prefix: &str) -> anyhow::Result<Self> {
        let root = Folder::root(path)
            .with_context(|| format!("cannot open the directory {}", path.display()))?;
        Ok(Self {
            root: Arc::new(root),
            prefix: prefix.into(),
        })
    }

    fn locate(&self, path: &str) -> S3Result<Location> {
        let below = path
            .strip_prefix(&self.prefix)
            .ok_or_else(|| s3_error!(AccessDenied))?;
        let (folder, name) = below.split_at(below.rfind('/').map_or(0, |slash| slash + 1));
        Ok(Location {
            folder: folder.into(),
            name: name.into(),
        })
    }

    fn locate_file(&self, path: &str) -> S3Result<Location> {
        let location = self.locate(path)?;
        if location.name.is_empty() {
            return Err(s3_error!(
                InvalidRequest,
                "This storage is a directory, in which a key that ends in a slash can hold no data."
            ));
        }
        Ok(location)
    }

    async fn work<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Folder) -> Done<T> + Send + 'static,
    ) -> S3Result<T> {
        let root = Arc::clone(&self.root);
        blocking(move || work(&root)).await
    }

    async fn receive(&self, mut upload: Upload) -> S3Result<Draft> {
        let mut draft = self.work(|root| Ok(Staging::open(root)?.draft()?)).await?;
        let mut has_ended = false;
        while !has_ended {
            let mut gathered: Vec<Bytes> = Vec::new();
            let mut bytes = 0;
            while bytes < PIECE_BYTES && !has_ended {
                let piece = upload.pieces.try_next().await?;
                has_ended = piece.is_none();
                bytes += piece.as_ref().map_or(0, Bytes::len) as u64;
                gathered.extend(piece);
            }
            draft = blocking(move || Ok(draft.append(&gathered).map(|()| draft)?)).await?;
        }
        Ok(draft)
    }
}

fn read_piece(file: &File, left: u64) -> io::Result<Bytes> {
    let wanted = left.min(PIECE_BYTES);
    let mut piece = Vec::with_capacity(wanted as usize);
    if file.take(wanted).read_to_end(&mut piece)? as u64 != wanted {
        return Err(io::Error::other("a file shrank while it was being read"));
    }
    Ok(piece.into())
}

#[async_trait::async_trait]
impl Backend for Directory {
    async fn head(&self, path: &str) -> S3Result<Option<Object>> {
        let location = self.locate(path)?;
        self.work(move |root| Ok(location.look_up(root)?)).await
    }

    async fn get(&self, path: &str, range: Option<Range>) -> S3Result<Download> {
        let location = self.locate(path)?;
        self.work(move |root| {
            let Some((mut file, object)) = location.open(root)? else {
                let object = location.look_up(root)?.ok_or_else(no_such_key)?;
                return Ok(Download {
                    object,
                    range: None,
                    pieces: stream::empty().boxed(),
                });
            };
            let range = range
                .map(|range| range.check(object.size))
                .transpose()
                .map_err(S3Error::from)?;
            let wanted = range.clone().unwrap_or(0..object.size);
            file.seek(SeekFrom::Start(wanted.start))?;
            // A small object is read here and now, which saves a second trip to another thread.
            let first = read_piece(&file, wanted.end - wanted.start)?;
            let left = wanted.end - wanted.start - first.len() as u64;
            let rest = stream::try_unfold((file, left), |(file, left)| async move {
                if left == 0 {
                    return Ok(None);
                }
                let (piece, file) = blocking(move || Ok((read_piece(&file, left)?, file))).await?;
                let left = left - piece.len() as u64;
                Ok(Some((piece, (file, left))))
            });
            Ok(Download {
                object,
                range,
                pieces: stream::iter([Ok(first)]).chain(rest).boxed(),
            })
        })
        .await
    }

    async fn put(
        &self,
        path: &str,
        upload: Upload,
        _: Details,
        conditions: Conditions,
    ) -> S3Result<String> {
        if path.ends_with('/') && upload.length == 0 {
            let location = self.locate(path)?;
            let made = move |root: &Folder| {
                Ok(folder::object(&root.make(&location.folder)?.metadata()?).etag)
            };
            return self.work(made).await;
        }
        let location = self.locate_file(path)?;
        let draft = self.receive(upload).await?;
        self.work(move |root| draft.publish(root, &location, &conditions))
            .await
    }

    async fn copy(&self, source: Source<'_>, path: &str, _: Option<Details>) -> S3Result<String> {
        let from = self.locate_file(source.path)?;
        let to = self.locate_file(path)?;
        let etag = source.etag.to_owned();
        self.work(move |root| {
            let mut draft = Staging::open(root)?.draft()?;
            draft.copy(from.open_unchanged(root, &etag)?, u64::MAX)?;
            draft.publish(root, &to, &Conditions::default())
        })
        .await
    }

    async fn delete(&self, path: &str) -> S3Result<()> {
        let location = self.locate(
            path.strip_suffix('/')
                .filter(|_| path != self.prefix)
                .unwrap_or(path),
        )?;
        let is_marker = path.ends_with('/');
        self.work(move |root| {
            match root.descend(&location.folder)? {
                Some(_) if location.name.is_empty() => {}
                Some(folder) if is_marker => folder.remove_if_empty(&location.name)?,
                Some(folder) if folder.file(&location.name)?.is_some() => {
                    folder.remove_file(&location.name)?
                }
                _ => {}
            }
            Ok(())
        })
        .await
    }

    async fn list(&self, span: Span<'_>) -> S3Result<Listed> {
        let location = self.locate(span.prefix)?;
        let base = format!("{}{}", self.prefix, location.folder);
        let (prefix, after) = (span.prefix.to_owned(), span.after.to_owned());
        let Span {
            by_folder, most, ..
        } = span;
        self.work(move |root| {
            let Some(folder) = root.descend(&location.folder)? else {
                return Ok(Listed::default());
            };
            let span = Span {
                prefix: &prefix,
                after: &after,
                by_folder,
                most: most + 1,
            };
            let mut entries = walk::entries(&folder, &base, span)?;
            let more = entries.len() > most;
            entries.truncate(most);
            Ok(Listed { entries, more })
        })
        .await
    }

    async fn begin(&self, path: &str, _: Details) -> S3Result<String> {
        self.locate_file(path)?;
        self.work(|root| Ok(Staging::open(root)?.begin()?)).await
    }

    async fn put_part(&self, to: Multipart<'_>, number: i32, upload: Upload) -> S3Result<String> {
        let id = to.id.to_owned();
        let parts = self
            .work(move |root| Staging::open(root)?.parts(&id))
            .await?;
        let draft = self.receive(upload).await?;
        blocking(move || parts.add(number, draft)).await
    }

    async fn copy_part(
        &self,
        source: Source<'_>,
        range: ops::Range<u64>,
        to: Multipart<'_>,
        number: i32,
    ) -> S3Result<String> {
        let from = self.locate_file(source.path)?;
        let (etag, id) = (source.etag.to_owned(), to.id.to_owned());
        self.work(move |root| {
            let parts = Staging::open(root)?.parts(&id)?;
            let mut file = from.open_unchanged(root, &etag)?;
            file.seek(SeekFrom::Start(range.start))?;
            let mut draft = Staging::open(root)?.draft()?;
            draft.copy(file, range.end - range.start)?;
            parts.add(number, draft)
        })
        .await
    }

    async fn parts(
        &self,
        of: Multipart<'_>,
        after: i32,
        most: usize,
    ) -> S3Result<(Vec<(i32, Object)>, bool)> {
        let id = of.id.to_owned();
        let mut parts = self
            .work(move |root| Ok(Staging::open(root)?.parts(&id)?.all()?))
            .await?;
        parts.retain(|(number, _)| *number > after);
        let more = parts.len() > most;
        parts.truncate(most);
        Ok((parts, more))
    }

    async fn complete(
        &self,
        upload: Multipart<'_>,
        wanted: Vec<(i32, String)>,
        conditions: Conditions,
    ) -> S3Result<String> {
        let location = self.locate_file(upload.path)?;
        let id = upload.id.to_owned();
        self.work(move |root| {
            let parts = Staging::open(root)?.parts(&id)?;
            let mut draft = Staging::open(root)?.draft()?;
            for (number, etag) in wanted {
                draft.copy(parts.open(number, &etag)?, u64::MAX)?;
            }
            let etag = draft.publish(root, &location, &conditions)?;
            Staging::open(root)?.discard(&id)?;
            Ok(etag)
        })
        .await
    }

    async fn abort(&self, upload: Multipart<'_>) -> S3Result<()> {
        let id = upload.id.to_owned();
        self.work(move |root| {
            let staging = Staging::open(root)?;
            staging.parts(&id)?;
            Ok(staging.discard(&id)?)
        })
        .await
    }

    async fn tidy(&self) -> S3Result<()> {
        self.work(|root| Ok(Staging::tidy(root)?)).await
    }
}
