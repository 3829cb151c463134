//! Random secrets: tokens, session keys and one-time links.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};

/// 256 random bits. Neither `Debug` nor `Display`, so that it cannot slip into a log.
pub struct Secret(String);

impl Secret {
    /// A prefix tells scanners, and people, what they have found.
    pub fn generate(prefix: &str) -> Self {
        Self(format!(
            "{prefix}{}",
            URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>())
        ))
    }

    /// Whether the text has the form of a secret without a prefix.
    pub fn could_be(text: &str) -> bool {
        URL_SAFE_NO_PAD
            .decode(text)
            .is_ok_and(|bytes| bytes.len() == 32)
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }

    pub fn hash(&self) -> Vec<u8> {
        hash(&self.0)
    }
}

/// A fast hash is enough here: unlike a password, a random secret cannot be guessed.
pub fn hash(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}
