//! The algorithm store.

mod parts;

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    Vec::new()
}
