//! Random changes, leaning toward those that build something worth testing.

use std::collections::BTreeSet;

use rand::{
    Rng, SeedableRng,
    rngs::StdRng,
    seq::{IteratorRandom, SliceRandom},
};

use super::{
    changes::{Deed, PlatformDeed::*, SpaceDeed, SpaceDeed::*, Verdict},
    state::{Party, ROLES, Rank, Share, Space, State},
    time::{Day, LONGEST, NEVER, RequestDeed, Wish},
};
use crate::support::*;

/// Most changes go to this workspace, which is never deleted.
pub const MAIN: &str = "main";

/// Kinds of change, each with its number of cards in the deck.
pub type Kinds = &'static [(&'static str, u32)];

pub const KINDS: Kinds = &[
    ("CreateUser", 2),
    ("SetActive", 4),
    ("SetPlatformAdmin", 4),
    ("CreateOrganization", 2),
    ("Affiliate", 5),
    ("Disaffiliate", 3),
    ("CreateWorkspace", 3),
    ("DeleteWorkspace", 3),
    ("PutMember", 8),
    ("RemoveMember", 4),
    ("Admit", 5),
    ("Dismiss", 3),
    ("CreateComputation", 4),
    ("EditComputation", 2),
    ("DeleteComputation", 2),
    ("SetRoles", 7),
    ("CreateAsset", 4),
    ("CreateInside", 8),
    ("EditAsset", 2),
    ("Move", 8),
    ("Transfer", 6),
    ("DeleteAsset", 3),
    ("PutShare", 24),
    ("Revoke", 8),
    ("FollowGroup", 5),
    ("Ask", 12),
    ("Approve", 11),
    ("Decline", 3),
];

/// A start with people, organizations and a tree, all made by the observer.
pub fn opening() -> Vec<(&'static str, Deed)> {
    let inside = |deed| Deed::In(MAIN.into(), deed);
    let mut deeds = Vec::from(
        ["u0", "u1", "u2", "u3", "u4"].map(|user| Deed::Platform(CreateUser { user: user.into() })),
    );
    deeds.push(Deed::Platform(CreateWorkspace {
        workspace: MAIN.into(),
        administrator: "u0".into(),
    }));
    deeds.extend(["u1", "u2", "u3"].map(|user| {
        inside(PutMember {
            user: user.into(),
            rank: Rank::Member,
            until: NEVER,
        })
    }));
    for (slug, admin, member) in [("o0", "u1", "u2"), ("o1", "u4", "u2")] {
        deeds.push(Deed::Platform(CreateOrganization {
            organization: slug.into(),
        }));
        deeds.push(inside(Admit {
            organization: slug.into(),
        }));
        for (user, rank) in [(admin, Rank::Admin), (member, Rank::Member)] {
            deeds.push(Deed::Platform(Affiliate {
                organization: slug.into(),
                user: user.into(),
                rank,
            }));
        }
    }
    deeds.push(inside(CreateAsset {
        asset: "a0".into(),
        kind: "group",
        organization: None,
    }));
    for (asset, kind, group) in [("a1", "group", "a0"), ("a2", "array", "a1")] {
        deeds.push(inside(CreateInside {
            asset: asset.into(),
            kind,
            group: group.into(),
        }));
    }
    deeds.push(inside(Transfer {
        asset: "a0".into(),
        owner: Party::Organization("o0".into()),
    }));
    deeds.into_iter().map(|deed| (ROOT, deed)).collect()
}

