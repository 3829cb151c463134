//! A workspace's computation roles, and its own among them.

use super::prelude::*;
use crate::{
    commands::custom_roles::{self, CustomRole},
    policy::Role,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/roles", page),
        post("/roles", put),
        post("/roles/{role}/delete", delete),
    ]
}

pub fn choices(roles: &[Role]) -> Vec<Choice> {
    roles
        .iter()
        .map(|role| Choice::new(&role.slug, &role.name).hint(format!("Can {}.", role.actions)))
        .collect()
}

#[derive(Template)]
#[template(path = "computations/custom_roles.html")]
struct RolesPage {
    shell: Shell,
    roles: Vec<Role>,
    editing: Option<Role>,
    manages: bool,
    actions: Vec<Choice>,
}

async fn page(visit: Visit, workspace: Path<Slug>) -> Reply {
    let (mut view, context) = visit.enter(&workspace).await?;
    let roles = views::computations::roles(&mut view, &context).await?;
    render(&RolesPage {
        shell: visit
            .shell(
                &mut view,
                Place::In(&context, "/computations"),
                "Computation roles",
            )
            .await?,
        editing: roles
            .iter()
            .find(|role| !role.built_in && visit.query.get("edit") == Some(&role.slug))
            .cloned(),
        manages: context.me.is_administrator(),
        actions: Choice::words(Actions::COMPUTATION.iter()),
        roles,
    })
}

async fn put(visit: Visit, workspace: Path<Slug>, form: Form) -> Reply {
    let change = async {
        let pending = custom_roles::put(
            &visit,
            &workspace,
            &form.required("slug")?,
            CustomRole {
                name: form.text("name"),
                actions: form.all("actions")?,
            },
        )
        .await?;
        if form.flag("new") && pending.replaces_something() {
            return Err(Error::conflict(
                "A role has this short name already. Choose another, or change that role.",
            )
            .at("slug"));
        }
        Ok(pending)
    };
    let care = if form.flag("new") {
        Care::Direct
    } else {
        Care::Preview
    };
    visit
        .submit_then(&form, care, change, |_| {
            urls::workspace(&workspace, "/roles")
        })
        .await
}

async fn delete(visit: Visit, path: Path<(Slug, Slug)>, form: Form) -> Reply {
    visit
        .submit(
            &form,
            Care::Preview,
            custom_roles::delete(&visit, &path.0, &path.1),
        )
        .await
}
