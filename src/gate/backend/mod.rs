//! Where the objects are. A back end checks no rights, and takes paths of the form `bucket/key`.

pub mod directory;
mod folder;
pub mod upstream;
mod upstream_replies;

use std::{collections::BTreeMap, error::Error, ops};

use futures_util::stream::BoxStream;
use hyper::{HeaderMap, body::Bytes};
use remit_policy::storage;
use s3s::{
    S3Error, S3Result,
    dto::{ETag, Range, Timestamp},
    s3_error,
};
use url::{Host, Url};

use crate::conditions::Conditions;

/// On one page of a listing, as in S3.
pub const MOST_LISTED: usize = 1000;

pub type Pieces = BoxStream<'static, S3Result<Bytes>>;

#[async_trait::async_trait]
pub trait Backend: Send + Sync {
    async fn head(&self, path: &str) -> S3Result<Option<Object>>;
    async fn get(&self, path: &str, range: Option<Range>) -> S3Result<Download>;
    /// This, and each other method that stores something, gives its ETag.
    async fn put(
        &self,
        path: &str,
        upload: Upload,
        details: Details,
        conditions: Conditions,
    ) -> S3Result<String>;
    /// Without `details`, the copy gets those of its source.
    async fn copy(
        &self,
        source: Source<'_>,
        path: &str,
        details: Option<Details>,
    ) -> S3Result<String>;
    async fn delete(&self, path: &str) -> S3Result<()>;
    async fn list(&self, span: Span<'_>) -> S3Result<Listed>;

    /// Gives the id of a new upload in parts.
    async fn begin(&self, path: &str, details: Details) -> S3Result<String>;
    async fn put_part(&self, to: Multipart<'_>, number: i32, upload: Upload) -> S3Result<String>;
    async fn copy_part(
        &self,
        source: Source<'_>,
        range: ops::Range<u64>,
        to: Multipart<'_>,
        number: i32,
    ) -> S3Result<String>;
    /// In order. It may stop after `most`.
    async fn parts(
        &self,
        of: Multipart<'_>,
        after: i32,
        most: usize,
    ) -> S3Result<(Vec<(i32, Object)>, bool)>;
    /// Takes each part's number and ETag.
    async fn complete(
        &self,
        upload: Multipart<'_>,
        parts: Vec<(i32, String)>,
        conditions: Conditions,
    ) -> S3Result<String>;
    async fn abort(&self, upload: Multipart<'_>) -> S3Result<()>;
    /// Deletes abandoned uploads, where that is the gate's job.
    async fn tidy(&self) -> S3Result<()>;
}

#[derive(Clone)]
pub struct Object {
    pub size: u64,
    /// Without quotes.
    pub etag: String,
    pub modified: Timestamp,
    pub details: Details,
}

impl Object {
    pub fn e_tag(&self) -> ETag {
        ETag::Strong(self.etag.clone())
    }
}

/// The headers that are kept with an object.
#[derive(Clone, Default)]
pub struct Details(pub BTreeMap<String, String>);

impl Details {
    pub fn among(headers: &HeaderMap) -> Self {
        const KEPT: [&str; 4] = [
            "content-type",
            "content-encoding",
            "content-disposition",
            "content-language",
        ];
        let mut details = BTreeMap::new();
        for (name, value) in headers {
            let name = name.as_str();
            if !KEPT.contains(&name) && !name.starts_with("x-amz-meta-") {
                continue;
            }
            let mut value = String::from_utf8_lossy(value.as_bytes()).into_owned();
            if name == "content-encoding" {
                // That one tells only how the upload came.
                let others = value
                    .split(',')
                    .map(str::trim)
                    .filter(|one| *one != "aws-chunked");
                value = others.collect::<Vec<_>>().join(",");
            }
            if !value.is_empty() {
                details.insert(name.to_owned(), value);
            }
        }
        Self(details)
    }
}

pub struct Download {
    pub object: Object,
    /// The bytes that `pieces` holds, if not all were asked for.
    pub range: Option<ops::Range<u64>>,
    pub pieces: Pieces,
}

pub struct Upload {
    pub length: u64,
    pub pieces: Pieces,
}

/// An object to copy, as long as it has this ETag.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub path: &'a str,
    pub etag: &'a str,
}

#[derive(Clone, Copy)]
pub struct Multipart<'a> {
    pub path: &'a str,
    pub id: &'a str,
}

/// The first paths that begin with `prefix` and sort after `after`.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub prefix: &'a str,
    pub after: &'a str,
    /// A folder stands for all that is in it.
    pub by_folder: bool,
    pub most: usize,
}

#[derive(Default)]
pub struct Listed {
    pub entries: Vec<Entry>,
    pub more: bool,
}

pub enum Entry {
    Object(String, Object),
    Folder(String),
}

impl Entry {
    pub fn path(&self) -> &str {
        let (Self::Object(path, _) | Self::Folder(path)) = self;
        path
    }

    /// What the next entry sorts after.
    pub fn end(&self) -> String {
        match self {
            Self::Object(path, _) => path.clone(),
            Self::Folder(path) => storage::past(path),
        }
    }
}

pub fn no_such_key() -> S3Error {
    s3_error!(NoSuchKey, "There is no such object.")
}

pub fn no_such_upload() -> S3Error {
    s3_error!(
        NoSuchUpload,
        "There is no such upload of yours for this object. It may have ended."
    )
}

/// The cause goes to the log, and not to the client.
fn failure(cause: impl Into<anyhow::Error>) -> S3Error {
    let cause = format!("{:#}", cause.into());
    tracing::warn!(cause, "the storage failed");
    let mut error = s3_error!(
        InternalError,
        "The storage behind the gate failed. The gate's log says why."
    );
    error.set_source(cause.into());
    error
}

/// For the gate's operator.
pub fn cause(error: &S3Error) -> String {
    match error.source() {
        Some(cause) => cause.to_string(),
        None => error.message().unwrap_or(error.code().as_str()).to_owned(),
    }
}

/// An error of the gate's own, which a library has wrapped.
pub fn ours_among(error: &(dyn Error + 'static)) -> Option<S3Error> {
    let mut chain = std::iter::successors(Some(error), |&error| error.source());
    let ours = chain.find_map(|error| error.downcast_ref::<S3Error>())?;
    Some(S3Error::with_message(
        ours.code().clone(),
        ours.message().unwrap_or_default().to_owned(),
    ))
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// For calls to this one address. A redirect could lead credentials elsewhere.
pub fn http_client(url: &Url) -> reqwest::ClientBuilder {
    let builder = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .tls_built_in_root_certs(url.scheme() == "https");
    if is_loopback(url) {
        builder.no_proxy()
    } else {
        builder
    }
}
