//! The tree of assets, and one asset's page.

use super::prelude::*;
use crate::{
    access::{
        assets::{AssetCard, AssetFilter},
        explain::Explanation,
        items::{Found, ItemName},
    },
    db::assets::Asset,
    policy::AssetKind,
};

/// Deeper levels are not indented further, so that names keep their room.
const DEEPEST_INDENT: usize = 8;

pub fn routes() -> Vec<Route> {
    vec![get("/assets", tree), get("/assets/{asset}", show)]
}

#[derive(Template)]
#[template(path = "assets/tree.html")]
struct TreePage {
    shell: Shell,
    assets: Page<AssetCard>,
    member: bool,
    kinds: Vec<Choice>,
    /// With these filters a group may be missing above its contents, so each row names its groups instead.
    flat: bool,
}

impl AssetCard {
    fn depth(&self) -> usize {
        self.trail.len().min(DEEPEST_INDENT)
    }
}

async fn tree(visit: Visit, workspace: Path<Slug>) -> Reply {
    let (mut view, inside) = visit.approach(&workspace).await?;
    let mut shell = visit.shell(&mut view, Place::In(&inside, "/assets"), "Assets").await?;
    let assets = async { access::assets::list(&mut view, &inside, visit.query.filter()?, &visit.paging()?).await };
    let assets = shell.tolerate(assets.await.map_err(|error| error.in_field("group")))?;
    let flat = visit.query.get("q").or(visit.query.get("kind")).is_some();
    render(&TreePage { shell, assets, member: inside.me.is_member(), kinds: Choice::all::<AssetKind>(), flat })
}

/// What each of an asset's pages starts from.
pub struct Opened {
    pub shell: Shell,
    pub found: Found<Asset>,
    pub asset: AssetCard,
}

pub async fn open(visit: &Visit, (workspace, slug): &(Slug, Slug)) -> Result<(View, Inside, Opened)> {
    let (mut view, inside) = visit.approach(workspace).await?;
    let found = access::assets::find(&mut view, &inside, slug).await?;
    let asset = access::assets::card(&mut view, &inside, &found).await?;
    let shell = visit.shell(&mut view, Place::In(&inside, "/assets"), &asset.name).await?.under(asset.trail.clone());
    Ok((view, inside, Opened { shell, found, asset }))
}

pub async fn my_access(view: &mut View, inside: &Inside, name: ItemName) -> Result<Option<Explanation>> {
    match inside.me.is_member() {
        true => access::explain::mine(view, inside, &name).await.map(Some),
        false => Ok(None),
    }
}

#[derive(Template)]
#[template(path = "assets/show.html")]
struct ShowPage {
    shell: Shell,
    asset: AssetCard,
    explanation: Option<Explanation>,
    contents: Page<AssetCard>,
    may_manage: bool,
    flat: bool,
}

async fn show(visit: Visit, path: Path<(Slug, Slug)>) -> Reply {
    let (mut view, inside, opened) = open(&visit, &path).await?;
    if opened.asset.kind.is_governed() {
        return super::governed::show(&visit, view, inside, opened, &path.1).await;
    }
    let Opened { shell, found, asset } = opened;
    let mut contents = Page::default();
    if asset.kind.is_group() {
        let within = AssetFilter { group: Some(path.1.clone()), ..AssetFilter::default() };
        contents = access::assets::list(&mut view, &inside, within, &visit.paging()?).await?;
        contents.items.retain(|inner| inner.slug != asset.slug);
        for inner in &mut contents.items {
            inner.trail.drain(..inner.trail.len().min(asset.trail.len() + 1));
        }
    }
    let explanation = my_access(&mut view, &inside, ItemName::Asset(path.1.clone())).await?;
    let may_manage = super::asset_forms::Rights::of(&mut view, &inside, &found).await?.any();
    render(&ShowPage { shell, asset, explanation, contents, may_manage, flat: false })
}
