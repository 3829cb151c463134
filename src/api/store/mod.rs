//! The algorithm store.

mod administration;
mod archives;
mod caller;
mod entries;
pub mod vantage6;

use super::{prelude::*, route::under};

pub fn routes() -> Vec<Route> {
    under(
        "/store",
        administration::routes()
            .into_iter()
            .chain(entries::routes())
            .chain(archives::routes()),
    )
}
