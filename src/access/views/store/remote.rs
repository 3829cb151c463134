//! Asks a vantage6 server whose token this is.

use std::{str::FromStr, sync::LazyLock, time::Duration};

use reqwest::{Client, StatusCode, redirect};
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;
use url::Url;

use crate::{
    access::prelude::*,
    db::{Conn, Pool, store::servers::Server},
    error::Kind,
    input,
    policy::store::Policies,
};

const WAIT: Duration = Duration::from_secs(5);
const REPLY_BYTES: usize = 16 * 1024;
const TOKEN_BYTES: usize = 8 * 1024;
const URL_CHARS: usize = 500;
const USERNAME_CHARS: usize = 128;
/// Every token that Remit issues begins with this.
const OUR_TOKENS: &str = "remit_";

/// Anyone can make the store call an allowed server, so only this many calls wait at once.
static CALLS: Semaphore = Semaphore::const_new(64);

static CLIENT: LazyLock<reqwest::Result<Client>> = LazyLock::new(|| {
    // Each worker has a runtime of its own, which a kept connection would be tied to.
    Client::builder()
        .no_proxy()
        .redirect(redirect::Policy::none())
        .pool_max_idle_per_host(0)
        .timeout(WAIT)
        .build()
});

/// An http(s) address without a default port or a trailing slash, and with its scheme and host in
/// lower case.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct ServerUrl(pub String);

impl FromStr for ServerUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = input::line("url", text, URL_CHARS).map_err(|error| error.detail)?;
        let url = Url::parse(&text)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or(
            "Write a whole http or https address, such as https://vantage6.example.org/api.",
        )?;
        if !url.username().is_empty()
            || url.password().is_some()
            || url.query().is_some()
            || url.fragment().is_some()
        {
            return Err("A server's address has no user name, password, query or fragment.".into());
        }
        Ok(Self(url.as_str().trim_end_matches('/').into()))
    }
}

impl TryFrom<String> for ServerUrl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// Someone whom their server has just vouched for.
#[derive(Clone, Debug)]
pub struct Remote {
    /// In lower case.
    pub url: String,
    pub username: String,
    pub organization: i64,
}

impl Remote {
    pub fn name(&self) -> String {
        db::store::people::remote_name(&self.username, &self.url)
    }
}

/// A name at another server is taken exactly as that server spells it.
pub fn check_username(name: &str) -> Result<(), String> {
    match input::line("user", name, USERNAME_CHARS) {
        Ok(trimmed) if trimmed == name && !name.contains('/') => Ok(()),
        _ => Err(format!(
            "A name at another server has 1 to {USERNAME_CHARS} characters, and no slash, control character or outer space."
        )),
    }
}

pub fn not_allowed() -> Error {
    Error::forbidden(
        "This server is not among the store's allowed servers. Ask a root of the store to add it.",
    )
}

fn not_whitelisted() -> Error {
    Error::unauthenticated(
        "This server is not whitelisted. If a root of the store has allowed it, whitelist it with POST /api/v1/store/servers.",
    )
}

pub(super) async fn accepted(
    db: &mut Conn,
    policies: &Policies,
    url: &str,
    at: Moment,
) -> Result<Server> {
    let server = db::store::servers::find(db, url, at).await?;
    server
        .filter(|_| policies.allowed(url).is_some())
        .ok_or_else(not_whitelisted)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Use,
    /// The server need only be allowed.
    Whitelist,
}

/// Whether the server is both allowed and whitelisted.
pub async fn is_accepted(pool: &Pool, url: &ServerUrl) -> Result<bool> {
    let mut db = pool.get().await?;
    let now = db::locks::now(&mut db).await?;
    let policies = db::store::policies(&mut db, now).await?;
    let listed = db::store::servers::find(&mut db, &url.0, now).await?;
    Ok(listed.is_some() && policies.allowed(&url.0).is_some())
}

/// Where this token may be sent. The connection goes back to the pool before anyone is asked.
async fn address_to_ask(
    pool: &Pool,
    url: &ServerUrl,
    token: &str,
    purpose: Purpose,
) -> Result<String> {
    if token.to_ascii_lowercase().contains(OUR_TOKENS) {
        return Err(Error::unauthenticated(
            "This is a token of Remit, which is never sent to another server. Leave out `Server-Url`.",
        ));
    }
    if token.is_empty() || token.len() > TOKEN_BYTES {
        return Err(Error::unauthenticated(
            "Send that server's token, of at most 8 KiB.",
        ));
    }
    let mut db = pool.get().await?;
    let now = db::locks::now(&mut db).await?;
    let policies = db::store::policies(&mut db, now).await?;
    if purpose == Purpose::Use {
        accepted(&mut db, &policies, &url.0, now).await?;
    }
    Ok(policies.allowed(&url.0).ok_or_else(not_allowed)?.to_owned())
}

