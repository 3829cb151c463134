//! Imports and exports.

mod export;
mod files;
mod import;
mod pages;

use std::io::Cursor;

use calamine::{Reader, Xlsx};

use crate::support::*;

const HEADER: &str = "Username,Name,Workspace role,Membership ends,Organization,Organization role,Computation,Roles,Roles end";

/// A workspace in which `north` takes part, with the computation `round`, named "First Round".
struct Lab {
    world: World,
    workspace: Workspace,
    north: Organization,
    round: Resource,
}

impl Lab {
    async fn new() -> Self {
        let world = World::new().await;
        let workspace = world.workspace("lab").await;
        let north = workspace.organization("north", &[]).await;
        let round = workspace
            .computation(&workspace.admin, "round")
            .set("name", "First Round")
            .await;
        Self {
            world,
            workspace,
            north,
            round,
        }
    }

    fn import(&self, importer: &User, file: impl Into<reqwest::Body>) -> Call {
        importer
            .call("POST", &self.workspace.at("/import"))
            .body(file)
    }

    /// The platform administrator's dry run.
    fn try_file(&self, file: impl Into<reqwest::Body>) -> Call {
        self.import(&self.world.root, file).dry_run()
    }
}

fn sheet(rows: &[&str]) -> String {
    format!("{HEADER}\n{}\n", rows.join("\n"))
}

/// The rows of a download in either format.
fn rows(reply: &Reply) -> Vec<Vec<String>> {
    if reply.is(200).header("content-type").starts_with("text/csv") {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(&reply.bytes[..]);
        return reader
            .into_records()
            .map(|row| row.unwrap().iter().map(String::from).collect())
            .collect();
    }
    let mut workbook = Xlsx::new(Cursor::new(&reply.bytes)).unwrap();
    assert!(workbook.worksheet_formula("Sheet1").unwrap().is_empty());
    workbook
        .worksheet_range("Sheet1")
        .unwrap()
        .rows()
        .map(|row| row.iter().map(ToString::to_string).collect())
        .collect()
}

/// Each row with its cells joined by `|`.
fn lines(reply: &Reply) -> Vec<String> {
    rows(reply).iter().map(|row| row.join("|")).collect()
}
