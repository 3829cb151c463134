//! Storages and their gates.

mod browser;
mod clients;
mod gates;
mod inventory;
mod keys;
mod serving;
mod usage;

use std::{collections::BTreeMap, fs, path::PathBuf, process::Command, time::Duration};

use remit_gate::signing::{self, Method, Signer};
use tempfile::TempDir;

use crate::support::*;

const STORAGE: &str = "/workspaces/lab/storages/archive";
const PREFIX: &str = "s3://north/study/";

fn uri(key: &str) -> String {
    format!("{PREFIX}{key}")
}

/// North keeps a storage in the workspace `lab`. Amara is its admin and Farid a member. Ben is of
/// no organization.
struct Hospital {
    world: World,
    lab: Workspace,
    north: Organization,
    amara: User,
    farid: User,
    ben: User,
    /// Calls with the gate's token.
    gate: User,
    folder: TempDir,
}

fn new_storage(slug: &str, organization: &str, prefix: &str) -> Value {
    json!({"slug": slug, "organization": organization, "prefix": prefix, "endpoint": "http://127.0.0.1:1"})
}

impl Hospital {
    async fn new() -> Self {
        let world = World::new().await;
        let lab = world.workspace("lab").await;
        let amara = lab.member("amara").await;
        let farid = lab.member("farid").await;
        let ben = lab.member("ben").await;
        let north = lab.organization("north", &[&farid]).await;
        world.affiliate(&north, &amara, "admin").await;
        let registered = amara
            .post(
                &lab.at("/storages"),
                new_storage("archive", "north", PREFIX),
            )
            .await
            .ok();
        let gate = world.anonymous.with_token(&text(&registered["token"]));
        Self {
            world,
            lab,
            north,
            amara,
            farid,
            ben,
            gate,
            folder: scratch(),
        }
    }

    fn asset(&self, by: &User, kind: &str, slug: &str, key: &str) -> Change<Resource> {
        self.lab
            .asset(by, kind, slug)
            .owned_by(&self.north)
            .set("uri", uri(key))
    }

    async fn key(&self, user: &User) -> Value {
        user.post(&format!("{STORAGE}/keys"), json!({"name": "Laptop"}))
            .await
            .ok()
    }

    /// Asks as the gate would.
    fn ask(&self, key: &Value, operation: &str, object: &str) -> Call {
        let question = json!({"operation": operation, "path": format!("north/study/{object}")});
        self.gate.post(
            "/gate/decisions",
            json!({"access_key_id": key["access_key_id"], "questions": [question]}),
        )
    }

    async fn allows(&self, key: &Value, operation: &str, object: &str) -> bool {
        self.ask(key, operation, object).await.ok()["answers"][0]["decision"] == "allow"
    }

    fn confirm(&self, by: &User, slug: &str, key: &str) -> Call {
        by.post(
            &format!("{STORAGE}/confirmations"),
            json!({"assets": BTreeMap::from([(slug, uri(key))])}),
        )
    }

    fn file(&self, key: &str, content: &str) -> PathBuf {
        let path = self.folder.path().join(key);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    fn gate_command(&self) -> Command {
        let mut command = remit(&[
            "gate",
            "--remit",
            &self.world.url,
            "--listen",
            "127.0.0.1:0",
        ]);
        command.env("REMIT_GATE_TOKEN", self.gate.token.as_ref().unwrap());
        command
    }

    /// A real one in front of `folder`, which becomes the storage's endpoint.
    async fn start_gate(&self) -> RunningGate {
        let mut process = Process::spawn(
            self.gate_command()
                .arg("--directory")
                .arg(self.folder.path()),
        );
        let url = process.printed("is listening on ");
        self.amara
            .patch(STORAGE, json!({"endpoint": url}))
            .await
            .ok();
        RunningGate { process, url }
    }
}

struct RunningGate {
    process: Process,
    url: String,
}

impl RunningGate {
    fn call(&self, key: &Value, method: Method, object: &str) -> Call {
        let signer = Signer {
            access_key_id: text(&key["access_key_id"]),
            secret_access_key: text(&key["secret_access_key"]),
            session_token: None,
            region: "anywhere".into(),
        };
        let path = format!("north/study/{object}");
        let url = signer.sign(
            &self.url.parse().unwrap(),
            &signing::Call::new(method, &path),
            Duration::from_secs(600),
        );
        follow(method.to_str(), url.as_str())
    }
}

fn follow(method: &str, url: &str) -> Call {
    Call::new(&http().build().unwrap(), "a client", method, url)
}
