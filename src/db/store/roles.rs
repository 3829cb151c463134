//! The store's custom roles.

use crate::{
    db::{prelude::*, schema::store::store_roles},
    policy::store::Role,
};

/// The fixed roles, then the custom ones by slug.
pub async fn all(db: &mut Conn, at: Moment) -> Result<Vec<Role>> {
    let query = store_roles::table
        .filter(holding!(store_roles, at))
        .order(store_roles::slug);
    let rows: Vec<(String, String, Vec<String>)> = query
        .select((store_roles::slug, store_roles::name, store_roles::rules))
        .load(db)
        .await?;
    let custom = |(slug, name, rules): (_, _, Vec<_>)| Role {
        slug,
        name,
        rules: super::rules(&rules),
        built_in: false,
    };
    Ok(Role::fixed()
        .into_iter()
        .chain(rows.into_iter().map(custom))
        .collect())
}

/// Finds deleted ones too.
pub async fn id_ever(db: &mut Conn, slug: &str) -> Result<Option<Id>> {
    Ok(store_roles::table
        .filter(store_roles::slug.eq(slug))
        .select(store_roles::role_id)
        .first(db)
        .await
        .optional()?)
}

/// Begins a new role, or a new version of one.
pub async fn save(db: &mut Conn, role: &Role, at: Moment) -> Result<Id> {
    let id = delete(db, &role.slug, at).await?;
    let row = (
        id.map(|id| store_roles::role_id.eq(id)),
        store_roles::slug.eq(&role.slug),
        store_roles::name.eq(&role.name),
        store_roles::rules.eq(role.rules.spellings()),
        store_roles::valid_from.eq(at),
    );
    Ok(insert_into(store_roles::table)
        .values(row)
        .returning(store_roles::role_id)
        .get_result(db)
        .await?)
}

pub async fn delete(db: &mut Conn, slug: &str, at: Moment) -> Result<Option<Id>> {
    let ending = end!(store_roles, store_roles::slug.eq(slug), at);
    Ok(ending
        .returning(store_roles::role_id)
        .get_result(db)
        .await
        .optional()?)
}
