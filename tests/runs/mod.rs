//! Inputs, runs, inherited terms, lineage and executors.

mod browser;
mod conditions;
mod example;
mod executors;
mod inheritance;
mod lineage;
mod owners;
