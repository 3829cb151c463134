//! If-Match and its relatives (RFC 9110, section 13).

use hyper::{HeaderMap, header};
use s3s::{
    S3Error, S3ErrorCode, S3Result,
    dto::{ETagCondition, Timestamp},
    s3_error,
};

use crate::backend::Object;

#[derive(Clone, Default)]
pub struct Conditions {
    pub if_match: Option<ETagCondition>,
    pub if_none_match: Option<ETagCondition>,
    pub if_modified_since: Option<Timestamp>,
    pub if_unmodified_since: Option<Timestamp>,
}

pub fn failed() -> S3Error {
    s3_error!(
        PreconditionFailed,
        "The object is not as the request's conditions expect."
    )
}

fn matches(condition: &ETagCondition, object: &Object) -> bool {
    condition
        .as_etag()
        .is_none_or(|etag| etag.value() == object.etag)
}

impl Conditions {
    pub fn of_write(if_match: Option<ETagCondition>, if_none_match: Option<ETagCondition>) -> Self {
        Self {
            if_match,
            if_none_match,
            ..Self::default()
        }
    }

    pub fn has_etags(&self) -> bool {
        self.if_match.is_some() || self.if_none_match.is_some()
    }

    fn is_as_expected(&self, object: &Object) -> bool {
        match (&self.if_match, &self.if_unmodified_since) {
            (Some(condition), _) => matches(condition, object),
            (None, Some(moment)) => object.modified <= *moment,
            (None, None) => true,
        }
    }

    fn is_known_already(&self, object: &Object) -> bool {
        match (&self.if_none_match, &self.if_modified_since) {
            (Some(condition), _) => matches(condition, object),
            (None, Some(moment)) => object.modified <= *moment,
            (None, None) => false,
        }
    }

    pub fn check_read(&self, object: &Object) -> S3Result<()> {
        if !self.is_as_expected(object) {
            return Err(failed());
        }
        if self.is_known_already(object) {
            let mut unchanged = S3Error::new(S3ErrorCode::NotModified);
            let etag = object.e_tag().to_http_header().ok();
            unchanged.set_headers(HeaderMap::from_iter(etag.map(|etag| (header::ETAG, etag))));
            return Err(unchanged);
        }
        Ok(())
    }

    /// For the object that a write would replace, and for the source of a copy.
    pub fn check(&self, object: Option<&Object>) -> S3Result<()> {
        match object {
            None if self.if_match.is_some() => Err(crate::backend::no_such_key()),
            Some(object) if !self.is_as_expected(object) || self.is_known_already(object) => {
                Err(failed())
            }
            _ => Ok(()),
        }
    }
}
