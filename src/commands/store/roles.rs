//! The store's custom roles.

use super::{open, users};
use crate::{
    access::views::store::{Caller, StoreView},
    commands::prelude::*,
    db::store::{
        people::{self, Known},
        roles,
    },
    policy::store::{Role, Rule, Rules, grants},
};

const MOST_CUSTOM_ROLES: usize = 100;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewRole {
    pub slug: Slug,
    pub name: Option<String>,
    pub rules: Rules,
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RoleChange {
    pub name: Option<String>,
    /// The whole set.
    pub rules: Option<Rules>,
}

pub async fn create(caller: &Caller, new: NewRole) -> Result<Pending<Role>> {
    let (mut store, mut log) = open(caller).await?;
    grants::create_role(&store.me, new.rules)?;
    let name = input::name_or_slug(new.name.as_deref(), &new.slug)?;
    let role = Role {
        slug: new.slug.to_string(),
        name,
        rules: new.rules,
        built_in: false,
    };
    let all = roles::all(&mut store.db, store.now).await?;
    if all.iter().any(|other| other.slug == role.slug)
        || roles::id_ever(&mut store.db, &role.slug).await?.is_some()
    {
        return Err(taken("slug", "short name"));
    }
    if all.iter().filter(|role| !role.built_in).count() >= MOST_CUSTOM_ROLES {
        return Err(Error::conflict(format!(
            "The store has at most {MOST_CUSTOM_ROLES} custom roles. Delete one first."
        )));
    }
    require_own_name(&all, &role)?;
    let id = roles::save(&mut store.db, &role, store.now).await?;
    let deed = format!(
        "created the store role {}, whose holders can {}",
        role.name,
        ability(role.rules)
    );
    log.record(
        Record::new("store_role.created", deed.into())
            .about(id)
            .values(json!(null), json!(role)),
    );
    log.close_store(store, role).await
}

pub async fn change(caller: &Caller, slug: &str, change: RoleChange) -> Result<Pending<Role>> {
    let (mut store, mut log) = open(caller).await?;
    store.require(Rule::RoleEdit)?;
    let all = roles::all(&mut store.db, store.now).await?;
    let before = all
        .iter()
        .find(|role| role.slug == slug)
        .ok_or_else(|| Error::unknown("role"))?;
    let mut role = Role {
        rules: change.rules.unwrap_or(before.rules),
        ..before.clone()
    };
    grants::edit_role(&store.me, before, role.rules)?;
    if let Some(name) = change.name {
        role.name = input::name(&name)?;
        require_own_name(&all, &role)?;
    }
    if role != *before {
        let id = roles::save(&mut store.db, &role, store.now).await?;
        let renamed = (role.name != before.name).then(|| format!("it is named {}", role.name));
        let regranted = (role.rules != before.rules)
            .then(|| format!("its holders can {}", ability(role.rules)));
        let how = Draft::list(renamed.into_iter().chain(regranted), "and");
        let deed = say![
            "changed the store role ",
            before.name.as_str(),
            " so that ",
            how
        ];
        log.record(
            Record::new("store_role.changed", deed)
                .about(id)
                .values(json!(before), json!(role)),
        );
        log.affects_store(
            holders(&mut store, slug)
                .await?
                .iter()
                .map(|holder| holder.who.id),
        );
    }
    log.close_store(store, role).await
}

/// Its holders lose it, and stay store users.
pub async fn delete(caller: &Caller, slug: &str) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    store.require(Rule::RoleDelete)?;
    let Some(role) = roles::all(&mut store.db, store.now)
        .await?
        .into_iter()
        .find(|role| role.slug == slug)
    else {
        roles::id_ever(&mut store.db, slug)
            .await?
            .ok_or_else(|| Error::unknown("role"))?;
        return log.close_store(store, ()).await;
    };
    grants::delete_role(&store.me, &role)?;
    let holders = holders(&mut store, slug).await?;
    let id = roles::delete(&mut store.db, slug, store.now)
        .await?
        .ok_or_else(|| Error::unknown("role"))?;
    let deed = say!["deleted the store role ", role.name.as_str()];
    log.record(
        Record::new("store_role.deleted", deed)
            .about(id)
            .values(json!(role), json!(null)),
    );
    for holder in holders {
        let mut rest = holder.facts.grant.clone().unwrap_or_default();
        rest.roles.retain(|role| role.slug != slug);
        users::set(&mut store, &mut log, &holder, Some(&rest)).await?;
    }
    log.close_store(store, ()).await
}

async fn holders(store: &mut StoreView<'_>, slug: &str) -> Result<Vec<Known>> {
    let mut everyone = people::registered(&mut store.db, store.now).await?;
    everyone.retain(|known| {
        known
            .facts
            .grant
            .as_ref()
            .is_some_and(|grant| grant.has_role(slug))
    });
    Ok(everyone)
}

/// Pages show only names, so a second "Viewer" could be given by mistake.
fn require_own_name(all: &[Role], role: &Role) -> Result<()> {
    if all.iter().any(|other| {
        other.slug != role.slug && other.name.to_lowercase() == role.name.to_lowercase()
    }) {
        Err(Error::conflict("Another role has this name. Choose a different one.").at("name"))
    } else {
        Ok(())
    }
}

fn ability(rules: Rules) -> String {
    if rules.is_empty() {
        "do nothing".into()
    } else {
        rules.to_string()
    }
}
