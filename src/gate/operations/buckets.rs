//! The one bucket, and its listings.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use remit_policy::storage::KEY_BYTES;
use s3s::{S3Request, S3Result, dto::*, s3_error};

use super::{Reply, path, reply, size};
use crate::{
    Gate,
    backend::{Entry, MOST_LISTED},
    listing::{self, Query},
    permit::access_key_id,
    screen::not_offered,
    signing::{DEFAULT_REGION, encoded},
};

fn own_bucket(gate: &Gate) -> &str {
    gate.prefix.split('/').next().unwrap_or_default()
}

fn require_own(gate: &Gate, bucket: &str) -> S3Result<()> {
    if bucket == own_bucket(gate) {
        Ok(())
    } else {
        Err(s3_error!(
            NoSuchBucket,
            "This gate serves only {}.",
            gate.prefix()
        ))
    }
}

/// A key that has ended learns nothing either.
async fn check_key<T: Sync>(gate: &Gate, request: &S3Request<T>) -> S3Result<()> {
    gate.require(access_key_id(request)?, []).await.map(drop)
}

pub async fn list_buckets(
    gate: &Gate,
    request: S3Request<ListBucketsInput>,
) -> Reply<ListBucketsOutput> {
    check_key(gate, &request).await?;
    let bucket = Bucket {
        name: Some(own_bucket(gate).into()),
        creation_date: Some(Timestamp::default()),
        ..Default::default()
    };
    reply(ListBucketsOutput {
        buckets: Some(vec![bucket]),
        ..Default::default()
    })
}

pub async fn head_bucket(
    gate: &Gate,
    request: S3Request<HeadBucketInput>,
) -> Reply<HeadBucketOutput> {
    check_key(gate, &request).await?;
    require_own(gate, &request.input.bucket)?;
    reply(HeadBucketOutput {
        bucket_region: Some(DEFAULT_REGION.into()),
        ..Default::default()
    })
}

pub async fn get_bucket_location(
    gate: &Gate,
    request: S3Request<GetBucketLocationInput>,
) -> Reply<GetBucketLocationOutput> {
    check_key(gate, &request).await?;
    require_own(gate, &request.input.bucket)?;
    reply(GetBucketLocationOutput::default())
}

/// rclone tries this before an upload, and goes on after this one refusal.
pub async fn create_bucket(
    gate: &Gate,
    request: S3Request<CreateBucketInput>,
) -> Reply<CreateBucketOutput> {
    check_key(gate, &request).await?;
    if request.input.bucket == own_bucket(gate) {
        return Err(s3_error!(
            BucketAlreadyOwnedByYou,
            "This bucket exists, and the gate creates none."
        ));
    }
    Err(not_offered("creating buckets"))
}

/// What the two versions of a listing ask alike.
struct Asked<'a> {
    bucket: &'a str,
    prefix: &'a str,
    delimiter: Option<&'a str>,
    marker: &'a str,
    max_keys: Option<i32>,
    is_encoded: bool,
}

struct Shown {
    objects: Vec<Object>,
    folders: Vec<CommonPrefix>,
    most: Option<i32>,
    /// A key, not encoded.
    next: Option<String>,
}

