//! Shares.

use diesel::sql_types::{Array, BigInt, Bool, Nullable, Timestamptz};

use super::{
    computations::least,
    prelude::*,
    schema::{placements, shares},
    statement::Statement,
};
use crate::policy::{Action, Actions, Origin, Principal, Share};

/// Past this many pairs of asset and grantee, reading each asset's shares beats looking every pair up.
const MOST_PAIRS_TO_LOOK_UP: usize = 100;

pub(super) type Columns = (
    BigInt,
    Nullable<BigInt>,
    Nullable<BigInt>,
    Bool,
    Bool,
    Bool,
    Bool,
    BigInt,
    Nullable<Timestamptz>,
    Timestamptz,
    Timestamptz,
);
pub(super) type Row = (Id, Option<Id>, Option<Id>, bool, bool, bool, bool, Id, Option<Moment>, Moment, Moment);

macro_rules! columns {
    () => {{
        use shares::*;
        let (from, to) = (valid_from, valid_to);
        (
            asset_id,
            user_id,
            organization_id,
            read,
            write,
            read_contents,
            write_contents,
            granted_by,
            expires_at,
            from,
            to,
        )
    }};
}

pub(super) fn permissions(read: bool, write: bool) -> Actions {
    read.then_some(Action::Read).into_iter().chain(write.then_some(Action::Write)).collect()
}

pub(super) fn share(row: Row) -> Share {
    let (asset, user, organization, read, write, read_contents, write_contents, by, expires_at, since, end) = row;
    Share {
        asset,
        grantee: Principal::from_columns(user, organization),
        permissions: permissions(read, write),
        content_permissions: permissions(read_contents, write_contents),
        origin: Origin { by, since, expires_at, end },
    }
}

fn from_rows(rows: Vec<Row>) -> Vec<Share> {
    rows.into_iter().map(share).collect()
}

/// The shares on these assets: those of the grantees given, or else all.
pub async fn on(db: &mut Conn, assets: &[Id], grantees: Option<&[Id]>, at: Moment) -> Result<Vec<Share>> {
    on_between(db, assets, grantees, [at, at]).await
}

/// Those that held at any time from the one moment to the other.
pub async fn on_between(
    db: &mut Conn,
    assets: &[Id],
    grantees: Option<&[Id]>,
    [earlier, later]: [Moment; 2],
) -> Result<Vec<Share>> {
    macro_rules! shares_on {
        ($($narrowing:literal)?) => {
            concat!(
                "SELECT asset_id, user_id, organization_id, read, write, read_contents, write_contents, granted_by,
                    expires_at, valid_from, valid_to
                 FROM shares WHERE asset_id = ANY ((SELECT $1)::bigint[])
                    AND valid_to > (SELECT $2) AND valid_from <= (SELECT $3)",
                $($narrowing)?
            )
        };
    }
    let sql = match grantees {
        _ if assets.is_empty() => return Ok(Vec::new()),
        None => shares_on!(),
        Some(ids) if ids.len() * assets.len() <= MOST_PAIRS_TO_LOOK_UP => {
            shares_on!(" AND grantee_id = ANY ((SELECT $4)::bigint[])")
        }
        // IS TRUE makes the list a hash table to filter by, and keeps it out of the index condition.
        Some(_) => shares_on!(" AND (grantee_id IN (SELECT unnest((SELECT $4)))) IS TRUE"),
    };
    let statement = Statement::<Columns>::new(sql)
        .bind::<Array<BigInt>>(assets)
        .bind::<Timestamptz>(earlier)
        .bind::<Timestamptz>(later)
        .bind::<Array<BigInt>>(grantees.unwrap_or_default());
    Ok(from_rows(statement.load(db).await?))
}

pub async fn held_by(db: &mut Conn, workspace: Id, grantees: &[Id], at: Moment) -> Result<Vec<Share>> {
    let query = shares::table.filter(shares::workspace_id.eq(workspace).and(shares::grantee_id.eq_any(grantees)));
    Ok(from_rows(query.filter(holding!(shares, at)).select(columns!()).order(shares::id).load(db).await?))
}

/// One grantee's shares on what is inside a group, at any depth.
pub async fn inside_group(
    db: &mut Conn,
    workspace: Id,
    group: Id,
    grantee: Principal,
    at: Moment,
) -> Result<Vec<Share>> {
    let query = shares::table
        .inner_join(placements::table.on(placements::asset_id.eq(shares::asset_id)))
        .filter(shares::workspace_id.eq(workspace).and(shares::grantee_id.eq(grantee.id())).and(holding!(shares, at)))
        .filter(placements::ancestors.contains(vec![group]).and(holding!(placements, at)));
    Ok(from_rows(query.select(columns!()).order(shares::id).load(db).await?))
}

pub async fn ending_by(db: &mut Conn, workspace: Id, end: Moment, at: Moment) -> Result<Vec<Share>> {
    let query = shares::table
        .filter(shares::workspace_id.eq(workspace).and(shares::valid_to.le(end)).and(holding!(shares, at)));
    let query = query.filter(diesel::dsl::sql::<Bool>("valid_to <> 'infinity'"));
    Ok(from_rows(query.select(columns!()).order(shares::valid_to).load(db).await?))
}

pub async fn insert(db: &mut Conn, workspace: Id, share: &Share) -> Result<()> {
    let row = (
        shares::workspace_id.eq(workspace),
        shares::asset_id.eq(share.asset),
        shares::user_id.eq(share.grantee.user()),
        shares::organization_id.eq(share.grantee.organization()),
        shares::read.eq(share.permissions.has(Action::Read)),
        shares::write.eq(share.permissions.has(Action::Write)),
        shares::read_contents.eq(share.content_permissions.has(Action::Read)),
        shares::write_contents.eq(share.content_permissions.has(Action::Write)),
        shares::granted_by.eq(share.origin.by),
        shares::expires_at.eq(share.origin.expires_at),
        shares::valid_from.eq(share.origin.since),
        shares::valid_to.eq(share.origin.end),
    );
    insert_into(shares::table).values(row).execute(db).await?;
    Ok(())
}

pub async fn end_for(db: &mut Conn, grantee: Principal, assets: &[Id], at: Moment) -> Result<()> {
    end!(shares, shares::grantee_id.eq(grantee.id()).and(shares::asset_id.eq_any(assets)), at).execute(db).await?;
    Ok(())
}

pub async fn end_on(db: &mut Conn, asset: Id, at: Moment) -> Result<()> {
    end!(shares, shares::asset_id.eq(asset), at).execute(db).await?;
    Ok(())
}

/// Makes a grantee's shares end no later than their membership.
pub async fn cap(db: &mut Conn, workspace: Id, grantee: Principal, cap: Moment, at: Moment) -> Result<()> {
    let theirs = shares::table
        .filter(shares::workspace_id.eq(workspace).and(shares::grantee_id.eq(grantee.id())))
        .filter(shares::valid_to.gt(at));
    update(theirs).set(shares::valid_to.eq(least(shares::expires_at, cap))).execute(db).await?;
    Ok(())
}
