//! All that it takes to answer whether a user may do something to an asset today, for many such questions
//! in one statement: who asks, the facts, and the names in the reasons.

use std::collections::HashMap;

use diesel::sql_types::{Array, BigInt, Binary, Bool, Double, Nullable, Record, Text};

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

type Named = Record<(Text, Text)>;
type Columns = (
    BigInt,
    Nullable<Record<(Nullable<BigInt>, Nullable<BigInt>, Nullable<Bool>, Nullable<Text>)>>,
    BigInt,
    (BigInt, Text, Bool, Bool),
    MembershipColumn,
    Nullable<Array<Record<(AffiliationColumn, Named)>>>,
    (BigInt, Text, Nullable<BigInt>, Nullable<BigInt>, Array<BigInt>),
    Array<Record<(Record<sharing::Columns>, Named, Nullable<Named>)>>,
);

/// A slug and a name.
type Name = (String, String);
type BearerRow = (Option<Id>, Option<Id>, Option<bool>, Option<WorkspaceRole>);

#[derive(Queryable)]
struct Row {
    place: i64,
    bearer: Option<BearerRow>,
    workspace: Id,
    subject: (Id, String, bool, bool),
    membership: MembershipRow,
    organizations: Option<Vec<(AffiliationRow, Name)>>,
    asset: (Id, AssetKind, Option<Id>, Option<Id>, Vec<Id>),
    shares: Vec<(sharing::Row, Name, Option<Name>)>,
}

/// In the order asked, from one snapshot. `None` where the token, workspace, user or asset was not found.
pub async fn load(db: &mut Conn, queries: &[FactsQuery]) -> Result<Vec<Option<DecisionFacts>>> {
    let each = |part: fn(&FactsQuery) -> &str| queries.iter().map(part).collect::<Vec<_>>();
    let rows: Vec<Row> = Statement::<Columns>::new(include_str!("decision_facts.sql"))
        .bind::<Array<Binary>>(queries.iter().map(|one| one.secret_hash.as_slice()).collect::<Vec<_>>())
        .bind::<Array<Text>>(each(|one| &one.workspace))
        .bind::<Array<Text>>(each(|one| &one.username))
        .bind::<Array<Text>>(each(|one| &one.asset))
        .bind::<Double>(USE_GRANULARITY.as_secs_f64())
        .load(db)
        .await?;
    let mut rows: foldhash::HashMap<i64, Row> = rows.into_iter().map(|row| (row.place, row)).collect();
    Ok((1..).zip(queries).map(|(place, queries)| rows.remove(&place)?.facts(queries)).collect())
}

impl Row {
    fn facts(self, queries: &FactsQuery) -> Option<DecisionFacts> {
        let bearer = match self.bearer? {
            (Some(id), _, platform_admin, role) => Bearer::User { id, platform_admin: platform_admin?, role },
            (None, workspace, ..) => Bearer::DecisionToken { workspace },
        };
        let (id, name, active, platform_admin) = self.subject;
        let user = User { id, username: queries.username.clone(), name, email: None, active, platform_admin };
        let (mut names, mut affiliations) = (HashMap::from([(id, user.link())]), Vec::new());
        for (affiliation @ (id, ..), (slug, name)) in self.organizations.into_iter().flatten() {
            affiliations.push(affiliation);
            names.insert(id, Link::new(LinkKind::Organization, slug, name));
        }
        let person = people::assemble(&user, self.membership, affiliations);

        let mut shares = Vec::new();
        for (share, (username, name), group) in self.shares {
            let share = sharing::share(share);
            names.insert(share.origin.by, Link::new(LinkKind::User, username, name));
            let link = |(slug, name)| Link::new(LinkKind::Asset, format!("{}/{slug}", queries.workspace), name);
            names.extend(group.map(|group| (share.asset, link(group))));
            shares.push(share);
        }
        let (id, kind, user, organization, ancestors) = self.asset;
        let asset = Asset { id, kind, owner: Principal::from_columns(user, organization), ancestors, governance: None };
        Some(DecisionFacts { bearer, workspace: self.workspace, person, asset, shares, names })
    }
}
