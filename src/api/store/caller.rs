//! Who calls the store: a user here, a user of a whitelisted server, or a visitor.

use std::ops::Deref;

use actix_web::{FromRequest, HttpRequest, dev::Payload};
use futures_util::future::LocalBoxFuture;

use crate::{
    access::views::store::{
        Caller, Identity,
        remote::{self, Purpose, Remote, ServerUrl},
        sign_in,
    },
    api::prelude::*,
    http::request,
};

/// A visitor only if no credentials came at all: bad ones are refused.
pub struct Anyone(Caller);

impl FromRequest for Anyone {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            let pool = request::app(&request)?.pool.clone();
            let identity = if request::names_server(&request) {
                let remote = vouched_for(&request, Purpose::Use).await?;
                commands::store::servers::note_organization(&pool, &remote).await?;
                Identity::Remote(remote)
            } else if request.headers().contains_key("authorization") {
                Identity::Local(Bearer::extract(&request).await?.id)
            } else {
                Identity::Visitor
            };
            Ok(Self(Caller { pool, identity }))
        })
    }
}

/// A user here, or of a whitelisted server.
pub struct SignedIn(Caller);

impl FromRequest for SignedIn {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let anyone = Anyone::extract(request);
        Box::pin(async move {
            let Anyone(caller) = anyone.await?;
            if matches!(caller.identity, Identity::Visitor) {
                Err(sign_in())
            } else {
                Ok(Self(caller))
            }
        })
    }
}

/// A user of an allowed server, which need not be whitelisted yet.
pub struct Newcomer(pub Remote);

impl FromRequest for Newcomer {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move { vouched_for(&request, Purpose::Whitelist).await.map(Self) })
    }
}

pub fn server_and_token(request: &HttpRequest) -> Result<(ServerUrl, &str)> {
    let (Some(url), Some(token)) = (request::server_url(request), request::bearer(request)) else {
        return Err(Error::unauthenticated(
            "Send that server's token as `Authorization: Bearer TOKEN`, and its address in one `Server-Url` header.",
        ));
    };
    let url = url
        .parse()
        .map_err(|complaint| Error::unauthenticated(format!("Server-Url: {complaint}")))?;
    Ok((url, token))
}

async fn vouched_for(request: &HttpRequest, purpose: Purpose) -> Result<Remote> {
    let (url, token) = server_and_token(request)?;
    remote::identify(&request::app(request)?.pool, &url, token, purpose).await
}

impl Deref for Anyone {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.0
    }
}

impl Deref for SignedIn {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.0
    }
}

impl Describe for Anyone {
    fn describe(operation: &mut Operation<'_>) {
        SignedIn::describe(operation);
        operation.accepts(None);
    }
}

impl Describe for SignedIn {
    fn describe(operation: &mut Operation<'_>) {
        operation.accepts(Some("personalToken"));
        Newcomer::describe(operation);
    }
}

impl Describe for Newcomer {
    fn describe(operation: &mut Operation<'_>) {
        operation.accepts(Some("whitelistedServer"));
    }
}
