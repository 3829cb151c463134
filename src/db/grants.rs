//! Stores plans: ends rows of shares, roles and memberships, and begins others.
//!
//! Each statement takes all its rows as one JSON array, so a plan of one row and an import share
//! them.

use diesel::sql_types::{Array, BigInt, Bool, Jsonb, Timestamptz};
use serde_json::{Value, json};

use super::{prelude::*, statement::Statement};
use crate::{
    error::Error,
    policy::{
        Action, Effect, Origin, Share,
        plan::{Grant, Plan},
    },
};

/// The statements for one table. $1 is the rows, and $2 the moment of the change.
#[derive(PartialEq)]
struct Table {
    end: &'static str,
    begin: &'static str,
}

macro_rules! table {
    ($name:literal, found_by: $condition:literal, columns: $columns:literal) => {
        Table {
            end: concat!(
                "UPDATE ",
                $name,
                " held SET valid_to = $2 FROM jsonb_populate_recordset(NULL::",
                $name,
                ", $1) ended ",
                "WHERE held.valid_to > $2 AND ",
                $condition
            ),
            begin: concat!(
                "INSERT INTO ",
                $name,
                " (valid_from, ",
                $columns,
                ") ",
                "SELECT $2, ",
                $columns,
                " FROM jsonb_populate_recordset(NULL::",
                $name,
                ", $1)"
            ),
        }
    };
}

const SHARES: Table = table!(
    "shares",
    found_by: "held.asset_id = ended.asset_id AND held.grantee_id = ended.grantee_id
        AND held.valid_from = ended.valid_from AND held.adds = ended.adds
        AND (held.expires_at, held.limit_from, held.limit_to, held.limit_contents_to)
            IS NOT DISTINCT FROM (ended.expires_at, ended.limit_from, ended.limit_to, ended.limit_contents_to)
        AND (held.read, held.write, held.read_contents, held.write_contents)
            = (ended.read, ended.write, ended.read_contents, ended.write_contents)",
    columns: "workspace_id, asset_id, user_id, organization_id, read, write, read_contents, write_contents,
        adds, limit_from, limit_to, limit_contents_to, granted_by, expires_at, valid_to"
);
const ROLES: Table = table!(
    "role_assignments",
    found_by: "held.computation_id = ended.computation_id AND held.user_id = ended.user_id AND held.role = ended.role",
    columns: "workspace_id, computation_id, user_id, role, granted_by, expires_at, valid_to"
);
const MEMBERSHIPS: Table = table!(
    "workspace_members",
    found_by: "held.workspace_id = ended.workspace_id AND held.user_id = ended.user_id",
    columns: "workspace_id, user_id, role, granted_by, expires_at, valid_to"
);
const AFFILIATIONS: Table = table!(
    "organization_members",
    found_by: "held.organization_id = ended.organization_id AND held.user_id = ended.user_id",
    columns: "organization_id, user_id, role"
);
const TABLES: [Table; 4] = [MEMBERSHIPS, AFFILIATIONS, ROLES, SHARES];

/// The plans must not touch each other's rows. `workspace` is `None` for members of organizations.
pub async fn store(db: &mut Conn, workspace: Option<Id>, plans: &[Plan], at: Moment) -> Result<()> {
    for table in &TABLES {
        let ends = plans.iter().flat_map(|plan| &plan.ends);
        run(db, table.end, rows_for(table, ends, workspace), at).await?;
    }
    let caps: Vec<(Id, Moment)> = plans.iter().filter_map(|plan| plan.cap).collect();
    if let Some(workspace) = workspace {
        cap(db, workspace, &caps, at).await?;
    }
    for table in &TABLES {
        let begins = plans.iter().flat_map(|plan| &plan.begins);
        run(db, table.begin, rows_for(table, begins, workspace), at).await?;
    }
    Ok(())
}

async fn run(db: &mut Conn, sql: &'static str, rows: Vec<Value>, at: Moment) -> Result<()> {
    let planned = rows.len();
    if planned == 0 {
        return Ok(());
    }
    let statement = Statement::<()>::new(sql)
        .bind::<Jsonb>(Value::Array(rows))
        .bind::<Timestamptz>(at);
    let written = statement.execute(db).await?;
    // A grant that should have ended and did not would go on allowing.
    if written != planned {
        return Err(Error::internal(anyhow::anyhow!(
            "{planned} rows were planned, and {written} written: {sql}"
        )));
    }
    Ok(())
}

