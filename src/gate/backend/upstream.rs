//! Objects in an S3 service. Each call is made anew from the path that was decided on, and nothing
//! of the client's request is passed on as it came.

use std::{ops, time::Duration};

use anyhow::anyhow;
use futures_util::{StreamExt, TryStreamExt};
use reqwest::{Body, Client, Response, StatusCode, header};
use s3s::{
    S3Error, S3Result,
    dto::{ETagCondition, Range},
};
use serde::de::DeserializeOwned;
use url::Url;

use super::{
    Backend, Details, Download, Listed, MOST_LISTED, Multipart, Object, Source, Span, Upload,
    failure, http_client, ours_among,
    upstream_replies::{self as replies, Begun, ListedObjects, ListedParts, Stored},
};
use crate::{
    conditions::Conditions,
    signing::{Call, Method, Signer, encoded},
};

const TIME_TO_CONNECT: Duration = Duration::from_secs(10);
/// For a reply to begin, and for each next piece of a download. An upload takes as long as its client.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// Some services say nothing until a copy is made, or the parts are joined.
const TIME_TO_COPY: Duration = Duration::from_secs(15 * 60);
/// Long enough for clocks that differ a little.
const SIGNATURE_LIFETIME: Duration = Duration::from_secs(5 * 60);

pub struct Upstream {
    client: Client,
    url: Url,
    signer: Signer,
}

/// The address holds a signature, which must stay out of the log.
fn unreachable(error: reqwest::Error) -> S3Error {
    ours_among(&error).unwrap_or_else(|| failure(error.without_url()))
}

async fn within<T>(limit: Duration, work: impl Future<Output = S3Result<T>>) -> S3Result<T> {
    let late = |_| {
        failure(anyhow!(
            "the storage did not answer in {} seconds",
            limit.as_secs()
        ))
    };
    tokio::time::timeout(limit, work).await.map_err(late)?
}

impl Upstream {
    pub fn new(url: Url, signer: Signer) -> anyhow::Result<Self> {
        let client = http_client(&url)
            .connect_timeout(TIME_TO_CONNECT)
            .tcp_keepalive(LONGEST_SILENCE)
            .build()?;
        Ok(Self {
            client,
            url,
            signer,
        })
    }

    /// The reply, whatever its status.
    async fn exchange(&self, call: Call<'_>, length: u64, body: Body) -> S3Result<Response> {
        let url = self.signer.sign(&self.url, &call, SIGNATURE_LIFETIME);
        let method = call.method.to_str().parse().map_err(failure)?;
        let mut request = self.client.request(method, url);
        if matches!(call.method, Method::Put | Method::Post) {
            request = request.header(header::CONTENT_LENGTH, length).body(body);
        }
        for (name, value) in call.headers {
            request = request.header(name, value);
        }
        request.send().await.map_err(unreachable)
    }

    async fn send(&self, call: Call<'_>) -> S3Result<Response> {
        within(LONGEST_SILENCE, async {
            successful(self.exchange(call, 0, Body::from("")).await?).await
        })
        .await
    }

    async fn send_xml<T: DeserializeOwned>(
        &self,
        call: Call<'_>,
        body: String,
        limit: Duration,
    ) -> S3Result<T> {
        within(limit, async {
            let response =
                successful(self.exchange(call, body.len() as u64, body.into()).await?).await?;
            replies::parse(&response.text().await.map_err(unreachable)?)
        })
        .await
    }

    async fn store(&self, call: Call<'_>, upload: Upload) -> S3Result<String> {
        let response = self
            .exchange(call, upload.length, Body::wrap_stream(upload.pieces))
            .await?;
        replies::etag(successful(response).await?.headers())
    }
}

async fn successful(response: Response) -> S3Result<Response> {
    let status = response.status();
    if status.is_success() {
        return Ok(response);
    }
    Err(replies::refusal(
        status,
        &response.text().await.unwrap_or_default(),
    ))
}

