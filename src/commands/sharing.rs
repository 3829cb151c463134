//! Sharing and revoking.

use serde_json::Value;

use super::prelude::*;
use crate::{
    access::load::{facts, items::Found},
    db::assets::Asset,
    policy::{Grants, Origin, Resource, Share, sharing},
};

#[derive(Clone, Copy, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewShare {
    pub permissions: Actions,
    /// Required on a group.
    pub content_permissions: Option<Actions>,
    pub expires_at: Option<Moment>,
}

pub(super) fn require_share(found: &Found<Asset>) -> Result<()> {
    if found.item.kind().is_governed() {
        return Err(views::sharing::no_shares(&found.item));
    }
    found.require(
        Action::Share,
        "Only its owner may do this: the owning user, or an admin of the owning organization. Ask them.",
    )
}

pub async fn put(actor: &Actor, workspace: &str, slug: &Slug, grantee: &Party, new: NewShare) -> Result<Pending<()>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let found = views::assets::find(&mut view, &context, slug).await?;
    share(&mut view, &mut log, &context, &found, grantee, new).await?;
    log.close(view, ()).await
}

pub(super) fn check(asset: &Asset, new: NewShare) -> Result<Actions> {
    for (field, permissions) in
        [("permissions", Some(new.permissions)), ("content_permissions", new.content_permissions)]
    {
        if permissions.is_some_and(|permissions| !(permissions - Actions::READ_WRITE).is_empty()) {
            return Err(Error::invalid(field, "A share gives only read and write."));
        }
    }
    match (asset.kind().is_group(), new.content_permissions) {
        (true, None) => Err(Error::invalid(
            "content_permissions",
            "Say what the share gives on the group's contents, even if that is nothing.",
        )),
        (false, Some(content)) if !content.is_empty() => {
            Err(Error::invalid("content_permissions", "Only a group has contents."))
        }
        (_, content) => Ok(content.unwrap_or_default()),
    }
}

pub(super) async fn share(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    found: &Found<Asset>,
    grantee: &Party,
    new: NewShare,
) -> Result<()> {
    require_share(found)?;
    let asset = &found.item;
    let content_permissions = check(asset, new)?;
    let expires_at = input::expiry(new.expires_at, view.now)?;
    let (grantee, cap) = views::workspaces::recipient(view, context, grantee, "grantee").await?;
    let origin =
        Origin { by: view.me.id, since: view.now, expires_at, end: expires_at.map_or(cap, |end| end.min(cap)) };
    let share = Share { asset: asset.id(), grantee, permissions: new.permissions, content_permissions, origin };

    let grants = grants_of(view, asset, grantee).await?;
    if let Some(end) = expires_at.filter(|&end| end < cap) {
        let next = sharing::fallbacks(&asset.facts, grantee, &grants).find(|above| above.origin.end > end);
        let narrowest =
            if asset.kind().is_group() { share.permissions & content_permissions } else { share.permissions };
        if let Some(above) = next.filter(|above| !(above.content_permissions - narrowest).is_empty()) {
            let fallback = say![
                grantee,
                " will follow ",
                above.asset,
                " again, which gives more: ",
                above.content_permissions,
                "."
            ];
            log.warn(view, context, say![format!("When this share ends on {end}, "), fallback]).await?;
        }
    }
    let deed = match (asset.kind().is_group(), share.is_empty()) {
        (_, true) => say!["gave ", grantee, " nothing on ", asset.id(), ", as an exception"],
        (false, _) => say!["shared ", asset.id(), " with ", grantee, ": ", share.permissions],
        (true, _) => say![
            "shared ",
            asset.id(),
            " with ",
            grantee,
            ": ",
            share.permissions,
            " on the group, and ",
            content_permissions,
            " on its contents"
        ],
    };
    let replacement = Replacement {
        event: "share.set",
        deed: say![deed, Draft::until(expires_at)],
        share: Some(share),
        overwrites: true,
    };
    replacement.apply(view, log, context, asset, grantee, &grants).await
}

/// With `inherit`, only the asset's own share goes, and it follows its group again.
pub async fn delete(
    actor: &Actor,
    workspace: &str,
    slug: &Slug,
    grantee: &Party,
    inherit: bool,
) -> Result<Pending<()>> {
    let (mut view, mut log, context) = enter(actor, workspace).await?;
    let found = views::assets::find(&mut view, &context, slug).await?;
    revoke(&mut view, &mut log, &context, &found, grantee, inherit).await?;
    log.close(view, ()).await
}

pub(super) async fn revoke(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    found: &Found<Asset>,
    grantee: &Party,
    inherit: bool,
) -> Result<()> {
    require_share(found)?;
    let asset = &found.item;
    let (grantee, end) = holder(view, context, grantee).await?;
    let grants = grants_of(view, asset, grantee).await?;
    let replacement = if inherit {
        let deed = match asset.parent() {
            Some(_) => say!["let ", asset.id(), " follow its group again for ", grantee],
            None => say!["deleted the share of ", grantee, " on ", asset.id()],
        };
        Replacement { event: "share.inherited", deed, share: None, overwrites: false }
    } else {
        let origin = Origin { by: view.me.id, since: view.now, expires_at: None, end };
        let nothing = Share {
            asset: asset.id(),
            grantee,
            permissions: Actions::NONE,
            content_permissions: Actions::NONE,
            origin,
        };
        let exception = sharing::needs_exception(&asset.facts, grantee, &grants).then_some(nothing);
        let deed = say![
            "revoked ",
            asset.id(),
            " from ",
            grantee,
            if exception.is_some() { ", as an exception to its group" } else { "" }
        ];
        Replacement { event: "share.revoked", deed, share: exception, overwrites: true }
    };
    replacement.apply(view, log, context, asset, grantee, &grants).await
}

