//! S3's operations, as s3s hands them over.

mod buckets;
mod objects;
mod parts;

use remit_policy::storage::Operation;
use s3s::{S3, S3Request, S3Response, S3Result, dto::*};

use crate::{
    Gate,
    permit::{Permit, access_key_id},
    screen::not_offered,
};

macro_rules! operations {
    ($($subject:ident :: $name:ident ($input:ty) -> $output:ty;)+) => {
        #[async_trait::async_trait]
        impl S3 for Gate {$(
            async fn $name(&self, request: S3Request<$input>) -> S3Result<S3Response<$output>> {
                $subject::$name(self, request).await
            }
        )+}
    };
}

operations! {
    buckets::list_buckets(ListBucketsInput) -> ListBucketsOutput;
    buckets::head_bucket(HeadBucketInput) -> HeadBucketOutput;
    buckets::get_bucket_location(GetBucketLocationInput) -> GetBucketLocationOutput;
    buckets::create_bucket(CreateBucketInput) -> CreateBucketOutput;
    buckets::list_objects(ListObjectsInput) -> ListObjectsOutput;
    buckets::list_objects_v2(ListObjectsV2Input) -> ListObjectsV2Output;
    objects::get_object(GetObjectInput) -> GetObjectOutput;
    objects::head_object(HeadObjectInput) -> HeadObjectOutput;
    objects::put_object(PutObjectInput) -> PutObjectOutput;
    objects::copy_object(CopyObjectInput) -> CopyObjectOutput;
    objects::delete_object(DeleteObjectInput) -> DeleteObjectOutput;
    objects::delete_objects(DeleteObjectsInput) -> DeleteObjectsOutput;
    parts::create_multipart_upload(CreateMultipartUploadInput) -> CreateMultipartUploadOutput;
    parts::upload_part(UploadPartInput) -> UploadPartOutput;
    parts::upload_part_copy(UploadPartCopyInput) -> UploadPartCopyOutput;
    parts::list_parts(ListPartsInput) -> ListPartsOutput;
    parts::complete_multipart_upload(CompleteMultipartUploadInput) -> CompleteMultipartUploadOutput;
    parts::abort_multipart_upload(AbortMultipartUploadInput) -> AbortMultipartUploadOutput;
}

type Reply<T> = S3Result<S3Response<T>>;

fn reply<T>(output: T) -> Reply<T> {
    Ok(S3Response::new(output))
}

fn path(bucket: &str, key: &str) -> String {
    format!("{bucket}/{key}")
}

fn size(bytes: u64) -> Option<i64> {
    i64::try_from(bytes).ok()
}

async fn permit<T: Sync>(
    gate: &Gate,
    request: &S3Request<T>,
    operation: Operation,
    path: String,
) -> S3Result<Permit> {
    let [permit] = gate
        .require(access_key_id(request)?, [(operation, path)])
        .await?;
    Ok(permit)
}

/// For the source and for the target.
async fn permits_to_copy<T: Sync>(
    gate: &Gate,
    request: &S3Request<T>,
    source: &CopySource,
    to: String,
) -> S3Result<[Permit; 2]> {
    let from = match source {
        CopySource::Bucket {
            bucket,
            key,
            version_id,
        } if version_id.as_deref().is_none_or(|id| id == "null") => path(bucket, key),
        _ => return Err(not_offered("copying from a version or an access point")),
    };
    gate.require(
        access_key_id(request)?,
        [(Operation::Get, from), (Operation::Put, to)],
    )
    .await
}