/// Makes each user's roles and shares end no later than their membership.
async fn cap(db: &mut Conn, workspace: Id, caps: &[(Id, Moment)], at: Moment) -> Result<()> {
    const SQL: &str = "
        WITH membership (member, ends) AS (SELECT * FROM unnest($1, $2)),
        roles AS (
            UPDATE role_assignments SET valid_to = least(expires_at, ends) FROM membership
            WHERE workspace_id = $3 AND user_id = member AND valid_to > $4
        )
        UPDATE shares SET valid_to = least(expires_at, ends) FROM membership
        WHERE workspace_id = $3 AND grantee_id = member AND valid_to > $4";
    if caps.is_empty() {
        return Ok(());
    }
    let (users, ends): (Vec<Id>, Vec<Moment>) = caps.iter().copied().unzip();
    let statement = Statement::<()>::new(SQL)
        .bind::<Array<BigInt>>(users)
        .bind::<Array<Timestamptz>>(ends)
        .bind::<BigInt>(workspace)
        .bind::<Timestamptz>(at);
    statement.execute(db).await?;
    Ok(())
}

fn rows_for<'a>(
    table: &Table,
    grants: impl Iterator<Item = &'a Grant>,
    workspace: Option<Id>,
) -> Vec<Value> {
    let own = grants.filter(|grant| table_of(grant) == table);
    own.map(|grant| row(grant, workspace)).collect()
}

fn table_of(grant: &Grant) -> &'static Table {
    match grant {
        Grant::Share(_) => &SHARES,
        Grant::Role(_) => &ROLES,
        Grant::Membership { .. } => &MEMBERSHIPS,
        Grant::Affiliation { .. } => &AFFILIATIONS,
    }
}

fn row(grant: &Grant, workspace: Option<Id>) -> Value {
    let (mut row, origin) = match grant {
        Grant::Share(share) => (share_columns(share), share.origin),
        Grant::Role(held) => {
            let columns = json!({"computation_id": held.computation, "user_id": held.user, "role": held.role.slug});
            (columns, held.origin)
        }
        Grant::Membership {
            user, membership, ..
        } => (
            json!({"user_id": user, "role": membership.role}),
            membership.origin,
        ),
        Grant::Affiliation {
            organization,
            user,
            role,
        } => {
            return json!({"organization_id": organization, "user_id": user, "role": role});
        }
    };
    let Origin {
        by,
        since,
        expires_at,
        end,
    } = origin;
    if let Some(columns) = row.as_object_mut() {
        columns.insert("workspace_id".into(), json!(workspace));
        columns.insert("granted_by".into(), json!(by));
        columns.insert("expires_at".into(), json!(expires_at));
        columns.insert("valid_from".into(), json!(since));
        columns.insert(
            "valid_to".into(),
            end.finite().map_or(json!("infinity"), |end| json!(end)),
        );
    }
    row
}

fn share_columns(share: &Share) -> Value {
    let (limit_to, limit_from) = match share.effect {
        Effect::Limits { to, from } => (Some(to), Some(from)),
        Effect::Replaces | Effect::Adds => (None, None),
    };
    json!({
        "asset_id": share.asset,
        "grantee_id": share.grantee.id(),
        "user_id": share.grantee.user(),
        "organization_id": share.grantee.organization(),
        "read": share.permissions.has(Action::Read),
        "write": share.permissions.has(Action::Write),
        "read_contents": share.content_permissions.has(Action::Read),
        "write_contents": share.content_permissions.has(Action::Write),
        "adds": share.effect == Effect::Adds,
        "limit_from": limit_from,
        "limit_to": limit_to.map(|to| to.asset),
        "limit_contents_to": limit_to.map(|to| to.contents),
    })
}

/// Whether, between the two moments, a grant of one of these holders began or ended on the resource
/// beside them.
pub async fn changed_between(
    db: &mut Conn,
    pairs: &[(Id, Id)],
    after: Moment,
    before: Moment,
) -> Result<bool> {
    const SQL: &str = "
        SELECT EXISTS (
            SELECT FROM unnest($1, $2) asked (resource, holder), LATERAL (
                SELECT valid_from, valid_to FROM shares WHERE asset_id = resource AND grantee_id = holder
                UNION ALL
                SELECT valid_from, valid_to FROM role_assignments WHERE computation_id = resource AND user_id = holder
                UNION ALL
                SELECT valid_from, valid_to FROM workspace_members WHERE workspace_id = resource AND user_id = holder
                UNION ALL
                SELECT valid_from, valid_to FROM organization_members
                WHERE organization_id = resource AND user_id = holder
            ) held
            WHERE (valid_from > $3 AND valid_from < $4) OR (valid_to > $3 AND valid_to < $4)
        )";
    if pairs.is_empty() {
        return Ok(false);
    }
    let (resources, holders): (Vec<Id>, Vec<Id>) = pairs.iter().copied().unzip();
    let statement = Statement::<Bool>::new(SQL)
        .bind::<Array<BigInt>>(resources)
        .bind::<Array<BigInt>>(holders)
        .bind::<Timestamptz>(after)
        .bind::<Timestamptz>(before);
    Ok(statement.get_result(db).await?)
}
