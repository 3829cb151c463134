//! Uploading and downloading in the browser.

use actix_multipart::Multipart;

use crate::{
    access::views::files::Download,
    commands::files,
    policy::terms::FilePart,
    sentence::bytes,
    web::{frame::upload, prelude::*},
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

async fn upload(visit: Visit, path: Path<(Slug, Slug, FilePart)>, form: Multipart) -> Reply {
    let (workspace, slug, part) = &*path;
    let page = urls::asset(workspace, slug);
    let stored = async {
        let file = files::upload(
            &visit,
            workspace,
            slug,
            *part,
            upload::read(form, visit.app.settings.max_file_bytes)
                .await?
                .1,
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
