//! Reading a request: its body within limits, its query, and who sent it from where.

use std::{
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use actix_web::{
    HttpRequest,
    dev::Payload,
    http::header,
    web::{Bytes, BytesMut, Data},
};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;

use crate::{
    app::App,
    error::{Error, Kind, Result},
};

/// For a whole body, or for the next piece of an upload.
pub const WAIT_FOR_BODY: Duration = Duration::from_secs(30);

pub fn app(request: &HttpRequest) -> Result<Data<App>> {
    request
        .app_data::<Data<App>>()
        .cloned()
        .ok_or_else(|| Error::internal(anyhow::anyhow!("the server has no App")))
}

pub fn header<'a>(request: &'a HttpRequest, name: &str) -> Option<&'a str> {
    request.headers().get(name)?.to_str().ok()
}

pub fn bearer(request: &HttpRequest) -> Option<&str> {
    let (scheme, token) = header(request, header::AUTHORIZATION.as_str())?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// The values of `Server-Url`, which vantage6's client and server spell `server_url`.
fn server_urls(request: &HttpRequest) -> impl Iterator<Item = &header::HeaderValue> {
    ["server-url", "server_url"]
        .into_iter()
        .flat_map(|name| request.headers().get_all(name))
}

/// Whether the token is said to be another server's. It is then never taken for one of Remit's.
pub fn names_server(request: &HttpRequest) -> bool {
    server_urls(request).next().is_some()
}

/// `None` unless there is exactly one, in either spelling.
pub fn server_url(request: &HttpRequest) -> Option<&str> {
    let mut all = server_urls(request);
    match (all.next(), all.next()) {
        (Some(only), None) => only.to_str().ok(),
        _ => None,
    }
}

pub fn declared_length(request: &HttpRequest) -> Option<u64> {
    header(request, header::CONTENT_LENGTH.as_str())?
        .parse()
        .ok()
}

pub fn too_large(limit: u64) -> Error {
    Error::new(
        Kind::TooLarge,
        format!(
            "This is larger than the limit of {}. Send less.",
            crate::sentence::bytes(limit)
        ),
    )
}

pub fn too_slow() -> Error {
    Error::new(
        Kind::TimedOut,
        "The request stopped arriving. Send it again.",
    )
}

pub fn broken_off() -> Error {
    Error::malformed("The request broke off before its end. Send it again.")
}

pub async fn body(request: &HttpRequest, mut payload: Payload, limit: u64) -> Result<Bytes> {
    if declared_length(request).is_some_and(|length| length > limit) {
        return Err(too_large(limit));
    }
    let read = async {
        let mut body = BytesMut::new();
        while let Some(piece) = payload.next().await {
            body.extend_from_slice(&piece.map_err(|_| broken_off())?);
            if body.len() as u64 > limit {
                return Err(too_large(limit));
            }
        }
        Ok(body.freeze())
    };
    tokio::time::timeout(WAIT_FOR_BODY, read)
        .await
        .map_err(|_| too_slow())?
}

pub fn query<T: DeserializeOwned>(query: &str) -> Result<T> {
    let from = serde_urlencoded::Deserializer::new(url::form_urlencoded::parse(query.as_bytes()));
    serde_path_to_error::deserialize(from)
        .map_err(|error| invalid(error.path(), &error.inner().to_string()))
}

/// serde's complaint, with the field that it is about.
pub fn invalid(path: &serde_path_to_error::Path, complaint: &str) -> Error {
    let complaint: String = complaint
        .split(" at line ")
        .next()
        .unwrap_or_default()
        .chars()
        .take(400)
        .collect();
    let complaint = complaint
        .replace("unknown variant", "unknown value")
        .replace("recursion limit exceeded", "JSON nests at most 127 deep");
    let detail = if complaint.ends_with('.') {
        complaint
    } else {
        format!("{complaint}.")
    };
    match path.iter().next() {
        Some(_) => Error::invalid(
            &path.to_string().chars().take(100).collect::<String>(),
            detail,
        ),
        None => Error::new(Kind::Invalid, detail),
    }
}

/// The nearest address that is not one of our proxies. Anything further along the header is the
/// client's own claim.
pub fn client_address(request: &HttpRequest, app: &App) -> IpAddr {
    let trusted = |address: &IpAddr| {
        app.settings
            .trusted_proxies
            .iter()
            .any(|proxy| proxy.contains(address))
    };
    let mut client = request
        .peer_addr()
        .map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| {
            peer.ip().to_canonical()
        });
    let headers = request
        .headers()
        .get_all("x-forwarded-for")
        .map(|value| value.to_str().unwrap_or_default());
    for hop in headers
        .flat_map(|value| value.split(','))
        .collect::<Vec<_>>()
        .into_iter()
        .rev()
    {
        match hop.trim().parse::<IpAddr>() {
            Ok(address) if trusted(&client) => client = address.to_canonical(),
            _ => break,
        }
    }
    client
}
