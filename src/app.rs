//! What every request of a running server shares. All state that matters is in PostgreSQL.

use std::net::IpAddr;

use ipnet::IpNet;
use url::Url;

use crate::{
    access::{Actor, invitations::Inviters},
    auth::{oidc::Providers, passwords::Hasher, secrets::Secret, sign_in::Doorway},
    db::{Pool, sessions::Limits},
    http::metrics::Metrics,
    mail::smtp::Mailer,
    policy::Id,
};

pub struct App {
    pub pool: Pool,
    pub hasher: Hasher,
    pub settings: Settings,
    /// `None` without a mail server.
    pub mailer: Option<Mailer>,
    pub providers: Providers,
    pub metrics: Metrics,
}

pub struct Settings {
    /// Where users reach Remit. Links are made from it, and never from a request's headers.
    pub public_url: Url,
    pub trusted_proxies: Vec<IpNet>,
    pub sessions: Limits,
    pub max_file_bytes: u64,
    pub admins_need_second_factor: bool,
    pub new_users_invited_by: Inviters,
    /// Set by `remit demo` alone, on a database that it filled itself.
    pub demo: bool,
}

impl App {
    pub fn actor(&self, id: Id) -> Actor {
        Actor { pool: self.pool.clone(), id }
    }

    pub fn doorway(&self, address: IpAddr) -> Doorway<'_> {
        Doorway { pool: &self.pool, hasher: &self.hasher, address }
    }
}

impl Settings {
    pub fn origin(&self) -> String {
        self.public_url.origin().ascii_serialization()
    }

    pub fn site(&self) -> &str {
        self.public_url.host_str().unwrap_or_default()
    }

    pub fn is_https(&self) -> bool {
        self.public_url.scheme() == "https"
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin())
    }

    pub fn password_link(&self, secret: &Secret) -> String {
        self.url(&format!("/password/{}", secret.reveal()))
    }
}
