//! Terms in words.
use super::prelude::*;
use crate::policy::terms::Term;

pub fn who(term: &Term) -> Draft {
    match term.listed() {
        None => say!["every organization that takes part"],
        Some(ids) if ids.is_empty() => say!["nobody"],
        Some(ids) => Draft::list(ids.iter().copied(), "and"),
    }
}
