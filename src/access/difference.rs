//! Who gains and who loses what between two moments. A preview is the difference across one change.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    rc::Rc,
};

use super::{
    facts::{self, Whose, distinct},
    items::{self, Item},
    prelude::*,
    wording,
};
use crate::{
    db::{users::Filter, workspaces::Workspace},
    policy::{AssetKind, Grants, Person, Resource, Subject, store::Rules},
};

pub const MOST_LISTED: usize = 1000;
pub const MOST_KEPT: usize = 50;
const BATCH: usize = 2000;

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
        let mut comparison = Comparison::new(view, extent, [earlier, later]).await?;
        let (assets, computations) = filters(&extent.what, earlier);
        if matches!(extent.what, What::Everything) {
            comparison.compare(view, vec![Item::Workspace], &mut ledger).await?;
        }
        if let Some(filter) = computations {
            let all =
                db::computations::fetch(&mut view.db, extent.workspace.id, &filter, &Paging::first(usize::MAX), later)
                    .await?;
            comparison.compare(view, all.into_iter().map(Item::Computation).collect(), &mut ledger).await?;
        }
        let mut scan = Paging::first(BATCH);
        loop {
            let batch = db::assets::fetch(&mut view.db, extent.workspace.id, &assets, &scan, later).await?;
            scan.from = batch.last().filter(|_| batch.len() > BATCH).map(|asset| asset.tree_path.clone());
            comparison.compare(view, batch.into_iter().map(Item::from).collect(), &mut ledger).await?;
            if scan.from.is_none() {
                break;
            }
        }
    }
    ledger.close(view).await
}

fn filters(what: &What, earlier: Moment) -> (db::assets::Filter, Option<db::computations::Filter>) {
    let assets = db::assets::Filter { or_deleted_since: Some(earlier), ..Default::default() };
    let models = db::assets::Filter { kinds: Some(vec![AssetKind::Model]), ..assets.clone() };
    let computations =
        |only| Some(db::computations::Filter { only, or_deleted_since: Some(earlier), ..Default::default() });
    match what {
        What::Everything => (assets, computations(None)),
        What::Tree(path) => (db::assets::Filter { subtree: Some(path.clone()), ..assets }, None),
        What::Computations(only) => (db::assets::Filter { outputs_of: *only, ..models }, computations(*only)),
        What::Models => (models, None),
    }
}

/// One workspace at one of the two moments.
struct State {
    at: Moment,
    exists: bool,
    /// The users compared, in the same order in both states, and last the viewer.
    people: Vec<Person>,
}

/// All that the rules can tell shared assets apart by, when they have no shares of their own.
type Likeness = [Option<(Principal, Option<Id>)>; 2];

struct Comparison<'a> {
    workspace: &'a Workspace,
    states: [State; 2],
    compared: usize,
    /// The viewer administers the workspace today, whatever they were at the two moments.
    sees_all: bool,
    grantees: HashSet<Principal>,
    alike: HashMap<Likeness, Rc<Outcome>>,
}

/// How one resource differs, for everyone.
#[derive(Default)]
struct Outcome {
    changes: Vec<(Id, Actions, Actions)>,
    kinds: Vec<(Actions, Actions)>,
    kept: Vec<(Id, Actions, Draft)>,
    fingerprint: u64,
}

impl<'a> Comparison<'a> {
    async fn new(view: &mut View, extent: &'a Extent, moments: [Moment; 2]) -> Result<Self> {
        let workspace = extent.workspace.id;
        let mut ids: Vec<Id> = extent.who.user().into_iter().collect();
        if ids.is_empty() {
            let filter = Filter {
                listed_in: Some(workspace),
                or_platform_admin: true,
                organization: extent.who.organization(),
                ..Filter::default()
            };
            for at in moments {
                ids.extend(db::users::all(&mut view.db, &filter, at).await?.iter().map(|user| user.id));
            }
        }
        let mut ids = distinct(ids);
        let compared = ids.len();
        ids.push(view.me.id);
        let mut state = async |at| {
            let exists = db::workspaces::by_id(&mut view.db, workspace, at).await?.is_some();
            Ok::<_, Error>(State { at, exists, people: facts::people_by_ids(&mut view.db, workspace, &ids, at).await? })
        };
        let states = [state(moments[0]).await?, state(moments[1]).await?];
        let grantees = states.iter().flat_map(|state| &state.people).flat_map(Person::grantees).collect();
        let sees_all = view.standing_in(extent.workspace.clone()).await?.me.is_administrator();
        Ok(Self { workspace: &extent.workspace, states, compared, sees_all, grantees, alike: HashMap::new() })
    }

