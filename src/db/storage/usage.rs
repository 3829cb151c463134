//! Who has really read and written which asset.

use diesel::sql_types::{Array, BigInt, Bool, Nullable, Text, Timestamptz};
use remit_gate::protocol::ReportedUse;

use super::Storage;
use crate::db::{prelude::*, statement::Statement};

/// Leaves out whatever names no member of the workspace, or no asset that the storage's
/// organization has owned in it. A gate tells of nobody else's data.
pub async fn add(
    db: &mut Conn,
    storage: &Storage,
    uses: &[ReportedUse],
    now: Moment,
) -> Result<()> {
    let sql = "
        WITH reported AS (
            SELECT *, $3 - seconds_ago * interval '1 second' AS at
            FROM unnest($4, $5, $6, $7, $8, $9) one (access_key_id, username, asset, wrote, requests, seconds_ago)
        ), keys AS (
            UPDATE storage_keys SET last_used_at = greatest(last_used_at, at)
            FROM (SELECT access_key_id AS used, max(at) AS at FROM reported GROUP BY 1) latest
            WHERE access_key_id = used AND storage_id = $10
        )
        INSERT INTO asset_use AS known
        SELECT $1, assets.id, users.id, (at AT TIME ZONE 'UTC')::date,
            coalesce(sum(requests) FILTER (WHERE NOT wrote), 0), coalesce(sum(requests) FILTER (WHERE wrote), 0),
            max(at) FILTER (WHERE NOT wrote), max(at) FILTER (WHERE wrote)
        FROM reported
            JOIN users ON users.username = reported.username
            JOIN assets ON workspace_id = $1 AND slug = asset AND kind IN ('array', 'file', 'group')
        WHERE EXISTS (SELECT FROM placements WHERE asset_id = assets.id AND owner_id = $2)
            AND (EXISTS (SELECT FROM workspace_members WHERE user_id = users.id AND workspace_id = $1)
                OR EXISTS (SELECT FROM storage_keys WHERE user_id = users.id AND storage_id = $10))
        GROUP BY 2, 3, 4 ORDER BY 2, 3, 4
        ON CONFLICT (asset_id, user_id, day) DO UPDATE SET
            reads = known.reads + excluded.reads,
            writes = known.writes + excluded.writes,
            last_read_at = greatest(known.last_read_at, excluded.last_read_at),
            last_written_at = greatest(known.last_written_at, excluded.last_written_at)";
    let texts = |field: fn(&ReportedUse) -> &str| uses.iter().map(field).collect::<Vec<_>>();
    let numbers = |field: fn(&ReportedUse) -> u32| {
        uses.iter()
            .map(|one| i64::from(field(one)))
            .collect::<Vec<_>>()
    };
    diesel::sql_query(sql)
        .bind::<BigInt, _>(storage.workspace_id)
        .bind::<BigInt, _>(storage.organization_id)
        .bind::<Timestamptz, _>(now)
        .bind::<Array<Text>, _>(texts(|one| &one.access_key_id))
        .bind::<Array<Text>, _>(texts(|one| &one.user))
        .bind::<Array<Text>, _>(texts(|one| &one.asset))
        .bind::<Array<Bool>, _>(uses.iter().map(|one| one.wrote).collect::<Vec<_>>())
        .bind::<Array<BigInt>, _>(numbers(|one| one.requests))
        .bind::<Array<BigInt>, _>(numbers(|one| one.seconds_ago))
        .bind::<BigInt, _>(storage.id)
        .execute(db)
        .await?;
    Ok(())
}

#[derive(Queryable)]
pub struct Total {
    pub user: Id,
    pub reads: i64,
    pub writes: i64,
    pub days: i64,
    pub last_read_at: Option<Moment>,
    pub last_written_at: Option<Moment>,
}

