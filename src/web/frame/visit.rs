//! One request by a signed-in user.

use std::{
    future::{Ready, ready},
    ops::Deref,
};

use actix_session::{Session, SessionExt};
use actix_web::{FromRequest, HttpRequest, dev::Payload, web::Data};

use super::Params;
use crate::{
    access::Actor,
    app::App,
    auth::sessions,
    error::{Error, Result},
    http::request,
    input::Search,
    paging::{DEFAULT_LIMIT, Paging},
};

pub struct Visit {
    actor: Actor,
    pub app: Data<App>,
    pub session: Session,
    pub path: String,
    pub query: Params,
}

impl FromRequest for Visit {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let visit = || {
            let (app, session) = (request::app(request)?, request.get_session());
            let user = sessions::user(&session).ok_or_else(|| Error::unauthenticated("Sign in first."))?;
            let query = Params::parse(request.query_string().as_bytes())?;
            Ok(Self { actor: app.actor(user), app, session, path: request.path().into(), query })
        };
        ready(visit())
    }
}

impl Deref for Visit {
    type Target = Actor;

    fn deref(&self) -> &Actor {
        &self.actor
    }
}

impl Visit {
    pub fn paging(&self) -> Result<Paging> {
        self.query.paging("cursor", DEFAULT_LIMIT)
    }

    pub fn search(&self) -> Result<Option<Search>> {
        self.query
            .text("q")
            .map(|text| Search::try_from(text).map_err(|complaint| Error::invalid("q", complaint)))
            .transpose()
    }
}
