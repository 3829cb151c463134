//! Tests of the real binary on a real PostgreSQL, one module for each subject.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod support;

mod changes;
mod faults;
mod identity;
mod model;
mod runs;
mod search;
mod sharing;
mod spreadsheets;
mod store;
mod terms;
