//! An entry's archive, and the files in it.

use super::caller::{Anyone, SignedIn};
use crate::{
    access::views::{
        files::Download,
        store::files::{self, CodeFile},
    },
    api::{files::RawFile, prelude::*, route::under},
    commands::store::archives::{self, ArchiveAccess},
    db::store::archives::{Archive, Listed},
    policy::Id,
};

pub fn routes() -> Vec<Route> {
    under(
        "/algorithms/{entry}",
        [
            put("/archive", attach)
                .about("Attach the entry's archive, or the source of its image, once"),
            get("/archive", download).about("Download the entry's archive"),
            put("/archive/access", set_access)
                .about("Open the files to all who see the entry, or close them"),
            get("/files", list).about(
                "List the archive's files, and how each differs from the last approved version",
            ),
            get("/file", read).about("Read one file of the archive as text"),
        ],
    )
}

async fn attach(
    caller: SignedIn,
    id: Path<Id>,
    RawFile(incoming): RawFile,
) -> Result<Json<Archive>> {
    Ok(Json(archives::attach(&caller, *id, incoming).await?))
}

async fn download(caller: Anyone, id: Path<Id>) -> Result<Download> {
    files::download(&mut caller.view().await?, &caller.pool, *id).await
}

async fn set_access(
    caller: SignedIn,
    id: Path<Id>,
    Query(mode): Query<Mode>,
    body: Body<ArchiveAccess>,
) -> Result<Applied<()>> {
    mode.apply(archives::set_access(&caller, *id, body.take()?).await?)
        .await
}

async fn list(caller: Anyone, id: Path<Id>, Paged(paging): Paged) -> Result<Json<Page<CodeFile>>> {
    let code = files::compared(&mut caller.view().await?, *id).await?;
    Ok(Json(
        paging.cut(code.files, |file| file.listed.path.clone()),
    ))
}

#[derive(Deserialize, utoipa::ToSchema)]
struct WhichFile {
    path: String,
}

#[derive(Serialize, utoipa::ToSchema)]
struct FileText {
    #[serde(flatten)]
    listed: Listed,
    /// Null for a file that is `unread`.
    text: Option<String>,
}

async fn read(
    caller: Anyone,
    id: Path<Id>,
    Query(which): Query<WhichFile>,
) -> Result<Json<FileText>> {
    let mut store = caller.view().await?;
    let code = files::plain(&mut store, *id).await?;
    let file = code.file(&which.path)?;
    let text = code.texts(&mut store, file).await?.present;
    Ok(Json(FileText {
        listed: file.listed.clone(),
        text,
    }))
}
