//! Time-based codes (RFC 6238) as every authenticator app makes them, and recovery codes.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::Serialize;
use totp_rs::{Builder, Totp};

use super::secrets;
use crate::error::{Error, Result};

const RECOVERY_CODES: usize = 10;

pub fn new_key() -> Vec<u8> {
    rand::random::<[u8; 20]>().into()
}

/// What an authenticator app needs.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Enrolment {
    /// In base 32, for typing in.
    pub key: String,
    /// What the QR code holds.
    pub otpauth_url: String,
}

impl Enrolment {
    /// `site` tells this Remit from others in the app's list.
    pub fn new(key: &[u8], username: &str, site: &str) -> Result<Self> {
        let account = format!("{username}@{site}").replace(':', "-");
        let totp = Builder::new()
            .with_secret(key)
            .with_issuer(Some("Remit"))
            .with_account_name(account);
        let totp = totp.build().map_err(Error::internal)?;
        Ok(Self {
            key: totp.secret().to_base32(),
            otpauth_url: totp.to_url().map_err(Error::internal)?,
        })
    }
}

/// The 30-second step that the code is for: the present one, or one either side for a clock that is
/// off.
pub fn step_of(key: &[u8], code: &str) -> Option<i64> {
    step_at(
        key,
        code,
        SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs(),
    )
}

fn step_at(key: &[u8], code: &str, seconds: u64) -> Option<i64> {
    let totp: Totp = Builder::new().with_secret(key).build_noncompliant();
    totp.check(&bare(code), seconds)?.try_into().ok()
}

/// 80 random bits each, which is too many to guess even from their hashes.
pub fn new_recovery_codes() -> Vec<String> {
    let code = |_| {
        grouped(
            &totp_rs::Secret::from(rand::random::<[u8; 10]>())
                .to_base32()
                .to_lowercase(),
            "-",
        )
    };
    (0..RECOVERY_CODES).map(code).collect()
}

pub fn recovery_hash(code: &str) -> Vec<u8> {
    secrets::hash(&bare(code))
}

/// In fours, which are easier to copy by hand.
pub fn grouped(text: &str, separator: &str) -> String {
    text.as_bytes()
        .chunks(4)
        .map(String::from_utf8_lossy)
        .collect::<Vec<_>>()
        .join(separator)
}

fn bare(code: &str) -> String {
    code.chars()
        .filter(|letter| !letter.is_whitespace() && *letter != '-')
        .collect::<String>()
        .to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_of_rfc_6238_is_good_for_one_step_either_side() {
        let step = |code, seconds| step_at(b"12345678901234567890", code, seconds);
        let at = 1_111_111_109;
        assert_eq!(
            [at - 30, at, at + 30].map(|seconds| step("081 804", seconds)),
            [Some(37_037_036); 3]
        );
        assert_eq!(
            [
                step("081804", at - 60),
                step("081804", at + 60),
                step("81804", at),
                step("", at)
            ],
            [None; 4]
        );
    }
}
