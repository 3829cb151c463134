//! Getting, putting, copying and deleting whole objects.

use std::time::SystemTime;

use futures_util::{StreamExt, TryStreamExt, stream};
use hyper::{
    HeaderMap,
    header::{self, HeaderName, HeaderValue},
};
use remit_policy::storage::Operation;
use s3s::{S3Error, S3ErrorCode, S3Request, S3Response, S3Result, dto::*, s3_error};
use sync_wrapper::SyncStream;

use super::{Reply, path, permit, permits_to_copy, reply, size};
use crate::{
    Gate,
    backend::{Details, Download, Source, no_such_key},
    conditions::Conditions,
    listing,
    permit::{Permit, WHILE_TRANSFERRING, access_key_id},
    protocol::{MOST_QUESTIONS, ObjectQuestion},
    screen::not_offered,
    upload,
};

const DELETIONS_AT_ONCE: usize = 16;
const TILEDB_MARKS: [&str; 2] = ["/__array_schema.tdb", "/__tiledb_group.tdb"];

fn headers_of(details: Details) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(
        header::CONTENT_TYPE,
        HeaderValue::from_static("application/octet-stream"),
    );
    for (name, value) in details.0 {
        if let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(value)) {
            headers.insert(name, value);
        }
    }
    headers
}

pub async fn get_object(gate: &Gate, request: S3Request<GetObjectInput>) -> Reply<GetObjectOutput> {
    let object = path(&request.input.bucket, &request.input.key);
    let permit = permit(gate, &request, Operation::Get, object).await?;
    let input = request.input;
    let Download {
        object,
        range,
        pieces,
    } = gate.backend.get(permit.path(), input.range).await?;
    let conditions = Conditions {
        if_match: input.if_match,
        if_none_match: input.if_none_match,
        if_modified_since: input.if_modified_since,
        if_unmodified_since: input.if_unmodified_since,
    };
    conditions.check_read(&object)?;
    permit.count_as_use();

    let pieces = stream::try_unfold((pieces, permit), |(mut pieces, mut permit)| async move {
        let Some(piece) = pieces.try_next().await? else {
            return Ok::<_, S3Error>(None);
        };
        permit.renew_if_older_than(WHILE_TRANSFERRING).await?;
        Ok(Some((piece, (pieces, permit))))
    });
    let output = GetObjectOutput {
        body: Some(StreamingBlob::wrap(SyncStream::new(pieces))),
        accept_ranges: Some("bytes".into()),
        content_length: size(
            range
                .as_ref()
                .map_or(object.size, |range| range.end - range.start),
        ),
        content_range: range
            .filter(|range| !range.is_empty())
            .map(|range| format!("bytes {}-{}/{}", range.start, range.end - 1, object.size)),
        e_tag: Some(object.e_tag()),
        last_modified: Some(object.modified),
        ..Default::default()
    };
    // s3s sets those that the request has chosen, and would let ours replace them.
    let mut headers = headers_of(object.details);
    for (name, chosen) in [
        (header::CONTENT_TYPE, input.response_content_type),
        (
            header::CONTENT_DISPOSITION,
            input.response_content_disposition,
        ),
        (header::CONTENT_ENCODING, input.response_content_encoding),
        (header::CONTENT_LANGUAGE, input.response_content_language),
    ] {
        if chosen.is_some() {
            headers.remove(name);
        }
    }
    Ok(S3Response::with_headers(output, headers))
}

/// Clients tell folders, files, arrays and groups apart by heads, and give up at a refusal. So a head
/// on a folder that leads to the user's own data, or on one of TileDB's marks in that, finds nothing,
/// whatever is there.
async fn is_probe(gate: &Gate, request: &S3Request<HeadObjectInput>, path: &str) -> S3Result<bool> {
    let marked = TILEDB_MARKS.iter().find_map(|mark| path.strip_suffix(mark));
    let is_own = async |path: &str| {
        permit(gate, request, Operation::Head, path.into())
            .await
            .is_ok()
    };
    if let Some(marked) = marked
        && is_own(marked).await
    {
        return Ok(true);
    }
    listing::leads_to_places(gate, access_key_id(request)?, marked.unwrap_or(path)).await
}

pub async fn head_object(
    gate: &Gate,
    request: S3Request<HeadObjectInput>,
) -> Reply<HeadObjectOutput> {
    let object = path(&request.input.bucket, &request.input.key);
    let permit = match permit(gate, &request, Operation::Head, object.clone()).await {
        Err(refusal)
            if *refusal.code() == S3ErrorCode::AccessDenied
                && is_probe(gate, &request, &object).await? =>
        {
            return Err(no_such_key());
        }
        outcome => outcome?,
    };
    let input = request.input;
    let object = gate
        .backend
        .head(permit.path())
        .await?
        .ok_or_else(no_such_key)?;
    let conditions = Conditions {
        if_match: input.if_match,
        if_none_match: input.if_none_match,
        if_modified_since: input.if_modified_since,
        if_unmodified_since: input.if_unmodified_since,
    };
    conditions.check_read(&object)?;
    let range = input
        .range
        .map_or(Ok(0..object.size), |range| range.check(object.size))?;
    let output = HeadObjectOutput {
        accept_ranges: Some("bytes".into()),
        content_length: size(range.end - range.start),
        e_tag: Some(object.e_tag()),
        last_modified: Some(object.modified),
        ..Default::default()
    };
    Ok(S3Response::with_headers(output, headers_of(object.details)))
}

