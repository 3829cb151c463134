//! Who asks for a decision.

use std::future::{Ready, ready};

use actix_web::{FromRequest, HttpRequest, dev::Payload};
use futures_util::future::LocalBoxFuture;

use crate::{
    access::{
        decide::{
            batcher::Batcher,
            question::{Answer, Question},
        },
        guard::asker::Asker,
    },
    api::{extract::no_token, prelude::*},
    auth::secrets,
    commands::decision_tokens::PREFIX,
    db,
    http::request,
};

/// A request whose token is not checked yet, so that the check can share a statement with the
/// decision.
pub struct Claim(HttpRequest);

impl Claim {
    pub async fn verify(&self) -> Result<Asker> {
        let asker = match request::bearer(&self.0).filter(|token| token.starts_with(PREFIX)) {
            Some(secret) => {
                let pool = request::app(&self.0)?.pool.clone();
                let token = db::decision_tokens::with_secret(
                    &mut *pool.get().await?,
                    &secrets::hash(secret),
                )
                .await?;
                Asker::Token {
                    workspace: token.ok_or_else(no_token)?.workspace_id,
                    pool,
                }
            }
            None => Asker::User(Bearer::extract(&self.0).await?.0),
        };
        if self.sends_json() {
            Ok(asker)
        } else {
            Err(Error::malformed(
                "Send the request with `Content-Type: application/json`.",
            ))
        }
    }

    /// `None` whenever `verify` might have more to say than the batcher knows.
    pub async fn batcher(&self, app: &App, question: &Question) -> Result<Option<Answer>> {
        let plain = self.sends_json() && !request::names_server(&self.0);
        let secret = request::bearer(&self.0).filter(|secret| {
            plain && (secret.starts_with(PREFIX) || !app.settings.admins_need_second_factor)
        });
        match secret.zip(self.0.app_data::<Data<Batcher>>()) {
            Some((secret, batcher)) => batcher.answer(secrets::hash(secret), question).await,
            None => Ok(None),
        }
    }

    fn sends_json(&self) -> bool {
        let kind = request::header(&self.0, "content-type").and_then(|kind| kind.split(';').next());
        kind.is_none_or(|kind| kind.trim().eq_ignore_ascii_case("application/json"))
    }
}

impl FromRequest for Claim {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Ok(Self(request.clone())))
    }
}

impl FromRequest for Asker {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let claim = Claim(request.clone());
        Box::pin(async move { claim.verify().await })
    }
}
