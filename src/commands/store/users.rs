//! Registering, changing and removing store users.

use serde_json::Value;

use super::{mention, open};
use crate::{
    access::views::store::{
        Caller, StoreView,
        people::{Handle, named},
    },
    commands::prelude::*,
    db::store::people::{self, Known},
    policy::store::{Grant, Rule, Rules, grants},
};

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = StoreHolding)]
pub struct Holding {
    pub roles: Vec<Slug>,
    /// Single rules, besides those of the roles.
    #[serde(default)]
    pub rules: Rules,
}

pub(super) fn recorded(grant: Option<&Grant>) -> Value {
    let slugs = |grant: &Grant| {
        grant
            .roles
            .iter()
            .map(|role| role.slug.clone())
            .collect::<Vec<_>>()
    };
    json!(grant.map(|grant| json!({"roles": slugs(grant), "rules": grant.singles})))
}

pub async fn put(caller: &Caller, handle: &Handle, holding: Holding) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    if !store.me.holds(Rule::UserCreate) {
        store.require(Rule::UserEdit)?;
    }
    let user = find_or_introduce(&mut store, handle).await?;
    let mut roles = db::store::roles::all(&mut store.db, store.now).await?;
    if let Some(slug) = holding
        .roles
        .iter()
        .find(|slug| roles.iter().all(|role| role.slug != ***slug))
    {
        return Err(Error::invalid(
            "roles",
            format!("The store has no role {slug}."),
        ));
    }
    roles.retain(|role| holding.roles.iter().any(|slug| role.slug == **slug));
    let after = Grant {
        roles,
        singles: holding.rules,
    };
    grants::change_user(&store.me, &user.facts, Some(&after))?;
    set(&mut store, &mut log, &user, Some(&after)).await?;
    log.close_store(store, ()).await
}

pub async fn remove(caller: &Caller, handle: &Handle) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    store.require(Rule::UserDelete)?;
    let user = named(&mut store, handle)
        .await?
        .ok_or_else(|| Error::unknown("user"))?;
    grants::change_user(&store.me, &user.facts, None)?;
    set(&mut store, &mut log, &user, None).await?;
    log.close_store(store, ()).await
}

/// A name at a whitelisted server is taken on trust, since the store cannot list that server's
/// users.
async fn find_or_introduce(store: &mut StoreView<'_>, handle: &Handle) -> Result<Known> {
    if let Handle::Remote { username, server } = handle {
        if db::store::servers::all(&mut store.db, store.now)
            .await?
            .iter()
            .all(|listed| listed.id != *server)
        {
            return Err(Error::unknown("whitelisted server").at("server"));
        }
        if people::find_remote(&mut store.db, *server, username)
            .await?
            .is_none()
        {
            people::insert_remote(&mut store.db, *server, username).await?;
        }
    }
    named(store, handle)
        .await?
        .ok_or_else(|| Error::unknown("user").at("username"))
}

/// For a change that `grants` has allowed.
pub(super) async fn set(
    store: &mut StoreView<'_>,
    log: &mut Log,
    user: &Known,
    after: Option<&Grant>,
) -> Result<()> {
    let before = user.facts.grant.as_ref();
    if before == after {
        return Ok(());
    }
    people::set_grant(&mut store.db, user.who.id, after, store.now).await?;
    let who = mention(&user.who);
    let (event, deed) = match (before, after) {
        (_, None) => (
            "store_user.removed",
            say!["removed ", who, " from the algorithm store"],
        ),
        (None, Some(grant)) => (
            "store_user.registered",
            say![
                "registered ",
                who,
                " in the algorithm store with ",
                held(grant)
            ],
        ),
        (_, Some(grant)) => (
            "store_user.changed",
            say![
                "set ",
                who,
                " to hold ",
                held(grant),
                " in the algorithm store"
            ],
        ),
    };
    log.record(
        Record::new(event, deed)
            .about(user.who.id)
            .values(recorded(before), recorded(after)),
    );
    log.affects_store([user.who.id]);
    Ok(())
}

fn held(grant: &Grant) -> Draft {
    let names = Draft::list(grant.roles.iter().map(|role| role.name.as_str()), "and");
    let roles = match grant.roles.len() {
        0 => say!["no role"],
        1 => say!["the role ", names],
        _ => say!["the roles ", names],
    };
    match grant.singles.iter().count() {
        0 => roles,
        count => say![
            roles,
            format!(" and {} ({})", counted(count, "single rule"), grant.singles)
        ],
    }
}
