//! Shares.

use super::{
    computations::least,
    prelude::*,
    schema::{placements, shares},
};
use crate::policy::{Action, Actions, Origin, Principal, Share};

/// Past this many pairs of asset and grantee, reading each asset's shares beats looking every pair up.
const MOST_PAIRS_TO_LOOK_UP: usize = 400;

#[derive(Queryable, Selectable)]
#[diesel(table_name = shares)]
struct Row {
    asset_id: Id,
    user_id: Option<Id>,
    organization_id: Option<Id>,
    read: bool,
    write: bool,
    read_contents: bool,
    write_contents: bool,
    granted_by: Id,
    expires_at: Option<Moment>,
    valid_from: Moment,
    valid_to: Moment,
}

pub(super) fn permissions(read: bool, write: bool) -> Actions {
    read.then_some(Action::Read).into_iter().chain(write.then_some(Action::Write)).collect()
}

impl From<Row> for Share {
    fn from(row: Row) -> Self {
        Self {
            asset: row.asset_id,
            grantee: Principal::from_columns(row.user_id, row.organization_id),
            permissions: permissions(row.read, row.write),
            content_permissions: permissions(row.read_contents, row.write_contents),
            origin: Origin { by: row.granted_by, since: row.valid_from, expires_at: row.expires_at, end: row.valid_to },
        }
    }
}

fn from_rows(rows: Vec<Row>) -> Vec<Share> {
    rows.into_iter().map(Share::from).collect()
}

/// The shares on these assets: at least those of the grantees given, or else all.
pub async fn on(db: &mut Conn, assets: &[Id], grantees: Option<&[Id]>, at: Moment) -> Result<Vec<Share>> {
    let query =
        shares::table.filter(shares::asset_id.eq_any(assets).and(holding!(shares, at))).select(Row::as_select());
    Ok(from_rows(match grantees {
        _ if assets.is_empty() => Vec::new(),
        Some(ids) if ids.len() * assets.len() <= MOST_PAIRS_TO_LOOK_UP => {
            query.filter(shares::grantee_id.eq_any(ids)).load(db).await?
        }
        // Adding nothing keeps the list out of the index condition, and still spares sending the rows.
        Some(ids) if ids.len() <= MOST_PAIRS_TO_LOOK_UP => {
            query.filter((shares::grantee_id + 0).eq_any(ids)).load(db).await?
        }
        _ => query.load(db).await?,
    }))
}

pub async fn held_by(db: &mut Conn, workspace: Id, grantees: &[Id], at: Moment) -> Result<Vec<Share>> {
    let query = shares::table.filter(shares::workspace_id.eq(workspace).and(shares::grantee_id.eq_any(grantees)));
    Ok(from_rows(query.filter(holding!(shares, at)).select(Row::as_select()).order(shares::id).load(db).await?))
}

/// One grantee's shares on what is inside a group, at any depth.
pub async fn inside(db: &mut Conn, workspace: Id, group: Id, grantee: Principal, at: Moment) -> Result<Vec<Share>> {
    let query = shares::table
        .inner_join(placements::table.on(placements::asset_id.eq(shares::asset_id)))
        .filter(shares::workspace_id.eq(workspace).and(shares::grantee_id.eq(grantee.id())).and(holding!(shares, at)))
        .filter(placements::ancestors.contains(vec![group]).and(holding!(placements, at)));
    Ok(from_rows(query.select(Row::as_select()).order(shares::id).load(db).await?))
}

pub async fn ending_by(db: &mut Conn, workspace: Id, end: Moment, at: Moment) -> Result<Vec<Share>> {
    let query = shares::table
        .filter(shares::workspace_id.eq(workspace).and(shares::valid_to.le(end)).and(holding!(shares, at)));
    let query = query.filter(diesel::dsl::sql::<diesel::sql_types::Bool>("valid_to <> 'infinity'"));
    Ok(from_rows(query.select(Row::as_select()).order(shares::valid_to).load(db).await?))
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
