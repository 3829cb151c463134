//! Loads the facts that `policy` is applied to.

pub mod candidates;
pub mod code;
pub mod facts;
pub mod item_query;
pub mod items;
pub mod people_index;
pub mod standing;
