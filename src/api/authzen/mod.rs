//! The OpenID AuthZEN Authorization API 1.0. Unlike the rest of the API it ignores unknown fields,
//! answers 400 to any malformed request, and denies what it does not know.

mod entities;
mod evaluation;

use super::prelude::*;
use crate::error::Kind;

pub fn routes() -> Vec<Route> {
    vec![
        post("/access/v1/evaluation", evaluation::one).about("Decide one question, with reasons"),
        post("/access/v1/evaluations", evaluation::many).about("Decide a batch of questions"),
    ]
}

fn standard<T>(result: Result<T>) -> Result<T> {
    result.map_err(|error| if error.kind == Kind::Invalid { Error { kind: Kind::Malformed, ..error } } else { error })
}
