//! Who calls the routes, and what the routes' placeholders stand for.

use std::collections::BTreeMap;

use crate::support::*;

pub struct Cast {
    pub world: World,
    /// `{workspace}`. Its administrator is the keeper, who is a platform administrator too, and
    /// owns all in it.
    pub lab: Workspace,
    /// `{organization}`, which takes part. The keeper is its admin.
    pub north: Organization,
    /// Has an account and nothing else.
    pub outsider: User,
    /// A plain member of `lab` and `north`, who may read `{asset}` and view `{computation}`.
    pub member: User,
    /// Administers another workspace.
    pub neighbour: User,
    values: BTreeMap<&'static str, String>,
}

impl Cast {
    pub async fn new() -> Self {
        let world = World::new().await;
        let lab = world.workspace("lab").await;
        let keeper = world.platform_admin(&lab.admin.name).await;
        let member = lab.member("member").await;
        let colleague = lab.member("colleague").await;
        let north = lab.organization("north", &[&member, &colleague]).await;
        world.affiliate(&north, &keeper, "admin").await;
        let scans = lab.array(&keeper, "scans").await;
        let round = lab.computation(&keeper, "round").await;
        for user in [&member, &colleague] {
            world.share(&scans, user, READ).await;
            world.assign(&round, user, &["viewer"]).await;
        }
        let outsider = world.user("outsider").await;
        let neighbour = world.workspace("other").await.admin;
        let values = [
            ("workspace", "lab"),
            ("organization", "north"),
            ("user", "colleague"),
            ("asset", "scans"),
            ("computation", "round"),
            ("password", PASSWORD),
        ];
        Self {
            world,
            lab,
            north,
            outsider,
            member,
            neighbour,
            values: values.map(|(name, value)| (name, value.into())).into(),
        }
    }

    /// Says what `{name}` and `$name` stand for in this subject's table.
    pub fn set(&mut self, name: &'static str, value: impl ToString) {
        self.values.insert(name, value.to_string());
    }

    /// In the order of a table's columns.
    pub fn callers(&self) -> [&User; 5] {
        [
            &self.world.anonymous,
            &self.outsider,
            &self.member,
            &self.neighbour,
            &self.lab.admin,
        ]
    }

    pub fn fill(&self, template: &str, caller: &User) -> String {
        // Backwards, so that `$user_id` is replaced before `$user`.
        let replace = |text: String, (name, value): (&&str, &String)| {
            text.replace(&format!("${name}"), value)
        };
        let filled = self
            .values
            .iter()
            .rev()
            .fold(template.replace("$caller", &caller.name), replace);
        assert!(
            !filled.contains('$'),
            "a placeholder has no value: {filled}"
        );
        filled
    }
}
