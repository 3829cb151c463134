//! Submitting, attaching, reading and opening an entry's archive.

use actix_multipart::Multipart;

use super::{
    Guest, catalogue,
    code::{CodeListing, rows::Row, tree::Node},
};
use crate::{
    access::views::{
        files::Download,
        store::{
            entries::{self, Algorithm},
            files,
        },
    },
    commands::store::{
        archives::{self, ArchiveAccess},
        entries::NewEntry,
    },
    policy::Id,
    sentence::bytes,
    web::{frame::upload, prelude::*},
};

pub fn routes() -> Vec<Route> {
    vec![
        post("/submit", submit),
        get("/algorithms/{entry}/code", read),
        get("/algorithms/{entry}/archive", download),
        post("/algorithms/{entry}/archive", attach),
        post("/algorithms/{entry}/archive/access", set_access),
    ]
}

async fn submit(visit: Visit, parts: Multipart) -> Reply {
    let (form, incoming) = upload::read(parts, visit.app.settings.max_file_bytes).await?;
    let caller = visit.store_caller();
    let unpacked = match archives::receive(&caller, incoming).await {
        Ok(unpacked) => unpacked,
        Err(error) => return visit.or_back(&form, Err(error)),
    };
    let change = async {
        let new = NewEntry {
            name: form.required("name")?,
            image: None,
            digest: unpacked.digest()?,
            code_url: form.text("code_url"),
            description: form.text("description"),
            vantage6: None,
        };
        archives::submit(&caller, new, &unpacked).await
    };
    catalogue::submitted(&visit, &form, change).await
}

async fn attach(visit: Visit, id: Path<Id>, parts: Multipart) -> Reply {
    let (form, incoming) = upload::read(parts, visit.app.settings.max_file_bytes).await?;
    let attached = async {
        let archive = archives::attach(&visit.store_caller(), *id, incoming).await?;
        visit.tell(vec![format!("{} is attached.", archive.filename)])?;
        Ok(redirect(&format!("/store/algorithms/{id}")))
    };
    visit.or_back(&form, attached.await)
}

async fn download(guest: Guest, id: Path<Id>) -> Result<Download> {
    let (_, mut store) = guest.enter_store("").await?;
    files::download(&mut store, &guest.app.pool, *id).await
}

async fn set_access(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    let access = ArchiveAccess {
        open: form.flag("open"),
    };
    visit
        .submit(
            &form,
            Care::UnlessSimple,
            archives::set_access(&visit.store_caller(), *id, access),
        )
        .await
}

#[derive(Template)]
#[template(path = "store/code.html")]
struct CodePage {
    shell: Shell,
    url: String,
    algorithm: Algorithm,
    listing: CodeListing,
}

async fn read(guest: Guest, id: Path<Id>) -> Reply {
    let (mut shell, mut store) = guest.enter_store("").await?;
    let algorithm = entries::one(&mut store, *id).await?;
    let code = files::plain(&mut store, *id).await?;
    shell.title.clone_from(&algorithm.entry.name);
    render(&CodePage {
        listing: CodeListing::new(store, code, &shell, &[]).await?,
        shell,
        url: algorithm.entry.link().url(),
        algorithm,
    })
}
