//! The files of a governed asset.

use actix_web::web::Bytes;
use futures_util::{Stream, stream};

use crate::{
    access::{load::items::Found, prelude::*},
    db::{Pool, assets::Asset, files::File},
    policy::terms,
};

/// Names and sizes are for those who may use the asset or who look after it.
pub async fn list(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
) -> Result<Vec<File>> {
    let asset = &found.item;
    if found.may(Action::Process)
        || terms::represents(&context.me, &asset.facts)
        || terms::maintains(&context.me, &asset.facts, asset.registered_by())
    {
        return db::files::of(&mut view.db, &[asset.id()]).await;
    }
    Err(Error::forbidden(
        "Only those within its terms see the files of this asset.",
    ))
}

/// A file whose download has been allowed and recorded.
pub struct Download {
    pub file: File,
    pool: Pool,
}

impl Download {
    pub fn new(file: File, pool: &Pool) -> Self {
        Self {
            file,
            pool: pool.clone(),
        }
    }

    /// One chunk at a time, and no connection is held while the client reads.
    pub fn content(self) -> impl Stream<Item = Result<Bytes>> {
        let upload = self.file.upload_id;
        let size = usize::try_from(self.file.size).unwrap_or(usize::MAX);
        stream::try_unfold(
            (self.pool, 0, 0),
            move |(pool, position, sent)| async move {
                if sent >= size {
                    return Ok(None);
                }
                let chunk =
                    db::files::read_chunk(&mut *pool.get().await?, upload, position).await?;
                let sent = sent + chunk.len();
                Ok(Some((Bytes::from(chunk), (pool, position + 1, sent))))
            },
        )
    }
}
