//! The live facts of the workspace `bench`, from which both engines are filled.

use std::collections::BTreeMap;

use anyhow::{Error, Result};
use postgres::{Client, NoTls, Row};
use rand::{Rng, seq::IndexedRandom};

use crate::{
    moment::Moment,
    policy::{
        Action, Actions, Affiliation, Asset, Assignment, Id, Listing, Origin, Participant, Person, Principal, Share,
        WorkspaceRole, computations::BuiltInRole,
    },
};

/// No decision depends on who made a grant, or when.
const ORIGIN: Origin = Origin { by: 0, since: Moment::FOREVER, expires_at: None, end: Moment::FOREVER };

const PEOPLE: &str = "
    SELECT state.user_id, active, platform_admin, role FROM user_states state
    LEFT JOIN workspace_members member ON member.user_id = state.user_id AND workspace_id = $1 AND member.valid_to > now()
    WHERE state.valid_to > now() ORDER BY 1";
const AFFILIATIONS: &str = "
    SELECT user_id, member.organization_id, part.id IS NOT NULL, role FROM organization_members member
    LEFT JOIN workspace_organizations part
        ON part.organization_id = member.organization_id AND workspace_id = $1 AND part.valid_to > now()
    WHERE member.valid_to > now() ORDER BY 1, 2";
const ASSETS: &str = "
    SELECT asset_id, kind, owner_user_id, owner_organization_id, ancestors FROM placements JOIN assets ON assets.id = asset_id
    WHERE assets.workspace_id = $1 AND valid_to > now() AND kind IN ('group', 'array', 'file') ORDER BY 1";
const SHARES: &str = "
    SELECT asset_id, user_id, organization_id, read, write, read_contents, write_contents FROM shares
    WHERE workspace_id = $1 AND valid_to > now()";
const COMPUTATIONS: &str = "SELECT id FROM computations WHERE workspace_id = $1 AND valid_to > now() ORDER BY 1";
const ASSIGNMENTS: &str = "
    SELECT computation_id, user_id, role FROM role_assignments
    WHERE workspace_id = $1 AND valid_to > now() ORDER BY 1, 2, 3";

/// All in a fixed order, so that the same database gives the same questions.
pub struct Facts {
    pub people: Vec<Person>,
    pub assets: Vec<Asset>,
    pub shares: BTreeMap<(Id, Principal), Share>,
    pub computations: Vec<Id>,
    pub assignments: Vec<Assignment>,
}

impl Facts {
    pub fn read(dsn: &str) -> Result<Self> {
        // libpq adds this default to the strings that it writes, and the `postgres` crate does not know it.
        let mut database = Client::connect(&dsn.replace("sslcertmode=allow", ""), NoTls)?;
        let workspace: Id = database.query_one("SELECT id FROM workspaces WHERE slug = 'bench'", &[])?.get(0);
        let mut rows = |query: &str| database.query(query, &[&workspace]);

        let mut affiliations: BTreeMap<Id, Vec<Affiliation>> = BTreeMap::new();
        for row in rows(AFFILIATIONS)? {
            let organization = Participant { id: row.get(1), takes_part: row.get(2), exports_models: false };
            affiliations.entry(row.get(0)).or_default().push(Affiliation { organization, role: word(row.get(3))? });
        }
        let person = |row: &Row| {
            let role = row.get::<_, Option<&str>>(3).map(word).transpose()?;
            Ok(Person {
                id: row.get(0),
                active: row.get(1),
                platform_admin: row.get(2),
                listing: role.map(|role| Listing { role, origin: ORIGIN }),
                affiliations: affiliations.remove(&row.get(0)).unwrap_or_default(),
            })
        };
        Ok(Self {
            people: rows(PEOPLE)?.iter().map(person).collect::<Result<_>>()?,
            assets: rows(ASSETS)?.iter().map(asset).collect::<Result<_>>()?,
            shares: rows(SHARES)?.iter().map(share).map(|share| ((share.asset, share.grantee), share)).collect(),
            computations: rows(COMPUTATIONS)?.iter().map(|row| row.get(0)).collect(),
            assignments: rows(ASSIGNMENTS)?.iter().map(assignment).collect::<Result<_>>()?,
        })
    }

    pub fn shares_on(&self, asset: Id) -> impl Iterator<Item = &Share> {
        self.shares.range((asset, Principal::Everyone)..=(asset, Principal::User(Id::MAX))).map(|(_, share)| share)
    }

    pub fn assignments_on(&self, computation: Id) -> &[Assignment] {
        let up_to = |id| self.assignments.partition_point(|assignment| assignment.computation < id);
        self.assignments.get(up_to(computation)..up_to(computation + 1)).unwrap_or_default()
    }

    /// Brings in what the seed has little or none of, so that every rule decides some questions.
    pub fn add_rare_cases(&mut self, random: &mut impl Rng) {
        // The first user owns half of the assets, and stays as they are.
        for person in self.people.iter_mut().skip(1) {
            match random.random_range(0..200) {
                0 | 1 => person.active = false,
                2 | 3 => person.listing = None,
                4 | 5 => person.listing = Some(Listing { role: WorkspaceRole::Administrator, origin: ORIGIN }),
                6 | 7 => (person.platform_admin, person.listing) = (true, None),
                _ => {}
            }
            for Affiliation { organization, .. } in &mut person.affiliations {
                organization.takes_part &= organization.id % 50 != 7;
            }
        }
        for asset in &self.assets {
            let (grantee, permissions) = match (random.random_range(0..100), asset.ancestors.last()) {
                (0, _) => (Principal::Everyone, Action::Read.into()),
                // An exception to a share of its group.
                (1..=5, Some(&group)) => match self.shares_on(group).collect::<Vec<_>>().choose(random) {
                    Some(above) => (above.grantee, Actions::NONE),
                    None => continue,
                },
                _ => continue,
            };
            let content_permissions = if asset.kind.is_group() { permissions } else { Actions::NONE };
            let share = Share { asset: asset.id, grantee, permissions, content_permissions, origin: ORIGIN };
            self.shares.insert((asset.id, grantee), share);
        }
    }
}

fn word<W: std::str::FromStr<Err = String>>(spelling: &str) -> Result<W> {
    spelling.parse().map_err(|hint| Error::msg(format!("Unknown word `{spelling}`. {hint}")))
}

fn asset(row: &Row) -> Result<Asset> {
    let owner = Principal::from_columns(row.get(2), row.get(3));
    Ok(Asset { id: row.get(0), kind: word(row.get(1))?, owner, ancestors: row.get(4), governance: None })
}

fn share(row: &Row) -> Share {
    let ticked = |read: usize, write: usize| {
        let columns = [(Action::Read, read), (Action::Write, write)];
        columns.into_iter().filter_map(|(action, column)| row.get::<_, bool>(column).then_some(action)).collect()
    };
    Share {
        asset: row.get(0),
        grantee: Principal::from_columns(row.get(1), row.get(2)),
        permissions: ticked(3, 4),
        content_permissions: ticked(5, 6),
        origin: ORIGIN,
    }
}

fn assignment(row: &Row) -> Result<Assignment> {
    let role: BuiltInRole = word(row.get(2))?;
    Ok(Assignment { computation: row.get(0), user: row.get(1), role: role.into(), origin: ORIGIN })
}
