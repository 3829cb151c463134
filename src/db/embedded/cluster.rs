//! The files and processes of the PostgreSQL in a data directory.

use std::{
    fs::{self, DirBuilder, File},
    os::unix::fs::{DirBuilderExt, MetadataExt, chown},
    path::{Path, PathBuf},
    process::Stdio,
    time::Duration,
};

use anyhow::{Context, bail};
use nix::unistd::{Uid, User};
use sha2::{Digest, Sha256};
use tokio::{
    process::{Child, Command},
    time::{Instant, sleep},
};

use super::programs;
use crate::db::connect::Target;

/// Recovery after a crash replays the log first, which can take minutes.
const WAIT_FOR_START: Duration = Duration::from_secs(300);
/// The processes of a killed server take a moment to notice, and until then a new one refuses to
/// start.
const WAIT_FOR_ORPHANS: Duration = Duration::from_secs(15);
/// A socket's path may have about 100 bytes, and PostgreSQL adds its own name.
const LONGEST_SOCKET_FOLDER: usize = 80;

#[derive(Clone)]
pub struct Cluster {
    programs: PathBuf,
    files: PathBuf,
    sockets: PathBuf,
    log: PathBuf,
    /// PostgreSQL refuses to run as root.
    run_as: Option<User>,
}

impl Cluster {
    pub fn locate(data_dir: &Path) -> anyhow::Result<Self> {
        let files = data_dir.join("postgres");
        let mut sockets = data_dir.join("socket");
        if sockets.as_os_str().len() > LONGEST_SOCKET_FOLDER
            || sockets.to_string_lossy().contains([',', '"'])
        {
            let digest = Sha256::digest(data_dir.as_os_str().as_encoded_bytes());
            sockets = format!("/tmp/remit-{:.24}", hex::encode(digest)).into();
        }
        let run_as = Uid::effective()
            .is_root()
            .then(|| unprivileged_user(&files))
            .transpose()?;
        Ok(Self {
            programs: programs::server_for(&files)?,
            files,
            sockets,
            log: data_dir.join("postgres.log"),
            run_as,
        })
    }

    pub fn target(&self) -> anyhow::Result<Target> {
        Target::socket(&self.sockets, "postgres")
    }

    /// Initialises in a folder aside, so that an interrupted first start leaves nothing half made.
    pub async fn create_if_missing(&self) -> anyhow::Result<()> {
        self.private_folder(&self.sockets)?;
        if self.files.exists() {
            return Ok(());
        }
        let unfinished = self.files.with_extension("unfinished");
        let mut complaint = String::new();
        // Searching ignores the case of letters beyond ASCII only in a UTF-8 locale.
        for locale in ["C.UTF-8", "en_US.UTF-8", "C"] {
            if unfinished.exists() {
                fs::remove_dir_all(&unfinished)?;
            }
            self.private_folder(&unfinished)?;
            let mut initdb = self.command("initdb");
            initdb.args([
                "--username=remit",
                "--auth-local=trust",
                "--auth-host=reject",
                "--encoding=UTF8",
            ]);
            let output = initdb
                .args(["--data-checksums", "--locale", locale])
                .arg(&unfinished)
                .output()
                .await?;
            if output.status.success() {
                // In the file rather than on the command line, so that an operator can choose
                // otherwise.
                let mut settings = fs::OpenOptions::new()
                    .append(true)
                    .open(unfinished.join("postgresql.conf"))?;
                std::io::Write::write_all(&mut settings, b"shared_buffers = 512MB\n")?;
                return Ok(fs::rename(&unfinished, &self.files)?);
            }
            complaint = String::from_utf8_lossy(&output.stderr).trim().to_owned();
        }
        fs::remove_dir_all(&unfinished)?;
        match &self.run_as {
            Some(user) if complaint.contains("Permission denied") => bail!(
                "PostgreSQL does not run as root, and the user {} cannot reach {}. Choose a --data-dir whose \
                 parent folders everyone may enter, such as /var/lib/remit",
                user.name,
                self.files.display(),
            ),
            _ => bail!("PostgreSQL could not make its files: {complaint}"),
        }
    }

    /// Starts the server and waits until it answers. The caller holds the data directory's lock.
    pub async fn start(&self) -> anyhow::Result<Child> {
        let target = self.target()?;
        let began = Instant::now();
        self.private_folder(&self.sockets)?;
        self.clear_leftovers().await?;
        let mut server = self.spawn()?;
        while target.connect().await.is_err() {
            if server.try_wait()?.is_some() {
                if began.elapsed() > WAIT_FOR_ORPHANS {
                    bail!(
                        "PostgreSQL did not start. The end of {}:\n{}",
                        self.log.display(),
                        self.end_of_log()
                    );
                }
                sleep(Duration::from_millis(300)).await;
                server = self.spawn()?;
            } else if began.elapsed() > WAIT_FOR_START {
                bail!(
                    "PostgreSQL is still starting after five minutes. See {}",
                    self.log.display()
                );
            }
            sleep(Duration::from_millis(30)).await;
        }
        Ok(server)
    }