/// Whose share is to go. A mistyped name is refused, lest a revocation seem to have worked.
async fn holder(view: &mut View, context: &WorkspaceContext, grantee: &Party) -> Result<(Principal, Moment)> {
    match grantee {
        Party::Everyone => Ok((Principal::Everyone, Moment::FOREVER)),
        Party::Organization(slug) => Ok((
            Principal::Organization(views::workspaces::participant(view, context, slug).await?.0.id),
            Moment::FOREVER,
        )),
        Party::User(username) => match views::workspaces::person(view, context, username).await {
            Ok((user, person)) => Ok((
                Principal::User(user.id),
                person.membership.map_or(Moment::FOREVER, |membership| membership.origin.end),
            )),
            // The shares of a former platform administrator lie dormant, and must stay revocable.
            Err(unknown) => match db::users::find(&mut view.db, username, view.now).await? {
                Some(user)
                    if !db::sharing::held_by(&mut view.db, context.id(), &[user.id], view.now).await?.is_empty() =>
                {
                    Ok((Principal::User(user.id), Moment::FOREVER))
                }
                _ => Err(unknown),
            },
        },
    }
}

pub(super) async fn grants_of(view: &mut View, asset: &Asset, grantee: Principal) -> Result<Grants> {
    let path = [&asset.facts.ancestors[..], &[asset.id()]].concat();
    Ok(Grants::of_shares(db::sharing::on(&mut view.db, &path, Some(&[grantee.id()]), view.now).await?))
}

/// What takes the place of one grantee's share on an asset.
pub(super) struct Replacement {
    pub event: &'static str,
    pub deed: Draft,
    pub share: Option<Share>,
    /// The grantee's shares on the contents go too.
    pub overwrites: bool,
}

impl Replacement {
    pub async fn apply(
        self,
        view: &mut View,
        log: &mut Log,
        context: &WorkspaceContext,
        asset: &Asset,
        grantee: Principal,
        grants: &Grants,
    ) -> Result<()> {
        let before = grants.share(asset.id(), grantee);
        let overwritten = match self.overwrites && asset.kind().is_group() {
            true => db::sharing::inside_group(&mut view.db, context.id(), asset.id(), grantee, view.now).await?,
            false => Vec::new(),
        };
        if value(before) == value(self.share.as_ref()) && overwritten.is_empty() {
            return Ok(());
        }
        let knew = knows(view, context, asset, grantee).await?;
        log.deletes(view, context, overwritten.iter().map(describe).collect()).await?;
        let ended: Vec<Id> = overwritten.iter().map(|share| share.asset).chain([asset.id()]).collect();
        db::sharing::end_for(&mut view.db, grantee, &ended, view.now).await?;
        if let Some(share) = &self.share {
            db::sharing::insert(&mut view.db, context.id(), share).await?;
        }

        let mut deed = self.deed;
        let mut was = json!({"share": value(before)});
        if let Some(was) = was.as_object_mut().filter(|_| !overwritten.is_empty()) {
            deed.add(format!(". This deleted {} inside it", counted(overwritten.len(), "share")));
            let names = Names::all(&mut view.db, ended).await?;
            let shares =
                overwritten.iter().map(|share| (names.link(share.asset).slug().to_owned(), value(Some(share))));
            was.insert("overwritten".into(), shares.collect());
        }
        let veiled = !knew && !knows(view, context, asset, grantee).await?;
        let self_grant = grantee == Principal::User(view.me.id) && self.share.is_some_and(|share| !share.is_empty());
        let record = Record::new(self.event, deed).workspace(context.id()).asset(&asset.facts).about(grantee.id());
        log.record(
            record.veiled(veiled).self_grant(self_grant).values(was, json!({"share": value(self.share.as_ref())})),
        );
        log.affects(&context.workspace, grantee, What::Tree(asset.tree_path.clone()));
        Ok(())
    }
}

/// Whether the history entry may name the asset to its subject. Only a user reads entries about themselves.
async fn knows(view: &mut View, context: &WorkspaceContext, asset: &Asset, grantee: Principal) -> Result<bool> {
    let Some(user) = grantee.user() else { return Ok(true) };
    let people = facts::people_by_ids(&mut view.db, context.id(), &[user], view.now).await?;
    let resource = Resource::Asset(&asset.facts);
    let grants = facts::grants(&mut view.db, context.id(), facts::Whose::People(&people), [resource], view.now).await?;
    Ok(people.iter().any(|person| policy::knows(person, resource, &grants)))
}

fn value(share: Option<&Share>) -> Value {
    json!(share.map(|share| json!({
        "permissions": share.permissions,
        "content_permissions": share.content_permissions,
        "expires_at": share.origin.expires_at,
    })))
}

pub(super) fn describe(share: &Share) -> (Id, Draft) {
    let draft = match share.is_empty() {
        true => say!["The exception that keeps ", share.grantee, " from ", share.asset, "."],
        false => say!["The share of ", share.grantee, " on ", share.asset, ": ", views::sharing::in_words(share), "."],
    };
    (share.asset, draft)
}

/// How many of these history tells of. An exception gives nothing, and its holder need not know of it.
pub(super) fn count_giving(shares: &[Share]) -> usize {
    shares.iter().filter(|share| !share.is_empty()).count()
}

/// Deletes a grantee's shares throughout the workspace, and returns them.
pub(super) async fn delete_all(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    grantee: Principal,
) -> Result<Vec<Share>> {
    let shares = db::sharing::held_by(&mut view.db, context.id(), &[grantee.id()], view.now).await?;
    log.deletes(view, context, shares.iter().map(describe).collect()).await?;
    db::sharing::cap(&mut view.db, context.id(), grantee, view.now, view.now).await?;
    Ok(shares)
}
