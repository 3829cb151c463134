//! Tokens that may only ask for decisions.

use diesel::PgExpressionMethods;
use serde::Serialize;

use super::{prelude::*, schema::decision_tokens};

#[derive(Clone, Debug, Queryable, Selectable, Serialize, utoipa::ToSchema)]
#[diesel(table_name = decision_tokens)]
pub struct DecisionToken {
    pub id: i64,
    #[serde(skip)]
    pub workspace_id: Option<Id>,
    pub name: String,
    pub created_at: Moment,
}

macro_rules! unrevoked {
    () => {
        decision_tokens::table.filter(decision_tokens::revoked_at.is_null())
    };
}

pub async fn with_secret(db: &mut Conn, hash: &[u8]) -> Result<Option<DecisionToken>> {
    let query = unrevoked!().filter(decision_tokens::secret_hash.eq(hash));
    Ok(query
        .select(DecisionToken::as_select())
        .first(db)
        .await
        .optional()?)
}

pub async fn of(db: &mut Conn, workspace: Option<Id>) -> Result<Vec<DecisionToken>> {
    let query = unrevoked!().filter(decision_tokens::workspace_id.is_not_distinct_from(workspace));
    Ok(query
        .select(DecisionToken::as_select())
        .order(decision_tokens::id)
        .load(db)
        .await?)
}

pub async fn insert(
    db: &mut Conn,
    workspace: Option<Id>,
    name: &str,
    hash: &[u8],
    by: Id,
    at: Moment,
) -> Result<DecisionToken> {
    let row = (
        decision_tokens::workspace_id.eq(workspace),
        decision_tokens::name.eq(name),
        decision_tokens::secret_hash.eq(hash),
        decision_tokens::created_by.eq(by),
        decision_tokens::created_at.eq(at),
    );
    Ok(insert_into(decision_tokens::table)
        .values(row)
        .returning(DecisionToken::as_returning())
        .get_result(db)
        .await?)
}

pub async fn revoke(db: &mut Conn, id: i64, at: Moment) -> Result<()> {
    update(decision_tokens::table.find(id))
        .set(decision_tokens::revoked_at.eq(at))
        .execute(db)
        .await?;
    Ok(())
}
