//! The algorithm store.

mod administration;
mod caller;
mod entries;

use super::prelude::*;
use crate::http::routes::under;

pub fn routes() -> Vec<Route> {
    under("/store", administration::routes().into_iter().chain(entries::routes()))
}
