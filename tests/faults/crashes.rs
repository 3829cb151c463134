//! `kill -9` in the middle of writing.

use std::{cell::RefCell, fs, path::Path};

use futures_util::future::{join, join_all};
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use super::serve_in;
use crate::support::*;

/// Four writers create computations, each with a role and an entry of history, until `strike` stops
/// them.
async fn acknowledged_until(lab: &Workspace, strike: impl FnOnce()) -> Vec<String> {
    let acknowledged = RefCell::new(Vec::new());
    let write = async |writer: usize| {
        for number in 0..2000 {
            let slug = format!("c{writer}-{number}");
            match lab
                .admin
                .post(
                    &lab.at("/computations"),
                    json!({"slug": slug, "task": "train"}),
                )
                .send()
                .await
            {
                Ok(reply) if reply.status().is_success() => acknowledged.borrow_mut().push(slug),
                _ => return,
            }
        }
    };
    let striking = async {
        eventually("some writes", async || {
            (acknowledged.borrow().len() >= 40).then_some(())
        })
        .await;
        strike();
    };
    join(join_all((0..4).map(write)), striking).await;
    acknowledged.into_inner()
}

async fn assert_whole(folder: &Path, acknowledged: &[String]) {
    let sql = connect(&socket_url(folder, "postgres")).await;
    let query = "SELECT slug::text,
            (SELECT count(*) FROM role_assignments WHERE computation_id = computations.id),
            (SELECT count(*) FROM history WHERE computation_id = computations.id)
        FROM computations";
    let stored: Vec<(String, i64, i64)> = sql
        .query(query, &[])
        .await
        .unwrap()
        .iter()
        .map(|row| (row.get(0), row.get(1), row.get(2)))
        .collect();
    assert!(
        stored
            .iter()
            .all(|(_, roles, entries)| (*roles, *entries) == (1, 1)),
        "half applied: {stored:?}"
    );
    for slug in acknowledged {
        assert!(
            stored.iter().any(|(found, ..)| found == slug),
            "{slug} was acknowledged, and is lost"
        );
    }
}

/// Every process of that PostgreSQL, so that none of them gets to write anything more.
fn kill_postgresql(folder: &Path) {
    let postmaster = fs::read_to_string(folder.join("postgres/postmaster.pid"))
        .unwrap()
        .lines()
        .next()
        .unwrap()
        .to_owned();
    let children = String::from_utf8(
        isolated("pgrep")
            .args(["-P", &postmaster])
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap();
    for pid in [postmaster.as_str()].into_iter().chain(children.lines()) {
        _ = kill(Pid::from_raw(pid.parse().unwrap()), Signal::SIGKILL);
    }
}

#[tokio::test]
async fn a_killed_server_loses_nothing_and_starts_again_without_repair() {
    let folder = scratch();
    let mut server = Process::spawn(&mut serve_in(folder.path()));
    let lab = Site::at(&server.url()).await.workspace("lab").await;
    let acknowledged = acknowledged_until(&lab, || server.kill()).await;

    let mut again = Process::spawn(&mut serve_in(folder.path()));
    lab.admin.at(&again.url()).get("/me").await.ok();
    assert_whole(folder.path(), &acknowledged).await;
}

#[tokio::test]
async fn a_killed_postgresql_loses_nothing_and_is_started_again() {
    let folder = scratch();
    let mut server = Process::spawn(&mut serve_in(folder.path()));
    let site = Site::at(&server.url()).await;
    let lab = site.workspace("lab").await;
    let acknowledged = acknowledged_until(&lab, || kill_postgresql(folder.path())).await;

    eventually("the database to return", async || {
        site.anonymous
            .get("/readyz")
            .await
            .is_success()
            .then_some(())
    })
    .await;
    assert_whole(folder.path(), &acknowledged).await;
    lab.computation(&lab.admin, "afterwards").await;
}

#[tokio::test]
async fn both_killed_at_once_lose_nothing() {
    let folder = scratch();
    let mut server = Process::spawn(&mut serve_in(folder.path()));
    let lab = Site::at(&server.url()).await.workspace("lab").await;
    let strike = || {
        server.kill();
        kill_postgresql(folder.path());
    };
    let acknowledged = acknowledged_until(&lab, strike).await;

    let mut again = Process::spawn(&mut serve_in(folder.path()));
    lab.admin.at(&again.url()).get("/me").await.ok();
    assert_whole(folder.path(), &acknowledged).await;
}
