//! A form that ends in a file.

use actix_multipart::Multipart;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    Params,
    params::{FORM_BYTES, MOST_FIELDS},
};
use crate::{
    commands::files::Incoming,
    error::{Error, Result},
    http::{download::arriving, request},
};

/// The fields before the file, and the file as it arrives. `limit` is the file's.
pub async fn read(mut parts: Multipart, limit: u64) -> Result<(Params, Incoming<'static>)> {
    let mut fields = Params::default();
    let mut room = FORM_BYTES;
    let mut incoming = Incoming {
        content: stream::iter([Err(Error::invalid("file", "Choose a file."))]).boxed_local(),
        filename: None,
        digest: None,
        length: None,
        limit,
    };
    while let Ok(Some(Ok(part))) = tokio::time::timeout(request::WAIT_FOR_BODY, parts.next()).await
    {
        let name = part.name().unwrap_or_default().to_owned();
        let filename = part
            .content_disposition()
            .and_then(|disposition| disposition.get_filename());
        if filename.is_some() || name == "file" {
            incoming.filename = filename.map(str::to_owned);
            // The part stops yielding once its form is dropped.
            incoming.content = arriving(part).inspect(move |_| _ = &parts).boxed_local();
            break;
        }
        let mut value = Vec::new();
        let mut pieces = arriving(part);
        while let Some(piece) = pieces.try_next().await? {
            room = room
                .checked_sub(piece.len() as u64)
                .ok_or_else(|| request::too_large(FORM_BYTES))?;
            value.extend_from_slice(&piece);
        }
        if fields.0.len() == MOST_FIELDS {
            return Err(Error::malformed(format!(
                "A form has at most {MOST_FIELDS} fields."
            )));
        }
        fields
            .0
            .push((name, String::from_utf8_lossy(&value).into_owned()));
    }
    Ok((fields, incoming))
}