/// The back end checks them again as it stores, but not every S3 service knows how.
pub async fn check_before_writing(
    gate: &Gate,
    permit: &Permit,
    conditions: &Conditions,
) -> S3Result<()> {
    if conditions.has_etags() {
        conditions.check(gate.backend.head(permit.path()).await?.as_ref())?;
    }
    Ok(())
}

pub async fn put_object(
    gate: &Gate,
    mut request: S3Request<PutObjectInput>,
) -> Reply<PutObjectOutput> {
    let object = path(&request.input.bucket, &request.input.key);
    let permit = permit(gate, &request, Operation::Put, object).await?;
    let conditions = Conditions::of_write(
        request.input.if_match.take(),
        request.input.if_none_match.take(),
    );
    check_before_writing(gate, &permit, &conditions).await?;
    let body = request.input.body.take();
    let upload = upload::checked(&request, body, permit.clone()).await?;
    let details = Details::among(&request.headers);
    let etag = gate
        .backend
        .put(permit.path(), upload, details, conditions)
        .await?;
    permit.count_as_use();
    reply(PutObjectOutput {
        e_tag: Some(ETag::Strong(etag)),
        ..Default::default()
    })
}

pub async fn copy_object(
    gate: &Gate,
    request: S3Request<CopyObjectInput>,
) -> Reply<CopyObjectOutput> {
    if request.headers.contains_key(header::IF_MATCH)
        || request.headers.contains_key(header::IF_NONE_MATCH)
    {
        return Err(not_offered("conditions on the target of a copy"));
    }
    let target = path(&request.input.bucket, &request.input.key);
    let [from, to] = permits_to_copy(gate, &request, &request.input.copy_source, target).await?;
    let input = request.input;
    let object = gate
        .backend
        .head(from.path())
        .await?
        .ok_or_else(no_such_key)?;
    let conditions = Conditions {
        if_match: input.copy_source_if_match,
        if_none_match: input.copy_source_if_none_match,
        if_modified_since: input.copy_source_if_modified_since,
        if_unmodified_since: input.copy_source_if_unmodified_since,
    };
    conditions.check(Some(&object))?;
    if object.size > upload::MOST_BYTES {
        return Err(s3_error!(
            InvalidRequest,
            "One copy has at most 5 GiB. Copy in parts."
        ));
    }
    let replaces = input
        .metadata_directive
        .is_some_and(|it| it.as_str() == MetadataDirective::REPLACE);
    let details = replaces.then(|| Details::among(&request.headers));
    let source = Source {
        path: from.path(),
        etag: &object.etag,
    };
    let etag = gate.backend.copy(source, to.path(), details).await?;
    from.count_as_use();
    to.count_as_use();
    let result = CopyObjectResult {
        e_tag: Some(ETag::Strong(etag)),
        last_modified: Some(SystemTime::now().into()),
        ..Default::default()
    };
    reply(CopyObjectOutput {
        copy_object_result: Some(result),
        ..Default::default()
    })
}

async fn delete(gate: &Gate, permit: S3Result<Permit>) -> S3Result<()> {
    let permit = permit?;
    gate.backend.delete(permit.path()).await?;
    permit.count_as_use();
    Ok(())
}

pub async fn delete_object(
    gate: &Gate,
    request: S3Request<DeleteObjectInput>,
) -> Reply<DeleteObjectOutput> {
    if request.input.if_match.is_some() {
        return Err(not_offered("conditions on a deletion"));
    }
    let object = path(&request.input.bucket, &request.input.key);
    delete(
        gate,
        permit(gate, &request, Operation::Delete, object).await,
    )
    .await?;
    reply(DeleteObjectOutput::default())
}

/// As in S3, each object is deleted or refused on its own.
pub async fn delete_objects(
    gate: &Gate,
    request: S3Request<DeleteObjectsInput>,
) -> Reply<DeleteObjectsOutput> {
    let Delete { objects, quiet } = &request.input.delete;
    if objects.len() > MOST_QUESTIONS {
        return Err(s3_error!(
            MalformedXML,
            "One request deletes at most {MOST_QUESTIONS} objects."
        ));
    }
    let mut questions = Vec::new();
    for object in objects {
        let has_condition =
            object.e_tag.is_some() || object.size.is_some() || object.last_modified_time.is_some();
        if has_condition || object.version_id.as_deref().is_some_and(|id| id != "null") {
            return Err(not_offered("versions, or conditions on a deletion"));
        }
        if !s3s::path::check_key(&object.key) {
            return Err(s3_error!(KeyTooLongError));
        }
        let path = path(&request.input.bucket, &object.key);
        questions.push(ObjectQuestion {
            operation: Operation::Delete,
            path,
        });
    }
    let permits = gate.permits(access_key_id(&request)?, questions).await?;
    let deletions = stream::iter(permits).map(|permit| delete(gate, permit));
    let outcomes: Vec<S3Result<()>> = deletions
        .buffered(DELETIONS_AT_ONCE)
        .boxed()
        .collect()
        .await;

    let mut deleted = Vec::new();
    let mut errors = Vec::new();
    for (object, outcome) in objects.iter().zip(outcomes) {
        let key = Some(object.key.clone());
        match outcome {
            Ok(()) if *quiet == Some(true) => {}
            Ok(()) => deleted.push(DeletedObject {
                key,
                ..Default::default()
            }),
            Err(error) => errors.push(Error {
                key,
                code: Some(error.code().as_str().into()),
                message: error.message().map(str::to_owned),
                version_id: None,
            }),
        }
    }
    reply(DeleteObjectsOutput {
        deleted: Some(deleted),
        errors: Some(errors),
        ..Default::default()
    })
}
