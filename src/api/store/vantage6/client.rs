//! Who calls: anyone who can call the store's own API, a node, or a user of a 5.x hub.

use actix_web::{FromRequest, HttpRequest, dev::Payload};
use futures_util::future::LocalBoxFuture;

use super::super::caller::{self, Anyone};
use crate::{
    access::views::store::{Caller, Identity, Status, StoreView, remote, sign_in},
    auth::hub_tokens::{self, Holder},
    error::{Error, Result},
    http::request,
};

pub struct Client {
    caller: Caller,
    /// A node, or a user of a 5.x hub, whose token has been checked. They count as signed in, but
    /// are nobody to the store, so they hold no rule and change nothing.
    vouched_for: bool,
    /// The claim is enough for this, since it only narrows the answer.
    pub is_node: bool,
}

impl Client {
    pub async fn view(&self) -> Result<StoreView<'static>> {
        let mut store = self.caller.view().await?;
        if self.vouched_for {
            store.me.active = true;
        }
        Ok(store)
    }

    /// For a change.
    pub fn caller(&self) -> Result<&Caller> {
        match self.caller.identity {
            Identity::Visitor if self.vouched_for => Err(Error::forbidden(
                "Nodes, and users of a 5.x hub, only read approved algorithms. Submit and review with an account at Remit.",
            )),
            Identity::Visitor => Err(sign_in()),
            _ => Ok(&self.caller),
        }
    }
}

impl FromRequest for Client {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move { identify(&request).await })
    }
}

async fn identify(request: &HttpRequest) -> Result<Client> {
    let app = request::app(request)?;
    let mut client = Client {
        caller: Caller {
            pool: app.pool.clone(),
            identity: Identity::Visitor,
        },
        vouched_for: false,
        is_node: request::header(request, "client-type") == Some("node"),
    };
    if request::names_server(request) {
        let (url, token) = caller::server_and_token(request)?;
        if !remote::is_accepted(&app.pool, &url).await? {
            // A server that could not be whitelisted links a public store all the same, and goes
            // on sending its tokens. It is never contacted, and reads as a visitor.
            if client.view().await?.sees(Status::Approved) {
                return Ok(client);
            }
            return Err(Error::forbidden(
                "This server is not whitelisted. Ask a root of the store to allow it, and then link the store again.",
            ));
        }
        if client.is_node {
            remote::check_node(&app.pool, &url, token).await?;
            client.vouched_for = true;
            return Ok(client);
        }
    } else if let Some(token) = request::bearer(request).filter(|token| hub_tokens::is_jwt(token)) {
        let holder = hub_tokens::verify(&app.settings.vantage6_issuers, token).await?;
        client.vouched_for = true;
        client.is_node |= holder == Holder::Node;
        return Ok(client);
    }
    client.caller = Caller::clone(&*Anyone::extract(request).await?);
    Ok(client)
}
