//! Ties an upload in parts to the user who began it and to its object, without keeping anything.
//!
//! The client gets the back end's id with a seal that only a gate of this storage can make.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use hmac::{Hmac, KeyInit, Mac};
use s3s::S3Result;
use sha2::Sha256;

use crate::{backend, permit::Permit};

#[derive(Clone)]
pub struct UploadIds(Hmac<Sha256>);

impl UploadIds {
    pub fn new(token: &str) -> anyhow::Result<Self> {
        Ok(Self(Hmac::new_from_slice(token.as_bytes())?))
    }

    fn seal(&self, permit: &Permit, id: &str) -> Hmac<Sha256> {
        let mut seal = self.0.clone();
        // None of the first three can hold a line break.
        seal.update(
            [&permit.user, &permit.asset, permit.path(), id]
                .join("\n")
                .as_bytes(),
        );
        seal
    }

    pub fn for_client(&self, permit: &Permit, id: &str) -> String {
        let seal = self.seal(permit, id).finalize().into_bytes();
        format!(
            "{}.{}",
            URL_SAFE_NO_PAD.encode(id),
            URL_SAFE_NO_PAD.encode(seal)
        )
    }

    /// Someone else's upload looks like none at all.
    pub fn for_backend(&self, permit: &Permit, given: &str) -> S3Result<String> {
        let opened = || {
            let (id, seal) = given.split_once('.')?;
            let id = String::from_utf8(URL_SAFE_NO_PAD.decode(id).ok()?).ok()?;
            self.seal(permit, &id)
                .verify_slice(&URL_SAFE_NO_PAD.decode(seal).ok()?)
                .ok()?;
            Some(id)
        };
        opened().ok_or_else(backend::no_such_upload)
    }
}
