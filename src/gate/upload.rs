//! The bytes of an upload, checked on their way to the back end.
//!
//! The last piece is held back until the length and the checksums are right and the permit still
//! holds. A back end that never gets all the bytes that it was promised stores nothing.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use futures_util::{StreamExt, TryStreamExt, stream};
use hyper::{HeaderMap, body::Bytes, header};
use s3s::{
    Body, HttpRequest, S3Error, S3Request, S3Result, StdError, TrailingHeaders,
    checksum::ChecksumHasher,
    crypto::{Checksum, Md5},
    dto::StreamingBlob,
    s3_error,
};
use sync_wrapper::SyncStream;

use crate::{
    backend::{self, Upload},
    permit::{self, Permit},
};

/// Of one put or one part, as in S3.
pub const MOST_BYTES: u64 = 5 << 30;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// s3s keeps a whole chunk of a chunked upload in memory. Clients send 1 MiB at most, as a rule.
const LARGEST_CHUNK: usize = 16 << 20;
/// What comes with a chunk from the connection: its size, its signature and the start of the next.
const AROUND_A_CHUNK: usize = 1 << 20;
const CHECKSUM: &str = "x-amz-checksum-";

/// How far a request's body has got.
#[derive(Default)]
pub struct Progress {
    /// The bytes that have arrived since s3s last handed any on.
    backlog: AtomicUsize,
    has_ended: AtomicBool,
}

impl Progress {
    pub fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Relaxed)
    }
}

/// Ends a body that falls silent, or that piles up inside s3s.
pub fn watch(request: HttpRequest) -> (HttpRequest, Arc<Progress>) {
    let progress = Arc::new(Progress::default());
    if hyper::body::Body::is_end_stream(request.body()) {
        progress.has_ended.store(true, Ordering::Relaxed);
        return (request, progress);
    }
    let (mut parts, body) = request.into_parts();
    parts.extensions.insert(Arc::clone(&progress));
    let pieces = stream::try_unfold(
        (body, Arc::clone(&progress)),
        |(mut body, progress)| async move {
            let next = tokio::time::timeout(LONGEST_SILENCE, body.try_next()).await;
            let next =
                next.map_err(|_| s3_error!(RequestTimeout, "The upload stopped arriving."))?;
            let Some(piece) = next.map_err(|_| incomplete())? else {
                progress.has_ended.store(true, Ordering::Relaxed);
                return Ok(None);
            };
            if progress.backlog.fetch_add(piece.len(), Ordering::Relaxed)
                > LARGEST_CHUNK + AROUND_A_CHUNK
            {
                return Err(chunk_too_large());
            }
            Ok(Some((piece, (body, progress))))
        },
    );
    let body = StreamingBlob::wrap(SyncStream::new(pieces));
    (HttpRequest::from_parts(parts, body.into()), progress)
}

fn chunk_too_large() -> S3Error {
    s3_error!(EntityTooLarge, "A chunk of an upload has at most 16 MiB.")
}

fn incomplete() -> S3Error {
    s3_error!(
        IncompleteBody,
        "The upload broke off, or is not what its headers declare. Nothing was stored."
    )
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers
        .get(name)
        .map(|value| value.to_str().unwrap_or_default())
}

pub async fn checked<T>(
    request: &S3Request<T>,
    body: Option<StreamingBlob>,
    permit: Permit,
) -> S3Result<Upload> {
    let headers = &request.headers;
    let is_chunked = request.trailing_headers.is_some();
    if !is_chunked && text(headers, "content-encoding").is_some_and(|it| it.contains("aws-chunked"))
    {
        return Err(s3_error!(
            InvalidRequest,
            "A chunked upload needs a STREAMING x-amz-content-sha256."
        ));
    }
    let declared = if is_chunked {
        "x-amz-decoded-content-length"
    } else {
        header::CONTENT_LENGTH.as_str()
    };
    let length: u64 = text(headers, declared)
        .and_then(|length| length.parse().ok())
        .ok_or_else(|| s3_error!(MissingContentLength))?;
    if length > MOST_BYTES {
        return Err(s3_error!(
            EntityTooLarge,
            "One put or part has at most 5 GiB. Upload in parts."
        ));
    }
    let mut check = Check {
        body: body.unwrap_or_else(|| Body::empty().into()),
        progress: request.extensions.get().cloned().unwrap_or_default(),
        missing: length,
        digests: Digests::asked_for(headers, request.trailing_headers.clone())?,
        permit,
    };
    if length == 0 {
        // There is no last piece to hold back.
        check.finish().await?;
        return Ok(Upload {
            length,
            pieces: stream::empty().boxed(),
        });
    }
    let pieces = stream::try_unfold(Some(check), |check| async move {
        let Some(mut check) = check else {
            return Ok(None);
        };
        let piece = check.next().await?.ok_or_else(incomplete)?;
        if check.missing > 0 {
            return Ok(Some((piece, Some(check))));
        }
        check.finish().await?;
        Ok(Some((piece, None)))
    });
    Ok(Upload {
        length,
        pieces: pieces.boxed(),
    })
}

