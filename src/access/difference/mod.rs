//! Who gains and who loses what between two moments. A preview is the difference across one change.

mod comparison;
mod ledger;
mod shifts;

use std::{
    collections::BTreeMap,
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
};

use self::{
    comparison::{Comparison, Listed},
    ledger::Ledger,
};
use super::prelude::*;
use crate::{
    db::{trees::Stretch, workspaces::Workspace},
    policy::{AssetKind, store::Rules},
};

pub const MOST_LISTED: usize = 1000;
pub const MOST_KEPT: usize = 50;
const BATCH: usize = 4000;

/// The users and resources whose access may differ. It may be too wide, but never too narrow.
#[derive(Clone, Debug)]
pub struct Extent {
    pub workspace: Workspace,
    pub who: Principal,
    pub what: What,
}

#[derive(Clone, Debug)]
pub enum What {
    Everything,
    /// The asset with this tree path, and all inside it.
    Tree(String),
    /// One computation or all of them, with the models that they put out.
    Computations(Option<Id>),
    Models,
}

#[derive(Debug, Default, Serialize, utoipa::ToSchema)]
pub struct Difference {
    /// Changed pairs of user and resource, of those that the viewer may know of.
    pub total: u64,
    pub summary: Vec<Tally>,
    pub changes: Vec<Changed>,
    /// Access that one path no longer gives, but another still does.
    pub kept: Vec<Sentence>,
    /// Equal for equal differences, however long.
    #[serde(skip)]
    pub fingerprint: u64,
}

impl Difference {
    /// Adds changes that are all on one resource outside the workspaces: the store.
    pub fn include(&mut self, changes: Vec<Changed>) {
        let (mut users, mut hasher) = (BTreeMap::new(), DefaultHasher::new());
        for Changed { user, gained, lost, .. } in &changes {
            *users.entry((*gained, *lost)).or_default() += 1;
            (self.fingerprint, &user.id, gained, lost).hash(&mut hasher);
            self.fingerprint = hasher.finish();
        }
        self.summary.extend(users.into_iter().map(|((gained, lost), users)| Tally {
            gained,
            lost,
            users,
            resources: 1,
        }));
        self.summary.sort_by_key(|tally| tally.lost.is_empty());
        self.total += changes.len() as u64;
        self.changes.extend(changes.into_iter().take(MOST_LISTED.saturating_sub(self.changes.len())));
    }
}

/// Actions in a workspace, or rules in the store. Either is a list of words in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(untagged)]
pub enum Powers {
    Actions(Actions),
    Rules(Rules),
}

impl Powers {
    pub fn is_empty(self) -> bool {
        self == Self::Actions(Actions::NONE) || self == Self::Rules(Rules::default())
    }
}

impl fmt::Display for Powers {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Actions(actions) => actions.fmt(out),
            Self::Rules(rules) => rules.fmt(out),
        }
    }
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Tally {
    pub gained: Powers,
    pub lost: Powers,
    pub users: usize,
    pub resources: u64,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Changed {
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub user: Link,
    pub resource: Link,
    pub gained: Powers,
    pub lost: Powers,
}

pub async fn between(view: &mut View, extents: &[Extent], earlier: Moment, later: Moment) -> Result<Difference> {
    let mut ledger = Ledger::default();
    for extent in extents {
        let mut comparison = Comparison::new(view, extent, [earlier, later], &mut ledger).await?;
        let (workspace, all, or_deleted_since) = (extent.workspace.id, &Paging::first(usize::MAX), Some(earlier));
        let (computations, models, tree) = match &extent.what {
            What::Everything => (Some(None), None, Some(None)),
            What::Tree(path) => (None, None, Some(Some(path.as_str()))),
            What::Computations(only) => (Some(*only), Some(*only), None),
            What::Models => (None, Some(None), None),
        };
        if matches!(extent.what, What::Everything) {
            comparison.compare(view, &[Listed::new(workspace, LinkKind::Workspace, String::new())]).await?;
        }
        if let Some(only) = computations {
            let filter = db::computations::Filter { only, or_deleted_since, ..Default::default() };
            let found = db::computations::fetch(&mut view.db, workspace, &filter, all, later).await?.into_iter();
            let listed: Vec<_> = found.map(|one| Listed::new(one.id, LinkKind::Computation, one.slug)).collect();
            for some in listed.chunks(BATCH) {
                comparison.compare(view, some).await?;
            }
        }
        if let Some(outputs_of) = models {
            let kinds = Some(vec![AssetKind::Model]);
            let filter = db::assets::Filter { kinds, outputs_of, or_deleted_since, ..Default::default() };
            let found = db::assets::fetch(&mut view.db, workspace, &filter, all, later).await?.into_iter();
            let listed: Vec<_> = found.map(|one| Listed::new(one.id(), LinkKind::Asset, one.slug)).collect();
            for some in listed.chunks(BATCH) {
                comparison.compare(view, some).await?;
            }
        }
        if let Some(subtree) = tree {
            let mut scan = Paging::first(BATCH);
            loop {
                let stretch = Stretch { workspace, subtree, paging: &scan };
                let some = stretch.between(&mut view.db, [earlier, later]).await?;
                scan.from = stretch.onward(&some);
                comparison.compare(view, &some.into_iter().map(Listed::from).collect::<Vec<_>>()).await?;
                if scan.from.is_none() {
                    break;
                }
            }
        }
        comparison.finish();
    }
    ledger.close(view).await
}
