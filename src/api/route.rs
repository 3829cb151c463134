//! A route of the API, with what the OpenAPI document says of it.

use super::openapi::Operation;
use crate::http;

pub struct Route {
    pub served: http::routes::Route,
    pub summary: &'static str,
    /// Fills in the call's part of the document.
    pub describe: fn(&mut Operation<'_>),
}

impl Route {
    /// One line on what the call does.
    pub fn about(self, summary: &'static str) -> Self {
        Self { summary, ..self }
    }
}

pub fn under(prefix: &str, routes: impl IntoIterator<Item = Route>) -> Vec<Route> {
    let mut routes: Vec<Route> = routes.into_iter().collect();
    for route in &mut routes {
        route.served.path.insert_str(0, prefix);
    }
    routes
}
