//! Failed sign-ins, and the addresses that accounts are known to use.

use diesel::dsl::now;

use super::{
    prelude::*,
    schema::{familiar_addresses, sign_in_failures},
};

#[derive(Queryable)]
pub struct Failure {
    pub same_name: bool,
    pub same_address: bool,
    pub at: Moment,
}

/// The failures with this name or from this address, newest first.
pub async fn failures(
    db: &mut Conn,
    name_hash: &[u8],
    address: &str,
    since: Moment,
) -> Result<Vec<Failure>> {
    let same_name = sign_in_failures::name_hash.eq(name_hash);
    let same_address = sign_in_failures::address.eq(address);
    let query = sign_in_failures::table.filter(
        same_name
            .or(same_address)
            .and(sign_in_failures::at.gt(since)),
    );
    Ok(query
        .select((same_name, same_address, sign_in_failures::at))
        .order(sign_in_failures::at.desc())
        .load(db)
        .await?)
}

pub async fn is_familiar(db: &mut Conn, name_hash: &[u8], address: &str) -> Result<bool> {
    Ok(
        diesel::select(exists(familiar_addresses::table.find((name_hash, address))))
            .get_result(db)
            .await?,
    )
}

pub async fn record_failure(db: &mut Conn, name_hash: &[u8], address: &str) -> Result<()> {
    let row = (
        sign_in_failures::name_hash.eq(name_hash),
        sign_in_failures::address.eq(address),
    );
    insert_into(sign_in_failures::table)
        .values(row)
        .execute(db)
        .await?;
    Ok(())
}

pub async fn record_success(db: &mut Conn, name_hash: &[u8], address: &str) -> Result<()> {
    let own = sign_in_failures::name_hash
        .eq(name_hash)
        .and(sign_in_failures::address.eq(address));
    diesel::delete(sign_in_failures::table.filter(own))
        .execute(db)
        .await?;
    insert_into(familiar_addresses::table)
        .values((
            familiar_addresses::name_hash.eq(name_hash),
            familiar_addresses::address.eq(address),
        ))
        .on_conflict((familiar_addresses::name_hash, familiar_addresses::address))
        .do_update()
        .set(familiar_addresses::at.eq(now))
        .execute(db)
        .await?;
    Ok(())
}

pub async fn forget_failures(db: &mut Conn, name_hash: &[u8]) -> Result<()> {
    diesel::delete(sign_in_failures::table.filter(sign_in_failures::name_hash.eq(name_hash)))
        .execute(db)
        .await?;
    Ok(())
}

pub async fn sweep(db: &mut Conn, failures_before: Moment, addresses_before: Moment) -> Result<()> {
    diesel::delete(sign_in_failures::table.filter(sign_in_failures::at.lt(failures_before)))
        .execute(db)
        .await?;
    diesel::delete(familiar_addresses::table.filter(familiar_addresses::at.lt(addresses_before)))
        .execute(db)
        .await?;
    Ok(())
}
