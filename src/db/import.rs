//! Changes to many members at once.
