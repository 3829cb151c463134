//! The tree of assets, and one asset's page.

use super::prelude::*;
use crate::{
    access::{
        load::items::{Found, ItemName},
        views::{
            assets::{AssetCard, AssetFilter},
            explain::Explanation,
        },
    },
    db::assets::Asset,
    policy::AssetKind,
};

/// Deeper levels are not indented further, so that names keep their room.
pub const DEEPEST_INDENT: usize = 8;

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
    /// With these filters a group may be missing above its contents, so each row names its groups
    /// instead.
    flat: bool,
}

impl AssetCard {
    fn depth(&self) -> usize {
        self.trail.len().min(DEEPEST_INDENT)
    }
}

async fn tree(visit: Visit, workspace: Path<Slug>) -> Reply {
    let (mut view, context) = visit.approach(&workspace).await?;
    let mut shell = visit
        .shell(&mut view, Place::In(&context, "/assets"), "Assets")
        .await?;
    let assets = async {
        views::assets::list(&mut view, &context, visit.query.filter()?, &visit.paging()?).await
    };
    let assets = shell.tolerate(assets.await.map_err(|error| error.in_field("group")))?;
    let flat = visit.query.get("q").or(visit.query.get("kind")).is_some();
    render(&TreePage {
        shell,
        assets,
        member: context.me.is_member(),
        kinds: Choice::all::<AssetKind>(),
        flat,
    })
}

/// What each of an asset's pages starts from.
pub struct Opened {
    pub shell: Shell,
    pub found: Found<Asset>,
    pub asset: AssetCard,
}

pub async fn open(
    visit: &Visit,
    (workspace, slug): &(Slug, Slug),
) -> Result<(View, WorkspaceContext, Opened)> {
    let (mut view, context) = visit.approach(workspace).await?;
    let found = views::assets::find(&mut view, &context, slug).await?;
    let asset = views::assets::card(&mut view, &context, &found).await?;
    let shell = visit
        .shell(&mut view, Place::In(&context, "/assets"), &asset.name)
        .await?
        .under(asset.trail.clone());
    Ok((
        view,
        context,
        Opened {
            shell,
            found,
            asset,
        },
    ))
}

pub async fn my_access(
    view: &mut View,
    context: &WorkspaceContext,
    name: ItemName,
) -> Result<Option<Explanation>> {
    if context.me.is_member() {
        views::explain::mine(view, context, &name).await.map(Some)
    } else {
        Ok(None)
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
    let (mut view, context, opened) = open(&visit, &path).await?;
    if opened.asset.kind.is_governed() {
        return super::governed::show(&visit, view, context, opened, &path.1).await;
    }
    let Opened {
        shell,
        found,
        asset,
    } = opened;
    let mut contents = Page::default();
    if asset.kind.is_group() {
        let within = AssetFilter {
            group: Some(path.1.clone()),
            ..AssetFilter::default()
        };
        contents = views::assets::list(&mut view, &context, within, &visit.paging()?).await?;
        contents.items.retain(|inner| inner.slug != asset.slug);
        for inner in &mut contents.items {
            inner
                .trail
                .drain(..inner.trail.len().min(asset.trail.len() + 1));
        }
    }
    let explanation = my_access(&mut view, &context, ItemName::Asset(path.1.clone())).await?;
    let may_manage = super::asset_forms::Rights::of(&mut view, &context, &found)
        .await?
        .any();
    render(&ShowPage {
        shell,
        asset,
        explanation,
        contents,
        may_manage,
        flat: false,
    })
}
