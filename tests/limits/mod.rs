//! Each limit on input: up to it is accepted, and one more is refused by name and changes nothing.
//!
//! Throttles, the depth of groups and the lifetimes of links are tested with their subjects.

mod bodies;
mod counts;
mod sheets;
mod values;

use crate::support::*;

/// The most that is accepted, words of the refusal, and a call of any given size.
type Limit<'a> = (usize, &'a str, &'a dyn Fn(usize) -> Call);

async fn assert_limits(world: &World, status: u16, limits: &[Limit<'_>]) {
    for (most, words, call) in limits {
        assert_refused(world, call(most + 1), status, words).await;
        let reply = call(*most).await;
        assert!(
            reply.status < 400,
            "refused at its limit of {most}: {reply}"
        );
    }
}

async fn assert_refused(world: &World, call: Call, status: u16, words: &str) {
    let before = world.database.contents().await;
    let reply = call.await;
    reply.is(status).says(words);
    assert_eq!(world.database.contents().await, before, "{reply}");
}

/// Asserts that the work raises the server's peak of resident memory by less than 100 MiB. Only
/// Linux tells.
async fn in_little_memory(world: &World, work: impl Future<Output = ()>) {
    let peak_kib = || {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", world.server.pid())).ok()?;
        status
            .split_once("VmHWM:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    };
    let before = peak_kib();
    work.await;
    if cfg!(target_os = "linux") {
        let grown = peak_kib().unwrap().saturating_sub(before.unwrap()) >> 10;
        assert!(grown < 100, "the server's peak memory grew by {grown} MiB");
    }
}
