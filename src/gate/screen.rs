//! Refuses what the gate does not offer, rather than do something else in its place.

use hyper::{HeaderMap, Method, Request, Uri, header};
use s3s::{
    S3Error, S3Result,
    access::{S3Access, S3AccessContext},
    s3_error,
};

const OPERATIONS: [&str; 17] = [
    "GetObject",
    "HeadObject",
    "PutObject",
    "CopyObject",
    "DeleteObject",
    "DeleteObjects",
    "ListObjects",
    "ListObjectsV2",
    "CreateMultipartUpload",
    "UploadPart",
    "UploadPartCopy",
    "ListParts",
    "CompleteMultipartUpload",
    "AbortMultipartUpload",
    "ListBuckets",
    "HeadBucket",
    "GetBucketLocation",
];

/// Headers and parameters that begin with one of these, and the values of them that change nothing.
const OPTIONS_NOT_OFFERED: [(&str, &[&str]); 11] = [
    ("versionid", &["null"]),
    ("x-amz-acl", &["", "private", "bucket-owner-full-control"]),
    ("x-amz-copy-source-server-side-encryption", &[]),
    ("x-amz-grant-", &[]),
    ("x-amz-if-match-", &[]),
    ("x-amz-object-lock-", &[]),
    ("x-amz-server-side-encryption", &[]),
    ("x-amz-storage-class", &["", "STANDARD"]),
    ("x-amz-tagging", &["", "COPY", "REPLACE"]),
    ("x-amz-website-redirect-location", &[]),
    ("x-amz-write-offset-bytes", &[]),
];

/// s3s takes a change with a parameter that it does not know for a plain put or deletion.
const PARAMETERS_OF_CHANGES: [&str; 11] = [
    "awsaccesskeyid",
    "content-md5",
    "content-type",
    "delete",
    "expires",
    "partnumber",
    "signature",
    "uploadid",
    "uploads",
    "versionid",
    "x-id",
];

pub fn unsigned() -> S3Error {
    s3_error!(AccessDenied, "Sign the request with a key from Remit.")
}

pub fn not_offered(what: &str) -> S3Error {
    s3_error!(AccessDenied, "This gate does not offer {what}.")
}

fn text(headers: &HeaderMap, name: header::HeaderName) -> String {
    let values = headers
        .get_all(name)
        .iter()
        .map(|value| String::from_utf8_lossy(value.as_bytes()));
    values.collect::<Vec<_>>().join(",")
}

/// What s3s must not get to see.
pub fn before_signature<B>(request: &Request<B>) -> S3Result<()> {
    let content_type = text(request.headers(), header::CONTENT_TYPE).to_ascii_lowercase();
    // It would read the whole form into memory, whoever sent it.
    if request.method() == Method::POST && content_type.contains("multipart/form-data") {
        return Err(not_offered("uploads by form"));
    }
    // It does not check their date, so they would be good for ever.
    if text(request.headers(), header::AUTHORIZATION).starts_with("AWS ") {
        return Err(s3_error!(
            InvalidRequest,
            "Sign with AWS4-HMAC-SHA256 (signature version 4)."
        ));
    }
    Ok(())
}

pub struct Screen;

#[async_trait::async_trait]
impl S3Access for Screen {
    async fn check(&self, request: &mut S3AccessContext<'_>) -> S3Result<()> {
        request.credentials().ok_or_else(unsigned)?;
        let operation = request.s3_op().name();
        if !OPERATIONS.contains(&operation) && operation != "CreateBucket" {
            return Err(not_offered(operation));
        }
        let parameters = parameters(request.uri());
        require_signed(request.headers(), &parameters)?;
        let headers = request.headers().iter();
        let headers = headers.map(|(name, value)| (name.as_str(), value.to_str().unwrap_or("?")));
        for (name, value) in headers {
            require_offered(name, value)?;
        }
        for (name, value) in &parameters {
            let name = name.to_ascii_lowercase();
            require_offered(&name, value)?;
            let is_understood = if request.method().is_safe() {
                name != "partnumber"
            } else {
                name.starts_with("x-amz-") || PARAMETERS_OF_CHANGES.contains(&name.as_str())
            };
            if !is_understood {
                return Err(not_offered(&format!("the parameter {name:?} here")));
            }
        }
        Ok(())
    }
}

fn parameters(uri: &Uri) -> Vec<(String, String)> {
    url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
        .into_owned()
        .collect()
}

fn require_offered(name: &str, value: &str) -> S3Result<()> {
    for (start, harmless) in OPTIONS_NOT_OFFERED {
        if name.starts_with(start) && !harmless.contains(&value) {
            return Err(not_offered(&format!("{name:?}")));
        }
    }
    Ok(())
}

/// Otherwise whoever holds a link for an upload could turn it into a copy of anything that the
/// link's maker may read. The cases come in the order in which s3s looks for a signature.
fn require_signed(headers: &HeaderMap, parameters: &[(String, String)]) -> S3Result<()> {
    let parameter = |wanted: &str| {
        parameters
            .iter()
            .find(|(name, _)| name == wanted)
            .map(|(_, value)| value.as_str())
    };
    let authorization = text(headers, header::AUTHORIZATION);
    let signed = if parameter("Signature").is_some() {
        // A link of version 2 signs all such headers.
        return Ok(());
    } else if parameter("X-Amz-Signature").is_some() {
        parameter("X-Amz-SignedHeaders")
    } else {
        let mut fields = authorization.split(',');
        fields.find_map(|field| field.trim().strip_prefix("SignedHeaders="))
    };
    let signed: Vec<&str> = signed.unwrap_or_default().split(';').collect();
    for name in headers.keys().map(|name| name.as_str()) {
        if name.starts_with("x-amz-") && name != "x-amz-content-sha256" && !signed.contains(&name) {
            return Err(s3_error!(AccessDenied, "The header {name} is not signed."));
        }
    }
    Ok(())
}
