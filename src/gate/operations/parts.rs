//! Uploads in parts. Each step is decided like a put.

use std::time::{Duration, SystemTime};

use futures_util::FutureExt;
use remit_policy::storage::Operation;
use s3s::{S3Error, S3Request, S3Result, dto::*, s3_error};

use super::{Reply, objects::check_before_writing, path, permit, permits_to_copy, reply, size};
use crate::{
    Gate,
    backend::{Details, MOST_LISTED, Multipart, Source, no_such_key},
    conditions::Conditions,
    upload,
};

const MOST_PARTS: i32 = 10_000;
/// Clients give up on a silent reply. After this, a completion is answered 200 and kept alive with
/// spaces until its outcome follows, as S3 does.
const LONGEST_SILENT_COMPLETION: Duration = Duration::from_secs(1);

fn part_number(number: i32) -> S3Result<i32> {
    if (1..=MOST_PARTS).contains(&number) {
        Ok(number)
    } else {
        Err(s3_error!(
            InvalidArgument,
            "Parts are numbered from 1 to {MOST_PARTS}."
        ))
    }
}

pub async fn create_multipart_upload(
    gate: &Gate,
    request: S3Request<CreateMultipartUploadInput>,
) -> Reply<CreateMultipartUploadOutput> {
    let input = &request.input;
    let permit = permit(
        gate,
        &request,
        Operation::Put,
        path(&input.bucket, &input.key),
    )
    .await?;
    let id = gate
        .backend
        .begin(permit.path(), Details::among(&request.headers))
        .await?;
    reply(CreateMultipartUploadOutput {
        bucket: Some(input.bucket.clone()),
        key: Some(input.key.clone()),
        upload_id: Some(gate.upload_ids.for_client(&permit, &id)),
        ..Default::default()
    })
}

pub async fn upload_part(
    gate: &Gate,
    mut request: S3Request<UploadPartInput>,
) -> Reply<UploadPartOutput> {
    let body = request.input.body.take();
    let input = &request.input;
    let permit = permit(
        gate,
        &request,
        Operation::Put,
        path(&input.bucket, &input.key),
    )
    .await?;
    let id = gate.upload_ids.for_backend(&permit, &input.upload_id)?;
    let number = part_number(input.part_number)?;
    let upload = upload::checked(&request, body, permit.clone()).await?;
    let etag = gate
        .backend
        .put_part(
            Multipart {
                path: permit.path(),
                id: &id,
            },
            number,
            upload,
        )
        .await?;
    reply(UploadPartOutput {
        e_tag: Some(ETag::Strong(etag)),
        ..Default::default()
    })
}

pub async fn upload_part_copy(
    gate: &Gate,
    request: S3Request<UploadPartCopyInput>,
) -> Reply<UploadPartCopyOutput> {
    let target = path(&request.input.bucket, &request.input.key);
    let [from, to] = permits_to_copy(gate, &request, &request.input.copy_source, target).await?;
    let input = request.input;
    let id = gate.upload_ids.for_backend(&to, &input.upload_id)?;
    let number = part_number(input.part_number)?;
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
    let range = match input.copy_source_range.as_deref().map(Range::parse) {
        None => 0..object.size,
        Some(Ok(range)) => range.check(object.size)?,
        Some(Err(_)) => {
            return Err(s3_error!(
                InvalidArgument,
                "Write the range as bytes=FIRST-LAST."
            ));
        }
    };
    if range.end - range.start > upload::MOST_BYTES {
        return Err(s3_error!(EntityTooLarge, "One part has at most 5 GiB."));
    }
    let source = Source {
        path: from.path(),
        etag: &object.etag,
    };
    let etag = gate
        .backend
        .copy_part(
            source,
            range,
            Multipart {
                path: to.path(),
                id: &id,
            },
            number,
        )
        .await?;
    from.count_as_use();
    let result = CopyPartResult {
        e_tag: Some(ETag::Strong(etag)),
        last_modified: Some(SystemTime::now().into()),
        ..Default::default()
    };
    reply(UploadPartCopyOutput {
        copy_part_result: Some(result),
        ..Default::default()
    })
}

