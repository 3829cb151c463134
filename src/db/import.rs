//! Changes to many members at once. Each statement takes its rows as arrays.

use diesel::{
    sql_query,
    sql_types::{Array, BigInt, Nullable, Text, Timestamptz},
};
use diesel_async::SimpleAsyncConnection;

use super::{prelude::*, users::User};
use crate::policy::{Assignment, Membership, OrganizationRole};

fn column<'a, Row, Value>(rows: &'a [Row], value: impl Fn(&'a Row) -> Value) -> Vec<Value> {
    rows.iter().map(value).collect()
}

#[derive(QueryableByName)]
struct Made {
    #[diesel(sql_type = BigInt)]
    id: Id,
    #[diesel(sql_type = Text)]
    username: String,
}

/// Returns the id of each username. The users are not usable until `activate` has given them a state.
pub async fn insert_users(db: &mut Conn, users: &[&User]) -> Result<Vec<(String, Id)>> {
    let made: Vec<Made> =
        sql_query("INSERT INTO users (username, name, email) SELECT * FROM unnest($1, $2, $3) RETURNING id, username")
            .bind::<Array<Text>, _>(column(users, |user| &user.username))
            .bind::<Array<Text>, _>(column(users, |user| &user.name))
            .bind::<Array<Nullable<Text>>, _>(column(users, |user| user.email.as_deref()))
            .load(db)
            .await?;
    Ok(made.into_iter().map(|made| (made.username, made.id)).collect())
}

pub async fn activate(db: &mut Conn, users: &[Id], at: Moment) -> Result<()> {
    sql_query(
        "INSERT INTO user_states (user_id, active, platform_admin, valid_from) SELECT unnest($1), true, false, $2",
    )
    .bind::<Array<BigInt>, _>(users)
    .bind::<Timestamptz, _>(at)
    .execute(db)
    .await?;
    Ok(())
}

/// Each is an organization, a user and their role there from now on.
pub async fn set_organization_roles(db: &mut Conn, rows: &[(Id, Id, OrganizationRole)], at: Moment) -> Result<()> {
    let end = "UPDATE organization_members held SET valid_to = $4 FROM unnest($1, $2, $3) new (organization, member)
        WHERE held.organization_id = new.organization AND held.user_id = new.member AND held.valid_to > $4";
    let begin = "INSERT INTO organization_members (organization_id, user_id, role, valid_from)
        SELECT *, $4 FROM unnest($1, $2, $3)";
    for statement in [end, begin].into_iter().filter(|_| !rows.is_empty()) {
        sql_query(statement)
            .bind::<Array<BigInt>, _>(column(rows, |row| row.0))
            .bind::<Array<BigInt>, _>(column(rows, |row| row.1))
            .bind::<Array<Text>, _>(column(rows, |row| row.2.as_str()))
            .bind::<Timestamptz, _>(at)
            .execute(db)
            .await?;
    }
    Ok(())
}

/// Also makes each user's roles and shares end no later than their new membership.
pub async fn set_memberships(db: &mut Conn, workspace: Id, rows: &[(Id, Membership)], at: Moment) -> Result<()> {
    const NEW: &str = "unnest($3, $4, $5, $6, $7) new (member, role, granted_by, expires_at, valid_to)";
    let update = |table: &str, user: &str, end: &str| {
        format!(
            "UPDATE {table} held SET valid_to = {end} FROM {NEW}
            WHERE held.workspace_id = $1 AND held.{user} = new.member AND held.valid_to > $2"
        )
    };
    let statements = [
        update("workspace_members", "user_id", "$2"),
        update("role_assignments", "user_id", "least(held.expires_at, new.valid_to)"),
        update("shares", "grantee_id", "least(held.expires_at, new.valid_to)"),
        format!(
            "INSERT INTO workspace_members (workspace_id, valid_from, user_id, role, granted_by, expires_at, valid_to)
            SELECT $1, $2, * FROM {NEW}"
        ),
    ];
    for statement in statements.into_iter().filter(|_| !rows.is_empty()) {
        sql_query(statement)
            .bind::<BigInt, _>(workspace)
            .bind::<Timestamptz, _>(at)
            .bind::<Array<BigInt>, _>(column(rows, |row| row.0))
            .bind::<Array<Text>, _>(column(rows, |row| row.1.role.as_str()))
            .bind::<Array<BigInt>, _>(column(rows, |row| row.1.origin.by))
            .bind::<Array<Nullable<Timestamptz>>, _>(column(rows, |row| row.1.origin.expires_at))
            .bind::<Array<Timestamptz>, _>(column(rows, |row| row.1.origin.end))
            .execute(db)
            .await?;
    }
    Ok(())
}

/// Each takes the place of the same role of the same user, if they hold it.
pub async fn assign(db: &mut Conn, workspace: Id, rows: &[Assignment], at: Moment) -> Result<()> {
    let end = "UPDATE role_assignments held SET valid_to = $2 FROM unnest($3, $4, $5) new (computation, member, role)
        WHERE held.computation_id = new.computation AND held.user_id = new.member AND held.role = new.role
            AND held.valid_to > $2";
    let begin = "INSERT INTO role_assignments
        (workspace_id, valid_from, computation_id, user_id, role, granted_by, expires_at, valid_to)
        SELECT $1, $2, * FROM unnest($3, $4, $5, $6, $7, $8)";
    for statement in [end, begin].into_iter().filter(|_| !rows.is_empty()) {
        sql_query(statement)
            .bind::<BigInt, _>(workspace)
            .bind::<Timestamptz, _>(at)
            .bind::<Array<BigInt>, _>(column(rows, |row| row.computation))
            .bind::<Array<BigInt>, _>(column(rows, |row| row.user))
            .bind::<Array<Text>, _>(column(rows, |row| &row.role.slug))
            .bind::<Array<BigInt>, _>(column(rows, |row| row.origin.by))
            .bind::<Array<Nullable<Timestamptz>>, _>(column(rows, |row| row.origin.expires_at))
            .bind::<Array<Timestamptz>, _>(column(rows, |row| row.origin.end))
            .execute(db)
            .await?;
    }
    Ok(())
}

/// Plans made while these tables were small, those that check foreign keys too, would scan them once for each row.
pub async fn refresh_statistics(db: &mut Conn) -> Result<()> {
    const TABLES: &str = "users, user_states, organization_members, workspace_members, role_assignments";
    Ok(db.batch_execute(&format!("ANALYZE (SKIP_LOCKED) {TABLES}; DISCARD PLANS")).await?)
}
