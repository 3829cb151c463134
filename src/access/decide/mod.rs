//! Decisions and searches for other systems.

pub mod batcher;
pub mod decisions;
pub mod gate;
pub mod question;
pub mod search;
pub mod store_rules;
