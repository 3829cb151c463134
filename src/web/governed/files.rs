//! Uploading and downloading in the browser.

use actix_multipart::Multipart;
use futures_util::StreamExt;

use crate::{
    access::views::files::Download,
    commands::files::{self, Incoming},
    http::{download::arriving, request},
    policy::terms::FilePart,
    sentence::bytes,
    web::prelude::*,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/assets/{asset}/files/{part}", download),
        post("/assets/{asset}/files/{part}", upload),
    ]
}

async fn download(visit: Visit, path: Path<(Slug, Slug, FilePart)>) -> Result<Download> {
    let (workspace, slug, part) = &*path;
    files::download(&visit, workspace, slug, *part).await
}

/// The file of a form that has no other field, streamed as it arrives.
pub async fn only_file(mut form: Multipart, limit: u64) -> Incoming<'static> {
    let (filename, content) = match tokio::time::timeout(request::WAIT_FOR_BODY, form.next()).await
    {
        Ok(Some(Ok(field))) => {
            let filename = field
                .content_disposition()
                .and_then(|disposition| disposition.get_filename())
                .map(str::to_owned);
            // The field stops yielding once its form is dropped.
            (
                filename,
                arriving(field).inspect(move |_| _ = &form).boxed_local(),
            )
        }
        _ => (
            None,
            futures_util::stream::iter([Err(Error::invalid("file", "Choose a file."))])
                .boxed_local(),
        ),
    };
    Incoming {
        content,
        filename,
        digest: None,
        length: None,
        limit,
    }
}

async fn upload(visit: Visit, path: Path<(Slug, Slug, FilePart)>, form: Multipart) -> Reply {
    let (workspace, slug, part) = &*path;
    let page = urls::asset(workspace, slug);
    let stored = async {
        let file = files::upload(
            &visit,
            workspace,
            slug,
            *part,
            only_file(form, visit.app.settings.max_file_bytes).await,
        )
        .await?;
        visit.tell(vec![format!(
            "{} is stored as the {part} ({}).",
            file.filename,
            bytes(file.size.unsigned_abs())
        )])?;
        Ok(redirect(&page))
    };
    visit.or_back(
        &Params::default()
            .with("_form", part.as_str())
            .with("_back", &page),
        stored.await,
    )
}