struct Check {
    body: StreamingBlob,
    progress: Arc<Progress>,
    missing: u64,
    digests: Digests,
    permit: Permit,
}

impl Check {
    async fn next(&mut self) -> S3Result<Option<Bytes>> {
        let Some(piece) = self.body.try_next().await.map_err(broken)? else {
            return Ok(None);
        };
        self.progress.backlog.store(0, Ordering::Relaxed);
        self.missing = self
            .missing
            .checked_sub(piece.len() as u64)
            .ok_or_else(incomplete)?;
        self.digests.update(&piece);
        self.permit
            .renew_if_older_than(permit::WHILE_TRANSFERRING)
            .await?;
        Ok(Some(piece))
    }

    async fn finish(&mut self) -> S3Result<()> {
        // Trailers and the last signature come after the last byte.
        while self.next().await?.is_some() {}
        std::mem::take(&mut self.digests).verify()?;
        self.permit
            .renew_if_older_than(permit::BEFORE_STORING)
            .await
    }
}

/// s3s keeps the types of these errors to itself, and words them after what it wraps.
fn broken(error: StdError) -> S3Error {
    let said = error.to_string();
    if let Some(ours) = backend::ours_among(&*error) {
        ours
    } else if said.contains("EntityTooLarge") {
        chunk_too_large()
    } else if said.contains("Sha256Mismatch") {
        mismatch("x-amz-content-sha256")
    } else if said.contains("SignatureMismatch") {
        s3_error!(SignatureDoesNotMatch)
    } else {
        incomplete()
    }
}

fn mismatch(name: &str) -> S3Error {
    s3_error!(
        BadDigest,
        "The bytes that arrived do not match {name}. Nothing was stored."
    )
}

/// The checksums that the client has given, or has announced for after the last byte.
#[derive(Default)]
struct Digests {
    hasher: ChecksumHasher,
    md5: Option<Md5>,
    given: HeaderMap,
    trailers: Option<TrailingHeaders>,
}

impl Digests {
    fn asked_for(headers: &HeaderMap, trailers: Option<TrailingHeaders>) -> S3Result<Self> {
        let announced = text(headers, "x-amz-trailer")
            .unwrap_or_default()
            .to_ascii_lowercase();
        let names = headers.keys().map(|name| name.as_str());
        let mut hasher = ChecksumHasher::default();
        for name in names.chain(announced.split(',').map(str::trim)) {
            match name.strip_prefix(CHECKSUM) {
                Some("crc32") => hasher.crc32 = Some(Checksum::new()),
                Some("crc32c") => hasher.crc32c = Some(Checksum::new()),
                Some("crc64nvme") => hasher.crc64nvme = Some(Checksum::new()),
                Some("sha1") => hasher.sha1 = Some(Checksum::new()),
                Some("sha256") => hasher.sha256 = Some(Checksum::new()),
                Some("algorithm" | "type" | "mode") | None => {}
                Some(_) => {
                    return Err(crate::screen::not_offered(&format!(
                        "the checksum {name:?}"
                    )));
                }
            }
        }
        let md5 = headers.contains_key("content-md5").then(Md5::new);
        Ok(Self {
            hasher,
            md5,
            given: headers.clone(),
            trailers,
        })
    }

    fn update(&mut self, piece: &[u8]) {
        self.hasher.update(piece);
        if let Some(md5) = &mut self.md5 {
            md5.update(piece);
        }
    }

    fn verify(mut self) -> S3Result<()> {
        self.given.extend(
            self.trailers
                .and_then(|trailers| trailers.take())
                .unwrap_or_default(),
        );
        let found = self.hasher.finalize();
        for (name, found) in [
            (
                "content-md5",
                self.md5.map(|md5| STANDARD.encode(md5.finalize())),
            ),
            ("x-amz-checksum-crc32", found.checksum_crc32),
            ("x-amz-checksum-crc32c", found.checksum_crc32c),
            ("x-amz-checksum-crc64nvme", found.checksum_crc64nvme),
            ("x-amz-checksum-sha1", found.checksum_sha1),
            ("x-amz-checksum-sha256", found.checksum_sha256),
        ] {
            if found.is_some() && found.as_deref() != text(&self.given, name) {
                return Err(mismatch(name));
            }
        }
        Ok(())
    }
}
