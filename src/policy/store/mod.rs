//! The rules of the algorithm store.
