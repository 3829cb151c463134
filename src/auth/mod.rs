//! Who is calling: passwords, second factors, providers, sessions and tokens.

pub mod hub_tokens;
pub mod oidc;
pub mod passwords;
pub mod second_factor;
pub mod secrets;
pub mod sessions;
pub mod sign_in;
pub mod totp;
