//! Workspaces, computations and assets under one name: finding one, and listing those that a person reaches.

use super::{facts, prelude::*};
use crate::{
    db::{
        Conn,
        assets::{Asset, Reach},
        computations::Computation,
        workspaces::Workspace,
    },
    policy::{AssetKind, Grants, Held, Person, Resource, Subject, vocabulary},
};

/// Candidates are fetched in batches this large once a first batch has not filled the page.
const SCAN_BATCH: usize = 1000;

vocabulary! {
    Family {
        Assets = "assets", "Assets";
        Computations = "computations", "Computations";
    }
}

#[derive(Clone, Debug)]
pub enum Item {
    Workspace,
    Computation(Computation),
    Asset(Box<Asset>),
}

/// An item inside a workspace, as a URL or form names it: `workspace`, `computation:SLUG` or `asset:SLUG`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub enum ItemName {
    Workspace,
    Computation(Slug),
    Asset(Slug),
}

impl std::str::FromStr for ItemName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            Some(("computation", slug)) => slug.parse().map(Self::Computation),
            Some(("asset", slug)) => slug.parse().map(Self::Asset),
            None if text == "workspace" => Ok(Self::Workspace),
            _ => Err("Write asset:SLUG, computation:SLUG or workspace.".into()),
        }
    }
}

impl TryFrom<String> for ItemName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl ItemName {
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Workspace => "workspace",
            Self::Computation(_) => "computation",
            Self::Asset(_) => "asset",
        }
    }
}

impl From<Asset> for Item {
    fn from(asset: Asset) -> Self {
        Self::Asset(Box::new(asset))
    }
}

impl Item {
    pub fn resource(&self) -> Resource<'_> {
        match self {
            Self::Workspace => Resource::Workspace,
            Self::Computation(computation) => Resource::Computation(computation.id),
            Self::Asset(asset) => Resource::Asset(&asset.facts),
        }
    }

    pub fn id(&self) -> Option<Id> {
        match self {
            Self::Workspace => None,
            Self::Computation(computation) => Some(computation.id),
            Self::Asset(asset) => Some(asset.id()),
        }
    }

    pub fn asset(&self) -> Option<&Asset> {
        if let Self::Asset(asset) = self { Some(asset) } else { None }
    }

    pub fn link(&self, workspace: &Workspace) -> Link {
        match self {
            Self::Workspace => workspace.link(),
            Self::Computation(computation) => computation.link(workspace),
            Self::Asset(asset) => asset.link(workspace),
        }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Workspace => "workspace",
            Self::Computation(_) => "computation",
            Self::Asset(asset) => asset.kind().label(),
        }
    }

    /// Members without access may find it, in order to ask for some.
    pub fn is_listed(&self) -> bool {
        match self {
            Self::Workspace => false,
            Self::Computation(computation) => computation.listed && computation.archived_at.is_none(),
            Self::Asset(asset) => asset.listed,
        }
    }

    pub fn slug(&self) -> String {
        match self {
            Self::Workspace => String::new(),
            Self::Computation(computation) => computation.slug.clone(),
            Self::Asset(asset) => asset.slug.clone(),
        }
    }

    fn sort_key(&self) -> String {
        self.asset().map_or_else(|| self.slug(), |asset| asset.tree_path.clone())
    }
}

impl Asset {
    pub fn link(&self, workspace: &Workspace) -> Link {
        workspace.link_to(LinkKind::Asset, &self.slug, &self.name)
    }
}

impl Computation {
    pub fn link(&self, workspace: &Workspace) -> Link {
        workspace.link_to(LinkKind::Computation, &self.slug, &self.name)
    }
}

/// Unguarded: for callers that go on to ask `policy`.
pub async fn load(db: &mut Conn, workspace: Id, name: &ItemName, at: Moment) -> Result<Option<Item>> {
    Ok(match name {
        ItemName::Workspace => db::workspaces::by_id(db, workspace, at).await?.map(|_| Item::Workspace),
        ItemName::Computation(slug) => {
            db::computations::named(db, workspace, &[slug], at).await?.pop().map(Item::Computation)
        }
        ItemName::Asset(slug) => db::assets::named(db, workspace, &[slug], at).await?.pop().map(Item::from),
    })
}

/// Those of the ids that exist at the moment, be they assets or computations.
pub async fn by_ids(db: &mut Conn, workspace: Id, ids: &[Id], at: Moment) -> Result<Vec<Item>> {
    let mut items: Vec<Item> = db::assets::by_ids(db, workspace, ids, at).await?.into_iter().map(Item::from).collect();
    if items.len() < ids.len() {
        items.extend(db::computations::by_ids(db, workspace, ids, at).await?.into_iter().map(Item::Computation));
    }
    Ok(items)
}

/// Something that the viewer knows of, with what they may do to it.
#[derive(Clone, Debug)]
pub struct Found<T> {
    pub item: T,
    pub held: Held,
    pub overseen: bool,
}

impl<T> Found<T> {
    pub fn may(&self, action: Action) -> bool {
        self.held.all().has(action)
    }

    /// `refusal` says what is missing and whom to ask.
    pub fn require(&self, action: Action, refusal: &str) -> Result<()> {
        if self.may(action) { Ok(()) } else { Err(Error::forbidden(refusal)) }
    }
}

impl Found<Item> {
    fn new(item: Item, person: &Person, grants: &Grants) -> Self {
        let held = policy::held(Subject::Person(person), item.resource(), grants);
        Self { held, overseen: policy::oversees(person, item.resource(), grants), item }
    }

    pub fn into_asset(self) -> Option<Found<Asset>> {
        let Item::Asset(asset) = self.item else { return None };
        Some(Found { item: *asset, held: self.held, overseen: self.overseen })
    }

