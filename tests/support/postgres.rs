//! One PostgreSQL for the whole test process, and a database in it for each test.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Stdio},
    sync::{
        LazyLock,
        atomic::{AtomicU32, Ordering},
    },
};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio_postgres::{Client, NoTls, SimpleQueryMessage};

use super::{BINARY, Process, isolated, remit, scratch};

/// A static is never dropped, so a shell cleans up: its input closes however the test process ends.
const KEEPER: &str = r#"
    "$0" serve --listen 127.0.0.1:0 --data-dir "$1" </dev/null 2>&1 &
    exec >/dev/null
    cat
    kill $!
    wait
    rm -rf "$1"
"#;

struct Host {
    folder: PathBuf,
    _keeper: Child,
}

static HOST: LazyLock<Host> = LazyLock::new(|| {
    let folder = scratch();
    // The first start makes the cluster, whose settings then hold from the second.
    let mut first = Process::spawn(remit(&["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder.path()));
    first.url();
    first.terminate();
    let mut settings = fs::File::options().append(true).open(folder.path().join("postgres/postgresql.conf")).unwrap();
    writeln!(settings, "max_connections = 500\nsynchronous_commit = off").unwrap();

    let folder = folder.keep();
    let mut shell = isolated("sh");
    shell.args(["-c", KEEPER, BINARY]).arg(&folder).env("RUST_LOG", "off").process_group(0);
    let mut keeper = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut printed = String::new();
    let mut output = BufReader::new(keeper.stdout.as_mut().unwrap());
    while !printed.contains("Remit is listening") {
        assert!(output.read_line(&mut printed).unwrap() > 0, "the tests' PostgreSQL did not start:\n{printed}");
    }
    Host { folder, _keeper: keeper }
});

/// The address of a database in the PostgreSQL that Remit runs in `data_dir`.
pub fn socket_url(data_dir: &Path, database: &str) -> String {
    let sockets = data_dir.join("socket");
    let host = utf8_percent_encode(sockets.to_str().unwrap(), NON_ALPHANUMERIC);
    format!("postgres://remit@{host}:5432/{database}?sslmode=disable")
}

pub async fn connect(url: &str) -> Client {
    let (client, connection) = tokio_postgres::connect(url, NoTls).await.unwrap();
    tokio::spawn(connection);
    client
}

/// An empty database, dropped with this value.
pub struct Database {
    pub name: String,
    pub url: String,
    /// Kept open, since some tests read the contents hundreds of times.
    reader: tokio::sync::Mutex<Option<Client>>,
}

impl Database {
    pub async fn new() -> Self {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let name = format!("test_{}", MADE.fetch_add(1, Ordering::Relaxed));
        on_host(&format!("CREATE DATABASE {name}")).await.unwrap();
        Self { url: socket_url(&HOST.folder, &name), name, reader: None.into() }
    }

    pub async fn connect(&self) -> Client {
        connect(&self.url).await
    }

    /// Runs statements, and gives the rows as text, with NULL as the empty string.
    pub async fn sql(&self, statements: &str) -> Vec<Vec<String>> {
        let messages = self.connect().await.simple_query(statements).await;
        let row = |message| match message {
            SimpleQueryMessage::Row(row) => Some((0..row.len()).map(|n| row.get(n).unwrap_or("").into()).collect()),
            _ => None,
        };
        messages.unwrap_or_else(|error| panic!("{statements}: {error:?}")).into_iter().filter_map(row).collect()
    }

    /// The first column of the first row.
    pub async fn value(&self, query: &str) -> String {
        self.sql(query).await.swap_remove(0).swap_remove(0)
    }

    /// A digest of each table, leaving out what merely asking or signing in writes.
    pub async fn contents(&self) -> Vec<(String, String)> {
        let digests = "
            SELECT tablename, md5(query_to_xml(format(
                'SELECT to_jsonb(t) - ''last_used_at'' FROM %I t ORDER BY 1', tablename
            ), true, true, '')::text)
            FROM pg_tables
            WHERE schemaname = 'public' AND tablename NOT IN ('sessions', 'sign_in_failures', 'familiar_addresses')
            ORDER BY 1";
        let mut reader = self.reader.lock().await;
        if reader.as_ref().is_none_or(Client::is_closed) {
            *reader = Some(self.connect().await);
        }
        let rows = reader.as_ref().unwrap().query(digests, &[]).await.unwrap();
        rows.iter().map(|row| (row.get(0), row.get(1))).collect()
    }

    /// Runs statements that the database must refuse, and gives its message.
    pub async fn refusal(&self, statements: &str) -> String {
        let error = self.connect().await.batch_execute(statements).await.expect_err(statements);
        error.as_db_error().unwrap().message().to_owned()
    }
}

/// Runs one statement outside any test's database.
pub async fn on_host(statement: &str) -> Result<(), tokio_postgres::Error> {
    let (client, connection) = tokio_postgres::connect(&socket_url(&HOST.folder, "postgres"), NoTls).await?;
    tokio::spawn(connection);
    client.batch_execute(statement).await
}

impl Drop for Database {
    fn drop(&mut self) {
        // Only to save space, so nobody waits for it or minds if it fails.
        let statement = format!("DROP DATABASE {} WITH (FORCE)", self.name);
        std::thread::spawn(move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(on_host(&statement))
        });
    }
}
