//! Who an asset is shared with, and from where.

use crate::{
    access::{
        load::{
            facts::{self, Whose},
            items::Found,
        },
        prelude::*,
    },
    db::assets::Asset,
    policy::{Grants, Resource, Share, sharing, vocabulary},
};

vocabulary! {
    Source {
        Own = "own", "Own share";
        Inherited = "inherited", "Inherited";
        Exception = "exception", "Exception";
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct SharedWith {
    #[serde(serialize_with = "spelled::party")]
    #[schema(value_type = String)]
    pub grantee: Link,
    pub source: Source,
    /// What the grantee has on this asset.
    pub permissions: Actions,
    /// What the grantee has on its contents, if it is a group.
    pub content_permissions: Option<Actions>,
    /// The group that it is inherited from, or that it would follow without this share.
    #[serde(serialize_with = "spelled::optional_slug")]
    #[schema(value_type = Option<String>)]
    pub group: Option<Link>,
    /// What that group passes down.
    pub group_permissions: Option<Actions>,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub granted_by: Link,
    pub granted_at: Moment,
    pub expires_at: Option<Moment>,
}

pub async fn grants_on(view: &mut View, context: &WorkspaceContext, asset: &Asset) -> Result<Grants> {
    facts::grants(&mut view.db, context.id(), Whose::Anyones, [Resource::Asset(&asset.facts)], view.now).await
}

/// One entry for each grantee, in the order of their API spelling.
pub async fn all(view: &mut View, context: &WorkspaceContext, found: &Found<Asset>) -> Result<Vec<SharedWith>> {
    let asset = &found.item;
    if asset.kind().is_governed() {
        return Err(no_shares(asset));
    }
    if !found.overseen {
        return Err(Error::forbidden(
            "Only its owner and the workspace's administrators see whom this is shared with.",
        ));
    }
    let grants = grants_on(view, context, asset).await?;
    let chains: Vec<(&Share, Option<&Share>)> = sharing::grantees(&asset.facts, &grants)
        .into_iter()
        .filter_map(|grantee| {
            let above = sharing::fallbacks(&asset.facts, grantee, &grants).next();
            Some((sharing::chain(&asset.facts, grantee, &grants).next()?, above))
        })
        .collect();
    let mentions = chains.iter().flat_map(|(share, _)| [share.grantee.id(), share.origin.by]);
    let names = Names::all(&mut view.db, mentions.chain(asset.facts.ancestors.iter().copied())).await?;
    let entry = |(share, above): (&Share, Option<&Share>)| SharedWith {
        grantee: names.link(share.grantee.id()),
        source: match share.asset == asset.id() {
            true if share.is_empty() => Source::Exception,
            true => Source::Own,
            false => Source::Inherited,
        },
        permissions: share.gives(&asset.facts),
        content_permissions: asset.kind().is_group().then_some(share.content_permissions),
        group: above.and_then(|above| names.get(above.asset)),
        group_permissions: above.map(|above| above.content_permissions),
        granted_by: names.link(share.origin.by),
        granted_at: share.origin.since,
        expires_at: share.origin.expires_at,
    };
    let mut entries: Vec<SharedWith> = chains.into_iter().map(entry).collect();
    entries.retain(|entry| entry.source != Source::Inherited || !entry.permissions.is_empty());
    entries.sort_by_key(|entry| entry.grantee.party());
    Ok(entries)
}

pub async fn list(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
    search: Option<Search>,
    paging: &Paging,
) -> Result<Page<SharedWith>> {
    let mut entries = all(view, context, found).await?;
    if let Some(search) = search {
        entries.retain(|entry| search.matches(&entry.grantee.name) || search.matches(&entry.grantee.id));
    }
    Ok(paging.cut(entries, |entry| entry.grantee.party()))
}

pub fn no_shares(asset: &Asset) -> Error {
    Error::conflict(format!(
        "This {} is governed by its terms and takes no shares. Register a new one for other terms.",
        asset.kind()
    ))
}

/// "read", or "read and write, and read on its contents".
pub fn in_words(share: &Share) -> String {
    match share.content_permissions.is_empty() {
        true => share.permissions.to_string(),
        false => format!("{}, and {} on its contents", share.permissions, share.content_permissions),
    }
}
