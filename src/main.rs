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

// glibc's allocator keeps the 19 MB of each password hash, once for every thread that has made one.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
