//! Entries' archives, and the files in them.

use serde::Serialize;

use crate::{
    archive::{Member, text::Unread},
    db::{
        files::File,
        prelude::*,
        schema::code::{store_archives, store_files},
    },
    policy::terms::FilePart,
};

stored_as_text!(Unread);

/// So that no statement carries much more than a few megabytes.
const FILES_AT_ONCE: usize = 20;

#[derive(Clone, Debug, Queryable, Selectable, diesel::Insertable, Serialize, utoipa::ToSchema)]
#[diesel(table_name = store_archives)]
pub struct Archive {
    #[serde(skip)]
    pub entry_id: Id,
    #[serde(skip)]
    pub upload_id: i64,
    pub filename: String,
    pub size: i64,
    pub digest: String,
    pub uploaded_at: Moment,
    /// All who see the entry may read it, and not only its maintainers and reviewers.
    pub open: bool,
}

impl Archive {
    /// With the same bytes.
    pub fn as_file_of(&self, owner: Id, at: Moment) -> File {
        File {
            asset_id: owner,
            part: FilePart::Archive,
            upload_id: self.upload_id,
            filename: self.filename.clone(),
            size: self.size,
            digest: self.digest.clone(),
            uploaded_at: at,
        }
    }
}

pub async fn of(db: &mut Conn, entries: &[Id]) -> Result<Vec<Archive>> {
    let query = store_archives::table.filter(store_archives::entry_id.eq_any(entries));
    Ok(query.select(Archive::as_select()).load(db).await?)
}

pub async fn insert(db: &mut Conn, archive: &Archive, members: &[Member]) -> Result<()> {
    insert_into(store_archives::table)
        .values(archive.clone())
        .execute(db)
        .await?;
    for some in members.chunks(FILES_AT_ONCE) {
        let rows = some.iter().map(|member| {
            (
                store_files::entry_id.eq(archive.entry_id),
                store_files::path.eq(&member.path),
                store_files::size.eq(member.size.cast_signed()),
                store_files::digest.eq(&member.digest),
                store_files::executable.eq(member.executable),
                store_files::unread.eq(member.text.as_ref().err().map(|unread| unread.as_str())),
                store_files::text.eq(member.text.as_deref().ok()),
            )
        });
        insert_into(store_files::table)
            .values(rows.collect::<Vec<_>>())
            .execute(db)
            .await?;
    }
    Ok(())
}

pub async fn set_open(db: &mut Conn, entry: Id, open: bool) -> Result<()> {
    update(store_archives::table.find(entry))
        .set(store_archives::open.eq(open))
        .execute(db)
        .await?;
    Ok(())
}

#[derive(Clone, Debug, Queryable, Selectable, Serialize, utoipa::ToSchema)]
#[diesel(table_name = store_files)]
pub struct Listed {
    pub path: String,
    pub size: i64,
    pub digest: String,
    pub executable: bool,
    /// Why it cannot be shown as text.
    pub unread: Option<Unread>,
}

pub async fn files(db: &mut Conn, entry: Id) -> Result<Vec<Listed>> {
    let query = store_files::table.filter(store_files::entry_id.eq(entry));
    Ok(query
        .select(Listed::as_select())
        .order(store_files::path)
        .load(db)
        .await?)
}

/// `None` for a file that is absent or unread.
pub async fn text(db: &mut Conn, entry: Id, path: &str) -> Result<Option<String>> {
    if path.contains('\0') {
        return Ok(None);
    }
    let query = store_files::table
        .find((entry, path))
        .select(store_files::text);
    Ok(query.first(db).await.optional()?.flatten())
}
