//! The example executor, played against the demo.

use crate::support::*;

#[test]
fn two_hospitals_train_a_third_run_averages_and_a_result_consumer_downloads() {
    let folder = scratch();
    let mut demo = Process::spawn(
        remit(&["demo", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder.path().join("demo")),
    );
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/federated_round.py");
    let printed = Process::output(
        isolated("python3")
            .args(["-B", script, &demo.url()])
            .env("no_proxy", "127.0.0.1"),
    );

    assert_eq!(
        printed.matches("train run: completed").count(),
        2,
        "{printed}"
    );
    assert_eq!(
        printed.matches("aggregate run: completed").count(),
        1,
        "{printed}"
    );
    let cohorts = [
        include_str!("../../examples/data/north.csv"),
        include_str!("../../examples/data/lakeside.csv"),
    ];
    let patients: usize = cohorts.iter().map(|rows| rows.lines().count() - 1).sum();
    assert!(
        printed.contains(&format!("Chen downloads the model of {patients} patients")),
        "{printed}"
    );
    assert!(printed.contains("is refused"), "{printed}");
}
