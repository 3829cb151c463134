//! Remit settles who may do what in a data collaboration, and shows why. See `docs/architecture.md`.

mod access;
mod api;
mod app;
mod auth;
mod cli;
mod commands;
mod db;
mod error;
mod http;
mod input;
mod mail;
mod moment;
mod paging;
mod policy;
mod sentence;
mod sheets;
mod web;

fn main() -> std::process::ExitCode {
    cli::main()
}
