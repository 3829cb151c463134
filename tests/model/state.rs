//! The rules, as naively as they can be written. Nothing here is shared with the engine.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use super::{
    governed::{Governed, Run},
    time::{Day, NEVER, Request},
};
use crate::support::*;

pub const ROLES: [&str; 7] = [
    "administrator",
    "viewer",
    "editor",
    "runner",
    "dataset_provider",
    "algo_provider",
    "result_consumer",
];

fn role_gives(role: &str) -> Actions {
    match role {
        "administrator" => OWNER | VIEW | EDIT | RUN,
        "viewer" => VIEW,
        "editor" => VIEW | EDIT,
        "runner" => VIEW | RUN,
        "dataset_provider" => VIEW | EDIT | PROVIDE_DATA,
        "algo_provider" => VIEW | EDIT | PROVIDE_ALGO,
        "result_consumer" => VIEW | EDIT | CONSUME_RESULT,
        _ => panic!("no role {role}"),
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    User(String),
    Organization(String),
    Everyone,
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::User(name) => write!(f, "user:{name}"),
            Self::Organization(slug) => write!(f, "organization:{slug}"),
            Self::Everyone => f.write_str("everyone"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rank {
    Member,
    Admin,
}

#[derive(Clone, Copy)]
pub struct Person {
    pub active: bool,
    pub platform_admin: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Share {
    pub on_it: Actions,
    pub on_contents: Actions,
}

/// One of a grantee's entries on an asset. It counts from the day `from` until before the day
/// `until`.
#[derive(Clone, Copy)]
pub struct Entry {
    pub kind: EntryKind,
    pub share: Share,
    pub from: Day,
    pub until: Day,
}

#[derive(Clone, Copy, PartialEq)]
pub enum EntryKind {
    Shared,
    Approved,
    /// The groups above pass down no more than this.
    AtMost,
}

#[derive(Clone)]
pub struct Asset {
    pub is_group: bool,
    pub owner: Party,
    pub parent: Option<String>,
    pub shares: BTreeMap<Party, Vec<Entry>>,
}

#[derive(Clone, Default)]
pub struct Computation {
    /// Each user's roles, with their ends.
    pub roles: BTreeMap<String, BTreeMap<&'static str, Day>>,
    pub task: &'static str,
    pub inputs: BTreeSet<String>,
    pub archived: bool,
}

#[derive(Clone, Default)]
pub struct Space {
    pub today: Day,
    pub members: BTreeMap<String, Rank>,
    pub membership_ends: BTreeMap<String, Day>,
    pub requests: Vec<Request>,
    pub taking_part: BTreeSet<String>,
    pub computations: BTreeMap<String, Computation>,
    pub assets: BTreeMap<String, Asset>,
    pub governed: BTreeMap<String, Governed>,
    pub exporting: BTreeSet<String>,
    pub runs: Vec<Run>,
    pub strict: bool,
    pub takes_any_code: bool,
}

impl Space {
    /// The groups above an asset, nearest first.
    pub fn above(&self, asset: &str) -> Vec<String> {
        std::iter::successors(self.assets[asset].parent.clone(), |group| {
            self.assets[group].parent.clone()
        })
        .collect()
    }

    /// An asset and all inside it.
    pub fn tree(&self, top: &str) -> Vec<String> {
        self.assets
            .keys()
            .filter(|slug| *slug == top || self.above(slug).contains(&top.into()))
            .cloned()
            .collect()
    }

    pub fn passed_down(&self, asset: &str, grantee: &Party, day: Day) -> Actions {
        match &self.assets[asset].parent {
            Some(group) => self.given(group, grantee, day, |share| share.on_contents),
            None => NOTHING,
        }
    }

    fn granted(&self, asset: &str, grantee: &Party) -> Actions {
        self.given(asset, grantee, self.today, |share| share.on_it)
    }

    fn given(&self, asset: &str, grantee: &Party, day: Day, half: fn(Share) -> Actions) -> Actions {
        let mut from_above = self.passed_down(asset, grantee, day);
        let mut own = NOTHING;
        let entries = self.assets[asset].shares.get(grantee).into_iter().flatten();
        for entry in entries.filter(|entry| (entry.from..entry.until).contains(&day)) {
            match entry.kind {
                EntryKind::Shared => {
                    own |= half(entry.share);
                    from_above = NOTHING;
                }
                EntryKind::Approved => own |= half(entry.share),
                EntryKind::AtMost => from_above = from_above & half(entry.share),
            }
        }
        own | from_above
    }

    pub fn is_last_administrator(&self, user: &str) -> bool {
        let lasts = |name: &&String| {
            self.membership_ends
                .get(*name)
                .is_none_or(|end| *end == NEVER)
        };
        let administrators = self
            .members
            .iter()
            .filter(|(_, rank)| **rank == Rank::Admin);
        administrators
            .map(|(name, _)| name)
            .filter(lasts)
            .eq([user])
    }

    pub fn remove_member(&mut self, user: &str) {
        self.members.remove(user);
        self.membership_ends.remove(user);
        for computation in self.computations.values_mut() {
            computation.roles.remove(user);
        }
        self.delete_shares(
            self.assets.keys().cloned().collect(),
            &Party::User(user.into()),
        );
    }

    pub fn delete_shares(&mut self, assets: Vec<String>, grantee: &Party) {
        for asset in assets {
            self.assets.get_mut(&asset).unwrap().shares.remove(grantee);
        }
    }

    pub fn entries(&mut self, asset: &str, grantee: &Party) -> &mut Vec<Entry> {
        self.assets
            .get_mut(asset)
            .unwrap()
            .shares
            .entry(grantee.clone())
            .or_default()
    }
}

/// A resource, by AuthZEN's type and id.
pub type Key = (String, String);

/// What each user has on each resource. Pairs with nothing are left out.
pub type Table = BTreeMap<(String, Key), Actions>;

#[derive(Clone, Default)]
pub struct State {
    pub users: BTreeMap<String, Person>,
    pub organizations: BTreeMap<String, BTreeMap<String, Rank>>,
    pub workspaces: BTreeMap<String, Space>,
    /// Every slug ever given, with those of deleted things.
    pub used: BTreeSet<String>,
    pub today: Day,
    /// The token of each organization's executor.
    pub executors: BTreeMap<String, String>,
}

impl State {
    pub fn rank_in(&self, organization: &str, user: &str) -> Option<Rank> {
        self.organizations[organization].get(user).copied()
    }

    pub fn on_workspace(&self, user: &str, workspace: &str) -> Actions {
        let Some(person) = self.users.get(user).filter(|person| person.active) else {
            return NOTHING;
        };
        match self.workspaces[workspace].members.get(user) {
            _ if person.platform_admin => ADMIN | MEMBER | DELETE,
            Some(Rank::Admin) => ADMIN | MEMBER | DELETE,
            Some(Rank::Member) => MEMBER,
            None => NOTHING,
        }
    }

    pub fn counts(&self, organization: &str, user: &str, workspace: &str) -> bool {
        let space = &self.workspaces[workspace];
        space.taking_part.contains(organization)
            && self.rank_in(organization, user).is_some()
            && space.members.contains_key(user)
    }

    /// Whether roles and shares may go to this party.
    pub fn is_present(&self, party: &Party, workspace: &str) -> bool {
        match party {
            Party::User(user) => self.on_workspace(user, workspace).has(MEMBER),
            Party::Organization(organization) => self.workspaces[workspace]
                .taking_part
                .contains(organization),
            Party::Everyone => true,
        }
    }

    pub fn on_computation(&self, user: &str, workspace: &str, computation: &str) -> Actions {
        let standing = self.on_workspace(user, workspace);
        let found = self.workspaces[workspace].computations.get(computation);
        let Some(computation) = found.filter(|_| standing.has(MEMBER)) else {
            return NOTHING;
        };
        let by_office = if standing.has(ADMIN) {
            role_gives("administrator")
        } else {
            NOTHING
        };
        computation
            .roles
            .get(user)
            .into_iter()
            .flatten()
            .fold(by_office, |all, (role, _)| all | role_gives(role))
    }

    pub fn on_asset(&self, user: &str, workspace: &str, slug: &str) -> Actions {
        let space = &self.workspaces[workspace];
        if space.governed.contains_key(slug) {
            return self.on_governed(user, workspace, slug);
        }
        let Some(asset) = space.assets.get(slug) else {
            return NOTHING;
        };
        if !self.on_workspace(user, workspace).has(MEMBER) {
            return NOTHING;
        }
        let mut actions = match &asset.owner {
            Party::User(owner) if owner == user => READ | WRITE | SHARE,
            Party::Organization(owner) if self.counts(owner, user, workspace) => {
                match self.rank_in(owner, user) {
                    Some(Rank::Admin) => READ | WRITE | SHARE,
                    _ => READ | WRITE,
                }
            }
            _ => NOTHING,
        };
        actions |= space.granted(slug, &Party::User(user.into()));
        if space.members.contains_key(user) {
            actions |= space.granted(slug, &Party::Everyone);
        }
        for organization in self
            .organizations
            .keys()
            .filter(|slug| self.counts(slug, user, workspace))
        {
            actions |= space.granted(slug, &Party::Organization(organization.clone()));
        }
        actions
    }

    pub fn resources(&self) -> Vec<Key> {
        let mut all = Vec::new();
        for (workspace, space) in &self.workspaces {
            all.push(("workspace".into(), workspace.clone()));
            all.extend(
                space
                    .computations
                    .keys()
                    .map(|slug| ("computation".into(), format!("{workspace}/{slug}"))),
            );
            let assets = space.assets.keys().chain(space.governed.keys());
            all.extend(assets.map(|slug| ("asset".into(), format!("{workspace}/{slug}"))));
        }
        all
    }

    pub fn actions(&self, user: &str, key: &Key) -> Actions {
        match (key.0.as_str(), key.1.split_once('/')) {
            ("computation", Some((workspace, slug))) => self.on_computation(user, workspace, slug),
            ("asset", Some((workspace, slug))) => self.on_asset(user, workspace, slug),
            _ => self.on_workspace(user, &key.1),
        }
    }

    pub fn known_to(&self, user: &str) -> BTreeSet<Key> {
        let known = |key: &Key| {
            let (workspace, slug) = key.1.split_once('/').unwrap_or((&key.1, ""));
            let standing = self.on_workspace(user, workspace);
            match self.workspaces[workspace]
                .governed
                .get(slug)
                .filter(|_| self.users[user].active)
            {
                Some(asset) => {
                    standing.has(MEMBER) || self.rank_in(&asset.owner, user) == Some(Rank::Admin)
                }
                None => self.actions(user, key) != NOTHING || standing.has(ADMIN),
            }
        };
        self.resources().into_iter().filter(known).collect()
    }

    pub fn table(&self) -> Table {
        let pairs = self
            .users
            .keys()
            .flat_map(|user| self.resources().into_iter().map(|key| (user.clone(), key)));
        let cells = pairs.map(|(user, key)| (self.actions(&user, &key), (user, key)));
        cells
            .filter(|(actions, _)| *actions != NOTHING)
            .map(|(actions, pair)| (pair, actions))
            .collect()
    }
}

pub fn workspace_of((_, id): &Key) -> &str {
    id.split('/').next().unwrap()
}
