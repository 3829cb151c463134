//! Password hashing with argon2id, off the executor and only so many at a time.

use std::{sync::Arc, thread};

use argon2::{Argon2, PasswordHash, PasswordHasher, PasswordVerifier, password_hash::SaltString};
use serde::{Deserialize, Deserializer, de};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Result};

pub const SHORTEST: usize = 12;
const LONGEST: usize = 256;
/// More callers than this are turned away at once, rather than left waiting.
const MOST_WAITING: usize = 64;

/// Neither `Debug` nor `Display`, so that it cannot slip into a log.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Password(String);

impl From<&str> for Password {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl<'de> Deserialize<'de> for Password {
    /// serde's own message would repeat the value.
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from)
            .map(Self)
            .map_err(|_| de::Error::custom("A password is a string."))
    }
}

pub struct Hasher {
    working: Arc<Semaphore>,
    waiting: Semaphore,
    /// Checked in place of a missing hash, so that an unknown name takes as long as a known one.
    decoy: String,
}

/// The right to hash once.
pub struct Turn<'a> {
    hasher: &'a Hasher,
    permit: Arc<OwnedSemaphorePermit>,
}

impl Hasher {
    pub fn new() -> Result<Self> {
        // Half the cores stay free for decisions, however many people sign in.
        let cores = thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            working: Arc::new(Semaphore::new((cores / 2).clamp(1, 4))),
            waiting: Semaphore::new(MOST_WAITING),
            decoy: hash(&Password(
                super::secrets::Secret::generate("").reveal().into(),
            ))?,
        })
    }

    pub async fn turn(&self) -> Result<Turn<'_>> {
        let _place = self
            .waiting
            .try_acquire()
            .map_err(|_| Error::unavailable(anyhow::anyhow!("too many sign-ins are waiting")))?;
        let permit = Arc::clone(&self.working)
            .acquire_owned()
            .await
            .map_err(Error::internal)?;
        Ok(Turn {
            hasher: self,
            permit: Arc::new(permit),
        })
    }

    pub async fn hash_new(&self, field: &str, password: &Password) -> Result<String> {
        if !(SHORTEST..=LONGEST).contains(&password.0.chars().count()) {
            return Err(Error::invalid(
                field,
                format!(
                    "A password has {SHORTEST} to {LONGEST} characters. A few random words make a good one."
                ),
            ));
        }
        let password = password.clone();
        self.turn().await?.run(move || hash(&password)).await?
    }
}

impl Turn<'_> {
    pub async fn verify(&self, password: &Password, stored: Option<&str>) -> Result<bool> {
        let password = password.clone();
        let against = stored.unwrap_or(&self.hasher.decoy).to_owned();
        let matches = move || {
            PasswordHash::new(&against).is_ok_and(|hash| {
                Argon2::default()
                    .verify_password(password.0.as_bytes(), &hash)
                    .is_ok()
            })
        };
        Ok(self.run(matches).await? && stored.is_some())
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        // The work holds the permit too: it goes on when its request is cancelled.
        let permit = Arc::clone(&self.permit);
        let held_work = move || {
            let _held = permit;
            work()
        };
        tokio::task::spawn_blocking(held_work)
            .await
            .map_err(Error::internal)
    }
}

fn hash(password: &Password) -> Result<String> {
    let salt = SaltString::encode_b64(&rand::random::<[u8; 16]>()).map_err(Error::internal)?;
    Ok(Argon2::default()
        .hash_password(password.0.as_bytes(), &salt)
        .map_err(Error::internal)?
        .to_string())
}
