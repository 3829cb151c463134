//! Governed assets: their terms and their files.

mod files;
mod registration;
mod use_and_withdrawal;
