//! Ends, what holds after them, and requests for access.

use std::sync::LazyLock;

use chrono::{DateTime, Duration, Utc};

use super::{
    changes::{Verdict, verdict},
    state::{Entry, EntryKind, Party, Share, Space, State},
};
use crate::support::*;

/// The game begins on day 0. What ends on a day is gone when that day comes.
pub type Day = u32;
pub const NEVER: Day = Day::MAX;
/// No end is set further ahead than this.
pub const LONGEST: Day = 3;

/// As `expires_at`: half a day before the server's clock is moved to that day.
pub fn expiry(day: Day) -> Value {
    static START: LazyLock<DateTime<Utc>> = LazyLock::new(Utc::now);
    if day == NEVER {
        return Value::Null;
    }
    (*START + Duration::days(day.into()) - Duration::hours(12))
        .to_rfc3339()
        .into()
}

impl State {
    pub fn next_day(&mut self) {
        self.today += 1;
        let today = self.today;
        for space in self.workspaces.values_mut() {
            space.today = today;
            for (user, end) in space.membership_ends.clone() {
                if end <= today {
                    space.remove_member(&user);
                }
            }
            for roles in space
                .computations
                .values_mut()
                .flat_map(|computation| computation.roles.values_mut())
            {
                roles.retain(|_, end| *end > today);
            }
        }
    }
}

impl Space {
    fn days_ahead(&self) -> std::ops::RangeInclusive<Day> {
        self.today..=self.today + LONGEST
    }

    pub fn share(&mut self, asset: &str, grantee: &Party, mut share: Share, until: Day) {
        if !self.assets[asset].is_group {
            share.on_contents = NOTHING;
        }
        let tree = self.tree(asset);
        let replaced: Vec<Vec<Entry>> = tree
            .iter()
            .map(|slug| std::mem::take(self.entries(slug, grantee)))
            .collect();
        let new = Entry {
            kind: EntryKind::Shared,
            share,
            from: self.today,
            until,
        };
        self.entries(asset, grantee).push(new);

        // An end never widens access.
        for (slug, entries) in tree.iter().zip(replaced) {
            for old in entries
                .into_iter()
                .filter(|old| old.kind != EntryKind::Approved)
            {
                let limit = Entry {
                    kind: EntryKind::AtMost,
                    from: old.from.max(until),
                    ..old
                };
                if limit.from < limit.until && self.is_kept(slug, old, share) {
                    self.entries(slug, grantee).push(limit);
                }
            }
        }
    }

    /// Outside every group, a share that is given an end and nothing more just ends.
    fn is_kept(&self, slug: &str, old: Entry, new: Share) -> bool {
        let Share { on_it, on_contents } = old.share;
        let gave = old.kind == EntryKind::Shared && on_it | on_contents != NOTHING;
        let widens = !on_it.has(new.on_it) || !on_contents.has(new.on_contents);
        self.assets[slug].parent.is_some() || !gave || widens
    }

    pub fn revoke(&mut self, asset: &str, grantee: &Party) {
        self.delete_shares(self.tree(asset), grantee);
        if self
            .days_ahead()
            .any(|day| self.passed_down(asset, grantee, day) != NOTHING)
        {
            self.share(asset, grantee, Share::default(), NEVER);
        }
    }

    pub fn follow_group(&mut self, asset: &str, grantee: &Party) {
        let today = self.today;
        let deleted = std::mem::take(self.entries(asset, grantee));
        // What was to return at the end of that share returns now.
        for ended in deleted
            .iter()
            .filter(|entry| entry.kind == EntryKind::Shared && entry.until > today)
        {
            for slug in self.tree(asset) {
                for entry in self
                    .entries(&slug, grantee)
                    .iter_mut()
                    .filter(|entry| entry.from == ended.until)
                {
                    entry.from = today;
                }
            }
        }
    }
}

#[derive(Clone, Debug)]
pub enum Wish {
    Share {
        asset: String,
        share: Share,
    },
    Role {
        computation: String,
        role: &'static str,
    },
}

#[derive(Clone)]
pub struct Request {
    id: i64,
    user: String,
    wish: Wish,
    until: Day,
    pub waits: bool,
}

