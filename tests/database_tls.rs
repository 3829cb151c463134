//! `DATABASE_URL` over TLS, against a PostgreSQL that takes nothing else.

use std::{
    fs::{self, Permissions},
    net::TcpListener,
    os::unix::{
        fs::{MetadataExt, PermissionsExt, chown},
        process::CommandExt,
    },
    path::Path,
    process::Command,
};

use crate::support::*;

fn openssl(folder: &Path, arguments: &str) {
    Process::output(
        Command::new("openssl")
            .args(arguments.split(' '))
            .current_dir(folder),
    );
}

/// Two authorities, of which `ours` signs a certificate for the name `localhost` alone.
fn make_certificates(folder: &Path) {
    let settings = "[req]\ndistinguished_name = name\n[name]\n\
                    [authority]\nbasicConstraints = critical, CA:true\n\
                    [server]\nsubjectAltName = DNS:localhost\n";
    fs::write(folder.join("openssl.cnf"), settings).unwrap();
    let request = |name| {
        format!(
            "req -config openssl.cnf -newkey rsa:2048 -nodes -subj /CN={name} -keyout {name}.key"
        )
    };
    for name in ["ours", "theirs"] {
        openssl(
            folder,
            &format!(
                "{} -x509 -sha256 -extensions authority -out {name}.crt",
                request(name)
            ),
        );
    }
    openssl(folder, &format!("{} -out server.csr", request("server")));
    let signed =
        "-CA ours.crt -CAkey ours.key -set_serial 1 -extfile openssl.cnf -extensions server";
    openssl(
        folder,
        &format!("x509 -req -sha256 -in server.csr {signed} -out server.crt"),
    );
}

/// Has Remit make a cluster, and then runs that on loopback, as someone else's server would be.
fn start_postgres(folder: &Path, port: u16) -> Process {
    Process::spawn(remit(&["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder)).url();
    let cluster = folder.join("postgres");
    let owner = fs::metadata(&cluster).unwrap();
    make_certificates(&cluster);
    fs::write(
        cluster.join("pg_hba.conf"),
        "hostssl all all 127.0.0.1/32 trust\n",
    )
    .unwrap();
    for name in ["server.key", "server.crt"] {
        fs::set_permissions(cluster.join(name), Permissions::from_mode(0o600)).unwrap();
        chown(cluster.join(name), Some(owner.uid()), None).unwrap();
    }
    let last_start = fs::read_to_string(cluster.join("postmaster.opts")).unwrap();
    let mut command = Command::new(last_start.split(" \"").next().unwrap());
    command.arg("-D").arg(&cluster).args([
        "-h",
        "127.0.0.1",
        "-p",
        &port.to_string(),
        "-k",
        "",
        "-c",
        "ssl=on",
    ]);
    Process::spawn(
        command
            .env("LC_ALL", "C")
            .current_dir("/")
            .uid(owner.uid())
            .gid(owner.gid()),
    )
}

#[tokio::test]
async fn the_servers_certificate_is_checked_as_far_as_sslmode_asks() {
    let folder = scratch();
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let postgres = start_postgres(folder.path(), port);
    eventually("PostgreSQL to start", async || {
        postgres.log().contains("ready to accept").then_some(())
    })
    .await;
    let serve = |host: &str, mode: &str, authority: &str| {
        let root = folder.path().join(format!("postgres/{authority}.crt"));
        let address = format!("postgres://remit:made-up-secret@{host}:{port}/postgres");
        World::with().command(&format!(
            "{address}?sslmode={mode}&sslrootcert={}",
            root.display()
        ))
    };

    for (host, mode) in [("localhost", "verify-full"), ("127.0.0.1", "verify-ca")] {
        let mut server = Process::spawn(&mut serve(host, mode, "ours"));
        Site::at(&server.url()).await.root.get("/me").await.ok();
    }
    for (host, mode, authority, cause) in [
        ("127.0.0.1", "verify-full", "ours", "not valid for name"),
        ("localhost", "verify-full", "theirs", "UnknownIssuer"),
        ("localhost", "verify-ca", "theirs", "UnknownIssuer"),
        ("localhost", "disable", "ours", "pg_hba.conf"),
    ] {
        let complaint = Process::refusal(&mut serve(host, mode, authority));
        assert!(
            complaint.contains(cause) && !complaint.contains("made-up-secret"),
            "{mode} at {host}: {complaint}"
        );
    }
}
