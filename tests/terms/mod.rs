//! Governed assets and their terms.
