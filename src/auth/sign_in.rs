//! Checking a password, with failures throttled alike for known and unknown names.

use std::{
    net::{IpAddr, Ipv6Addr},
    time::Duration,
};

use super::{
    passwords::{Hasher, Password},
    secrets,
};
use crate::{
    db::{self, Pool, credentials::Account, throttle::Failure},
    error::{Error, Kind, Result},
    input::Slug,
};

/// Failures count for this long, so no lock-out outlasts it.
pub const WINDOW: Duration = Duration::from_secs(5 * 60);
pub const ADDRESS_STAYS_FAMILIAR: Duration = Duration::from_secs(90 * 24 * 60 * 60);
const MOST_FOR_NAME_AT_ADDRESS: usize = 10;
const MOST_FOR_ADDRESS: usize = 100;
/// From all addresses together. It does not bar an address that the account has signed in from
/// before.
const MOST_FOR_NAME: usize = 30;

/// Where someone shows a password, and from which address.
pub struct PasswordChecker<'a> {
    pub pool: &'a Pool,
    pub hasher: &'a Hasher,
    pub address: IpAddr,
}

pub fn refusal() -> Error {
    Error::unauthenticated("The username or password is wrong, or the account is deactivated.")
}

impl PasswordChecker<'_> {
    /// `None` for a wrong password, an unknown name and a deactivated account alike.
    pub async fn attempt(&self, username: &str, password: &Password) -> Result<Option<Account>> {
        let username = username.trim().to_lowercase();
        let name = secrets::hash(&username);
        let network = network(self.address);
        // The turn comes first: guesses sent at once are then counted one after another, and a
        // flood of them waits here instead of taking the database's connections from decisions.
        let turn = self.hasher.turn().await?;
        self.refuse_if_throttled(&name, &network).await?;
        let account = match username.parse::<Slug>() {
            Ok(slug) => {
                db::credentials::active_account(&mut *self.pool.get().await?, &slug).await?
            }
            Err(_) => None,
        };
        let right = turn
            .verify(
                password,
                account
                    .as_ref()
                    .and_then(|account| account.password_hash.as_deref()),
            )
            .await?;
        let db = &mut *self.pool.get().await?;
        if right {
            db::throttle::record_success(db, &name, &network).await?
        } else {
            db::throttle::record_failure(db, &name, &network).await?
        }
        Ok(account.filter(|_| right))
    }

    async fn refuse_if_throttled(&self, name: &[u8], network: &str) -> Result<()> {
        let db = &mut *self.pool.get().await?;
        let now = db::locks::now(db).await?;
        let failures = db::throttle::failures(db, name, network, now.minus(WINDOW)).await?;
        let reached = |most: usize, counts: fn(&&Failure) -> bool| {
            failures
                .iter()
                .filter(counts)
                .nth(most - 1)
                .map(|failure| failure.at)
        };
        let mut for_name = reached(MOST_FOR_NAME, |failure| failure.same_name);
        if for_name.is_some() && db::throttle::is_familiar(db, name, network).await? {
            for_name = None;
        }
        let for_both = reached(MOST_FOR_NAME_AT_ADDRESS, |failure| {
            failure.same_name && failure.same_address
        });
        let Some(since) = for_name
            .max(for_both)
            .max(reached(MOST_FOR_ADDRESS, |failure| failure.same_address))
        else {
            return Ok(());
        };
        let seconds = since.plus(WINDOW).since(now).as_secs() + 1;
        let wait = crate::sentence::counted(seconds.div_ceil(60), "minute");
        Err(Error::new(
            Kind::Throttled {
                retry_after_seconds: seconds,
            },
            format!("Too many failed sign-ins. Try again in {wait}."),
        ))
    }
}

/// One IPv6 host has a whole /64 to choose addresses from.
pub fn network(address: IpAddr) -> String {
    match address.to_canonical() {
        IpAddr::V6(address) => {
            Ipv6Addr::from_bits(address.to_bits() & (u128::MAX << 64)).to_string()
        }
        address => address.to_string(),
    }
}
