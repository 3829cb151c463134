//! A workspace with three organizations, for tests of terms and runs.

use std::ops::Deref;

use sha2::{Digest, Sha256};

use super::{
    Call, Change, Organization, Reply, Resource, User, Value, Workspace, World, each, json, text,
};

pub fn digest(content: impl AsRef<[u8]>) -> String {
    format!("sha256:{}", hex::encode(Sha256::digest(content)))
}

/// Terms as the API writes them. Each action has `"public"`, or slugs with spaces between them.
pub fn terms(process: &str, download: &str) -> Value {
    let term = |who: &str| {
        let mut listed: Vec<&str> = who
            .split_whitespace()
            .filter(|slug| *slug != "public")
            .collect();
        listed.sort_unstable();
        json!({"public": who == "public", "authorized_ids": listed})
    };
    json!({"process": term(process), "download": term(download)})
}

/// The codes of a list of reasons or warnings, sorted.
pub fn codes(reasons: &Value) -> Vec<String> {
    let mut codes = each(
        reasons
            .as_array()
            .unwrap_or_else(|| panic!("no reasons: {reasons}")),
        "code",
    );
    codes.sort();
    codes
}

/// An organization that takes part, with its admin, `SLUG-admin`, who is a plain member of the
/// workspace.
pub struct Node {
    pub organization: Organization,
    pub admin: User,
}

/// The workspace `lab`, which does not ask for approved algorithms.
pub struct Study {
    pub world: World,
    pub lab: Workspace,
    pub north: Node,
    pub lake: Node,
    pub helix: Node,
    /// A plain member of all three organizations, with every role in the computations made by
    /// `computation`.
    pub rita: User,
}

impl Deref for Study {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Study {
    pub async fn new() -> Self {
        Self::within(World::new().await).await
    }

    pub async fn within(world: World) -> Self {
        let lab = world.workspace("lab").await;
        let rita = lab.member("rita").await;
        let node = async |slug: &str| {
            let organization = lab.organization(slug, &[&rita]).await;
            let admin = lab.member(&format!("{slug}-admin")).await;
            world.affiliate(&organization, &admin, "admin").await;
            Node {
                organization,
                admin,
            }
        };
        let north = node("north").await;
        let lake = node("lake").await;
        let helix = node("helix").await;
        let study = Self {
            world,
            lab,
            north,
            lake,
            helix,
            rita,
        };
        study.switch("require_approved_algorithms", false).await;
        study
    }

    /// One of the workspace's settings.
    pub async fn switch(&self, setting: &str, on: bool) {
        self.lab
            .admin
            .patch(&self.lab.at(""), json!({setting: on}))
            .await
            .ok();
    }

    /// A new member of the workspace and of these organizations.
    pub async fn person(&self, name: &str, nodes: &[&Node]) -> User {
        let user = self.lab.member(name).await;
        for node in nodes {
            self.affiliate(&node.organization, &user, "member").await;
        }
        user
    }

    /// Registered by the owner's admin. See [`terms`] for the last two.
    pub fn register(
        &self,
        owner: &Node,
        kind: &str,
        slug: &str,
        process: &str,
        download: &str,
    ) -> Change<Resource> {
        self.lab
            .asset(&owner.admin, kind, slug)
            .owned_by(&owner.organization)
            .set("terms", terms(process, download))
    }

    /// Public in both actions.
    pub fn publish(&self, owner: &Node, kind: &str, slug: &str) -> Change<Resource> {
        self.register(owner, kind, slug, "public", "public")
    }

    pub fn export(&self, node: &Node, enabled: bool) -> Change {
        let path = self.lab.at(&format!(
            "/organizations/{}/model-export",
            node.organization.slug
        ));
        Change::new(&node.admin, "PUT", path).set("enabled", enabled)
    }

    pub fn withdraw(&self, asset: &Resource) -> Change {
        Change::new(&asset.creator, "POST", asset.at("/withdraw"))
    }

    pub fn link(&self, computation: &Resource, input: &Resource) -> Change {
        Change::new(
            &self.rita,
            "PUT",
            computation.at(&format!("/inputs/{}", input.slug)),
        )
    }

    pub fn unlink(&self, computation: &Resource, input: &Resource) -> Change {
        Change::new(
            &self.rita,
            "DELETE",
            computation.at(&format!("/inputs/{}", input.slug)),
        )
    }

