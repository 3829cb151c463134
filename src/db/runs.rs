//! Runs.
use super::{
    prelude::*,
    schema::{runs, withdrawals},
};

pub async fn exist(db: &mut Conn, computation: Id) -> Result<bool> {
    Ok(diesel::select(exists(runs::table.filter(runs::computation_id.eq(computation)))).get_result(db).await?)
}

pub async fn withdraw(db: &mut Conn, assets: &[Id], at: Moment) -> Result<()> {
    let rows: Vec<_> = assets.iter().map(|id| (withdrawals::asset_id.eq(id), withdrawals::at.eq(at))).collect();
    insert_into(withdrawals::table).values(rows).on_conflict_do_nothing().execute(db).await?;
    Ok(())
}
