//! The service tokens of organizations' executors.

use serde::Serialize;

use super::{prelude::*, schema::executors};

#[derive(Clone, Debug, Queryable, Selectable, Serialize, utoipa::ToSchema)]
#[diesel(table_name = executors)]
pub struct Executor {
    pub id: i64,
    #[serde(skip)]
    pub organization_id: Id,
    pub name: String,
    pub created_at: Moment,
}

macro_rules! unrevoked {
    () => {
        executors::table.filter(executors::revoked_at.is_null())
    };
}

pub async fn with_token(db: &mut Conn, hash: &[u8]) -> Result<Option<Executor>> {
    Ok(unrevoked!()
        .filter(executors::secret_hash.eq(hash))
        .select(Executor::as_select())
        .first(db)
        .await
        .optional()?)
}

pub async fn of(db: &mut Conn, organization: Id) -> Result<Vec<Executor>> {
    let query = unrevoked!().filter(executors::organization_id.eq(organization));
    Ok(query
        .select(Executor::as_select())
        .order(executors::id)
        .load(db)
        .await?)
}

pub async fn insert(
    db: &mut Conn,
    organization: Id,
    name: &str,
    hash: &[u8],
    at: Moment,
) -> Result<Executor> {
    let row = (
        executors::organization_id.eq(organization),
        executors::name.eq(name),
        executors::secret_hash.eq(hash),
        executors::created_at.eq(at),
    );
    Ok(insert_into(executors::table)
        .values(row)
        .returning(Executor::as_returning())
        .get_result(db)
        .await?)
}

pub async fn revoke(
    db: &mut Conn,
    organization: Id,
    id: i64,
    at: Moment,
) -> Result<Option<Executor>> {
    let revoke = update(
        unrevoked!().filter(
            executors::id
                .eq(id)
                .and(executors::organization_id.eq(organization)),
        ),
    );
    Ok(revoke
        .set(executors::revoked_at.eq(at))
        .returning(Executor::as_returning())
        .get_result(db)
        .await
        .optional()?)
}