    /// Rita's, with these inputs linked.
    pub async fn computation(&self, slug: &str, task: &str, inputs: &[&Resource]) -> Resource {
        let computation = self
            .lab
            .computation(&self.rita, slug)
            .set("task", task)
            .await;
        let roles = [
            "administrator",
            "dataset_provider",
            "algo_provider",
            "result_consumer",
        ];
        self.assign(&computation, &self.rita, &roles).await;
        for input in inputs {
            self.link(&computation, input).await;
        }
        computation
    }

    /// Rita asks for a run.
    pub fn request(&self, computation: &Resource, acting: &Node) -> Change {
        Change::new(&self.rita, "POST", computation.at("/runs"))
            .set("organization", &*acting.organization.slug)
    }

    pub async fn authorize(&self, request: Change) -> Run {
        Run {
            reply: request.call().await.is(201).json(),
            lab: self.lab.clone(),
            runner: self.rita.clone(),
        }
    }

    pub async fn run(&self, computation: &Resource, acting: &Node) -> Run {
        self.authorize(self.request(computation, acting)).await
    }

    pub async fn terms_of(&self, asset: &Resource) -> Value {
        self.rita.get(&asset.path).await.ok()["terms"].clone()
    }

    /// A caller with a new service token.
    pub async fn executor(&self, node: &Node) -> User {
        let path = format!("/organizations/{}/executors", node.organization.slug);
        self.anonymous.with_token(&text(
            &self.root.post(&path, json!({"name": "Cluster"})).await.ok()["token"],
        ))
    }

    /// The history's entries of one event, newest first.
    pub async fn recorded(&self, event: &str) -> Vec<Value> {
        self.root
            .list("/history?limit=200")
            .await
            .into_iter()
            .filter(|entry| entry["event"] == event)
            .collect()
    }
}

pub struct Run {
    /// What its authorization answered.
    pub reply: Value,
    lab: Workspace,
    runner: User,
}

impl Run {
    /// `model`, `head` or `trunk`.
    pub fn output(&self, which: &str) -> Resource {
        self.lab
            .existing_asset(&self.runner, &text(&self.reply["outputs"][which]))
    }

    /// Its address for people.
    pub fn at(&self, rest: &str) -> String {
        self.lab.at(&format!("/runs/{}{rest}", self.reply["id"]))
    }

    /// Its address for executors.
    pub fn job(&self, rest: &str) -> String {
        format!("/executor/runs/{}{rest}", self.reply["id"])
    }

    pub async fn status(&self) -> String {
        text(&self.runner.get(&self.at("")).await.ok()["status"])
    }

    pub fn cancel(&self) -> Change {
        Change::new(&self.runner, "POST", self.at("/cancel"))
    }

    pub fn start(&self, executor: &User) -> Call {
        executor.post(&self.job("/start"), json!({}))
    }

    pub fn deliver(&self, executor: &User, output: &str, content: &'static str) -> Call {
        executor
            .call("PUT", &self.job(&format!("/outputs/{output}")))
            .body(content)
    }

    pub fn complete(&self, executor: &User) -> Call {
        executor.post(&self.job("/end"), json!({"status": "completed"}))
    }

    pub fn fail(&self, executor: &User, message: &str) -> Call {
        executor.post(
            &self.job("/end"),
            json!({"status": "failed", "message": message}),
        )
    }

    /// All that a lone worker does. Each output's content is its own name.
    pub async fn carry_out(&self, executor: &User) {
        self.start(executor).await.ok();
        for output in ["model", "head", "trunk"]
            .into_iter()
            .filter(|name| self.reply["outputs"][name].is_string())
        {
            self.deliver(executor, output, output).await.ok();
        }
        self.complete(executor).await.ok();
    }
}

impl User {
    pub fn upload(&self, asset: &Resource, part: &str, content: impl Into<reqwest::Body>) -> Call {
        self.call("PUT", &asset.at(&format!("/files/{part}")))
            .body(content)
    }

    pub fn download(&self, asset: &Resource, part: &str) -> Call {
        self.get(&asset.at(&format!("/files/{part}")))
    }
}

impl Reply {
    /// Asserts the status, and gives the codes of the problem's reasons, sorted.
    #[track_caller]
    pub fn refused_for(&self, status: u16) -> Vec<String> {
        codes(&self.is(status).json()["reasons"])
    }
}