pub struct Dice {
    random: StdRng,
    kinds: Kinds,
    /// The kinds still to come, each with whether it is meant to be refused. A deck leaves none
    /// out.
    deck: Vec<(&'static str, bool)>,
    /// Cards that could not be played when they were drawn. Each is played as soon as it can be.
    put_off: BTreeSet<(&'static str, bool)>,
}

impl Dice {
    pub fn new(seed: u64, kinds: Kinds) -> Self {
        Self {
            random: StdRng::seed_from_u64(seed),
            kinds,
            deck: Vec::new(),
            put_off: BTreeSet::new(),
        }
    }

    pub fn chance(&mut self, percent: u32) -> bool {
        self.random.random_ratio(percent, 100)
    }

    pub fn pick<'a, T: Clone + 'a>(&mut self, among: impl IntoIterator<Item = &'a T>) -> Option<T> {
        among.into_iter().choose(&mut self.random).cloned()
    }

    /// A change and its actor.
    pub fn next(&mut self, state: &State) -> (String, Deed) {
        for card in self.put_off.clone() {
            if let Some(play) = self.play(card, state) {
                self.put_off.remove(&card);
                return play;
            }
        }
        loop {
            let card = self.draw();
            if let Some(play) = self.play(card, state) {
                return play;
            }
            self.put_off.insert(card);
        }
    }

    fn play(&mut self, (kind, refused): (&str, bool), state: &State) -> Option<(String, Deed)> {
        for _ in 0..20 {
            let Some(deed) = self.deed(kind, state) else {
                continue;
            };
            let fitting = state
                .users
                .keys()
                .filter(|user| (deed.judge(user, state) == Verdict::Refused) == refused);
            if let Some(actor) = self.pick(fitting) {
                return Some((actor, deed));
            }
        }
        None
    }

    fn draw(&mut self) -> (&'static str, bool) {
        if self.deck.is_empty() {
            self.deck = self
                .kinds
                .iter()
                .flat_map(|&(kind, cards)| (0..cards).map(move |card| (kind, card % 3 == 1)))
                .collect();
            self.deck.shuffle(&mut self.random);
        }
        self.deck.pop().unwrap()
    }

    /// From a small range, so that some were used before.
    pub fn slug(&mut self, letter: char, range: u32) -> String {
        format!("{letter}{}", self.random.random_range(0..range))
    }

    fn rank(&mut self) -> Rank {
        if self.chance(35) {
            Rank::Admin
        } else {
            Rank::Member
        }
    }

    fn end(&mut self, today: Day, percent: u32) -> Day {
        if self.chance(percent) {
            today + self.random.random_range(1..=LONGEST)
        } else {
            NEVER
        }
    }

    fn permissions(&mut self) -> Actions {
        self.pick(&[NOTHING, READ, READ, WRITE, WRITE, READ | WRITE])
            .unwrap()
    }

    fn deed(&mut self, kind: &str, state: &State) -> Option<Deed> {
        let user = self.pick(state.users.keys().filter(|user| *user != ROOT))?;
        let organization = self.pick(state.organizations.keys())?;
        let other_workspace = self.pick(state.workspaces.keys().filter(|slug| *slug != MAIN));
        Some(Deed::Platform(match kind {
            "Ask" | "Approve" | "Decline" => {
                return Some(Deed::Request(
                    MAIN.into(),
                    self.request_deed(kind, &state.workspaces[MAIN])?,
                ));
            }
            "Start" | "Deliver" | "Complete" | "Fail" => {
                return Some(Deed::Work(MAIN.into(), self.work(kind, state)?));
            }
            _ if !KINDS.iter().any(|(known, _)| *known == kind) => {
                return Some(Deed::Terms(MAIN.into(), self.terms_deed(kind, state)?));
            }
            "CreateUser" => CreateUser {
                user: self.slug('u', 8),
            },
            "SetActive" => {
                let inactive = state
                    .users
                    .iter()
                    .filter(|(_, person)| !person.active)
                    .map(|(name, _)| name);
                let back = self.pick(inactive);
                SetActive {
                    active: back.is_some(),
                    user: back.unwrap_or(user),
                }
            }
            "SetPlatformAdmin" => {
                let others = state
                    .users
                    .iter()
                    .filter(|(name, person)| person.platform_admin && *name != ROOT);
                let demoted = self.pick(others.map(|(name, _)| name));
                SetPlatformAdmin {
                    admin: demoted.is_none(),
                    user: demoted.unwrap_or(user),
                }
            }
            "CreateOrganization" => CreateOrganization {
                organization: self.slug('o', 5),
            },
            "Affiliate" => Affiliate {
                organization,
                user: self.pick(state.users.keys())?,
                rank: self.rank(),
            },
            "Disaffiliate" => Disaffiliate {
                user: self.pick(state.organizations[&organization].keys())?,
                organization,
            },
            "CreateWorkspace" => CreateWorkspace {
                workspace: self.slug('w', 6),
                administrator: user,
            },
            "DeleteWorkspace" => DeleteWorkspace {
                workspace: other_workspace?,
            },
            _ => {
                let workspace = other_workspace
                    .filter(|_| self.chance(12))
                    .unwrap_or(MAIN.into());
                let deed = self.deed_inside(kind, state, &state.workspaces[&workspace])?;
                return Some(Deed::In(workspace, deed));
            }
        }))
    }

    fn request_deed(&mut self, kind: &str, space: &Space) -> Option<RequestDeed> {
        let until = self.end(space.today, 60);
        if kind == "Ask" {
            return Some(RequestDeed::Ask {
                wish: self.wish(space)?,
                until,
            });
        }
        let answered_too = self.chance(15);
        let open: Vec<usize> = (0..space.requests.len())
            .filter(|&n| space.requests[n].waits || answered_too)
            .collect();
        let request = self.pick(&open)?;
        if kind == "Decline" {
            return Some(RequestDeed::Decline { request });
        }
        Some(RequestDeed::Approve {
            request,
            until: Some(until).filter(|_| self.chance(40)),
        })
    }

    fn wish(&mut self, space: &Space) -> Option<Wish> {
        if self.chance(25) {
            return Some(Wish::Role {
                computation: self.pick(space.computations.keys())?,
                role: self.pick(&ROLES)?,
            });
        }
        let asset = self.pick(space.assets.keys())?;
        let on_it = self.pick(&[READ, WRITE, READ | WRITE])?;
        let on_contents = if space.assets[&asset].is_group {
            self.permissions()
        } else {
            NOTHING
        };
        Some(Wish::Share {
            asset,
            share: Share { on_it, on_contents },
        })
    }

    fn deed_inside(&mut self, kind: &str, state: &State, space: &Space) -> Option<SpaceDeed> {
        let user = self.pick(state.users.keys())?;
        let organization = self.pick(state.organizations.keys())?;
        let computation = self.pick(space.computations.keys());
        let asset = self.pick(space.assets.keys());
        let group = self.pick(
            space
                .assets
                .iter()
                .filter(|(_, asset)| asset.is_group)
                .map(|(slug, _)| slug),
        );
        let group = if self.chance(90) {
            group
        } else {
            asset.clone()
        };
        let new_kind = self.pick(&["group", "group", "array", "file"])?;
        let party = if self.chance(50) {
            Party::User(user.clone())
        } else {
            Party::Organization(organization.clone())
        };
        // Shares of one grantee along one path are where the rules are subtle.
        let related = asset
            .iter()
            .flat_map(|asset| [space.above(asset), space.tree(asset)].concat());
        let shares = related.flat_map(|slug| &space.assets[&slug].shares);
        let rival = self.pick(
            shares
                .filter(|(_, entries)| !entries.is_empty())
                .map(|(grantee, _)| grantee),
        );
        let stranger = if self.chance(20) {
            Party::Everyone
        } else {
            party.clone()
        };
        let grantee = rival
            .filter(|_| self.chance(if kind == "PutShare" { 50 } else { 90 }))
            .unwrap_or(stranger);
        Some(match kind {
            "PutMember" => PutMember {
                user,
                rank: self.rank(),
                until: self.end(space.today, 20),
            },
            "RemoveMember" => RemoveMember {
                user: self.pick(space.members.keys())?,
            },
            "Admit" => Admit { organization },
            "Dismiss" => Dismiss { organization },
            "CreateComputation" => CreateComputation {
                computation: self.slug('c', 8),
            },
            "EditComputation" => EditComputation {
                computation: computation?,
            },
            "DeleteComputation" => DeleteComputation {
                computation: computation?,
            },
            "SetRoles" => {
                let roles = ROLES.into_iter().filter(|_| self.chance(22)).collect();
                SetRoles {
                    computation: computation?,
                    user,
                    roles,
                    until: self.end(space.today, 35),
                }
            }
            "CreateAsset" => {
                let organization = self.chance(50).then_some(organization);
                CreateAsset {
                    asset: self.slug('a', 30),
                    kind: new_kind,
                    organization,
                }
            }
            "CreateInside" => CreateInside {
                asset: self.slug('a', 30),
                kind: new_kind,
                group: group?,
            },
            "EditAsset" => EditAsset { asset: asset? },
            "Move" => {
                let asset = asset?;
                let group = group.filter(|_| self.chance(80));
                (space.assets[&asset].parent != group).then_some(Move { asset, group })?
            }
            "Transfer" => {
                let asset = asset?;
                let top = space
                    .above(&asset)
                    .pop()
                    .filter(|_| self.chance(85))
                    .unwrap_or(asset);
                (space.assets[&top].owner != party).then_some(Transfer {
                    asset: top,
                    owner: party,
                })?
            }
            "DeleteAsset" => DeleteAsset { asset: asset? },
            "PutShare" => {
                let share = Share {
                    on_it: self.permissions(),
                    on_contents: self.permissions(),
                };
                PutShare {
                    asset: asset?,
                    grantee,
                    share,
                    until: self.end(space.today, 55),
                }
            }
            "Revoke" => Revoke {
                asset: asset?,
                grantee,
            },
            "FollowGroup" => FollowGroup {
                asset: asset?,
                grantee,
            },
            _ => panic!("no change of the kind {kind}"),
        })
    }
}
