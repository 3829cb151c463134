//! Real boto3 and TileDB, at a real gate in front of a directory. The tests are in `clients/`, and
//! `scripts/interop` runs them in front of Ceph too.

use crate::support::*;

async fn pass(file: &str) {
    let world = World::new().await;
    let folder = scratch();
    let outcome = isolated("python3")
        .args([
            "-B",
            "-m",
            "pytest",
            "--quiet",
            "--tb=short",
            "-p",
            "no:cacheprovider",
            "--basetemp",
        ])
        .arg(folder.path().join("tests"))
        .arg(format!(
            "{}/tests/storage/clients/{file}",
            env!("CARGO_MANIFEST_DIR")
        ))
        .env_remove("TEST_S3_URL")
        .env("TEST_REMIT_BINARY", BINARY)
        .env("TEST_REMIT_URL", &world.url)
        .env("TEST_REMIT_TOKEN", world.root.token.as_ref().unwrap())
        .output()
        .unwrap();
    let printed = [outcome.stdout, outcome.stderr].concat();
    assert!(
        outcome.status.success(),
        "{}",
        String::from_utf8_lossy(&printed)
    );
}

#[tokio::test]
async fn objects() {
    pass("test_objects.py").await;
}

#[tokio::test]
async fn listings() {
    pass("test_listings.py").await;
}

#[tokio::test]
async fn refusals() {
    pass("test_refusals.py").await;
}

#[tokio::test]
async fn the_worked_example_in_tiledb() {
    pass("test_tiledb.py").await;
}

#[tokio::test]
async fn gate_and_matrix_agree_over_random_changes() {
    pass("test_matrix.py").await;
}
