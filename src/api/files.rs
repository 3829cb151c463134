//! The files of governed assets.

use actix_web::{FromRequest, HttpRequest, dev::Payload};

use super::prelude::*;
use crate::{
    access::views::files::Download,
    commands::files::{self, Incoming},
    db::files::File,
    http::{download::arriving, request},
    input::Digest,
    policy::{Word, terms::FilePart},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/assets/{asset}/files", list).about("List an asset's files"),
        put("/assets/{asset}/files/{part}", upload).about("Upload a file, once"),
        get("/assets/{asset}/files/{part}", download).about("Download a file. This is recorded"),
    ]
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Declared {
    /// The name to download it under.
    filename: Option<String>,
    /// The upload is refused unless it hashes to this.
    digest: Option<Digest>,
}

/// A request's whole body, as a file.
pub struct RawFile(pub Incoming<'static>);

impl FromRequest for RawFile {
    type Error = Error;
    type Future = std::future::Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let mut incoming = || {
            if request::header(request, "content-type")
                .is_some_and(|kind| kind.starts_with("multipart/"))
            {
                return Err(Error::invalid(
                    "file",
                    "Send the file itself as the body, not a form. With curl, use --upload-file.",
                ));
            }
            let Declared { filename, digest } = request::query(request.query_string())?;
            let limit = request::app(request)?.settings.max_file_bytes;
            Ok(Self(Incoming {
                content: arriving(payload.take()),
                filename,
                digest,
                length: request::declared_length(request),
                limit,
            }))
        };
        std::future::ready(incoming())
    }
}

async fn list(
    caller: Bearer,
    path: Path<(Slug, Slug)>,
    Paged(paging): Paged,
) -> Result<Json<Page<File>>> {
    let (workspace, slug) = &*path;
    let (mut view, context) = caller.approach(workspace).await?;
    let found = views::assets::find(&mut view, &context, slug).await?;
    let mut files = views::files::list(&mut view, &context, &found).await?;
    files.sort_by_key(|file| file.part.as_str());
    Ok(Json(paging.cut(files, |file| file.part.as_str().into())))
}

async fn upload(
    caller: Bearer,
    path: Path<(Slug, Slug, FilePart)>,
    RawFile(incoming): RawFile,
) -> Result<Json<File>> {
    let (workspace, slug, part) = &*path;
    Ok(Json(
        files::upload(&caller, workspace, slug, *part, incoming).await?,
    ))
}

async fn download(caller: Bearer, path: Path<(Slug, Slug, FilePart)>) -> Result<Download> {
    let (workspace, slug, part) = &*path;
    files::download(&caller, workspace, slug, *part).await
}
