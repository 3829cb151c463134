//! Store users, roles and servers, by the numbers that vantage6 names them with.

use crate::{
    access::{
        prelude::*,
        views::store::{
            Identity, StoreView,
            people::{self, Handle, StoreUser},
            remote,
        },
    },
    db::store::people::Who,
    policy::store::{Role, Rule},
};

/// The store user with this number, for a caller who is that user or holds `rule`.
pub async fn user(store: &mut StoreView<'_>, id: Id, rule: Rule) -> Result<StoreUser> {
    if !store.me.is(id) {
        store.require(rule)?;
    }
    let found = db::store::people::load(&mut store.db, &[id], store.now)
        .await?
        .remove(&id);
    found
        .filter(|known| known.facts.grant.is_some())
        .map(StoreUser::from)
        .ok_or_else(|| Error::unknown("store user"))
}

/// For a caller who registers users: the store user with this handle, if there is one.
pub async fn registered(store: &mut StoreView<'_>, handle: &Handle) -> Result<Option<StoreUser>> {
    store.require(Rule::UserCreate)?;
    let found = people::named(store, handle).await?;
    Ok(found
        .filter(|known| known.facts.grant.is_some())
        .map(StoreUser::from))
}

pub fn handle(who: &Who) -> Result<Handle> {
    who.handle
        .parse()
        .map_err(|complaint: String| Error::internal(anyhow::anyhow!(complaint)))
}

/// In vantage6, a username means someone at the caller's own server.
pub async fn at_callers_server(store: &mut StoreView<'_>, username: &str) -> Result<Handle> {
    let invalid = |complaint: String| Error::invalid("username", complaint);
    let Identity::Remote(caller) = &store.identity else {
        return username.parse().map_err(invalid);
    };
    remote::check_username(username).map_err(invalid)?;
    let server = remote::accepted(&mut store.db, &store.policies, &caller.url, store.now).await?;
    Ok(Handle::Remote {
        username: username.into(),
        server: server.id,
    })
}

/// The roles that the caller may know of. The fixed ones are 1 to 5, and a custom role's id is
/// counted on from there.
pub async fn numbered_roles(store: &mut StoreView<'_>) -> Result<Vec<(Id, Role)>> {
    let mut numbered = Vec::new();
    let mut last_fixed = 0;
    for role in people::roles_in_sight(store).await? {
        if role.built_in {
            last_fixed += 1;
            numbered.push((last_fixed, role));
        } else if let Some(id) = db::store::roles::id_ever(&mut store.db, &role.slug).await? {
            numbered.push((last_fixed + id, role));
        }
    }
    Ok(numbered)
}
