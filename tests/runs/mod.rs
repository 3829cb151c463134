//! Runs, inherited terms and executors.
