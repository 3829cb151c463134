//! Puts grants, reasons, warnings and names into sentences.

pub mod grants;
pub mod names;
pub mod reasons;
pub mod warnings;
