//! The tables of the algorithm store.
