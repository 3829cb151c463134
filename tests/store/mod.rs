//! The algorithm store.
