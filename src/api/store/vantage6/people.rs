//! `/user`, `/role` and `/rule`.

use super::{ROOT, prelude::*};
use crate::{
    access::views::store::{
        StoreView,
        people::{self as everyone, StoreUser, UserFilter},
        vantage6::people::{self, handle},
    },
    commands::store::users::{self, Holding},
    db::store::people::Who,
    input::Slug,
    paging::Paging,
    policy::store::{Role, Rules},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/user", list_users),
        post("/user", register),
        get("/user/{person}", show_user),
        patch("/user/{person}", set_roles),
        delete("/user/{person}", remove_user),
        get("/role", list_roles),
        get("/rule", list_rules),
    ]
}

/// Their name at their own server, or here.
fn username(who: &Who) -> &str {
    who.handle
        .rsplit_once('@')
        .map_or(&who.handle, |(name, _server)| name)
}

/// `server` is null for a user of Remit, who may have a namesake at a server.
pub fn present_person(who: &Who) -> Value {
    json!({
        "id": who.id,
        "username": username(who),
        "server": who.server.as_ref().map(|url| json!({"url": url})),
        "roles": format!("{ROOT}/role?user_id={}", who.id),
    })
}

async fn role(store: &mut StoreView<'_>, number: Id) -> Result<Role> {
    let all = people::numbered_roles(store).await?;
    let found = all.into_iter().find(|(id, _)| *id == number);
    found
        .map(|(_, role)| role)
        .ok_or_else(|| Error::unknown("role"))
}

async fn role_slugs(store: &mut StoreView<'_>, numbers: &[Id]) -> Result<Vec<Slug>> {
    let all = people::numbered_roles(store).await?;
    let slug = |number: &Id| {
        let found = all.iter().find(|(id, _)| id == number);
        found
            .and_then(|(_, role)| role.slug.parse().ok())
            .ok_or_else(|| Error::invalid("roles", format!("The store has no role {number}.")))
    };
    numbers.iter().map(slug).collect()
}

async fn all_users(store: &mut StoreView<'_>) -> Result<Vec<StoreUser>> {
    let all = everyone::users(store, &UserFilter::default(), &Paging::first(usize::MAX)).await?;
    Ok(all.items)
}

#[derive(Deserialize)]
struct UserQuery {
    username: Option<String>,
    role_id: Option<Id>,
}

async fn list_users(client: Client, Query(query): Query<UserQuery>, listing: Listing) -> Reply {
    let mut store = client.view().await?;
    let mut all = all_users(&mut store).await?;
    if let Some(name) = query.username {
        all.retain(|user| username(&user.who) == name);
    }
    if let Some(number) = query.role_id {
        let slug = role(&mut store, number).await?.slug;
        all.retain(|user| user.roles.contains(&slug));
    }
    Ok(listing.of_all(all.iter().map(|user| present_person(&user.who)).collect()))
}

async fn show_user(client: Client, id: Path<Id>) -> Reply {
    let user = people::user(&mut client.view().await?, *id, Rule::UserView).await?;
    ok(present_person(&user.who))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewUser {
    username: String,
    #[serde(default)]
    roles: Vec<Id>,
}

async fn register(client: Client, body: Body<NewUser>) -> Reply {
    let caller = client.caller()?;
    let new = body.take()?;
    let mut store = client.view().await?;
    let handle = people::at_callers_server(&mut store, &new.username).await?;
    if people::registered(&mut store, &handle).await?.is_some() {
        return Err(Error::conflict(
            "This user is registered already. Update their roles instead.",
        ));
    }
    let roles = role_slugs(&mut store, &new.roles).await?;
    drop(store);
    let holding = Holding {
        roles,
        rules: Rules::default(),
    };
    users::put(caller, &handle, holding).await?.commit().await?;
    let user = people::registered(&mut client.view().await?, &handle).await?;
    created(present_person(
        &user.ok_or_else(|| Error::unknown("store user"))?.who,
    ))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewRoles {
    roles: Vec<Id>,
}

/// vantage6 knows no single rules, so those that the user has stay.
async fn set_roles(client: Client, id: Path<Id>, body: Body<NewRoles>) -> Reply {
    let caller = client.caller()?;
    let mut store = client.view().await?;
    let user = people::user(&mut store, *id, Rule::UserEdit).await?;
    let roles = role_slugs(&mut store, &body.take()?.roles).await?;
    drop(store);
    let holding = Holding {
        roles,
        rules: user.rules,
    };
    users::put(caller, &handle(&user.who)?, holding)
        .await?
        .commit()
        .await?;
    ok(present_person(&user.who))
}

async fn remove_user(client: Client, id: Path<Id>) -> Reply {
    let caller = client.caller()?;
    let user = people::user(&mut client.view().await?, *id, Rule::UserDelete).await?;
    users::remove(caller, &handle(&user.who)?)
        .await?
        .commit()
        .await?;
    done(format!("User {id} is removed from the store."))
}

#[derive(Deserialize)]
struct RoleQuery {
    name: Option<String>,
    user_id: Option<Id>,
}

async fn list_roles(client: Client, Query(query): Query<RoleQuery>, listing: Listing) -> Reply {
    let mut store = client.view().await?;
    store.require(Rule::RoleView)?;
    let mut all = people::numbered_roles(&mut store).await?;
    if let Some(name) = query.name {
        all.retain(|(_, role)| role.name.eq_ignore_ascii_case(&name));
    }
    if let Some(id) = query.user_id {
        let user = people::user(&mut store, id, Rule::UserView).await?;
        all.retain(|(_, role)| user.roles.contains(&role.slug));
    }
    let present = |(id, role): (Id, Role)| {
        json!({
            "id": id,
            "name": role.name,
            "is_default_role": role.built_in,
            "rules": format!("{ROOT}/rule?role_id={id}"),
            "users": format!("{ROOT}/user?role_id={id}"),
        })
    };
    Ok(listing.of_all(all.into_iter().map(present).collect()))
}

#[derive(Deserialize)]
struct RuleQuery {
    name: Option<String>,
    operation: Option<String>,
    role_id: Option<Id>,
    username: Option<String>,
    server_url: Option<String>,
}

async fn list_rules(client: Client, Query(query): Query<RuleQuery>, listing: Listing) -> Reply {
    let mut store = client.view().await?;
    store.require_sign_in()?;
    let mut rules = Rules::all();
    if let Some(number) = query.role_id {
        rules = role(&mut store, number).await?.rules;
    }
    if let Some(name) = &query.username {
        let server = query
            .server_url
            .as_deref()
            .map(|url| url.trim_end_matches('/').to_ascii_lowercase());
        let mut all = all_users(&mut store).await?.into_iter();
        let user = all.find(|user| username(&user.who) == name && user.who.server == server);
        let held = user
            .ok_or_else(|| Error::unknown("store user"))?
            .effective_rules;
        rules = rules.iter().filter(|rule| held.has(*rule)).collect();
    }
    let mut found = Vec::new();
    for (id, rule) in (1..).zip(Rule::ALL) {
        let (name, operation) = rule.as_str().split_once(':').unwrap_or_default();
        if rules.has(*rule)
            && query.name.as_ref().is_none_or(|only| only == name)
            && query
                .operation
                .as_ref()
                .is_none_or(|only| only == operation)
        {
            found.push(json!({"id": id, "name": name, "operation": operation, "description": rule.label()}));
        }
    }
    Ok(listing.of_all(found))
}
