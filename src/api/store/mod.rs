//! The algorithm store.

mod administration;
mod caller;
mod entries;

use super::{prelude::*, route::under};

pub fn routes() -> Vec<Route> {
    under(
        "/store",
        administration::routes()
            .into_iter()
            .chain(entries::routes()),
    )
}
