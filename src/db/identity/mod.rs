//! Identities at providers, second factors, invitations and the outbox.

pub mod invitations;
pub mod outbox;
pub mod providers;
pub mod reminders;
pub mod resets;
pub mod second_factors;

use diesel::sql_types::{Nullable, Text};

use super::prelude::*;

diesel::define_sql_function!(fn lower(text: Nullable<Text>) -> Nullable<Text>);

/// Deletes what has lapsed.
pub async fn sweep(db: &mut Conn, at: Moment) -> Result<()> {
    outbox::sweep(db, at).await?;
    providers::sweep(db, at).await?;
    reminders::sweep(db, at).await?;
    resets::sweep(db, at).await?;
    second_factors::sweep(db, at).await
}
