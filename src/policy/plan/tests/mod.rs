//! Plans, carried out on a small tree in memory and judged by the engine.

#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

mod examples;
mod properties;
mod world;
