//! What a gate found under its storage's prefix.

use diesel::sql_types::{Array, BigInt, Nullable, Text};
use remit_gate::protocol::Finding;

use crate::db::{prelude::*, schema::storage::storage_findings};

/// In the order of their paths, in which each folder is followed by its contents.
pub async fn of(db: &mut Conn, storage: i64) -> Result<Vec<Finding>> {
    let rows: Vec<(String, String, Option<i64>)> = storage_findings::table
        .filter(storage_findings::storage_id.eq(storage))
        .select((
            storage_findings::path,
            storage_findings::kind,
            storage_findings::bytes,
        ))
        .order(storage_findings::path)
        .load(db)
        .await?;
    let finding = |(path, kind, bytes): (String, String, Option<i64>)| {
        Some(Finding {
            path,
            kind: kind.parse().ok()?,
            bytes: bytes.map(i64::unsigned_abs),
        })
    };
    Ok(rows.into_iter().filter_map(finding).collect())
}

pub async fn replace(db: &mut Conn, storage: i64, findings: &[Finding]) -> Result<()> {
    diesel::delete(storage_findings::table.filter(storage_findings::storage_id.eq(storage)))
        .execute(db)
        .await?;
    let paths: Vec<&str> = findings.iter().map(|found| found.path.as_str()).collect();
    let kinds: Vec<&str> = findings.iter().map(|found| found.kind.as_str()).collect();
    let sizes: Vec<Option<i64>> = findings
        .iter()
        .map(|found| found.bytes?.try_into().ok())
        .collect();
    diesel::sql_query(
        "INSERT INTO storage_findings (storage_id, path, kind, bytes)
         SELECT $1, * FROM unnest($2, $3, $4) ON CONFLICT DO NOTHING",
    )
    .bind::<BigInt, _>(storage)
    .bind::<Array<Text>, _>(paths)
    .bind::<Array<Text>, _>(kinds)
    .bind::<Array<Nullable<BigInt>>, _>(sizes)
    .execute(db)
    .await?;
    Ok(())
}
