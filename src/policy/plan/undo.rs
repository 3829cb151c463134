//! Undoing a change: what it removed comes back, and what it made goes.
//!
//! A change is known by its moment. The rows that it made begin there, and those that it removed
//! end there. What a later change has made is that change's to undo, and stays wherever it can.

use super::{
    Grant, Plan, Stamp, limits,
    roles::{self, RoleUntil},
    shares::{self, How, meaning},
};
use crate::{Effect, Origin, Share, moment::Moment};

/// Whether a row that held just before the change was removed by it.
pub fn was_removed(origin: Origin, change: Moment) -> bool {
    origin.end == change && origin.expires_at != Some(change)
}

/// Such a grant is not restored.
pub fn has_lapsed(origin: Origin, now: Moment) -> bool {
    origin.own_end() <= now
}

/// For one asset. `removed` is what the change removed there, and has not lapsed.
pub fn shares(
    standing: &shares::Standing,
    removed: &[Share],
    change: Moment,
    stamp: Stamp,
) -> Plan {
    let ordinary = removed
        .iter()
        .find(|share| share.effect == Effect::Replaces);
    let was_restored = |share: &Share| removed.iter().any(|old| meaning(old) == meaning(share));

    let mut made = Vec::new();
    let mut displaced = Vec::new();
    let mut staying = Vec::new();
    for share in &standing.own {
        if share.origin.since == change {
            made.push(*share);
        } else if ordinary.is_some() && share.effect != Effect::Adds && !was_restored(share) {
            displaced.push(*share);
        } else {
            staying.push(*share);
        }
    }

    let missing = removed
        .iter()
        .filter(|old| staying.iter().all(|share| meaning(share) != meaning(old)));
    let restore = |old: &Share| Share {
        origin: stamp.origin(old.origin.expires_at, standing.cap),
        ..*old
    };
    let mut rows: Vec<Share> = missing.map(restore).collect();
    if let Some(restored) = ordinary {
        rows.extend(limits::left_by(&displaced, restored, standing, stamp));
    }

    let how = if rows.is_empty() {
        How::Undone
    } else {
        How::Restored
    };
    let gives = rows.iter().any(|share| !share.is_empty());
    let ended = [&made[..], &displaced].concat();
    let mut plan = standing.exchange(how, &ended, rows);
    if plan.changes_nothing() {
        return plan;
    }
    plan.self_grant = gives && standing.grantee.user() == Some(stamp.by);
    plan.deletes = displaced.into_iter().map(Grant::Share).collect();
    let giving = |share: &&Share| !share.is_empty();
    if let Some(end) = removed
        .iter()
        .filter(giving)
        .map(|share| share.origin.own_end())
        .max()
    {
        for old in ended.iter().filter(giving) {
            plan.watch_end(Grant::Share(*old), end.finite());
        }
    }
    plan
}

/// For one computation. `removed` is what the change removed there, has not lapsed, and is still a
/// role.
pub fn roles(
    standing: &roles::Standing,
    removed: Vec<RoleUntil>,
    change: Moment,
    stamp: Stamp,
) -> Plan {
    let staying = standing
        .held
        .iter()
        .filter(|held| held.origin.since != change);
    let mut wanted: Vec<RoleUntil> = staying.map(RoleUntil::from).collect();
    for old in removed {
        if wanted.iter().all(|one| one.role.slug != old.role.slug) {
            wanted.push(old);
        }
    }
    roles::set(standing, wanted, stamp)
}