/// Succeeds if the token is that of a node of this whitelisted server.
pub async fn check_node(pool: &Pool, url: &ServerUrl, token: &str) -> Result<()> {
    let address = address_to_ask(pool, url, token, Purpose::Use).await?;
    let _: ValidatedNode = validate(&address, "node", token, "a node_id").await?;
    // The server may have been removed while it was being asked.
    if is_accepted(pool, url).await? {
        Ok(())
    } else {
        Err(not_whitelisted())
    }
}

pub async fn identify(
    pool: &Pool,
    url: &ServerUrl,
    token: &str,
    purpose: Purpose,
) -> Result<Remote> {
    let address = address_to_ask(pool, url, token, purpose).await?;
    let Validated {
        username,
        organization_id,
    } = validate(&address, "user", token, "a username and an organization_id").await?;
    check_username(&username).map_err(Error::unauthenticated)?;
    Ok(Remote {
        url: address.to_ascii_lowercase(),
        username,
        organization: organization_id,
    })
}

#[derive(Deserialize, utoipa::ToSchema)]
struct Validated {
    username: String,
    organization_id: i64,
}

#[derive(Deserialize)]
struct ValidatedNode {
    #[serde(rename = "node_id")]
    _id: i64,
}

/// `holder` is `user` or `node`, and `expected` says in words what a `T` holds.
async fn validate<T: DeserializeOwned>(
    address: &str,
    holder: &str,
    token: &str,
    expected: &str,
) -> Result<T> {
    let failed = |what: &str| {
        Error::new(
            Kind::Unavailable,
            format!("{address} {what}, so your token could not be checked. Try again later."),
        )
    };
    let broken = |error: reqwest::Error| {
        let what = if error.is_timeout() {
            format!("did not answer within {} seconds", WAIT.as_secs())
        } else {
            "cannot be reached".into()
        };
        Error {
            cause: Some(error.into()),
            ..failed(&what)
        }
    };
    let _permit = CALLS
        .try_acquire()
        .map_err(|_| failed("was not asked while so many other calls are waiting"))?;
    let client = CLIENT
        .as_ref()
        .map_err(|error| Error::internal(anyhow::anyhow!("no HTTP client: {error}")))?;
    let request = client
        .post(format!("{address}/token/{holder}/validate"))
        .bearer_auth(token)
        .header("content-length", 0);
    let mut response = request.send().await.map_err(broken)?;
    match response.status() {
        StatusCode::OK => {}
        status if status.is_client_error() => {
            let status = status.as_u16();
            return Err(Error::unauthenticated(format!(
                "{address} refused this token ({status}). Get a new one there."
            )));
        }
        status if status.is_redirection() => {
            return Err(failed("answered with a redirect, which is never followed"));
        }
        status => return Err(failed(&format!("answered with status {}", status.as_u16()))),
    }
    let mut body = Vec::new();
    while let Some(piece) = response.chunk().await.map_err(broken)? {
        body.extend_from_slice(&piece);
        if body.len() > REPLY_BYTES {
            return Err(failed("answered with more than 16 KiB"));
        }
    }
    let reply = serde_json::from_slice(&body)
        .ok()
        .filter(|_| body.trim_ascii_start().starts_with(b"{"));
    reply.ok_or_else(|| failed(&format!("did not answer with {expected}")))
}

#[cfg(test)]
mod tests {
    use super::ServerUrl;

    #[test]
    fn addresses_are_normalised() {
        for (text, normal) in [
            (
                "HTTPS://V6.Example.org:443/api/",
                "https://v6.example.org/api",
            ),
            ("http://v6.example.org:80", "http://v6.example.org"),
            ("http://v6.example.org:443//", "http://v6.example.org:443"),
        ] {
            assert_eq!(text.parse::<ServerUrl>().unwrap().0, normal);
        }
        for bad in [
            "v6.example.org",
            "ftp://example.org",
            "https://a@example.org",
            "https://example.org/?a",
            "",
        ] {
            assert!(bad.parse::<ServerUrl>().is_err(), "{bad:?}");
        }
    }
}
