//! The store as vantage6 asks for it: entries by image, and reviews, users and roles by number.
//! vantage6 runs images only, so to it an entry without one does not exist.

pub mod algorithms;
mod image;
pub mod people;
pub mod reviews;

pub use self::image::{Image, image_name};
pub use crate::db::store::vantage6::{Details, Function, Partitioning};
