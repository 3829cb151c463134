//! How moments and words are stored. Rust wants this in the crate that defines them.

use diesel::{
    deserialize::{self, FromSql},
    pg::{Pg, PgValue},
    serialize::{self, Output, ToSql},
    sql_types::{BigInt, Timestamptz},
};

use crate::moment::Moment;

impl ToSql<Timestamptz, Pg> for Moment {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
        ToSql::<BigInt, Pg>::to_sql(&self.0, out)
    }
}

impl FromSql<Timestamptz, Pg> for Moment {
    fn from_sql(value: PgValue<'_>) -> deserialize::Result<Self> {
        <i64 as FromSql<BigInt, Pg>>::from_sql(value).map(Self)
    }
}

/// Lets vocabularies be read from text columns.
#[macro_export]
macro_rules! stored_as_text {
    ($($word:ty),+ $(,)?) => {$(
        impl diesel::deserialize::FromSql<diesel::sql_types::Text, diesel::pg::Pg> for $word {
            fn from_sql(value: diesel::pg::PgValue<'_>) -> diesel::deserialize::Result<Self> {
                Ok(std::str::from_utf8(value.as_bytes())?.parse()?)
            }
        }

        impl<Sql> diesel::Queryable<Sql, diesel::pg::Pg> for $word
        where
            Sql: diesel::sql_types::SingleValue,
            Self: diesel::deserialize::FromSql<Sql, diesel::pg::Pg>,
        {
            type Row = Self;

            fn build(row: Self) -> diesel::deserialize::Result<Self> {
                Ok(row)
            }
        }
    )+};
}

stored_as_text!(
    crate::Action,
    crate::AssetKind,
    crate::GrantKind,
    crate::OrganizationRole,
    crate::WorkspaceRole,
    crate::computations::Task,
    crate::runs::PartStatus,
    crate::runs::Status,
    crate::sharing::GroupType,
    crate::terms::FilePart,
    crate::terms::Output,
    crate::store::Audience,
    crate::store::Status,
    crate::store::review::Verdict,
);
