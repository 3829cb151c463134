//! Grants that end soon, and who has been told so.

use diesel::{
    Insertable,
    sql_types::{BigInt, Text, Timestamptz},
};

use crate::{
    db::{prelude::*, schema::identity::expiry_reminders},
    policy::GrantKind,
};

#[derive(Clone, Copy, PartialEq, Insertable, Queryable, QueryableByName)]
#[diesel(table_name = expiry_reminders)]
pub struct Reminder {
    pub recipient_id: Id,
    pub resource_id: Id,
    pub holder_id: Id,
    pub ends_at: Moment,
}

#[derive(QueryableByName)]
pub struct Due {
    #[diesel(embed)]
    pub reminder: Reminder,
    #[diesel(sql_type = BigInt)]
    pub workspace_id: Id,
    #[diesel(sql_type = Text)]
    pub kind: GrantKind,
}

/// What ends by its own date before `until`, for its holder and its giver, unless they have been
/// told. Sorted by recipient and workspace.
pub async fn due(db: &mut Conn, at: Moment, until: Moment, most: i64) -> Result<Vec<Due>> {
    let query = diesel::sql_query(
        "SELECT DISTINCT recipient_id, workspace_id, valid_to AS ends_at, kind, resource_id, grantee_id AS holder_id
         FROM grants, LATERAL (VALUES (user_id), (granted_by)) AS concerned (recipient_id)
         WHERE valid_to <> 'infinity' AND valid_to = expires_at AND valid_to > $1 AND valid_to <= $2
             AND recipient_id IS NOT NULL AND NOT EXISTS (
                 SELECT FROM expiry_reminders told
                 WHERE (told.recipient_id, told.resource_id, told.holder_id, told.ends_at)
                     = (concerned.recipient_id, grants.resource_id, grants.grantee_id, grants.valid_to))
         ORDER BY recipient_id, workspace_id, ends_at, kind, resource_id, holder_id LIMIT $3",
    );
    Ok(query
        .bind::<Timestamptz, _>(at)
        .bind::<Timestamptz, _>(until)
        .bind::<BigInt, _>(most)
        .load(db)
        .await?)
}

/// Those of the reminders that no other instance has taken on.
pub async fn claim(db: &mut Conn, reminders: &[Reminder]) -> Result<Vec<Reminder>> {
    Ok(insert_into(expiry_reminders::table)
        .values(reminders)
        .on_conflict_do_nothing()
        .get_results(db)
        .await?)
}

pub(super) async fn sweep(db: &mut Conn, at: Moment) -> Result<()> {
    diesel::delete(expiry_reminders::table.filter(expiry_reminders::ends_at.lt(at)))
        .execute(db)
        .await?;
    Ok(())
}
