//! What the pages and the API share: the server, its middleware, and reading requests.

pub mod download;
mod failures;
pub mod metrics;
pub mod request;
pub mod routes;
mod security;
mod server;

pub use failures::Problem;
pub use server::{all_routes, serve};
