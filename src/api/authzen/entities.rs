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
        match self.kind.as_str() {
            "user" => self.id.parse().ok().map(Party::User),
            "organization" => self.id.parse().ok().map(Party::Organization),
            _ => None,
        }
    }

    pub fn resource(&self) -> Option<Target> {
        let context = |name: fn(Slug) -> ItemName| {
            let (workspace, slug) = self.id.split_once('/')?;
            Some(Target::In(workspace.parse().ok()?, name(slug.parse().ok()?)))
        };
        match self.kind.as_str() {
            "workspace" => Some(Target::In(self.id.parse().ok()?, ItemName::Workspace)),
            "computation" => context(ItemName::Computation),
            "asset" => context(ItemName::Asset),
            "store" if self.id.eq_ignore_ascii_case("main") => Some(Target::Store),
            _ => None,
        }
    }
}