    /// A killed Remit leaves its PostgreSQL running. A killed PostgreSQL leaves a pid file, and its
    /// number may belong to any other process by now.
    async fn clear_leftovers(&self) -> anyhow::Result<()> {
        let pid_file = self.files.join("postmaster.pid");
        let Ok(content) = fs::read_to_string(&pid_file) else {
            return Ok(());
        };
        if self
            .is_our_server(content.lines().next().unwrap_or_default().trim())
            .await
        {
            tracing::warn!("stopping the PostgreSQL that an earlier run left behind");
            self.command("pg_ctl")
                .args(["stop", "--mode=fast", "--wait", "-D"])
                .arg(&self.files)
                .output()
                .await?;
            return Ok(());
        }
        for stale in [pid_file, self.sockets.join(".s.PGSQL.5432.lock")] {
            if stale.exists() {
                fs::remove_file(stale)?;
            }
        }
        Ok(())
    }

    async fn is_our_server(&self, pid: &str) -> bool {
        let command_line = match fs::read(format!("/proc/{pid}/cmdline")) {
            Ok(bytes) => bytes,
            Err(_) if Path::new("/proc/self").exists() => return false,
            Err(_) => match Command::new("ps")
                .args(["-ww", "-o", "args=", "-p", pid])
                .output()
                .await
            {
                Ok(output) => output.stdout,
                // In doubt the pid file stays, and PostgreSQL judges it.
                Err(_) => return true,
            },
        };
        String::from_utf8_lossy(&command_line).contains(&*self.files.to_string_lossy())
    }

    fn spawn(&self) -> anyhow::Result<Child> {
        let log = File::options().create(true).append(true).open(&self.log)?;
        let mut server = self.command("postgres");
        server
            .arg("-D")
            .arg(&self.files)
            .arg("-k")
            .arg(&self.sockets);
        // A failed statement's log entry would otherwise repeat the row, password hash and all.
        for setting in [
            "listen_addresses=",
            "port=5432",
            "fsync=on",
            "lc_messages=C",
            "log_error_verbosity=terse",
        ] {
            server.args(["-c", setting]);
        }
        // In a group of its own, so that Ctrl-C reaches Remit alone and requests can finish first.
        server
            .process_group(0)
            .stdout(log.try_clone()?)
            .stderr(log)
            .spawn()
            .context("cannot start PostgreSQL")
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command
            .current_dir("/")
            .stdin(Stdio::null())
            .env_clear()
            .env("LC_ALL", "C")
            .env("PATH", "/usr/bin:/bin");
        if let Some(user) = &self.run_as {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }

    /// Whoever can open the socket is trusted, so the folder's mode is the whole of the access
    /// control.
    fn private_folder(&self, folder: &Path) -> anyhow::Result<()> {
        let owner = self
            .run_as
            .as_ref()
            .map_or_else(Uid::effective, |user| user.uid)
            .as_raw();
        if !folder.exists() {
            DirBuilder::new()
                .mode(0o700)
                .create(folder)
                .with_context(|| format!("cannot make {}", folder.display()))?;
            chown(
                folder,
                Some(owner),
                self.run_as.as_ref().map(|user| user.gid.as_raw()),
            )?;
        }
        let found = fs::symlink_metadata(folder)?;
        if !found.is_dir() || found.uid() != owner || found.mode() & 0o077 != 0 {
            bail!(
                "{} must be a folder of user {owner} that nobody else may enter (mode 700)",
                folder.display()
            );
        }
        Ok(())
    }

    fn end_of_log(&self) -> String {
        let log = fs::read_to_string(&self.log).unwrap_or_default();
        let lines: Vec<&str> = log.lines().collect();
        lines.rchunks(8).next().unwrap_or_default().join("\n")
    }
}

fn unprivileged_user(files: &Path) -> anyhow::Result<User> {
    let owner = fs::metadata(files)
        .ok()
        .and_then(|found| User::from_uid(Uid::from_raw(found.uid())).ok()?);
    let named = ["remit", "postgres", "_postgres", "nobody"]
        .into_iter()
        .filter_map(|name| User::from_name(name).ok()?);
    owner.into_iter().chain(named).find(|user| !user.uid.is_root()).context(
        "PostgreSQL does not run as root. Add a user for it (useradd --system remit), or start Remit as an ordinary user",
    )
}
