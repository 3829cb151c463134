//! Reads what an S3 service answers.

use std::ops::Range;

use anyhow::{Context, anyhow};
use hyper::{HeaderMap, StatusCode};
use percent_encoding::percent_decode_str;
use s3s::{
    S3Error, S3ErrorCode, S3Result,
    dto::{Timestamp, TimestampFormat},
};
use serde::{Deserialize, de::DeserializeOwned};

use super::{Details, Entry, Listed, Object, failure, no_such_key, no_such_upload};

/// These are about the client's request. Any other is the operator's to mend.
const PASSED_ON: [&str; 11] = [
    "ConditionalRequestConflict",
    "EntityTooLarge",
    "EntityTooSmall",
    "InvalidObjectState",
    "InvalidPart",
    "InvalidPartOrder",
    "InvalidRange",
    "InvalidRequest",
    "MetadataTooLarge",
    "PreconditionFailed",
    "SlowDown",
];

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Refusal {
    code: String,
}

/// The service's own words are left out, since they may name its hosts and accounts.
pub fn refusal(status: StatusCode, body: &str) -> S3Error {
    let Refusal { code } = quick_xml::de::from_str(body).unwrap_or_default();
    match code.as_str() {
        "NoSuchKey" => no_such_key(),
        "NoSuchUpload" => no_such_upload(),
        known if PASSED_ON.contains(&known) => {
            let code =
                S3ErrorCode::from_bytes(known.as_bytes()).unwrap_or(S3ErrorCode::InvalidRequest);
            let mut error =
                S3Error::with_message(code, "The storage behind the gate refused this.");
            if !status.is_success() {
                error.set_status_code(status);
            }
            error
        }
        _ => failure(anyhow!("the storage answered {status}, {code:?}")),
    }
}

/// A copy or a completion can fail after the service has answered 200.
pub fn parse<T: DeserializeOwned>(body: &str) -> S3Result<T> {
    let body = body.trim();
    quick_xml::de::from_str(body).map_err(|error| {
        if body.contains("<Error") {
            refusal(StatusCode::OK, body)
        } else {
            failure(error)
        }
    })
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> anyhow::Result<&'a str> {
    Ok(headers
        .get(name)
        .with_context(|| format!("the storage's reply has no {name}"))?
        .to_str()?)
}

fn unquoted(etag: &str) -> String {
    etag.trim_matches('"').to_owned()
}

pub fn etag(headers: &HeaderMap) -> S3Result<String> {
    text(headers, "etag").map(unquoted).map_err(failure)
}

/// Also which bytes of it the reply holds, if not all.
pub fn object(headers: &HeaderMap) -> S3Result<(Object, Option<Range<u64>>)> {
    let read = || -> anyhow::Result<_> {
        let mut size = text(headers, "content-length")?.parse()?;
        let mut range = None;
        if let Ok(given) = text(headers, "content-range") {
            let numbers: Vec<&str> = given
                .trim_start_matches("bytes ")
                .split(['-', '/'])
                .collect();
            let [first, last, whole] = numbers[..] else {
                anyhow::bail!("the storage gave {given:?} as a range");
            };
            range = Some(first.parse()?..last.parse::<u64>()?.saturating_add(1));
            size = whole.parse()?;
        }
        let object = Object {
            size,
            etag: unquoted(text(headers, "etag")?),
            modified: Timestamp::parse(TimestampFormat::HttpDate, text(headers, "last-modified")?)?,
            details: Details::among(headers),
        };
        Ok((object, range))
    };
    read().map_err(failure)
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Begun {
    pub upload_id: String,
}

#[derive(Deserialize)]
pub struct Stored {
    #[serde(rename = "ETag")]
    etag: String,
}

impl Stored {
    pub fn etag(self) -> String {
        unquoted(&self.etag)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct ListedObjects {
    is_truncated: bool,
    pub next_continuation_token: Option<String>,
    encoding_type: Option<String>,
    #[serde(default)]
    contents: Vec<Item>,
    #[serde(default)]
    common_prefixes: Vec<CommonPrefix>,
}

/// An object, or a part of one.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Item {
    #[serde(default)]
    key: String,
    #[serde(default)]
    part_number: i32,
    size: u64,
    #[serde(rename = "ETag")]
    etag: String,
    last_modified: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct CommonPrefix {
    prefix: String,
}

impl Item {
    fn object(&self) -> S3Result<Object> {
        Ok(Object {
            size: self.size,
            etag: unquoted(&self.etag),
            modified: Timestamp::parse(TimestampFormat::DateTime, &self.last_modified)
                .map_err(failure)?,
            details: Details::default(),
        })
    }
}

impl ListedObjects {
    pub fn listed(self, bucket: &str) -> S3Result<Listed> {
        let path = |key: &str| {
            if self.encoding_type.is_none() {
                return format!("{bucket}/{key}");
            }
            // Amazon writes a space as a plus, and everyone a plus as %2B.
            format!(
                "{bucket}/{}",
                percent_decode_str(&key.replace('+', " ")).decode_utf8_lossy()
            )
        };
        let mut entries: Vec<Entry> = self
            .common_prefixes
            .iter()
            .map(|folder| Entry::Folder(path(&folder.prefix)))
            .collect();
        for item in &self.contents {
            entries.push(Entry::Object(path(&item.key), item.object()?));
        }
        entries.sort_by(|one, other| one.path().cmp(other.path()));
        Ok(Listed {
            entries,
            more: self.is_truncated,
        })
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct ListedParts {
    is_truncated: bool,
    #[serde(default)]
    part: Vec<Item>,
}

impl ListedParts {
    pub fn parts(self) -> S3Result<(Vec<(i32, Object)>, bool)> {
        let parts = self
            .part
            .iter()
            .map(|part| Ok((part.part_number, part.object()?)));
        Ok((parts.collect::<S3Result<_>>()?, self.is_truncated))
    }
}
