//! The gate: an S3 endpoint in front of a directory or an S3 service, which asks Remit about every
//! request. See `docs/storage.md`.
//!
//! A request goes from `server` through s3s, which checks its signature, and `screen` to
//! `operations`. Those get a `Permit` from `remit`, and only then call the `backend`.

mod backend;
mod conditions;
mod listing;
mod operations;
mod permit;
pub mod protocol;
mod remit;
mod reporting;
mod screen;
mod server;
pub mod signing;
mod survey;
mod upload;
mod upload_ids;

use std::{net::TcpListener, path::PathBuf, sync::Arc};

use anyhow::Context;
use remit_policy::storage;
use url::Url;

pub use self::backend::is_loopback;
use self::{
    backend::{Backend, directory::Directory, upstream::Upstream},
    remit::Remit,
    signing::Signer,
    upload_ids::UploadIds,
};

pub struct Settings {
    pub remit: Url,
    pub token: String,
    pub source: Source,
}

/// Where the objects are.
pub enum Source {
    /// Stands for the storage's prefix.
    Directory(PathBuf),
    Upstream(Url, Signer),
}

#[derive(Clone)]
pub struct Gate {
    remit: Arc<Remit>,
    backend: Arc<dyn Backend>,
    upload_ids: UploadIds,
    /// The storage's, as a path.
    prefix: String,
}

impl Gate {
    /// Fails if Remit does not know the token, or the objects cannot be listed.
    pub async fn open(settings: Settings) -> anyhow::Result<Self> {
        let remit = Remit::new(&settings.remit, &settings.token)?;
        let registered = remit.storage().await?;
        let prefix = storage::prefix_path(&registered.prefix)
            .with_context(|| format!("Remit gave {:?} as the prefix", registered.prefix))?;
        let backend: Arc<dyn Backend> = match settings.source {
            Source::Directory(path) => Arc::new(Directory::open(&path, &prefix)?),
            Source::Upstream(url, signer) => Arc::new(Upstream::new(url, signer)?),
        };
        let gate = Self {
            remit: Arc::new(remit),
            backend,
            upload_ids: UploadIds::new(&settings.token)?,
            prefix,
        };
        let problem = reporting::problem(&gate).await;
        gate.remit.report(problem.clone()).await?;
        match problem {
            Some(problem) => anyhow::bail!("cannot list {}: {problem}", registered.prefix),
            None => Ok(gate),
        }
    }

    pub fn prefix(&self) -> String {
        format!("{}{}", storage::SCHEME, self.prefix)
    }

    /// Serves until `stop`, lets the requests under way finish, and reports the last of the use.
    pub async fn serve(
        self,
        listener: TcpListener,
        stop: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        tokio::select! {
            stopped = server::serve(self.clone(), listener, stop) => stopped?,
            () = reporting::forever(&self) => {}
        }
        reporting::last(&self).await;
        Ok(())
    }
}
