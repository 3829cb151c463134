//! Who an asset is shared with, and from where.

use std::collections::BTreeMap;

use crate::{
    access::{load::items::Found, prelude::*},
    db::assets::Asset,
    policy::{Effect, Share, timeline::Timeline, vocabulary},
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
    /// The first end, where what the grantee has comes in several parts.
    pub expires_at: Option<Moment>,
    /// The grantee's own shares here are approved requests, which add to what the group passes
    /// down.
    pub adds: bool,
    /// A temporary share has ended here, and the group passes down no more than the share before it
    /// gave.
    pub limited: bool,
    /// What the grantee will have after each end, if nothing is changed. The soonest comes first.
    pub later: Vec<LaterAccess>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct LaterAccess {
    pub from: Moment,
    pub permissions: Actions,
    pub content_permissions: Option<Actions>,
}

/// One entry for each grantee, in the order of their API spelling.
pub async fn all(view: &mut View, found: &Found<Asset>) -> Result<Vec<SharedWith>> {
    let asset = &found.item;
    if asset.kind().is_governed() {
        return Err(no_shares(asset));
    }
    if !found.overseen {
        return Err(Error::forbidden(
            "Only its owner and the workspace's administrators see whom this is shared with.",
        ));
    }
    let path = [&asset.facts.ancestors[..], &[asset.id()]].concat();
    let shares = db::sharing::on(&mut view.db, &path, None, view.now).await?;
    let mentions = shares
        .iter()
        .flat_map(|share| [share.grantee.id(), share.origin.by]);
    let names = Names::all(&mut view.db, mentions.chain(path)).await?;
    let mut timelines: BTreeMap<Principal, Timeline> = BTreeMap::new();
    for share in shares {
        timelines.entry(share.grantee).or_default().add(share);
    }
    let mut entries = Vec::new();
    for timeline in timelines.values() {
        entries.extend(shared_with(&asset.facts, timeline, &names, view.now));
    }
    entries.sort_by_key(|entry| entry.grantee.party());
    Ok(entries)
}

/// `None` if the grantee has nothing on the asset, now or later, and no exception on it either.
fn shared_with(
    asset: &policy::Asset,
    timeline: &Timeline,
    names: &Names,
    now: Moment,
) -> Option<SharedWith> {
    let on_contents = |actions| {
        if asset.kind.is_group() {
            Some(actions)
        } else {
            None
        }
    };
    let held = timeline.permissions(asset, now);
    let mut later = Vec::new();
    for (from, then) in timeline.changes(asset, now) {
        later.push(LaterAccess {
            from,
            permissions: then.asset,
            content_permissions: on_contents(then.contents),
        });
    }

    let own: Vec<&Share> = timeline.in_force(asset.id, now).collect();
    let giving = timeline.giving(asset, now);
    let nearest_group = timeline.nearest_group(asset, now);
    let (source, rows): (Source, Vec<&Share>) = if own.iter().any(|share| !share.is_empty()) {
        (
            Source::Own,
            own.iter()
                .copied()
                .filter(|share| !share.is_empty())
                .collect(),
        )
    } else if !giving.is_empty() {
        (Source::Inherited, giving)
    } else if !own.is_empty() {
        (Source::Exception, own.clone())
    } else if !later.is_empty() {
        (
            Source::Inherited,
            timeline.in_force(nearest_group?, now).collect(),
        )
    } else {
        return None;
    };
    let group = if source == Source::Inherited {
        Some(rows.first()?.asset)
    } else {
        nearest_group
    };
    let latest = rows.iter().max_by_key(|share| share.origin.since)?;
    Some(SharedWith {
        grantee: names.link(latest.grantee.id()),
        source,
        permissions: held.asset,
        content_permissions: on_contents(held.contents),
        group: group.and_then(|group| names.get(group)),
        group_permissions: group.map(|_| timeline.passed_down(asset, now)),
        granted_by: names.link(latest.origin.by),
        granted_at: latest.origin.since,
        expires_at: rows
            .iter()
            .filter_map(|share| share.origin.expires_at)
            .min(),
        adds: source == Source::Own && own.iter().all(|share| share.effect == Effect::Adds),
        limited: own
            .iter()
            .any(|share| matches!(share.effect, Effect::Limits { .. })),
        later,
    })
}

pub async fn list(
    view: &mut View,
    found: &Found<Asset>,
    search: Option<Search>,
    paging: &Paging,
) -> Result<Page<SharedWith>> {
    let mut entries = all(view, found).await?;
    if let Some(search) = search {
        entries.retain(|entry| {
            search.matches(&entry.grantee.name) || search.matches(&entry.grantee.id)
        });
    }
    Ok(paging.cut(entries, |entry| entry.grantee.party()))
}

pub fn no_shares(asset: &Asset) -> Error {
    Error::conflict(format!(
        "This {} is governed by its terms and takes no shares. Register a new one for other terms.",
        asset.kind()
    ))
}
