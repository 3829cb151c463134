//! Import and export of spreadsheets.

mod export;
mod import;

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    [import::routes(), export::routes()]
        .into_iter()
        .flatten()
        .collect()
}
