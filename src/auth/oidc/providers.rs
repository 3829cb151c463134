//! The providers that the operator has configured.

use std::{env, time::Duration};

use anyhow::{Context, bail, ensure};
use openidconnect::{ClientId, ClientSecret, IssuerUrl, RedirectUrl};
use url::{Host, Url};

use crate::error::{Error, Result};

/// For each request to a provider.
const TIME_LIMIT: Duration = Duration::from_secs(10);

pub struct Provider {
    /// In addresses, and in the names of its variables.
    pub name: String,
    pub label: String,
    pub(super) issuer: IssuerUrl,
    pub(super) client_id: ClientId,
    pub(super) client_secret: Option<ClientSecret>,
    pub(super) callback: RedirectUrl,
    pub(super) http: reqwest::Client,
}

pub struct Providers(pub Vec<Provider>);

impl Providers {
    /// Contacts nobody, so a provider that is down does not stop Remit from starting.
    pub fn from_environment(names: &[String], public_url: &Url) -> anyhow::Result<Self> {
        let mut providers: Vec<Provider> = Vec::new();
        for name in names
            .iter()
            .map(|name| name.trim())
            .filter(|name| !name.is_empty())
        {
            let provider = Provider::from_environment(name, public_url)?;
            if let Some(twin) = providers
                .iter()
                .find(|other| other.issuer == provider.issuer)
            {
                bail!(
                    "the providers {} and {name} have the same issuer. Keep one of them",
                    twin.name
                );
            }
            providers.push(provider);
        }
        Ok(Self(providers))
    }

    pub fn named(&self, name: &str) -> Result<&Provider> {
        self.0
            .iter()
            .find(|provider| provider.name == name)
            .ok_or_else(|| Error::unknown("provider"))
    }

    pub fn issuing(&self, issuer: &str) -> Option<&Provider> {
        self.0.iter().find(|provider| provider.issuer() == issuer)
    }

    /// An issuer that is no longer configured goes by its address.
    pub fn label<'a>(&'a self, issuer: &'a str) -> &'a str {
        self.issuing(issuer)
            .map_or(issuer, |provider| &provider.label)
    }
}

impl Provider {
    pub fn issuer(&self) -> &str {
        self.issuer.as_str()
    }

    fn from_environment(name: &str, public_url: &Url) -> anyhow::Result<Self> {
        ensure!(
            name.len() <= 32
                && name
                    .bytes()
                    .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')),
            "--oidc-providers takes names of up to 32 small letters, digits and dashes, such as campus"
        );
        let variable = |part: &str| {
            format!(
                "REMIT_OIDC_{}_{part}",
                name.to_uppercase().replace('-', "_")
            )
        };
        let optional = |part: &str| {
            env::var(variable(part))
                .ok()
                .filter(|value| !value.is_empty())
        };
        let required =
            |part: &str| optional(part).with_context(|| format!("set {}", variable(part)));
        let issuer = IssuerUrl::new(required("ISSUER")?).with_context(|| variable("ISSUER"))?;
        ensure!(
            is_protected(issuer.url()),
            "{} must be an https address, or one on loopback",
            variable("ISSUER")
        );
        let mut http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .timeout(TIME_LIMIT);
        if is_loopback(issuer.url()) {
            http = http.no_proxy();
        } else {
            http = http.https_only(true);
        }
        Ok(Self {
            name: name.into(),
            label: optional("LABEL").unwrap_or_else(|| name.into()),
            client_id: ClientId::new(required("CLIENT_ID")?),
            client_secret: optional("CLIENT_SECRET").map(ClientSecret::new),
            // One for each provider, so that a code from one is never taken to another.
            callback: RedirectUrl::from_url(public_url.join(&format!("/sso/{name}/callback"))?),
            // A connection belongs to the worker that opened it, so none is kept for others.
            http: http.pool_max_idle_per_host(0).build()?,
            issuer,
        })
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Nobody on the network can read or change what goes there.
pub fn is_protected(url: &Url) -> bool {
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url))
}
