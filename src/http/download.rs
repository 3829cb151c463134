//! Files over HTTP, in both directions.

use actix_web::{
    HttpRequest, HttpResponse, Responder,
    body::BoxBody,
    http::header::{Charset, ContentDisposition, DispositionParam, DispositionType, ExtendedValue},
    web::Bytes,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use futures_util::{
    Stream, StreamExt,
    stream::{self, LocalBoxStream},
};

use super::request;
use crate::{access::views::files::Download, error::Result};

/// A body that may be long, but must keep arriving.
pub fn arriving<'a, E>(
    body: impl Stream<Item = Result<Bytes, E>> + Unpin + 'a,
) -> LocalBoxStream<'a, Result<Bytes>> {
    let next = |mut body: _| async move {
        match tokio::time::timeout(request::WAIT_FOR_BODY, StreamExt::next(&mut body)).await {
            Ok(Some(Ok(piece))) => Ok(Some((piece, body))),
            Ok(None) => Ok(None),
            Ok(Some(Err(_))) => Err(request::broken_off()),
            Err(_) => Err(request::too_slow()),
        }
    };
    stream::try_unfold(body, next).boxed_local()
}

/// Saved, never shown, under a name that stays text.
pub fn attachment(filename: &str) -> ContentDisposition {
    let plain = filename
        .chars()
        .map(|c| {
            if c.is_ascii_alphanumeric() || ".-_".contains(c) {
                c
            } else {
                '_'
            }
        })
        .collect();
    let exact = ExtendedValue {
        charset: Charset::Ext("UTF-8".into()),
        language_tag: None,
        value: filename.into(),
    };
    ContentDisposition {
        disposition: DispositionType::Attachment,
        parameters: vec![
            DispositionParam::Filename(plain),
            DispositionParam::FilenameExt(exact),
        ],
    }
}

impl Responder for Download {
    type Body = BoxBody;

    fn respond_to(self, _: &HttpRequest) -> HttpResponse {
        let digest = STANDARD.encode(
            hex::decode(self.file.digest.trim_start_matches("sha256:")).unwrap_or_default(),
        );
        HttpResponse::Ok()
            .content_type("application/octet-stream")
            .insert_header(attachment(&self.file.filename))
            .insert_header(("repr-digest", format!("sha-256=:{digest}:")))
            .no_chunking(self.file.size.unsigned_abs())
            .streaming(self.content())
    }
}
