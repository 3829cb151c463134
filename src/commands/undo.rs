//! Undoing a change from history: a new change, under today's rights, that puts back what the old one removed.

use std::collections::BTreeMap;

use super::{
    computations,
    members::{self, NewMembership},
    prelude::*,
    sharing::{self, Replacement},
    workspaces,
};
use crate::{
    access::{
        load::{
            facts::{self, distinct},
            items::{self, Found, Item},
        },
        views::requests::may_grant,
    },
    db::{computations::Which, history::Entry},
    error::Kind,
    policy::{Assignment, Origin, Share},
};

pub fn is_possible(event: &str) -> bool {
    event.starts_with("share.")
        || event.starts_with("roles.")
        || ["member.removed", "member.left", "participation.ended"].contains(&event)
}

pub async fn undo(actor: &Actor, id: i64) -> Result<Pending<()>> {
    let change = views::history::one(&mut actor.view().await?, id).await?;
    let Some(workspace) = change.workspace.filter(|_| is_possible(&change.event)) else {
        return Err(Error::conflict("Only changes to shares and roles, and removals from a workspace, can be undone."));
    };
    let (mut view, mut log, context) = enter(actor, &workspace.id).await?;
    let filter = db::history::Filter { id: Some(id), ..Default::default() };
    let (_, entry) = db::history::page(&mut view.db, &filter, &Paging::first(1))
        .await?
        .items
        .pop()
        .ok_or_else(|| Error::unknown("history entry"))?;
    let holder = entry.subject_id.or(entry.organization_id).ok_or_else(|| Error::unknown("history entry"))?;
    let party: Party = Names::all(&mut view.db, [holder])
        .await?
        .link(holder)
        .party()
        .parse()
        .map_err(|_| Error::unknown("grantee"))?;

    let mut undoing = Undoing {
        view: &mut view,
        log: &mut log,
        context: &context,
        entry: &entry,
        holder,
        party,
        out_of_reach: 0,
        lapsed: 0,
    };
    let grantee = undoing.run().await?;
    let Undoing { out_of_reach, lapsed, .. } = undoing;
    if out_of_reach > 0 {
        let warning = format!(
            "Not restored, because only their owners may: {}. Ask them to share again.",
            counted(out_of_reach, "share")
        );
        log.warn(&mut view, &context, warning.into()).await?;
    }
    if lapsed > 0 {
        let warning = format!(
            "Not restored, because they would have expired by now or what they need is gone: {}.",
            counted(lapsed, "grant")
        );
        log.warn(&mut view, &context, warning.into()).await?;
    }
    log.affects_only(
        &context.workspace,
        if entry.event == "participation.ended" { Principal::Everyone } else { grantee },
        What::Everything,
    );
    log.close(view, ()).await
}

struct Undoing<'a> {
    view: &'a mut View,
    log: &'a mut Log,
    context: &'a WorkspaceContext,
    entry: &'a Entry,
    holder: Id,
    party: Party,
    out_of_reach: usize,
    lapsed: usize,
}

