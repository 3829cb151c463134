//! The rows of exports.
