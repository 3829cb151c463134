//! vantage6's store protocol, against stand-ins. `scripts/interop vantage6` runs vantage6 itself.

mod functions;
mod hubs;
mod images;
mod linking;
mod review;

use super::{
    stand_in::{Manner, StandIn},
    *,
};

fn api(path: &str) -> String {
    format!("/vantage6/api{path}")
}

/// The image of `submission`, with its digest.
fn pinned(code: &str) -> String {
    format!("registry.example.org/mean:{code}@{}", digest(code))
}

/// As the Python client submits it.
fn algorithm(name: &str, code: &str) -> Value {
    json!({
        "name": name,
        "description": "The mean of a column.",
        "image": pinned(code),
        "partitioning": "horizontal",
        "vantage6_version": "4.15",
        "code_url": "",
        "functions": [{"name": "mean", "type": "federated"}],
    })
}

#[track_caller]
fn data(reply: &Reply) -> Vec<Value> {
    reply.ok()["data"].as_array().unwrap().clone()
}

fn ask_about(by: &User, image: &str) -> Call {
    by.get(&api("/algorithm")).query("image", image)
}

/// A store with the developer `dev` and the reviewer `rev`, which allows one 4.x server.
struct Stage {
    store: Store,
    server: StandIn,
    dev: User,
    rev: User,
}

impl Stage {
    async fn unlinked(world: World) -> Self {
        let (store, server) = (Store(world), StandIn::new().await);
        store
            .policies(json!({"allowed_servers": [server.url]}))
            .await;
        Self {
            dev: store.staff("dev", "developer").await,
            rev: store.staff("rev", "reviewer").await,
            store,
            server,
        }
    }

    async fn linked() -> Self {
        let stage = Self::unlinked(World::new().await).await;
        stage.link("ada/1").await.is(201);
        stage
    }

    /// A call with that server's token, and the header as vantage6 spells it.
    fn send(&self, token: &str, call: impl FnOnce(&User) -> Call) -> Call {
        call(&self.store.anonymous.with_token(token)).header("server_url", &self.server.url)
    }

    fn link(&self, token: &str) -> Call {
        let body = json!({"url": self.server.url, "force": true});
        self.send(token, |user| user.post(&api("/vantage6-server"), body))
    }

    async fn approved(&self, name: &str, code: &str) -> Entry {
        let entry = Entry::submit(&self.dev, name, code).await;
        self.store.pass(&entry, &[&self.rev]).await;
        entry
    }
}