    pub fn into_computation(self) -> Option<Found<Computation>> {
        let Item::Computation(item) = self.item else { return None };
        Some(Found { item, held: self.held, overseen: self.overseen })
    }
}

pub async fn find(view: &mut View, inside: &Inside, name: &ItemName) -> Result<Found<Item>> {
    let item = load(&mut view.db, inside.id(), name, view.now).await?;
    known(view, inside, item.into_iter().collect()).await?.pop().ok_or_else(|| Error::unknown(name.noun()))
}

/// Leaves out what the viewer does not know of.
pub async fn known(view: &mut View, inside: &Inside, items: Vec<Item>) -> Result<Vec<Found<Item>>> {
    keep(&mut view.db, inside.id(), &inside.me, Wanted::Known, items, view.now).await
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Known,
    Overseen,
    /// On which the person has at least one of these.
    Held(Actions),
    /// Listed by their owners for members to find.
    Listed,
}

#[derive(Clone, Default)]
pub struct Selection {
    pub search: Option<Search>,
    pub kinds: Option<Vec<AssetKind>>,
    /// Just this computation, or this asset with all inside it.
    pub within: Option<Item>,
    pub top_level: bool,
    pub owners: Option<Vec<Id>>,
    pub or_deleted_since: Option<Moment>,
}

/// Which items to list, and for whom.
pub struct Listing<'a> {
    pub workspace: Id,
    pub family: Family,
    pub person: &'a Person,
    pub wanted: Wanted,
    pub selection: &'a Selection,
    pub at: Moment,
}

impl Listing<'_> {
    /// SQL offers candidates in order, and the engine keeps those that are wanted, until the page is full.
    pub async fn page(&self, db: &mut Conn, paging: &Paging) -> Result<Page<Found<Item>>> {
        let (mut scan, reach) = match self.family {
            Family::Assets => (db::assets::resume(db, self.workspace, paging, self.at).await?, self.reach(db).await?),
            Family::Computations => (paging.clone(), None),
        };
        let mut kept = Vec::new();
        loop {
            let candidates = self.candidates(db, reach.clone(), &scan).await?;
            let last = candidates.last().filter(|_| candidates.len() > scan.limit).map(Item::sort_key);
            kept.extend(keep(db, self.workspace, self.person, self.wanted, candidates, self.at).await?);
            if last.is_none() || kept.len() > paging.limit {
                return Ok(paging.page(kept, |found| found.item.slug()));
            }
            scan = Paging { from: last, backwards: scan.backwards, limit: SCAN_BATCH };
        }
    }

    async fn reach(&self, db: &mut Conn) -> Result<Option<Reach>> {
        let by_office = self.person.is_administrator() && !matches!(self.wanted, Wanted::Held(_));
        if by_office || self.wanted == Wanted::Listed {
            return Ok(None);
        }
        let owners: Vec<Id> = self.person.grantees().map(Principal::id).collect();
        let wanted = match self.wanted {
            Wanted::Held(actions) => actions,
            Wanted::Overseen => Actions::NONE,
            Wanted::Known | Wanted::Listed => Actions::SHARED | Actions::GOVERNED,
        };
        let mut reach = Reach { governed: wanted.meets(Actions::GOVERNED), ..Reach::default() };
        if wanted.meets(Actions::READ_WRITE) {
            for share in db::sharing::held_by(db, self.workspace, &owners, self.at).await? {
                reach.assets.extend(share.permissions.meets(wanted).then_some(share.asset));
                reach.groups.extend(share.content_permissions.meets(wanted).then_some(share.asset));
            }
        }
        reach.owners = owners.into_iter().chain(self.person.administered()).collect();
        Ok(Some(reach))
    }

    async fn candidates(&self, db: &mut Conn, reach: Option<Reach>, scan: &Paging) -> Result<Vec<Item>> {
        let Selection { search, kinds, within, top_level, owners, or_deleted_since } = self.selection.clone();
        let listed_only = self.wanted == Wanted::Listed;
        Ok(match self.family {
            Family::Assets => {
                let subtree = within.as_ref().map(Item::sort_key);
                let filter = db::assets::Filter {
                    search,
                    kinds,
                    subtree,
                    top_level,
                    owners,
                    listed_only,
                    reach,
                    or_deleted_since,
                    ..Default::default()
                };
                db::assets::fetch(db, self.workspace, &filter, scan, self.at)
                    .await?
                    .into_iter()
                    .map(Item::from)
                    .collect()
            }
            Family::Computations => {
                let with_role_for = (!self.person.is_administrator() && !listed_only).then_some(self.person.id);
                let only = within.and_then(|item| item.id());
                let filter = db::computations::Filter { search, only, with_role_for, listed_only, or_deleted_since };
                db::computations::fetch(db, self.workspace, &filter, scan, self.at)
                    .await?
                    .into_iter()
                    .map(Item::Computation)
                    .collect()
            }
        })
    }
}

async fn keep(
    db: &mut Conn,
    workspace: Id,
    person: &Person,
    wanted: Wanted,
    items: Vec<Item>,
    at: Moment,
) -> Result<Vec<Found<Item>>> {
    let grants = facts::grants(db, workspace, person.into(), items.iter().map(Item::resource), at).await?;
    let found = items.into_iter().map(|item| Found::new(item, person, &grants));
    Ok(found
        .filter(|found| match wanted {
            Wanted::Known => policy::knows(person, found.item.resource(), &grants),
            Wanted::Overseen => found.overseen,
            Wanted::Held(actions) => found.held.all().meets(actions),
            Wanted::Listed => person.is_member() && found.item.is_listed(),
        })
        .collect())
}