impl Asked<'_> {
    fn spelled(&self, key: &str) -> String {
        if self.is_encoded {
            encoded(key)
        } else {
            key.to_owned()
        }
    }

    async fn page(&self, gate: &Gate, access_key_id: &str) -> S3Result<Shown> {
        let most = match self.max_keys.map(usize::try_from) {
            None => MOST_LISTED,
            Some(Ok(most)) => most.min(MOST_LISTED),
            Some(Err(_)) => return Err(s3_error!(InvalidArgument, "max-keys cannot be negative.")),
        };
        // A marker may be a key with one more character.
        if self.prefix.len().max(self.marker.len()) > KEY_BYTES + size_of::<char>() {
            return Err(s3_error!(KeyTooLongError));
        }
        let query = Query {
            prefix: path(self.bucket, self.prefix),
            delimiter: self
                .delimiter
                .filter(|it| !it.is_empty())
                .map(str::to_owned),
            marker: path(self.bucket, self.marker),
            most,
        };
        let page = listing::page(gate, access_key_id, &query).await?;
        require_own(gate, self.bucket)?;
        let key = |path: &str| path.split_once('/').unwrap_or_default().1.to_owned();
        let mut shown = Shown {
            objects: Vec::new(),
            folders: Vec::new(),
            most: i32::try_from(most).ok(),
            next: page.next.as_deref().map(key),
        };
        for entry in page.entries {
            let name = Some(self.spelled(&key(entry.path())));
            match entry {
                Entry::Folder(_) => shown.folders.push(CommonPrefix { prefix: name }),
                Entry::Object(_, object) => shown.objects.push(Object {
                    key: name,
                    size: size(object.size),
                    e_tag: Some(object.e_tag()),
                    last_modified: Some(object.modified),
                    storage_class: Some(ObjectStorageClass::from_static(
                        ObjectStorageClass::STANDARD,
                    )),
                    ..Default::default()
                }),
            }
        }
        Ok(shown)
    }
}

pub async fn list_objects(
    gate: &Gate,
    request: S3Request<ListObjectsInput>,
) -> Reply<ListObjectsOutput> {
    let input = &request.input;
    let asked = Asked {
        bucket: &input.bucket,
        prefix: input.prefix.as_deref().unwrap_or_default(),
        delimiter: input.delimiter.as_deref(),
        marker: input.marker.as_deref().unwrap_or_default(),
        max_keys: input.max_keys,
        is_encoded: input.encoding_type.is_some(),
    };
    let shown = asked.page(gate, access_key_id(&request)?).await?;
    reply(ListObjectsOutput {
        name: Some(input.bucket.clone()),
        prefix: Some(asked.spelled(asked.prefix)),
        delimiter: asked.delimiter.map(|delimiter| asked.spelled(delimiter)),
        marker: Some(asked.spelled(asked.marker)),
        encoding_type: input.encoding_type.clone(),
        max_keys: shown.most,
        is_truncated: Some(shown.next.is_some()),
        next_marker: shown.next.map(|next| asked.spelled(&next)),
        contents: Some(shown.objects),
        common_prefixes: Some(shown.folders),
        ..Default::default()
    })
}

pub async fn list_objects_v2(
    gate: &Gate,
    request: S3Request<ListObjectsV2Input>,
) -> Reply<ListObjectsV2Output> {
    let input = &request.input;
    let marker = match input
        .continuation_token
        .as_deref()
        .filter(|token| !token.is_empty())
    {
        Some(token) => URL_SAFE_NO_PAD
            .decode(token)
            .ok()
            .and_then(|bytes| String::from_utf8(bytes).ok())
            .ok_or_else(|| {
                s3_error!(
                    InvalidArgument,
                    "This gate gave out no such continuation token."
                )
            })?,
        None => input.start_after.clone().unwrap_or_default(),
    };
    let asked = Asked {
        bucket: &input.bucket,
        prefix: input.prefix.as_deref().unwrap_or_default(),
        delimiter: input.delimiter.as_deref(),
        marker: &marker,
        max_keys: input.max_keys,
        is_encoded: input.encoding_type.is_some(),
    };
    let shown = asked.page(gate, access_key_id(&request)?).await?;
    reply(ListObjectsV2Output {
        name: Some(input.bucket.clone()),
        prefix: Some(asked.spelled(asked.prefix)),
        delimiter: asked.delimiter.map(|delimiter| asked.spelled(delimiter)),
        start_after: input.start_after.as_deref().map(|key| asked.spelled(key)),
        continuation_token: input.continuation_token.clone(),
        encoding_type: input.encoding_type.clone(),
        max_keys: shown.most,
        key_count: i32::try_from(shown.objects.len() + shown.folders.len()).ok(),
        is_truncated: Some(shown.next.is_some()),
        next_continuation_token: shown.next.map(|next| URL_SAFE_NO_PAD.encode(next)),
        contents: Some(shown.objects),
        common_prefixes: Some(shown.folders),
        ..Default::default()
    })
}