/// The asset $1, and all that is inside it today.
macro_rules! with_tree {
    ($rest:literal) => {
        concat!(
            "WITH tree AS (
                SELECT $1 AS asset_id
                UNION ALL SELECT asset_id FROM placements WHERE ancestors @> ARRAY[$1] AND valid_to = 'infinity'
            ) ",
            $rest
        )
    };
}

/// For each user, or for those given, of the asset and all inside it.
pub async fn totals(db: &mut Conn, asset: Id, users: Option<&[Id]>) -> Result<Vec<Total>> {
    type Columns = (
        BigInt,
        BigInt,
        BigInt,
        BigInt,
        Nullable<Timestamptz>,
        Nullable<Timestamptz>,
    );
    let sql = with_tree!(
        "SELECT user_id, sum(reads)::bigint, sum(writes)::bigint, count(DISTINCT day),
            max(last_read_at), max(last_written_at)
         FROM asset_use JOIN tree USING (asset_id)
         WHERE $2 IS NULL OR user_id = ANY ($2) GROUP BY user_id"
    );
    let statement = Statement::<Columns>::new(sql)
        .bind::<BigInt>(asset)
        .bind::<Nullable<Array<BigInt>>>(users);
    Ok(statement.load(db).await?)
}

/// Whether the asset, or anything inside it, is confirmed for a gate.
pub async fn is_watched(db: &mut Conn, asset: Id) -> Result<bool> {
    let sql = with_tree!("SELECT EXISTS (SELECT FROM confirmed_places JOIN tree USING (asset_id))");
    Ok(Statement::<Bool>::new(sql)
        .bind::<BigInt>(asset)
        .get_result(db)
        .await?)
}

/// Pairs of asset and grantee whose share has stood since `since`, as has the confirmation of
/// something that it reaches, while nobody whom it reaches has used any of that. The owner's own
/// people do not count as using a share for everyone.
pub async fn unused_shares(
    db: &mut Conn,
    workspace: Id,
    on: Option<&[Id]>,
    [since, now]: [Moment; 2],
    most: Option<i64>,
) -> Result<Vec<(Id, Id)>> {
    let sql = "
        WITH watched AS (
            SELECT DISTINCT reached AS asset_id, reached = asset_id AS itself
            FROM storages JOIN confirmed_places ON storage_id = storages.id JOIN placements USING (asset_id),
                unnest(ancestors || asset_id) reached
            WHERE storages.workspace_id = $1 AND confirmed_at <= $3 AND valid_to = 'infinity'
                AND ($2 IS NULL OR reached = ANY ($2))
        ), used AS (
            SELECT reached AS asset_id, grantee_id
            FROM (
                SELECT DISTINCT asset_id, user_id FROM asset_use
                WHERE workspace_id = $1 AND day >= ($3 AT TIME ZONE 'UTC')::date
            ) recent JOIN placements USING (asset_id),
                unnest(ancestors || asset_id) reached,
                LATERAL (
                    SELECT coalesce(array_agg(organization_id), '{}') AS ids FROM organization_members
                    WHERE user_id = recent.user_id AND valid_to > $3) belonging,
                unnest(ids || user_id || CASE WHEN owner_id <> ALL (ids) THEN 0::bigint END) grantee_id
            WHERE valid_to = 'infinity'
        )
        SELECT asset_id, grantee_id FROM shares JOIN watched USING (asset_id)
        WHERE valid_to > $4 AND (read_contents OR write_contents OR (itself AND (read OR write)))
        GROUP BY 1, 2 HAVING max(valid_from) <= $3
        EXCEPT SELECT * FROM used
        ORDER BY 1, 2 LIMIT $5";
    let statement = Statement::<(BigInt, BigInt)>::new(sql)
        .bind::<BigInt>(workspace)
        .bind::<Nullable<Array<BigInt>>>(on)
        .bind::<Timestamptz>(since)
        .bind::<Timestamptz>(now)
        .bind::<Nullable<BigInt>>(most);
    Ok(statement.load(db).await?)
}
