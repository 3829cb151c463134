//! What the pages and the API share: routes, middleware, and reading requests.

pub mod download;
pub mod failures;
pub mod request;
pub mod routes;
pub mod security;
pub mod spreadsheets;