    async fn compare(&mut self, view: &mut View, items: Vec<Item>, ledger: &mut Ledger) -> Result<()> {
        let earlier = self.states[0].load(view, self.workspace.id, &items).await?;
        let later = self.states[1].load(view, self.workspace.id, &items).await?;
        for item in &items {
            let sides = [earlier.side(item), later.side(item)];
            let likeness = self.likeness(item, sides);
            let outcome = match likeness.and_then(|likeness| self.alike.get(&likeness)) {
                Some(known) => Rc::clone(known),
                None => {
                    let outcome = Rc::new(self.outcome(sides, ledger.kept.len() < MOST_KEPT));
                    ledger.note_users(&outcome);
                    self.alike.extend(likeness.map(|likeness| (likeness, Rc::clone(&outcome))));
                    outcome
                }
            };
            ledger.add(item, self.workspace, &outcome);
        }
        Ok(())
    }

    fn likeness(&self, item: &Item, sides: [Side<'_>; 2]) -> Option<Likeness> {
        let asset = item.asset().filter(|asset| !asset.kind().is_governed())?;
        let mut own_shares = sides.iter().flat_map(|(_, grants)| grants.shares_on(asset.id()));
        let place = |(resource, _): Side<'_>| match resource {
            Some(Resource::Asset(asset)) => Some((asset.owner, asset.ancestors.last().copied())),
            _ => None,
        };
        (!own_shares.any(|share| self.grantees.contains(&share.grantee))).then(|| sides.map(place))
    }

