//! Puts reasons and names into sentences.

pub mod names;
pub mod reasons;
