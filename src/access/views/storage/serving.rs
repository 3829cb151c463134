//! Whether a gate serves an asset, and how to get at it if so.

use super::{
    StorageCard,
    snippets::{self, Snippet},
};
use crate::{
    access::{load::items::Found, prelude::*},
    db::{assets::Asset, storage::Storage},
    policy::{AssetKind, storage},
};

#[derive(Serialize, utoipa::ToSchema)]
pub struct Serving {
    pub served: bool,
    /// What is missing, if it is not served.
    pub reason: Option<Sentence>,
    /// That its address points into.
    pub storage: Option<StorageCard>,
    /// For those who may read or write it.
    pub snippets: Vec<Snippet>,
    /// All that is missing is an admin's confirmation.
    #[serde(skip)]
    pub waits: bool,
}

/// The storage of the asset's owner that its address points into. There is one at most.
pub async fn storage_of(
    view: &mut View,
    context: &WorkspaceContext,
    asset: &Asset,
) -> Result<Option<Storage>> {
    let (Some(uri), Some(owner)) = (&asset.uri, asset.facts.owner.organization()) else {
        return Ok(None);
    };
    if asset.kind().is_governed() || !uri.starts_with(storage::SCHEME) {
        return Ok(None);
    }
    let mut storages = db::storage::of(&mut view.db, context.id())
        .await?
        .into_iter();
    Ok(storages.find(|it| it.organization_id == owner && storage::lies_under(uri, &it.prefix)))
}

pub fn require_shared(asset: &Asset) -> Result<()> {
    if asset.kind().is_governed() {
        return Err(Error::conflict(format!(
            "A gate serves only arrays, files and groups. This {} is used in runs.",
            asset.kind()
        )));
    }
    Ok(())
}

pub async fn of(
    view: &mut View,
    context: &WorkspaceContext,
    found: &Found<Asset>,
) -> Result<Serving> {
    let asset = &found.item;
    require_shared(asset)?;
    let owner = asset.facts.owner;
    let storage = storage_of(view, context, asset).await?;
    let card = match &storage {
        Some(storage) => Some(super::card(view, context, storage).await?),
        None => None,
    };
    let uri = asset.uri.as_deref().unwrap_or_default();
    let is_confirmed = !db::storage::places::confirmed(&mut view.db, &[asset.id()])
        .await?
        .is_empty();
    let mut waits = false;
    let reason = match storage.as_ref().zip(card.as_ref()) {
        None if uri.is_empty() && asset.kind().is_group() => Some(say![
            "This group has no address of its own. Open one of the assets inside it."
        ]),
        None if uri.is_empty() => Some(say![
            "It has no address yet. Its owner can set one under Settings."
        ]),
        None if !uri.starts_with(storage::SCHEME) => Some(say![
            "It is not held in S3, so Remit cannot stand between you and it."
        ]),
        None if owner.user().is_some() => Some(say![
            "A gate serves only what an organization owns, and this belongs to ",
            owner,
            "."
        ]),
        None => Some(say![
            "Its address lies in no storage that ",
            owner,
            " has registered in this workspace."
        ]),
        Some((_, card)) if !card.takes_part => Some(say![
            "Its owner, ",
            owner,
            ", does not take part in this workspace at present."
        ]),
        Some(_) if is_confirmed => None,
        Some((storage, _)) if storage::places(asset.kind(), uri, &storage.prefix).is_none() => {
            Some(say![super::contents::NOT_PLAIN])
        }
        Some(_) => {
            waits = true;
            Some(say![
                "Its address waits for an admin of ",
                owner,
                " to confirm it."
            ])
        }
    };
    let names = Names::all(&mut view.db, [owner.id()]).await?;
    let may_use = found.held.all().meets(Actions::READ_WRITE);
    let snippets = match &storage {
        Some(storage) if reason.is_none() && may_use => {
            snippets::all(asset.kind(), uri, &storage.endpoint)
        }
        _ => Vec::new(),
    };
    Ok(Serving {
        served: reason.is_none(),
        reason: reason.map(|reason| names.sentence(&reason)),
        storage: card,
        snippets,
        waits,
    })
}

/// Whether the asset is one object, which a link can name without more ado.
pub fn is_one_object(kind: AssetKind, uri: &str) -> bool {
    kind == AssetKind::File && !uri.ends_with('/')
}
