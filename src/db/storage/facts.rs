//! All that it takes to answer a gate, in one statement and so from one snapshot: its storage, the
//! key's holder, the places concerned, and the holder's shares on their assets.

use diesel::sql_types::{Array, BigInt, Binary, Bool, Nullable, Record, Text, Timestamptz};

use crate::{
    db::{
        people::{self, AffiliationColumn, AffiliationRow, MembershipColumn, MembershipRow},
        prelude::*,
        sharing,
        statement::Statement,
        users::User,
    },
    policy::{Asset, AssetKind, Participant, Person, Principal, Share},
};

pub struct GateQuery<'a> {
    pub token_hash: &'a [u8],
    pub access_key_id: &'a str,
    /// For each of these, the place that could cover it is loaded.
    pub paths: Vec<&'a str>,
    /// So are the first `most` places that sort between these two.
    pub between: [&'a str; 2],
    pub most: i64,
}

pub struct GateFacts {
    pub now: Moment,
    pub workspace: String,
    pub organization: Participant,
    /// Set for the key behind a download link.
    pub only_path: Option<String>,
    pub user: User,
    pub person: Person,
    /// In order.
    pub places: Vec<PlaceFacts>,
}

pub struct PlaceFacts {
    pub path: String,
    pub slug: String,
    pub asset: Asset,
    pub shares: Vec<Share>,
}

type PlaceColumns = (
    Text,
    Text,
    BigInt,
    Text,
    Nullable<BigInt>,
    Nullable<BigInt>,
    Array<BigInt>,
    Array<Record<sharing::Columns>>,
);

#[derive(Queryable)]
struct PlaceRow {
    path: String,
    slug: String,
    id: Id,
    kind: AssetKind,
    owner_user: Option<Id>,
    owner_organization: Option<Id>,
    ancestors: Vec<Id>,
    shares: Vec<sharing::Row>,
}
record_of!(PlaceRow, PlaceColumns);

type Columns = (
    Timestamptz,
    Text,
    BigInt,
    Nullable<Bool>,
    Nullable<Text>,
    (BigInt, Text, Text, Nullable<Text>, Bool, Bool),
    MembershipColumn,
    Nullable<Array<AffiliationColumn>>,
    Array<Record<PlaceColumns>>,
);

#[derive(Queryable)]
struct Row {
    now: Moment,
    workspace: String,
    organization: Id,
    export_switch: Option<bool>,
    only_path: Option<String>,
    user: User,
    membership: MembershipRow,
    affiliations: Option<Vec<AffiliationRow>>,
    places: Vec<PlaceRow>,
}

/// `None` unless the token is a storage's, and the key is one for that storage and has not ended.
pub async fn load(db: &mut Conn, query: GateQuery<'_>) -> Result<Option<GateFacts>> {
    let [after, before] = query.between;
    let row: Option<Row> = Statement::<Columns>::new(include_str!("facts.sql"))
        .bind::<Binary>(query.token_hash)
        .bind::<Text>(query.access_key_id)
        .bind::<Array<Text>>(query.paths)
        .bind::<Text>(after)
        .bind::<Text>(before)
        .bind::<BigInt>(query.most)
        .get_result(db)
        .await
        .optional()?;
    Ok(row.map(|row| GateFacts {
        now: row.now,
        workspace: row.workspace,
        organization: Participant::with_switch(row.organization, row.export_switch),
        only_path: row.only_path,
        person: people::assemble(
            &row.user,
            row.membership,
            row.affiliations.unwrap_or_default(),
        ),
        user: row.user,
        places: row.places.into_iter().map(PlaceRow::facts).collect(),
    }))
}

impl PlaceRow {
    fn facts(self) -> PlaceFacts {
        PlaceFacts {
            path: self.path,
            slug: self.slug,
            asset: Asset {
                id: self.id,
                kind: self.kind,
                owner: Principal::from_columns(self.owner_user, self.owner_organization),
                ancestors: self.ancestors,
                governance: None,
            },
            shares: self.shares.into_iter().map(Share::from).collect(),
        }
    }
}
