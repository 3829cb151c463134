//! The standard's subjects, actions, resources and context, in Remit's terms.

use crate::{
    access::{decide::question::Target, load::items::ItemName},
    api::prelude::*,
    moment::Moment,
};

/// A subject or a resource.
#[derive(Clone, Deserialize, Serialize, utoipa::ToSchema)]
pub struct Entity {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: String,
}

#[derive(Clone, Deserialize, Serialize, utoipa::ToSchema)]
pub struct NamedAction {
    pub name: String,
}

#[derive(Clone, Copy, Default, Deserialize, utoipa::ToSchema)]
pub struct Context {
    /// A past moment to decide for.
    pub as_of: Option<Moment>,
}

impl Entity {
    pub fn subject(&self) -> Option<Party> {
        subject(&self.kind, &self.id)
    }

    pub fn resource(&self) -> Option<Target> {
        resource(&self.kind, &self.id)
    }
}

/// `None` for one that cannot exist.
pub fn subject(kind: &str, id: &str) -> Option<Party> {
    match kind {
        "user" => id.parse().ok().map(Party::User),
        "organization" => id.parse().ok().map(Party::Organization),
        _ => None,
    }
}

/// `None` for one that cannot exist.
pub fn resource(kind: &str, id: &str) -> Option<Target> {
    let in_workspace = |name: fn(Slug) -> ItemName| {
        let (workspace, slug) = id.split_once('/')?;
        Some(Target::In(
            workspace.parse().ok()?,
            name(slug.parse().ok()?),
        ))
    };
    match kind {
        "workspace" => Some(Target::In(id.parse().ok()?, ItemName::Workspace)),
        "computation" => in_workspace(ItemName::Computation),
        "asset" => in_workspace(ItemName::Asset),
        "store" if id.eq_ignore_ascii_case("main") => Some(Target::Store),
        _ => None,
    }
}
