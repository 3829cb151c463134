//! The tokens of vantage6 5.x hubs: JWTs, signed by an issuer that the operator has named.
//!
//! The issuer's keys are read anew for each token, so one that it has withdrawn is refused at once.

use std::time::Duration;

use anyhow::ensure;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use openidconnect::{
    JsonWebKey,
    core::{CoreJsonWebKeySet, CoreJwsSigningAlgorithm},
};
use serde::{Deserialize, de::DeserializeOwned};
use tokio::sync::Semaphore;
use url::Url;

use super::oidc::{is_loopback, is_protected};
use crate::error::{Error, Kind, Result};

const TOKEN_BYTES: usize = 16 * 1024;
const ANSWER_BYTES: usize = 256 * 1024;
const WAIT: Duration = Duration::from_secs(5);
/// For clocks that differ. vantage6 allows as much.
const LEEWAY_SECONDS: i64 = 10;

/// Anyone can make Remit ask an issuer for its keys, so only this many calls wait at once.
static CALLS: Semaphore = Semaphore::const_new(64);

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Holder {
    User,
    Node,
}

#[derive(Clone)]
pub struct Issuer {
    /// Exactly as its tokens name it.
    name: String,
    http: reqwest::Client,
}

#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
    /// Extensions that must be understood. None is.
    crit: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Claims {
    iss: String,
    exp: i64,
    nbf: Option<i64>,
    /// Keycloak's kind of token.
    typ: Option<String>,
    /// This marks a token as meant for vantage6, which sets no audience of its own.
    vantage6_client_type: Holder,
}

#[derive(Deserialize)]
struct Metadata {
    issuer: String,
    jwks_uri: String,
}

pub fn is_jwt(token: &str) -> bool {
    token.split('.').count() == 3
}

/// Whose token this is, if one of the issuers signed it and it is valid now.
pub async fn verify(issuers: &[Issuer], token: &str) -> Result<Holder> {
    let refused = |why: &str| Error::unauthenticated(format!("This token of a vantage6 hub {why}"));
    let unreadable = || {
        refused(
            "cannot be read. Send a JWT of at most 16 KiB with iss, exp and a vantage6_client_type of user or node. A 4.x server's token needs its `Server-Url`.",
        )
    };
    let parts = token
        .rsplit_once('.')
        .filter(|_| token.len() <= TOKEN_BYTES);
    let (signed, signature) = parts.ok_or_else(unreadable)?;
    let (header, claims) = signed.split_once('.').ok_or_else(unreadable)?;
    let header: Header = decode(header).ok_or_else(unreadable)?;
    let claims: Claims = decode(claims).ok_or_else(unreadable)?;
    let signature = URL_SAFE_NO_PAD
        .decode(signature)
        .map_err(|_| unreadable())?;

    let issuer = issuers.iter().find(|issuer| issuer.name == claims.iss).ok_or_else(|| {
        refused("is from an issuer that Remit does not trust. Its operator can add it to --vantage6-issuers.")
    })?;
    let algorithm = match header.alg.as_str() {
        _ if header.crit.is_some() => return Err(refused("has a critical extension.")),
        "RS256" => CoreJwsSigningAlgorithm::RsaSsaPkcs1V15Sha256,
        "RS384" => CoreJwsSigningAlgorithm::RsaSsaPkcs1V15Sha384,
        "RS512" => CoreJwsSigningAlgorithm::RsaSsaPkcs1V15Sha512,
        _ => return Err(refused("is not signed with RS256, RS384 or RS512.")),
    };
    let keys = issuer.keys().await?;
    let is_signed = keys.keys().iter().any(|key| {
        header
            .kid
            .as_ref()
            .is_none_or(|kid| key.key_id().is_some_and(|id| **id == *kid))
            && key
                .verify_signature(&algorithm, signed.as_bytes(), &signature)
                .is_ok()
    });
    if !is_signed {
        return Err(refused("is not signed by any of its issuer's keys."));
    }
    let now = chrono::Utc::now().timestamp();
    if claims.exp <= now - LEEWAY_SECONDS {
        return Err(refused("has expired. Get a new one."));
    }
    if claims.nbf.is_some_and(|start| start > now + LEEWAY_SECONDS) {
        return Err(refused("is not valid yet. Check the clocks."));
    }
    if claims.typ.is_some_and(|kind| kind != "Bearer") {
        return Err(refused("is not an access token."));
    }
    Ok(claims.vantage6_client_type)
}

fn decode<T: DeserializeOwned>(part: &str) -> Option<T> {
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(part).ok()?).ok()
}

impl Issuer {
    /// Contacts nobody, so an issuer that is down does not stop Remit from starting.
    pub fn new(name: &str) -> Result<Self, String> {
        let name = name.trim();
        let url = Url::parse(name).ok().filter(is_protected).ok_or(
            "write an https address, or one on loopback, such as https://auth.example.org/realms/vantage6",
        )?;
        // A connection belongs to the worker that opened it, so none is kept for others.
        let mut http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .timeout(WAIT);
        if is_loopback(&url) {
            http = http.no_proxy();
        }
        let http = http.build().map_err(|error| error.to_string())?;
        Ok(Self {
            name: name.into(),
            http,
        })
    }

    async fn keys(&self) -> Result<CoreJsonWebKeySet> {
        self.discover_keys().await.map_err(|cause| {
            let detail = format!(
                "The keys of {} could not be read ({cause}), so your token could not be checked. Try again later.",
                self.name
            );
            Error { cause: Some(cause), ..Error::new(Kind::Unavailable, detail) }
        })
    }

    async fn discover_keys(&self) -> anyhow::Result<CoreJsonWebKeySet> {
        let permit = CALLS.try_acquire();
        ensure!(permit.is_ok(), "too many other calls are waiting");
        let address = format!(
            "{}/.well-known/openid-configuration",
            self.name.trim_end_matches('/')
        );
        let address = Url::parse(&address)?;
        let metadata: Metadata = self.fetch(&address).await?;
        ensure!(metadata.issuer == self.name, "it calls itself otherwise");
        // The operator has named this origin, and no other.
        let keys = Url::parse(&metadata.jwks_uri)?;
        ensure!(
            keys.origin() == address.origin(),
            "it keeps them at another origin"
        );
        self.fetch(&keys).await
    }

    async fn fetch<T: DeserializeOwned>(&self, address: &Url) -> anyhow::Result<T> {
        let mut answer = self.http.get(address.clone()).send().await?;
        let status = answer.status().as_u16();
        ensure!(status == 200, "it answered with status {status}");
        let mut body = Vec::new();
        while let Some(piece) = answer.chunk().await? {
            body.extend_from_slice(&piece);
            ensure!(
                body.len() <= ANSWER_BYTES,
                "it answered with more than 256 KiB"
            );
        }
        Ok(serde_json::from_slice(&body)?)
    }
}
