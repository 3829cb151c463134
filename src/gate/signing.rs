//! Signed S3 addresses: for the gate's own calls to an S3 service, and for Remit's download links.

use std::{collections::BTreeMap, time::Duration};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
pub use rusty_s3::Method;
use url::Url;

/// The gate takes a signature for any region. This is the one that clients assume.
pub const DEFAULT_REGION: &str = "us-east-1";

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// A path as S3 writes it in addresses and in encoded listings.
pub fn encoded(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED).to_string()
}

pub struct Signer {
    pub access_key_id: String,
    pub secret_access_key: String,
    pub session_token: Option<String>,
    pub region: String,
}

/// Names of headers are in lower case.
pub struct Call<'a> {
    pub method: Method,
    pub path: &'a str,
    pub query: BTreeMap<&'static str, String>,
    pub headers: BTreeMap<String, String>,
}

impl<'a> Call<'a> {
    pub fn new(method: Method, path: &'a str) -> Self {
        Self {
            method,
            path,
            query: BTreeMap::new(),
            headers: BTreeMap::new(),
        }
    }

    pub fn query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.insert(name, value.to_string());
        self
    }

    pub fn header(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.insert(name.into(), value.to_string());
        self
    }
}

impl Signer {
    /// `endpoint` must be an http or https address.
    pub fn sign(&self, endpoint: &Url, call: &Call<'_>, lifetime: Duration) -> Url {
        let mut url = endpoint.clone();
        url.set_path(&encoded(call.path));
        // The other side reduces each run of spaces to one before it checks.
        let headers: Vec<(&str, String)> = call
            .headers
            .iter()
            .map(|(name, value)| {
                (
                    name.as_str(),
                    value.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
                )
            })
            .collect();
        rusty_s3::signing::sign(
            &jiff::Timestamp::now(),
            call.method,
            url,
            &self.access_key_id,
            &self.secret_access_key,
            self.session_token.as_deref(),
            &self.region,
            lifetime.as_secs(),
            call.query
                .iter()
                .map(|(name, value)| (*name, value.as_str())),
            headers.iter().map(|(name, value)| (*name, value.as_str())),
        )
    }
}
