//! Assets as their viewer may see them.

use std::collections::HashMap;

use super::store;
use crate::{
    access::{
        load::{
            code::code_digests,
            item_query::{ItemQuery, Selection},
            items::{self, Family, Found, Item, ItemName, Relation},
        },
        prelude::*,
    },
    db::assets::Asset,
    policy::{
        AssetKind, Held,
        sharing::GroupType,
        terms::{Term, Terms},
    },
};

pub async fn find(
    view: &mut View,
    context: &WorkspaceContext,
    slug: &Slug,
) -> Result<Found<Asset>> {
    let found = items::find(view, context, &ItemName::Asset(slug.clone())).await?;
    found.into_asset().ok_or_else(|| Error::unknown("asset"))
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct AssetCard {
    #[serde(skip)]
    pub link: Link,
    pub slug: String,
    pub name: String,
    pub kind: AssetKind,
    pub group_type: Option<GroupType>,
    pub description: String,
    #[serde(serialize_with = "spelled::party")]
    #[schema(value_type = String)]
    pub owner: Link,
    /// Left out when the viewer does not know of that group.
    #[serde(serialize_with = "spelled::optional_slug")]
    #[schema(value_type = Option<String>)]
    pub parent: Option<Link>,
    /// The groups above it that the viewer knows of, outermost first.
    #[serde(skip)]
    pub trail: Vec<Link>,
    /// Only for those who may use what it points to.
    pub uri: Option<String>,
    pub digest: Option<String>,
    pub terms: Option<NamedTerms>,
    pub withdrawn: bool,
    /// For an algorithm or metric: what the store says of its digest.
    pub review: Option<CodeReview>,
    pub listed: bool,
    pub created_at: Moment,
    /// What the viewer may do.
    pub actions: Actions,
    #[serde(skip)]
    pub held: Held,
    #[serde(skip)]
    pub overseen: bool,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct CodeReview {
    pub approved: bool,
    /// Null if the store has no such entry, or none that the viewer may see.
    pub status: Option<store::Status>,
    pub entry: Option<Link>,
}

#[derive(Clone, Serialize, utoipa::ToSchema)]
pub struct NamedTerms {
    pub process: NamedTerm,
    pub download: NamedTerm,
}

#[derive(Clone, Serialize, utoipa::ToSchema)]
pub struct NamedTerm {
    pub public: bool,
    #[serde(rename = "authorized_ids", serialize_with = "spelled::slugs")]
    #[schema(value_type = Vec<String>)]
    pub organizations: Vec<Link>,
}

impl NamedTerms {
    pub fn new(terms: &Terms, names: &Names) -> Self {
        let named = |term: &Term| {
            let mut organizations: Vec<Link> = term
                .listed()
                .into_iter()
                .flatten()
                .map(|&id| names.link(id))
                .collect();
            organizations.sort_by(|a, b| a.id.cmp(&b.id));
            NamedTerm {
                public: *term == Term::Public,
                organizations,
            }
        };
        Self {
            process: named(&terms.process),
            download: named(&terms.download),
        }
    }

    pub fn mentions(terms: &Terms) -> impl Iterator<Item = Id> + '_ {
        [&terms.process, &terms.download]
            .into_iter()
            .filter_map(Term::listed)
            .flatten()
            .copied()
    }
}

pub async fn cards(
    view: &mut View,
    context: &WorkspaceContext,
    assets: &[Found<Asset>],
) -> Result<Vec<AssetCard>> {
    let mentions = assets.iter().flat_map(|Found { item, .. }| {
        let terms = item.terms().into_iter().flat_map(NamedTerms::mentions);
        item.facts
            .ancestors
            .iter()
            .copied()
            .chain([item.facts.owner.id()])
            .chain(terms)
    });
    let names = Names::known(view, context, mentions).await?;
    let code: Vec<Asset> = assets
        .iter()
        .map(|found| &found.item)
        .filter(|asset| asset.kind().is_code())
        .cloned()
        .collect();
    let mut digests = HashMap::new();
    let mut statuses = HashMap::new();
    if !code.is_empty() {
        digests = code_digests(&mut view.db, &code).await?;
        statuses = store::status_of(
            view,
            &digests.values().map(String::as_str).collect::<Vec<_>>(),
        )
        .await?;
    }
    let review = |asset: &Asset| {
        let (status, entry) = digests
            .get(&asset.id())
            .and_then(|digest| statuses.get(digest))
            .cloned()
            .unzip();
        CodeReview {
            approved: status == Some(store::Status::Approved),
            status,
            entry: entry.flatten(),
        }
    };
    let card = |Found {
                    item: asset,
                    held,
                    overseen,
                }: &Found<Asset>| AssetCard {
        link: asset.link(&context.workspace),
        slug: asset.slug.clone(),
        name: asset.name.clone(),
        kind: asset.kind(),
        group_type: asset.group_type,
        description: asset.description.clone(),
        owner: names.link(asset.facts.owner.id()),
        parent: asset.parent().and_then(|id| names.get(id)),
        trail: asset
            .facts
            .ancestors
            .iter()
            .filter_map(|&id| names.get(id))
            .collect(),
        uri: asset
            .uri
            .clone()
            .filter(|_| held.all().meets(Actions::SHARED | Action::Download.into())),
        digest: asset.digest.clone(),
        terms: asset.terms().map(|terms| NamedTerms::new(terms, &names)),
        withdrawn: asset.facts.is_withdrawn(),
        review: asset.kind().is_code().then(|| review(asset)),
        listed: asset.listed,
        created_at: asset.created_at,
        actions: held.all(),
        held: *held,
        overseen: *overseen,
    };
    Ok(assets.iter().map(card).collect())
}

pub async fn card(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
) -> Result<AssetCard> {
    cards(view, context, std::slice::from_ref(found))
        .await?
        .pop()
        .ok_or_else(|| Error::unknown("asset"))
}

#[derive(Default, Deserialize, utoipa::ToSchema)]
pub struct AssetFilter {
    pub q: Option<Search>,
    pub kind: Option<AssetKind>,
    /// This group and all inside it.
    pub group: Option<Slug>,
    #[serde(default)]
    pub top_level: bool,
    /// Only those on which the viewer has this action.
    pub permission: Option<Action>,
    #[serde(skip)]
    pub kinds: Option<Vec<AssetKind>>,
}

/// In tree order: each group is followed by its contents.
pub async fn list(
    view: &mut View,
    context: &WorkspaceContext,
    filter: AssetFilter,
    paging: &Paging,
) -> Result<Page<AssetCard>> {
    let within = match &filter.group {
        Some(slug) => Some(Item::from(find(view, context, slug).await?.item)),
        None => None,
    };
    let kinds = filter.kind.map(|kind| vec![kind]).or(filter.kinds);
    let selection = &Selection {
        search: filter.q,
        kinds,
        within,
        top_level: filter.top_level,
        ..Selection::default()
    };
    let wanted = filter
        .permission
        .map_or(Relation::Known, |action| Relation::Held(action.into()));
    let query = ItemQuery {
        workspace: context.id(),
        family: Family::Assets,
        person: &context.me,
        wanted,
        selection,
        at: view.now,
    };
    let page = query.page(&mut view.db, paging).await?;
    let assets: Vec<Found<Asset>> = page
        .items
        .iter()
        .cloned()
        .filter_map(Found::into_asset)
        .collect();
    Ok(page.with_items(cards(view, context, &assets).await?))
}

/// Whether nobody is left who could share or transfer what this owner has.
pub async fn owner_is_gone(
    view: &mut View,
    context: &WorkspaceContext,
    owner: Principal,
) -> Result<bool> {
    Ok(!gone_owners(view, context, &[owner]).await?.is_empty())
}

pub async fn gone_owners(
    view: &mut View,
    context: &WorkspaceContext,
    owners: &[Principal],
) -> Result<Vec<Id>> {
    let users: Vec<Id> = owners.iter().filter_map(|owner| owner.user()).collect();
    let organizations: Vec<Id> = owners
        .iter()
        .filter_map(|owner| owner.organization())
        .collect();
    let users = db::users::by_ids(&mut view.db, &users, view.now).await?;
    let people = db::users::people(&mut view.db, context.id(), &users, view.now).await?;
    let participants =
        db::workspaces::participants(&mut view.db, context.id(), &organizations, view.now).await?;
    let people = people
        .iter()
        .filter(|person| !person.is_member())
        .map(|person| person.id);
    Ok(people
        .chain(
            participants
                .iter()
                .filter(|owner| !owner.takes_part)
                .map(|owner| owner.id),
        )
        .collect())
}

/// `share` transfers a tree, and so does an administrator once its owner is gone.
pub async fn may_transfer(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
) -> Result<bool> {
    let shared = !found.item.kind().is_governed();
    Ok(found.may(Action::Share)
        || (shared
            && context.me.is_administrator()
            && owner_is_gone(view, context, found.item.facts.owner).await?))
}
