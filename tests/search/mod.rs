//! AuthZEN searches and decision tokens.
