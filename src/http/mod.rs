//! What the pages and the API share: the server, its middleware, and reading requests.

pub mod download;
mod failures;
pub mod request;
pub mod routes;
mod security;
mod server;

pub use server::{all_routes, serve};
