//! Whitelisted servers.

use crate::db::{
    prelude::*,
    schema::store::{store_servers, store_whitelistings},
};

#[derive(Clone, Debug, Queryable, serde::Serialize, utoipa::ToSchema)]
#[schema(as = ServerEntry)]
pub struct Server {
    #[schema(value_type = i64)]
    pub id: Id,
    pub url: String,
    /// A username at that server.
    pub whitelisted_by: String,
    pub whitelisted_at: Moment,
}

/// Those on the whitelist, be they still allowed or not.
pub async fn all(db: &mut Conn, at: Moment) -> Result<Vec<Server>> {
    let query = store_servers::table
        .inner_join(
            store_whitelistings::table.on(store_whitelistings::server_id.eq(store_servers::id)),
        )
        .filter(holding!(store_whitelistings, at))
        .order(store_servers::url);
    let columns = (
        store_servers::id,
        store_servers::url,
        store_whitelistings::whitelisted_by,
        store_whitelistings::valid_from,
    );
    Ok(query.select(columns).load(db).await?)
}

pub async fn find(db: &mut Conn, url: &str, at: Moment) -> Result<Option<Server>> {
    Ok(all(db, at)
        .await?
        .into_iter()
        .find(|server| server.url.eq_ignore_ascii_case(url)))
}

pub async fn whitelist(db: &mut Conn, url: &str, by: &str, at: Moment) -> Result<Server> {
    let url = url.to_ascii_lowercase();
    insert_into(store_servers::table)
        .values(store_servers::url.eq(&url))
        .on_conflict_do_nothing()
        .execute(db)
        .await?;
    let id = store_servers::table
        .filter(store_servers::url.eq(&url))
        .select(store_servers::id)
        .first(db)
        .await?;
    let row = (
        store_whitelistings::server_id.eq(id),
        store_whitelistings::whitelisted_by.eq(by),
        store_whitelistings::valid_from.eq(at),
    );
    insert_into(store_whitelistings::table)
        .values(row)
        .execute(db)
        .await?;
    Ok(Server {
        id,
        url,
        whitelisted_by: by.into(),
        whitelisted_at: at,
    })
}

pub async fn remove(db: &mut Conn, id: Id, at: Moment) -> Result<()> {
    end!(
        store_whitelistings,
        store_whitelistings::server_id.eq(id),
        at
    )
    .execute(db)
    .await?;
    Ok(())
}
