//! Backups, made and read by PostgreSQL's own `pg_dump` and `pg_restore`.

use std::{fs::File, io::Write, process::Stdio};

use anyhow::{Context, bail};
use diesel::{
    dsl::sql,
    sql_types::{BigInt, Integer},
};
use diesel_async::{RunQueryDsl, SimpleAsyncConnection};
use tokio::process::Command;

use super::{connect::Target, embedded::programs};

/// `pg_dump` reads one snapshot, so the server may keep running.
pub async fn write(target: &Target, to: File) -> anyhow::Result<()> {
    let mut dump = client(target, "pg_dump").await?;
    finish(
        dump.args(["--format=custom", "--no-owner", "--no-privileges"])
            .stdin(Stdio::null())
            .stdout(to),
    )
    .await
    .map(drop)
}

/// In one transaction: a backup that breaks off leaves the database empty.
pub async fn restore(target: &Target, from: &std::path::Path) -> anyhow::Result<()> {
    let file = File::open(from).with_context(|| format!("cannot read {}", from.display()))?;
    let mut restore = client(target, "pg_restore").await?;
    let mut list = Command::new(restore.as_std().get_program());
    let contents = finish(list.arg("--list").stdin(file).stdout(Stdio::piped())).await;
    let contents = contents
        .with_context(|| format!("{} is not a backup that can be read here", from.display()))?;
    if !contents.contains(" installation ") {
        bail!(
            "{} is a dump of some other database, not a backup of Remit",
            from.display()
        );
    }
    let tables = "(SELECT count(*) FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema'))";
    if diesel::select(sql::<BigInt>(tables))
        .get_result::<i64>(&mut target.connect().await?)
        .await?
        > 0
    {
        bail!(
            "the database is not empty, and nothing was changed. Restore into a new --data-dir, or a new database"
        );
    }
    // The extension may be missing here, or in another schema, so what needs it is made anew where
    // it can be.
    let optional = |entry: &&str| entry.contains(" pg_trgm") || entry.contains("_search_idx");
    let wanted: Vec<&str> = contents.lines().filter(|entry| !optional(entry)).collect();
    let (entries, mut to_restore) = std::io::pipe()?;
    let wanted = wanted.join("\n");
    tokio::task::spawn_blocking(move || to_restore.write_all(wanted.as_bytes()));
    restore.args([
        "--single-transaction",
        "--exit-on-error",
        "--no-owner",
        "--no-privileges",
        "--use-list=/dev/stdin",
    ]);
    finish(
        restore
            .arg(std::path::absolute(from)?)
            .stdin(entries)
            .stdout(Stdio::null()),
    )
    .await?;
    if contents.contains(" index_searches()") {
        let indexed = target
            .connect()
            .await?
            .batch_execute("CALL index_searches()")
            .await;
        indexed.context("everything was restored, but searches will be slow until `CALL index_searches()` succeeds")?;
    }
    Ok(target.connect().await?.batch_execute("ANALYZE").await?)
}

/// The oldest installed version that is not older than the server, connected to it.
async fn client(target: &Target, program: &str) -> anyhow::Result<Command> {
    let mut db = target
        .connect()
        .await
        .context("cannot reach the database")?;
    let major: i32 = diesel::select(sql::<Integer>(
        "current_setting('server_version_num')::integer / 10000",
    ))
    .get_result(&mut db)
    .await?;
    let installed = programs::installed(program);
    let (_, folder) = installed.range(major.unsigned_abs()..).next().with_context(|| {
        format!("this needs {program} {major} or later. Install postgresql-client-{major}, or name its folder in REMIT_POSTGRES_BIN")
    })?;
    let mut command = Command::new(folder.join(program));
    // Arguments are visible to every user of the machine, and the environment is not.
    let (url, password) = target.url_and_password();
    command
        .args(["--no-password", "--dbname", &url])
        .envs(password.map(|password| ("PGPASSWORD", password)));
    Ok(command)
}

async fn finish(command: &mut Command) -> anyhow::Result<String> {
    let output = command
        .stderr(Stdio::piped())
        .spawn()?
        .wait_with_output()
        .await?;
    if !output.status.success() {
        bail!("{}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
