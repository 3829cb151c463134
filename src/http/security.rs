//! What protects a browser: response headers, and the refusal of requests that other sites make it
//! send.

use actix_web::{
    HttpRequest,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::header::{self, HeaderMap, HeaderValue},
    middleware::Next,
};

use super::request;
use crate::{
    app::Settings,
    error::{Error, Result},
};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
                                       connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub fn add_headers(headers: &mut HeaderMap, https: bool) {
    let always = [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // One-time links carry their secret in the address.
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in always
        .into_iter()
        .chain(https.then_some((header::STRICT_TRANSPORT_SECURITY, "max-age=31536000")))
    {
        if !headers.contains_key(&name) {
            headers.insert(name, HeaderValue::from_static(value));
        }
    }
}

/// Another site could point a name of its own at 127.0.0.1, and so reach the demo's sign-in.
pub fn refuse_foreign_host(request: &HttpRequest, settings: &Settings) -> Result<()> {
    let host = || {
        url::Url::parse(&format!("http://{}", request::header(request, "host")?))
            .ok()?
            .host()
            .map(|host| host.to_owned())
    };
    let is_local = || match host() {
        Some(url::Host::Domain(name)) => name == "localhost",
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    if settings.demo && !is_local() {
        return Err(Error::forbidden(
            "The demo answers only at localhost or a loopback address.",
        ));
    }
    Ok(())
}

/// Every browser in use says where a form came from. A request that does not say is refused as
/// well.
pub async fn refuse_cross_site(
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let app = request::app(request.request())?;
    let header = |name| request::header(request.request(), name);
    let from_here = match (header("sec-fetch-site"), header("origin")) {
        _ if request.method().is_safe() => true,
        (Some(site), _) => site == "same-origin",
        (None, Some(origin)) if app.settings.is_https() => origin == app.settings.origin(),
        (None, Some(origin)) => origin
            .strip_prefix("http://")
            .is_some_and(|authority| Some(authority) == header("host")),
        (None, None) => false,
    };
    if !from_here {
        return Err(Error::forbidden(
            "This form was not sent from a page of Remit. Open the page here, and try again.",
        )
        .into());
    }
    next.call(request).await
}