impl Undoing<'_> {
    async fn run(&mut self) -> Result<Principal> {
        let on = self.entry.asset_id.or(self.entry.computation_id);
        match on {
            Some(id) => {
                let refusal = || {
                    Error::forbidden(
                        "Undoing this takes the right to make such a change today, on something that still exists.",
                    )
                };
                self.grantable(&[id]).await?.remove(&id).ok_or_else(refusal).map(drop)?;
            }
            None => self.readmit().await?,
        }
        let gone = |error: Error| match error.kind {
            Kind::NotFound | Kind::Invalid => {
                Error::conflict("Whoever held this is no longer in the workspace. Bring them back first.")
            }
            _ => Error { field: None, ..error },
        };
        let (grantee, cap) =
            views::workspaces::recipient(self.view, self.context, &self.party, "grantee").await.map_err(gone)?;
        if self.entry.computation_id.is_none() {
            self.shares(grantee, cap).await?;
        }
        if self.entry.asset_id.is_none() {
            self.roles().await?;
        }
        Ok(grantee)
    }

    /// Brings back a member or an organization that the change removed.
    async fn readmit(&mut self) -> Result<()> {
        self.context.require_admin()?;
        let Party::User(username) = &self.party else {
            return workspaces::admit(self.view, self.log, self.context, self.holder).await;
        };
        let user = views::users::named(self.view, username).await?;
        let membership = async |view: &mut View, at| {
            Ok::<_, Error>(
                facts::people_by_ids(&mut view.db, self.context.id(), &[user.id], at)
                    .await?
                    .pop()
                    .and_then(|person| person.membership),
            )
        };
        let now = self.view.now;
        match (membership(self.view, self.entry.at.just_before()).await?, membership(self.view, now).await?) {
            (Some(then), None) if then.origin.expires_at.is_some_and(|end| end <= now) => Err(Error::conflict(
                "Their membership would have expired by now. Add them again first, and then undo this.",
            )),
            (Some(then), None) => {
                members::list(self.view, self.log, self.context, &user, NewMembership::from(then)).await
            }
            _ => Ok(()),
        }
    }

    /// Those of the resources that exist, and on which the actor may grant today.
    async fn grantable(&mut self, ids: &[Id]) -> Result<BTreeMap<Id, Found<Item>>> {
        let items = items::by_ids(&mut self.view.db, self.context.id(), ids, self.view.now).await?;
        let known = items::known(self.view, self.context, items).await?;
        Ok(known.into_iter().filter(may_grant).filter_map(|found| Some((found.item.id()?, found))).collect())
    }

    fn has_lapsed(&mut self, origin: Origin) -> bool {
        let lapsed = origin.expires_at.is_some_and(|end| end <= self.view.now);
        self.lapsed += usize::from(lapsed);
        lapsed
    }

    async fn shares(&mut self, grantee: Principal, cap: Moment) -> Result<()> {
        let (workspace, before, now) = (self.context.id(), self.entry.at.just_before(), self.view.now);
        let db = &mut self.view.db;
        let mut removed = match self.entry.asset_id {
            Some(id) => [
                db::sharing::on(db, &[id], Some(&[self.holder]), before).await?,
                db::sharing::inside_group(db, workspace, id, grantee, before).await?,
            ]
            .concat(),
            None => db::sharing::held_by(db, workspace, &[self.holder], before).await?,
        };
        removed.retain(|share| share.origin.end == self.entry.at);
        let ids = distinct(removed.iter().map(|share| share.asset).chain(self.entry.asset_id));
        let existing = db::assets::by_ids(db, workspace, &ids, now).await?.len();
        let assets = self.grantable(&ids).await?;
        self.lapsed += ids.len() - existing;
        self.out_of_reach += existing - assets.len();

        for (id, found) in assets {
            let Some(asset) = found.item.asset() else { continue };
            let grants = sharing::grants_of(self.view, asset, grantee).await?;
            let present = grants.share(id, grantee);
            let restored =
                removed.iter().find(|share| share.asset == id).filter(|share| !self.has_lapsed(share.origin));
            let made_since = present.filter(|share| share.origin.since != self.entry.at);
            let (share, deed) = match restored {
                Some(old) => {
                    let origin = Origin {
                        by: self.view.me.id,
                        since: now,
                        end: old.origin.expires_at.map_or(cap, |end| end.min(cap)),
                        ..old.origin
                    };
                    let what = if old.is_empty() { "an exception".into() } else { views::sharing::in_words(old) };
                    (
                        Some(Share { origin, ..*old }),
                        say![
                            "restored the share of ",
                            grantee,
                            " on ",
                            id,
                            ": ",
                            what,
                            Draft::until(origin.expires_at)
                        ],
                    )
                }
                // What a later change put there is that change's to undo.
                None if made_since.is_some() => continue,
                None => (
                    None,
                    say![
                        "undid the ",
                        if present.is_some_and(Share::is_empty) { "exception for " } else { "share of " },
                        grantee,
                        " on ",
                        id
                    ],
                ),
            };
            let differs = |later: &&Share| {
                share.is_none_or(|share| {
                    (share.permissions, share.content_permissions) != (later.permissions, later.content_permissions)
                })
            };
            self.log
                .deletes(
                    self.view,
                    self.context,
                    made_since.filter(differs).map(sharing::describe).into_iter().collect(),
                )
                .await?;
            Replacement { event: "share.restored", deed, share, overwrites: false }
                .apply(self.view, self.log, self.context, asset, grantee, &grants)
                .await?;
        }
        Ok(())
    }

    async fn roles(&mut self) -> Result<()> {
        let Party::User(username) = self.party.clone() else { return Ok(()) };
        let (workspace, only, holder) = (self.context.id(), self.entry.computation_id.map(|id| [id]), [self.holder]);
        let which = Which { computations: only.as_ref().map(|id| &id[..]), users: Some(&holder), ..Which::default() };
        let mut removed =
            db::computations::assignments(&mut self.view.db, workspace, which, self.entry.at.just_before()).await?;
        removed.retain(|held| held.origin.end == self.entry.at && !self.has_lapsed(held.origin));
        let defined = db::computations::roles(&mut self.view.db, workspace, self.view.now).await?;
        let computations = self
            .grantable(&distinct(removed.iter().map(|held| held.computation).chain(self.entry.computation_id)))
            .await?;
        let today = |held: &Assignment| {
            defined
                .iter()
                .find(|role| role.slug == held.role.slug)
                .filter(|_| computations.contains_key(&held.computation))
        };
        self.lapsed += removed.iter().filter(|held| today(held).is_none()).count();

        for (&id, found) in &computations {
            let Some(computation) = found.clone().into_computation() else { continue };
            let held = views::computations::assignments(self.view, self.context, id, Some(self.holder)).await?;
            let mut wanted: Vec<_> = held
                .into_iter()
                .filter(|held| held.origin.since != self.entry.at)
                .map(|held| (held.role, held.origin.expires_at))
                .collect();
            for old in removed.iter().filter(|old| old.computation == id) {
                let missing = today(old).filter(|role| wanted.iter().all(|(held, _)| held != *role));
                wanted.extend(missing.map(|role| (role.clone(), old.origin.expires_at)));
            }
            computations::set_roles(self.view, self.log, self.context, &computation, &username, wanted).await?;
        }
        Ok(())
    }
}
