//! Remit's own PostgreSQL: the installed programs, run durably in the data directory on a private
//! socket.

mod cluster;
pub mod programs;

use std::{
    fs::{DirBuilder, File, TryLockError},
    os::unix::fs::DirBuilderExt,
    path::Path,
    time::Duration,
};

use anyhow::Context;
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use tokio::{process::Child, sync::oneshot, task::JoinHandle};

use self::cluster::Cluster;
use super::connect::Target;

pub struct Embedded {
    pub target: Target,
    /// `None` while another Remit process runs this PostgreSQL.
    supervisor: Option<Supervisor>,
}

struct Supervisor {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
    _lock: File,
}

impl Embedded {
    /// Starts the data directory's PostgreSQL, or joins the one that another Remit process runs
    /// there.
    pub async fn open(data_dir: &Path) -> anyhow::Result<Self> {
        let unusable = || format!("cannot use the data directory {}", data_dir.display());
        DirBuilder::new()
            .recursive(true)
            .mode(0o755)
            .create(data_dir)
            .with_context(unusable)?;
        let data_dir = data_dir.canonicalize()?;
        let cluster = Cluster::locate(&data_dir)?;
        let target = cluster.target()?;
        let lock = File::create(data_dir.join("remit.lock")).with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Ok(Self {
                    target,
                    supervisor: None,
                });
            }
            Err(TryLockError::Error(error)) => return Err(error).with_context(unusable),
        }
        cluster.create_if_missing().await?;
        let server = cluster.start().await?;
        let (stop, stopped) = oneshot::channel();
        let task = tokio::spawn(supervise(cluster, server, stopped));
        Ok(Self {
            target,
            supervisor: Some(Supervisor {
                stop,
                task,
                _lock: lock,
            }),
        })
    }

    pub fn is_ours(&self) -> bool {
        self.supervisor.is_some()
    }

    pub async fn close(self) {
        if let Some(Supervisor { stop, task, _lock }) = self.supervisor {
            drop(stop);
            if let Err(error) = task.await {
                tracing::error!(%error, "PostgreSQL may still be running");
            }
        }
    }
}

async fn supervise(cluster: Cluster, mut server: Child, mut stopped: oneshot::Receiver<()>) {
    loop {
        tokio::select! {
            _ = &mut stopped => break,
            status = server.wait() => tracing::error!(?status, "PostgreSQL ended, and is being started again"),
        }
        match cluster.start().await {
            Ok(restarted) => server = restarted,
            Err(error) => {
                tracing::error!("{error:#}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
    // SIGINT is PostgreSQL's fast shutdown: it ends open sessions and writes a checkpoint.
    let pid = server.id().and_then(|pid| i32::try_from(pid).ok());
    if pid.is_some_and(|pid| kill(Pid::from_raw(pid), Signal::SIGINT).is_ok()) {
        let status = server.wait().await;
        tracing::info!(
            clean = status.is_ok_and(|status| status.success()),
            "PostgreSQL stopped"
        );
    }
}