fn with_details(mut call: Call<'_>, details: Details) -> Call<'_> {
    call.headers.extend(details.0);
    call
}

fn with_conditions(mut call: Call<'_>, conditions: Conditions) -> Call<'_> {
    for (name, condition) in [
        ("if-match", conditions.if_match),
        ("if-none-match", conditions.if_none_match),
    ] {
        call = match condition {
            Some(ETagCondition::Any) => call.header(name, "*"),
            // Ceph 16 takes the quotes for a part of the ETag.
            Some(ETagCondition::ETag(etag)) => call.header(name, etag.value()),
            None => call,
        };
    }
    call
}

fn copying<'a>(call: Call<'a>, source: Source<'_>) -> Call<'a> {
    call.header("x-amz-copy-source", format!("/{}", encoded(source.path)))
        .header("x-amz-copy-source-if-match", format!("\"{}\"", source.etag))
}

fn call_on(method: Method, upload: Multipart<'_>) -> Call<'_> {
    Call::new(method, upload.path).query("uploadId", upload.id)
}

#[async_trait::async_trait]
impl Backend for Upstream {
    async fn head(&self, path: &str) -> S3Result<Option<Object>> {
        let call = Call::new(Method::Head, path);
        let response = within(LONGEST_SILENCE, self.exchange(call, 0, Body::from(""))).await?;
        if response.status() == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        replies::object(successful(response).await?.headers()).map(|(object, _)| Some(object))
    }

    async fn get(&self, path: &str, range: Option<Range>) -> S3Result<Download> {
        let mut call = Call::new(Method::Get, path);
        if let Some(range) = range {
            call = call.header("range", range.to_header_string());
        }
        let response = self.send(call).await?;
        let (object, range) = replies::object(response.headers())?;
        let pieces = futures_util::stream::try_unfold(response, |mut response| async move {
            let piece = within(LONGEST_SILENCE, async {
                response.chunk().await.map_err(unreachable)
            })
            .await?;
            Ok(piece.map(|piece| (piece, response)))
        });
        Ok(Download {
            object,
            range,
            pieces: pieces.into_stream().boxed(),
        })
    }

    async fn put(
        &self,
        path: &str,
        upload: Upload,
        details: Details,
        conditions: Conditions,
    ) -> S3Result<String> {
        let call = with_details(Call::new(Method::Put, path), details);
        self.store(with_conditions(call, conditions), upload).await
    }

    async fn copy(
        &self,
        source: Source<'_>,
        path: &str,
        details: Option<Details>,
    ) -> S3Result<String> {
        let mut call = copying(Call::new(Method::Put, path), source);
        if let Some(details) = details {
            call = with_details(call, details).header("x-amz-metadata-directive", "REPLACE");
        }
        self.send_xml(call, String::new(), TIME_TO_COPY)
            .await
            .map(Stored::etag)
    }

    async fn delete(&self, path: &str) -> S3Result<()> {
        self.send(Call::new(Method::Delete, path)).await.map(drop)
    }

    async fn list(&self, span: Span<'_>) -> S3Result<Listed> {
        let (bucket, prefix) = span.prefix.split_once('/').unwrap_or_default();
        let after = span
            .after
            .split_once('/')
            .map(|(_, key)| key)
            .filter(|key| *key >= prefix);
        let mut token: Option<String> = None;
        // A service may give a page with nothing on it, and more to come.
        loop {
            let mut call = Call::new(Method::Get, bucket)
                .query("list-type", 2)
                .query("encoding-type", "url")
                .query("max-keys", span.most.min(MOST_LISTED))
                .query("prefix", prefix);
            if span.by_folder {
                call = call.query("delimiter", "/");
            }
            if let Some(token) = &token {
                call = call.query("continuation-token", token);
            } else if let Some(key) = after.filter(|key| !key.is_empty()) {
                call = call.query("start-after", key);
            }
            let mut page: ListedObjects =
                self.send_xml(call, String::new(), LONGEST_SILENCE).await?;
            let next = page
                .next_continuation_token
                .take()
                .filter(|next| token.as_ref() != Some(next));
            let mut listed = page.listed(bucket)?;
            listed.entries.retain(|entry| *entry.end() > *span.after);
            if !listed.entries.is_empty() || !listed.more || next.is_none() {
                return Ok(listed);
            }
            token = next;
        }
    }

    async fn begin(&self, path: &str, details: Details) -> S3Result<String> {
        let call = with_details(Call::new(Method::Post, path).query("uploads", ""), details);
        let begun: Begun = self.send_xml(call, String::new(), LONGEST_SILENCE).await?;
        Ok(begun.upload_id)
    }

    async fn put_part(&self, to: Multipart<'_>, number: i32, upload: Upload) -> S3Result<String> {
        self.store(call_on(Method::Put, to).query("partNumber", number), upload)
            .await
    }

    async fn copy_part(
        &self,
        source: Source<'_>,
        range: ops::Range<u64>,
        to: Multipart<'_>,
        number: i32,
    ) -> S3Result<String> {
        let mut call = copying(call_on(Method::Put, to).query("partNumber", number), source);
        if !range.is_empty() {
            call = call.header(
                "x-amz-copy-source-range",
                format!("bytes={}-{}", range.start, range.end - 1),
            );
        }
        self.send_xml(call, String::new(), TIME_TO_COPY)
            .await
            .map(Stored::etag)
    }

    async fn parts(
        &self,
        of: Multipart<'_>,
        after: i32,
        most: usize,
    ) -> S3Result<(Vec<(i32, Object)>, bool)> {
        let call = call_on(Method::Get, of)
            .query("part-number-marker", after)
            .query("max-parts", most);
        let listed: ListedParts = self.send_xml(call, String::new(), LONGEST_SILENCE).await?;
        listed.parts()
    }

    async fn complete(
        &self,
        upload: Multipart<'_>,
        parts: Vec<(i32, String)>,
        conditions: Conditions,
    ) -> S3Result<String> {
        let mut body = String::from("<CompleteMultipartUpload>");
        for (number, etag) in parts {
            let etag = quick_xml::escape::escape(&etag);
            body +=
                &format!("<Part><PartNumber>{number}</PartNumber><ETag>\"{etag}\"</ETag></Part>");
        }
        body += "</CompleteMultipartUpload>";
        let call = with_conditions(call_on(Method::Post, upload), conditions);
        self.send_xml(call, body, TIME_TO_COPY)
            .await
            .map(Stored::etag)
    }

    async fn abort(&self, upload: Multipart<'_>) -> S3Result<()> {
        self.send(call_on(Method::Delete, upload)).await.map(drop)
    }

    /// A lifecycle rule of the bucket's does this.
    async fn tidy(&self) -> S3Result<()> {
        Ok(())
    }
}
