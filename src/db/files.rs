//! The files of governed assets, kept in chunks.

use std::time::Duration;

use diesel::dsl::{not, now};
use serde::Serialize;

use super::{
    prelude::*,
    schema::{chunks, code::store_archives, files, uploads},
};
use crate::policy::terms::FilePart;

/// An upload that has written nothing for this long belongs to a server that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(30 * 60);

#[derive(Clone, Debug, Queryable, Selectable, Serialize, utoipa::ToSchema)]
#[diesel(table_name = files)]
pub struct File {
    #[serde(skip)]
    pub asset_id: Id,
    pub part: FilePart,
    #[serde(skip)]
    pub upload_id: i64,
    pub filename: String,
    pub size: i64,
    pub digest: String,
    pub uploaded_at: Moment,
}

pub async fn of(db: &mut Conn, assets: &[Id]) -> Result<Vec<File>> {
    Ok(files::table
        .filter(files::asset_id.eq_any(assets))
        .select(File::as_select())
        .order(files::uploaded_at)
        .load(db)
        .await?)
}

pub async fn find(db: &mut Conn, asset: Id, part: FilePart) -> Result<Option<File>> {
    Ok(files::table
        .find((asset, part.as_str()))
        .select(File::as_select())
        .first(db)
        .await
        .optional()?)
}

pub async fn insert(db: &mut Conn, file: &File) -> Result<()> {
    let row = (
        files::asset_id.eq(file.asset_id),
        files::part.eq(file.part.as_str()),
        files::upload_id.eq(file.upload_id),
        files::filename.eq(&file.filename),
        files::size.eq(file.size),
        files::digest.eq(&file.digest),
        files::uploaded_at.eq(file.uploaded_at),
    );
    insert_into(files::table).values(row).execute(db).await?;
    Ok(())
}

pub async fn begin_upload(db: &mut Conn) -> Result<i64> {
    Ok(insert_into(uploads::table)
        .default_values()
        .returning(uploads::id)
        .get_result(db)
        .await?)
}

pub async fn write_chunk(db: &mut Conn, upload: i64, position: i32, content: &[u8]) -> Result<()> {
    let row = (
        chunks::upload_id.eq(upload),
        chunks::position.eq(position),
        chunks::content.eq(content),
    );
    insert_into(chunks::table).values(row).execute(db).await?;
    Ok(())
}

pub async fn keep_upload_alive(db: &mut Conn, upload: i64) -> Result<()> {
    update(uploads::table.find(upload))
        .set(uploads::last_written_at.eq(now))
        .execute(db)
        .await?;
    Ok(())
}

pub async fn read_chunk(db: &mut Conn, upload: i64, position: i32) -> Result<Vec<u8>> {
    Ok(chunks::table
        .find((upload, position))
        .select(chunks::content)
        .first(db)
        .await?)
}

macro_rules! unfinished {
    () => {
        uploads::table
            .filter(not(exists(
                files::table.filter(files::upload_id.eq(uploads::id)),
            )))
            .filter(not(exists(
                store_archives::table.filter(store_archives::upload_id.eq(uploads::id)),
            )))
    };
}

/// Does nothing to an upload that has become a file or an archive.
pub async fn discard(db: &mut Conn, upload: i64) -> Result<()> {
    diesel::delete(unfinished!().filter(uploads::id.eq(upload)))
        .execute(db)
        .await?;
    Ok(())
}

pub async fn sweep(db: &mut Conn, at: Moment) -> Result<()> {
    diesel::delete(unfinished!().filter(uploads::last_written_at.lt(at.minus(ABANDONED_AFTER))))
        .execute(db)
        .await?;
    Ok(())
}
