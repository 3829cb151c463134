//! Sign-in by OpenID Connect: the authorization code flow, with PKCE, state and nonce.

mod protocol;
mod providers;

use std::{net::IpAddr, time::Duration};

use serde::{Deserialize, Serialize};

pub use self::providers::{Provider, Providers};
pub(super) use self::providers::{is_loopback, is_protected};
use super::{secrets, sign_in::network};
use crate::{
    db::{
        self, Pool,
        credentials::Account,
        identity::providers::{Flow, Identity},
    },
    error::{Error, Kind, Result},
    input::Slug,
    policy::Id,
};

pub const TIME_AT_PROVIDER: Duration = Duration::from_secs(10 * 60);
/// Anyone may set out, and each visit takes a row and two requests to the provider.
const MOST_OPEN_FOR_ADDRESS: i64 = 100;

/// Why someone goes to a provider.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Intent {
    SignIn {
        next: String,
    },
    Link {
        user: Id,
    },
    Join {
        invitation: i64,
        username: Slug,
        name: Option<String>,
    },
}

/// What is kept while the browser is away.
#[derive(Serialize, Deserialize)]
pub struct Attempt {
    pub intent: Intent,
    proof: protocol::Proof,
}

/// Gives the address at the provider. `browser` is a secret that the browser must bring back in a
/// cookie.
pub async fn begin(
    pool: &Pool,
    provider: &Provider,
    intent: Intent,
    browser: &str,
    from: IpAddr,
) -> Result<String> {
    let address = network(from);
    if db::identity::providers::count_flows(&mut *pool.get().await?, &address).await?
        >= MOST_OPEN_FOR_ADDRESS
    {
        return Err(Error::new(
            Kind::Throttled {
                retry_after_seconds: TIME_AT_PROVIDER.as_secs(),
            },
            "Too many sign-ins from your address are unfinished. Try again in 10 minutes.",
        ));
    }
    let (url, state, proof) = protocol::authorization_url(provider)
        .await
        .map_err(|cause| {
            trouble(
                provider,
                &cause,
                "cannot be reached just now. Try again later, or sign in another way.",
            )
        })?;
    let db = &mut *pool.get().await?;
    let flow = Flow {
        state_hash: secrets::hash(&state),
        browser_hash: secrets::hash(browser),
        provider: provider.name.clone(),
        address,
        details: serde_json::to_value(Attempt { intent, proof })?,
        expires_at: db::locks::now(db).await?.plus(TIME_AT_PROVIDER),
    };
    db::identity::providers::insert_flow(db, flow).await?;
    Ok(url)
}

pub async fn resume(
    pool: &Pool,
    provider: &Provider,
    state: &str,
    browser: &str,
) -> Result<Attempt> {
    let db = &mut *pool.get().await?;
    let state = secrets::hash(state);
    let browser = secrets::hash(browser);
    match db::identity::providers::take_flow(db, &provider.name, &state, &browser).await? {
        Some(details) => Ok(serde_json::from_value(details)?),
        None => Err(Error::unauthenticated(
            "This sign-in has lapsed, is finished already, or began in another browser. Start again.",
        )),
    }
}

impl Attempt {
    /// `code` and `issuer` are what the provider sent the browser back with.
    pub async fn identity(
        &self,
        provider: &Provider,
        code: Option<&str>,
        issuer: Option<&str>,
    ) -> Result<Identity> {
        let cancelled = || {
            Error::conflict(format!(
                "The sign-in was cancelled or refused at {}.",
                provider.label
            ))
        };
        protocol::redeem(provider, code.ok_or_else(cancelled)?, issuer, &self.proof)
            .await
            .map_err(|cause| {
                trouble(
                    provider,
                    &cause,
                    "did not confirm who you are. Try again, or tell whoever operates Remit.",
                )
            })
    }
}

/// By issuer and subject alone: an email address proves nothing.
pub async fn account(pool: &Pool, provider: &Provider, identity: &Identity) -> Result<Account> {
    let db = &mut *pool.get().await?;
    let user = db::identity::providers::holder(db, identity).await?.ok_or_else(|| {
        Error::unauthenticated(format!(
            "No account here is linked to your identity at {}. Sign in with your password and link it \
             under Your account, or ask for an invitation.",
            provider.label
        ))
    })?;
    let account = db::credentials::active_account_by_id(db, user).await?;
    account.ok_or_else(|| {
        Error::unauthenticated("This account is deactivated. Ask a platform administrator.")
    })
}

fn trouble(provider: &Provider, cause: &anyhow::Error, what: &str) -> Error {
    tracing::warn!(provider = provider.name, cause = ?format!("{cause:#}"), "a sign-in through a provider failed");
    Error::conflict(format!("{} {what}", provider.label))
}
