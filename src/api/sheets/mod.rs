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

fn media_types() -> [(&'static str, serde_json::Value); 2] {
    [
        "text/csv",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ]
    .map(|kind| (kind, Operation::bytes()))
}

impl Describe for crate::http::spreadsheets::Spreadsheet {
    fn describe(operation: &mut Operation<'_>) {
        operation.replies("200", "The spreadsheet, as an attachment", &media_types());
    }
}
