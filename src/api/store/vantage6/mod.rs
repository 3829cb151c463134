//! vantage6's store protocol: another spelling of the store's calls, on the same commands.
//!
//! The protocol is vantage6's to define, so it is left out of Remit's OpenAPI document.

mod algorithms;
mod client;
mod linking;
mod listing;
mod people;
mod reviews;

use crate::http::routes::{Route, under};

pub const ROOT: &str = "/vantage6/api";

pub fn routes() -> Vec<Route> {
    let all = [
        linking::routes(),
        algorithms::routes(),
        reviews::routes(),
        people::routes(),
    ];
    under(ROOT, all.into_iter().flatten())
}

mod prelude {
    pub use actix_web::{HttpResponse, web::Path};
    pub use serde::Deserialize;
    pub use serde_json::{Value, json};

    pub use super::{client::Client, listing::Listing};
    pub use crate::{
        api::extract::{Body, Query},
        error::{Error, Result},
        http::routes::{Route, delete, get, patch, post},
        policy::{Id, Word, store::Rule},
    };

    pub type Reply = Result<HttpResponse>;

    pub fn ok(body: Value) -> Reply {
        Ok(HttpResponse::Ok().json(body))
    }

    pub fn created(body: Value) -> Reply {
        Ok(HttpResponse::Created().json(body))
    }

    /// The client reads JSON from every reply, so none is empty.
    pub fn done(message: String) -> Reply {
        ok(json!({"msg": message}))
    }
}
