//! Import and export of spreadsheets.

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    Vec::new()
}
