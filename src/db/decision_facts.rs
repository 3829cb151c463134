//! All that it takes to answer whether a user may do something to an asset today, for many such
//! questions in one statement: who asks, the facts, and the names in the reasons.

use std::collections::HashMap;

use diesel::sql_types::{Array, BigInt, Binary, Bool, Double, Nullable, Record, Text, Timestamptz};

use super::{
    credentials::USE_GRANULARITY,
    people::{self, AffiliationColumn, AffiliationRow, MembershipColumn, MembershipRow},
    prelude::*,
    sharing,
    statement::Statement,
    users::User,
};
use crate::{
    policy::{Asset, AssetKind, Person, Principal, Share, WorkspaceRole},
    sentence::{Link, LinkKind},
};

pub struct FactsQuery {
    /// Of a decision token or a personal one.
    pub secret_hash: Vec<u8>,
    pub workspace: String,
    pub username: String,
    pub asset: String,
}

pub enum Bearer {
    DecisionToken {
        workspace: Option<Id>,
    },
    /// Who is active, and whose token's time of last use needs no update.
    User {
        id: Id,
        platform_admin: bool,
        role: Option<WorkspaceRole>,
    },
}

pub struct DecisionFacts {
    pub now: Moment,
    pub bearer: Bearer,
    pub workspace: Id,
    pub person: Person,
    /// Without its terms, if it is governed.
    pub asset: Asset,
    /// Those for the person, on the asset and the groups above it.
    pub shares: Vec<Share>,
    /// Of the person and their organizations, and of those shares' groups and makers.
    pub names: HashMap<Id, Link>,
}

/// A slug and a name.
type Name = (String, String);
type NameColumn = Record<(Text, Text)>;

/// The SQL types of a [`Row`].
type Columns = (
    BigInt,
    Timestamptz,
    (Nullable<BigInt>, Nullable<BigInt>, Bool, Nullable<Text>),
    BigInt,
    (BigInt, Text, Bool, Bool),
    MembershipColumn,
    Nullable<Array<Record<(AffiliationColumn, NameColumn)>>>,
    (
        BigInt,
        Text,
        Nullable<BigInt>,
        Nullable<BigInt>,
        Array<BigInt>,
    ),
    Array<Record<(Record<sharing::Columns>, NameColumn, Nullable<NameColumn>)>>,
);

#[derive(Queryable)]
struct Row {
    place: i64,
    now: Moment,
    token: TokenRow,
    workspace: Id,
    subject: SubjectRow,
    membership: MembershipRow,
    organizations: Option<Vec<(AffiliationRow, Name)>>,
    asset: AssetRow,
    /// Each with its maker, and the group that it is on.
    shares: Vec<(sharing::Row, Name, Option<Name>)>,
}

/// A decision token has no user, and a personal one no workspace.
#[derive(Queryable)]
struct TokenRow {
    user: Option<Id>,
    workspace: Option<Id>,
    platform_admin: bool,
    role: Option<WorkspaceRole>,
}
#[derive(Queryable)]
struct SubjectRow {
    id: Id,
    name: String,
    active: bool,
    platform_admin: bool,
}

#[derive(Queryable)]
struct AssetRow {
    id: Id,
    kind: AssetKind,
    owner_user: Option<Id>,
    owner_organization: Option<Id>,
    ancestors: Vec<Id>,
}

/// In the order asked, from one snapshot. `None` where the token, workspace, user or asset was not
/// found.
pub async fn load(db: &mut Conn, queries: &[FactsQuery]) -> Result<Vec<Option<DecisionFacts>>> {
    let each = |part: fn(&FactsQuery) -> &str| queries.iter().map(part).collect::<Vec<_>>();
    let rows: Vec<Row> = Statement::<Columns>::new(include_str!("decision_facts.sql"))
        .bind::<Array<Binary>>(
            queries
                .iter()
                .map(|one| one.secret_hash.as_slice())
                .collect::<Vec<_>>(),
        )
        .bind::<Array<Text>>(each(|one| &one.workspace))
        .bind::<Array<Text>>(each(|one| &one.username))
        .bind::<Array<Text>>(each(|one| &one.asset))
        .bind::<Double>(USE_GRANULARITY.as_secs_f64())
        .load(db)
        .await?;
    let mut rows: foldhash::HashMap<i64, Row> =
        rows.into_iter().map(|row| (row.place, row)).collect();
    let mut facts = Vec::with_capacity(queries.len());
    for (place, query) in (1..).zip(queries) {
        facts.push(rows.remove(&place).map(|row| row.facts(query)));
    }
    Ok(facts)
}

impl TokenRow {
    fn bearer(self) -> Bearer {
        match self.user {
            Some(id) => Bearer::User {
                id,
                platform_admin: self.platform_admin,
                role: self.role,
            },
            None => Bearer::DecisionToken {
                workspace: self.workspace,
            },
        }
    }
}

impl Row {
    fn facts(self, query: &FactsQuery) -> DecisionFacts {
        let bearer = self.token.bearer();
        let SubjectRow {
            id,
            name,
            active,
            platform_admin,
        } = self.subject;
        let user = User {
            id,
            username: query.username.clone(),
            name,
            email: None,
            active,
            platform_admin,
        };
        let mut names = HashMap::from([(id, user.link())]);
        let mut affiliations = Vec::new();
        for (affiliation @ (organization, ..), (slug, name)) in
            self.organizations.unwrap_or_default()
        {
            affiliations.push(affiliation);
            names.insert(organization, Link::new(LinkKind::Organization, slug, name));
        }
        let person = people::assemble(&user, self.membership, affiliations);

        let mut shares = Vec::new();
        for (row, (username, name), group) in self.shares {
            let share = Share::from(row);
            names.insert(share.origin.by, Link::new(LinkKind::User, username, name));
            if let Some((slug, name)) = group {
                names.insert(
                    share.asset,
                    Link::new(LinkKind::Asset, format!("{}/{slug}", query.workspace), name),
                );
            }
            shares.push(share);
        }
        let AssetRow {
            id,
            kind,
            owner_user,
            owner_organization,
            ancestors,
        } = self.asset;
        let owner = Principal::from_columns(owner_user, owner_organization);
        let asset = Asset {
            id,
            kind,
            owner,
            ancestors,
            governance: None,
        };
        DecisionFacts {
            now: self.now,
            bearer,
            workspace: self.workspace,
            person,
            asset,
            shares,
            names,
        }
    }
}
