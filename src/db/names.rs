//! The names behind ids.

use std::collections::HashMap;

use super::{
    prelude::*,
    schema::{assets, computations, organizations, users, workspaces},
};
use crate::{
    policy::Principal,
    sentence::{Link, LinkKind},
};

/// Looks in one table after another, and stops once every id is found.
pub async fn load(db: &mut Conn, ids: impl IntoIterator<Item = Id>) -> Result<HashMap<Id, Link>> {
    let mut found = HashMap::from([(Principal::Everyone.id(), Link::everyone())]);
    let mut wanted: Vec<Id> = ids.into_iter().collect();
    wanted.sort_unstable();
    wanted.dedup();
    for kind in [LinkKind::User, LinkKind::Organization, LinkKind::Asset, LinkKind::Computation, LinkKind::Workspace] {
        wanted.retain(|id| !found.contains_key(id));
        if wanted.is_empty() {
            break;
        }
        let rows = of_kind(db, kind, &wanted).await?;
        found.extend(rows.into_iter().map(|(id, key, name)| (id, Link::new(kind, key, name))));
    }
    Ok(found)
}

async fn of_kind(db: &mut Conn, kind: LinkKind, ids: &[Id]) -> Result<Vec<(Id, String, String)>> {
    macro_rules! global {
        ($table:ident, $slug:ident) => {
            $table::table.filter($table::id.eq_any(ids)).select(($table::id, $table::$slug, $table::name))
        };
    }
    macro_rules! in_workspace {
        ($table:ident) => {
            $table::table
                .inner_join(workspaces::table.on(workspaces::id.eq($table::workspace_id)))
                .filter($table::id.eq_any(ids))
                .select(($table::id, workspaces::slug.concat("/").concat($table::slug), $table::name))
        };
    }
    Ok(match kind {
        LinkKind::User => global!(users, username).load(db).await?,
        LinkKind::Organization => global!(organizations, slug).load(db).await?,
        LinkKind::Workspace => global!(workspaces, slug).load(db).await?,
        LinkKind::Asset => in_workspace!(assets).load(db).await?,
        LinkKind::Computation => in_workspace!(computations).load(db).await?,
        _ => Vec::new(),
    })
}
