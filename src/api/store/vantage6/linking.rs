//! What a server or hub calls to link and unlink the store.

use actix_web::{FromRequest, HttpRequest, web::Data};

use super::{super::caller::Newcomer, prelude::*};
use crate::{
    access::views::store::{Caller, Identity, people, remote::ServerUrl},
    app::App,
    commands::store::servers,
    http::request,
};

/// The release of vantage6 whose store protocol this is.
const VERSION: &str = "4.15.2";

pub fn routes() -> Vec<Route> {
    vec![
        get("/version", version),
        get("/policy", policies),
        get("/policy/public", public_policies),
        // As a 4.x server spells it.
        get("//policy/public", public_policies),
        post("/vantage6-server", whitelist),
        get("/vantage6-server", list_servers),
        delete("/vantage6-server/{server}", remove_server),
    ]
}

async fn version() -> Reply {
    ok(json!({"version": VERSION}))
}

async fn policies(client: Client) -> Reply {
    ok(json!(people::policies(&client.view().await?)?))
}

/// This much any visitor can tell by asking for the catalogue. Which servers are allowed stays
/// with store users.
async fn public_policies(app: Data<App>) -> Reply {
    let visitor = Caller {
        pool: app.pool.clone(),
        identity: Identity::Visitor,
    };
    ok(json!({"algorithm_view": visitor.view().await?.policies.algorithm_view}))
}

/// `force` is not read: `allowed_servers` alone decides, for localhost too.
#[derive(Deserialize)]
struct NewServer {
    url: ServerUrl,
}

async fn whitelist(Newcomer(user): Newcomer, app: Data<App>, body: Body<NewServer>) -> Reply {
    if !body.take()?.url.0.eq_ignore_ascii_case(&user.url) {
        return Err(Error::invalid(
            "url",
            "You can whitelist only your own server, the one in `Server-Url`.",
        ));
    }
    let server = servers::whitelist(&app.pool, user).await?.commit().await?;
    created(json!({"id": server.id, "url": server.url}))
}

/// To unlink, a server deletes every server in this list, and gives up if one is refused. Nobody
/// may remove their own server, and another's must not go. So a server gets an empty list.
async fn list_servers(request: HttpRequest) -> Reply {
    if request::names_server(&request) {
        Newcomer::extract(&request).await?;
        return ok(json!([]));
    }
    let mut store = Client::extract(&request).await?.view().await?;
    let all = people::servers(&mut store).await?.into_iter();
    ok(all
        .map(|server| json!({"id": server.listed.id, "url": server.listed.url}))
        .collect())
}

async fn remove_server(client: Client, id: Path<Id>) -> Reply {
    servers::remove(client.caller()?, *id)
        .await?
        .commit()
        .await?;
    done(format!("Server {id} is not whitelisted any more."))
}