#[derive(Clone, Debug)]
pub enum RequestDeed {
    Ask {
        wish: Wish,
        until: Day,
    },
    /// The approver may put another end in place of the one that was asked for.
    Approve {
        request: usize,
        until: Option<Day>,
    },
    Decline {
        request: usize,
    },
}

use RequestDeed::*;

impl Wish {
    /// The resource's type and slug.
    fn resource(&self) -> (&str, &str) {
        match self {
            Self::Share { asset, .. } => ("asset", asset),
            Self::Role { computation, .. } => ("computation", computation),
        }
    }
}

impl RequestDeed {
    pub fn call(&self, actor: &User, workspace: &str, space: &Space) -> Call {
        let requests = format!("/workspaces/{workspace}/requests");
        let answer = |request: usize, verb, body| {
            actor.post(
                &format!("{requests}/{}/{verb}", space.requests[request].id),
                body,
            )
        };
        match self {
            Ask { wish, until } => {
                let (kind, slug) = wish.resource();
                let resource = format!("{kind}:{slug}");
                let mut body = json!({"resource": resource, "reason": "Made up.", "expires_at": expiry(*until)});
                match wish {
                    Wish::Share { share, .. } => {
                        body["permissions"] = share.on_it.names().into();
                        body["content_permissions"] = share.on_contents.names().into();
                    }
                    Wish::Role { role, .. } => body["role"] = json!(role),
                }
                actor.post(&requests, body)
            }
            Approve {
                request,
                until: None,
            } => answer(*request, "approve", json!({})),
            Approve {
                request,
                until: Some(day),
            } => answer(*request, "approve", json!({"expires_at": expiry(*day)})),
            Decline { request } => answer(*request, "decline", json!({})),
        }
    }

    pub fn judge(&self, actor: &str, workspace: &str, state: &State) -> Verdict {
        let space = &state.workspaces[workspace];
        let key = |wish: &Wish| {
            (
                wish.resource().0.to_owned(),
                format!("{workspace}/{}", wish.resource().1),
            )
        };
        let may_answer = |request: &Request| {
            request.waits && state.actions(actor, &key(&request.wish)) & (SHARE | OWNER) != NOTHING
        };
        match self {
            Ask { wish, .. } => {
                let is_repeated = |other: &Request| {
                    other.waits && other.user == actor && key(&other.wish) == key(wish)
                };
                verdict(
                    state.known_to(actor).contains(&key(wish))
                        && !space.requests.iter().any(is_repeated),
                    false,
                )
            }
            Approve { request, until } => {
                let request = &space.requests[*request];
                let is_member = state.on_workspace(&request.user, workspace).has(MEMBER);
                verdict(
                    may_answer(request)
                        && is_member
                        && until.unwrap_or(request.until) > state.today,
                    false,
                )
            }
            Decline { request } => verdict(may_answer(&space.requests[*request]), false),
        }
    }

    pub fn apply(self, actor: &str, space: &mut Space, reply: &Value) {
        match self {
            Ask { wish, until } => {
                let id = reply["id"].as_i64().unwrap();
                space.requests.push(Request {
                    id,
                    user: actor.into(),
                    wish,
                    until,
                    waits: true,
                });
            }
            Decline { request } => space.requests[request].waits = false,
            // An approval adds what was asked, and changes nothing else.
            Approve { request, until } => {
                space.requests[request].waits = false;
                let Request {
                    user,
                    wish,
                    until: asked,
                    ..
                } = space.requests[request].clone();
                let until = until.unwrap_or(asked);
                match wish {
                    Wish::Share { asset, share } => {
                        let approved = Entry {
                            kind: EntryKind::Approved,
                            share,
                            from: space.today,
                            until,
                        };
                        space.entries(&asset, &Party::User(user)).push(approved);
                    }
                    Wish::Role { computation, role } => {
                        let roles = space
                            .computations
                            .get_mut(&computation)
                            .unwrap()
                            .roles
                            .entry(user)
                            .or_default();
                        let end = roles.entry(role).or_insert(until);
                        *end = until.max(*end);
                    }
                }
            }
        }
    }
}