    fn outcome(&self, sides: [Side<'_>; 2], with_kept: bool) -> Outcome {
        let mut outcome = Outcome::default();
        let [earlier, later] = &self.states;
        let viewers = || self.states.iter().filter_map(|state| state.people.last());
        let viewer = |rule: fn(&Person, Resource<'_>, &Grants) -> bool| {
            let by_then =
                |(viewer, (resource, grants)): (&Person, Side<'_>)| resource.is_some_and(|on| rule(viewer, on, grants));
            self.sees_all || viewers().zip(sides).any(by_then)
        };
        if !viewer(policy::knows) {
            return outcome;
        }
        // By which grants others have their access is only for those who oversee the resource.
        let oversees = viewer(policy::oversees);
        // From outside the gate, an organization's admins know of its own members only.
        let in_sight = |person: &Person| {
            self.sees_all
                || viewers().any(|viewer| {
                    viewer.is_member() || person.affiliations.iter().any(|of| viewer.is_admin_of(of.organization.id))
                })
        };
        for (then, now) in earlier.people.iter().zip(&later.people).take(self.compared) {
            let (had, has) = (actions(then, sides[0]), actions(now, sides[1]));
            if (had | has).is_empty() || !(in_sight(then) || in_sight(now)) {
                continue;
            }
            if had != has {
                outcome.changes.push((now.id, has - had, had - has));
            }
            let may_tell = || oversees || viewers().any(|viewer| viewer.id == now.id);
            if with_kept && outcome.kept.len() < MOST_KEPT && had.meets(has) && may_tell() {
                outcome.kept.extend(
                    kept(&paths(then, sides[0]), &paths(now, sides[1])).map(|(actions, path)| (now.id, actions, path)),
                );
            }
        }
        outcome.kinds = outcome.changes.iter().map(|&(_, gained, lost)| (gained, lost)).collect();
        outcome.kinds.sort_unstable();
        outcome.kinds.dedup();
        let mut hasher = DefaultHasher::new();
        outcome.changes.hash(&mut hasher);
        outcome.fingerprint = hasher.finish();
        outcome
    }
}

/// A resource at one moment, if it existed, and the grants of that moment.
type Side<'a> = (Option<Resource<'a>>, &'a Grants);

struct Loaded {
    /// Those that were not as listed at this moment, and had to be read again.
    reloaded: HashMap<Id, Option<Item>>,
    exists: bool,
    grants: Grants,
}

impl State {
    async fn load(&self, view: &mut View, workspace: Id, items: &[Item]) -> Result<Loaded> {
        let as_listed = |item: &&Item| {
            item.asset().is_some_and(|asset| !asset.kind().is_governed() && asset.placed.contains(&self.at))
        };
        let ids: Vec<Id> = items.iter().filter(|item| !as_listed(item)).filter_map(Item::id).collect();
        let mut reloaded: HashMap<Id, Option<Item>> = ids.iter().map(|&id| (id, None)).collect();
        for item in items::by_ids(&mut view.db, workspace, &ids, self.at).await? {
            reloaded.extend(item.id().map(|id| (id, Some(item))));
        }
        let resources = items.iter().filter(as_listed).chain(reloaded.values().flatten()).map(Item::resource);
        let grants = facts::grants(&mut view.db, workspace, Whose::People(&self.people), resources, self.at).await?;
        Ok(Loaded { reloaded, exists: self.exists, grants })
    }
}

impl Loaded {
    fn side<'a>(&'a self, item: &'a Item) -> Side<'a> {
        let then = item.id().and_then(|id| self.reloaded.get(&id)).map_or(Some(item), Option::as_ref);
        (then.filter(|_| self.exists).map(Item::resource), &self.grants)
    }
}

fn actions(person: &Person, (resource, grants): Side<'_>) -> Actions {
    resource.map(|resource| policy::actions(Subject::Person(person), resource, grants)).unwrap_or_default()
}

fn paths(person: &Person, (resource, grants): Side<'_>) -> Vec<(Actions, Draft)> {
    let mut paths = Vec::new();
    if let Some(resource) = resource {
        policy::examine(Subject::Person(person), resource, grants, &mut |actions, reason| {
            paths.extend(reason.allows().then(|| (actions, wording::path(reason))));
        });
    }
    paths
}

/// What some path has stopped giving and others still give, with those others.
fn kept(earlier: &[(Actions, Draft)], later: &[(Actions, Draft)]) -> Option<(Actions, Draft)> {
    let given_by = |path: &Draft| {
        later.iter().filter(|(_, other)| other == path).fold(Actions::NONE, |all, (actions, _)| all | *actions)
    };
    let dropped = earlier.iter().fold(Actions::NONE, |all, (actions, path)| all | (*actions - given_by(path)));
    let mut remaining: Vec<&(Actions, Draft)> = later.iter().filter(|(actions, _)| actions.meets(dropped)).collect();
    let still = remaining.iter().fold(Actions::NONE, |all, (actions, _)| all | (*actions & dropped));
    remaining.dedup_by_key(|(_, path)| path);
    (!still.is_empty()).then(|| (still, Draft::list(remaining.into_iter().map(|(_, path)| path.clone()), "and")))
}

#[derive(Default)]
struct Ledger {
    total: u64,
    tallies: BTreeMap<(Actions, Actions), (HashSet<Id>, u64)>,
    listed: Vec<(Id, Link, Actions, Actions)>,
    kept: Vec<Draft>,
    hasher: DefaultHasher,
}

impl Ledger {
    fn note_users(&mut self, outcome: &Outcome) {
        for &(user, gained, lost) in &outcome.changes {
            self.tallies.entry((gained, lost)).or_default().0.insert(user);
        }
    }

    fn add(&mut self, item: &Item, workspace: &Workspace, outcome: &Outcome) {
        for (user, actions, path) in outcome.kept.iter().take(MOST_KEPT - self.kept.len()) {
            self.kept.push(say![item.link(workspace), ": ", *user, " can still ", *actions, " ", path.clone(), "."]);
        }
        if outcome.changes.is_empty() {
            return;
        }
        self.total += outcome.changes.len() as u64;
        (workspace.id, item.noun(), item.slug(), outcome.fingerprint).hash(&mut self.hasher);
        for kind in &outcome.kinds {
            self.tallies.entry(*kind).or_default().1 += 1;
        }
        let room = MOST_LISTED - self.listed.len();
        self.listed.extend(
            outcome.changes.iter().take(room).map(|&(user, gained, lost)| (user, item.link(workspace), gained, lost)),
        );
    }

    async fn close(self, view: &mut View) -> Result<Difference> {
        let mentions = self.listed.iter().map(|(user, ..)| *user).chain(self.kept.iter().flat_map(Draft::mentions));
        let names = Names::all(&mut view.db, mentions).await?;
        let tally = |((gained, lost), (users, resources)): (_, (HashSet<Id>, u64))| Tally {
            gained: Powers::Actions(gained),
            lost: Powers::Actions(lost),
            users: users.len(),
            resources,
        };
        let mut summary: Vec<Tally> = self.tallies.into_iter().map(tally).collect();
        summary.sort_by_key(|tally| tally.lost.is_empty());
        Ok(Difference {
            total: self.total,
            summary,
            changes: self
                .listed
                .into_iter()
                .map(|(user, resource, gained, lost)| Changed {
                    user: names.link(user),
                    resource,
                    gained: Powers::Actions(gained),
                    lost: Powers::Actions(lost),
                })
                .collect(),
            kept: self.kept.iter().map(|draft| names.sentence(draft)).collect(),
            fingerprint: self.hasher.finish(),
        })
    }
}
