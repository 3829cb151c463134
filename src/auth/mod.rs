//! Who is calling: passwords, sessions and tokens.

pub mod passwords;
pub mod secrets;
pub mod sessions;
pub mod sign_in;