pub async fn list_parts(gate: &Gate, request: S3Request<ListPartsInput>) -> Reply<ListPartsOutput> {
    let input = &request.input;
    let permit = permit(
        gate,
        &request,
        Operation::Put,
        path(&input.bucket, &input.key),
    )
    .await?;
    let id = gate.upload_ids.for_backend(&permit, &input.upload_id)?;
    let most = input.max_parts.and_then(|most| usize::try_from(most).ok());
    let most = most.unwrap_or(MOST_LISTED).clamp(1, MOST_LISTED);
    let after = input.part_number_marker.unwrap_or(0).max(0);
    let (parts, more) = gate
        .backend
        .parts(
            Multipart {
                path: permit.path(),
                id: &id,
            },
            after,
            most,
        )
        .await?;
    let shown = parts.iter().map(|(number, object)| Part {
        part_number: Some(*number),
        size: size(object.size),
        e_tag: Some(object.e_tag()),
        last_modified: Some(object.modified.clone()),
        ..Default::default()
    });
    reply(ListPartsOutput {
        bucket: Some(input.bucket.clone()),
        key: Some(input.key.clone()),
        upload_id: Some(input.upload_id.clone()),
        max_parts: i32::try_from(most).ok(),
        part_number_marker: Some(after),
        next_part_number_marker: parts.last().map(|(number, _)| *number),
        is_truncated: Some(more),
        parts: Some(shown.collect()),
        ..Default::default()
    })
}

fn numbers_and_etags(listed: Option<CompletedMultipartUpload>) -> S3Result<Vec<(i32, String)>> {
    let mut parts: Vec<(i32, String)> = Vec::new();
    for part in listed.and_then(|listed| listed.parts).unwrap_or_default() {
        let (Some(number), Some(etag)) = (part.part_number, part.e_tag) else {
            return Err(s3_error!(MalformedXML, "Give each part's number and ETag."));
        };
        if parts.last().is_some_and(|(last, _)| *last >= number) {
            return Err(s3_error!(
                InvalidPartOrder,
                "List the parts in rising order."
            ));
        }
        parts.push((part_number(number)?, etag.into_value()));
    }
    if parts.is_empty() {
        return Err(s3_error!(MalformedXML, "List at least one part."));
    }
    Ok(parts)
}

pub async fn complete_multipart_upload(
    gate: &Gate,
    request: S3Request<CompleteMultipartUploadInput>,
) -> Reply<CompleteMultipartUploadOutput> {
    let object = path(&request.input.bucket, &request.input.key);
    let permit = permit(gate, &request, Operation::Put, object).await?;
    let input = request.input;
    let id = gate.upload_ids.for_backend(&permit, &input.upload_id)?;
    let parts = numbers_and_etags(input.multipart_upload)?;
    let conditions = Conditions::of_write(input.if_match, input.if_none_match);
    check_before_writing(gate, &permit, &conditions).await?;

    let backend = std::sync::Arc::clone(&gate.backend);
    let completing = tokio::spawn(async move {
        let etag = backend
            .complete(
                Multipart {
                    path: permit.path(),
                    id: &id,
                },
                parts,
                conditions,
            )
            .await?;
        permit.count_as_use();
        Ok(CompleteMultipartUploadOutput {
            bucket: Some(input.bucket),
            key: Some(input.key),
            e_tag: Some(ETag::Strong(etag)),
            ..Default::default()
        })
    });
    let mut outcome = completing
        .map(|joined| joined.map_err(S3Error::internal_error)?)
        .boxed();
    match tokio::time::timeout(LONGEST_SILENT_COMPLETION, &mut outcome).await {
        Ok(done) => reply(done?),
        Err(_) => reply(CompleteMultipartUploadOutput {
            future: Some(outcome),
            ..Default::default()
        }),
    }
}

pub async fn abort_multipart_upload(
    gate: &Gate,
    request: S3Request<AbortMultipartUploadInput>,
) -> Reply<AbortMultipartUploadOutput> {
    let input = &request.input;
    let permit = permit(
        gate,
        &request,
        Operation::Put,
        path(&input.bucket, &input.key),
    )
    .await?;
    let id = gate.upload_ids.for_backend(&permit, &input.upload_id)?;
    gate.backend
        .abort(Multipart {
            path: permit.path(),
            id: &id,
        })
        .await?;
    reply(AbortMultipartUploadOutput::default())
}
