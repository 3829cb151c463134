//! Issuing and revoking the service tokens of executors.

use super::prelude::*;
use crate::{auth::secrets::Secret, db::executors::Executor};

const MOST_EXECUTORS: usize = 100;

pub async fn issue(
    actor: &Actor,
    organization: &str,
    name: &str,
) -> Result<Pending<(Executor, Secret)>> {
    let (mut view, mut log) = begin(actor, Lock::Platform).await?;
    let id = views::organizations::find(&mut view, organization)
        .await?
        .organization
        .id;
    view.require_platform_admin()?;
    let name = input::name(name)?;
    if db::executors::of(&mut view.db, id).await?.len() >= MOST_EXECUTORS {
        return Err(Error::conflict(format!(
            "An organization has at most {MOST_EXECUTORS} executor tokens. Revoke one first."
        )));
    }
    let secret = Secret::generate("remit_executor_");
    let executor = db::executors::insert(&mut view.db, id, &name, &secret.hash(), view.now).await?;
    let record = Record::new(
        "executor.issued",
        say![format!("issued a token for the executor “{name}” of "), id],
    );
    log.record(record.organization(id).values(json!(null), json!(executor)));
    log.close(view, (executor, secret)).await
}

/// The organization's own admins may revoke a token too, since they are the first to know of a
/// leak.
pub async fn revoke(actor: &Actor, organization: &str, executor: i64) -> Result<Pending<()>> {
    let (mut view, mut log) = begin(actor, Lock::Platform).await?;
    let known = views::organizations::find(&mut view, organization).await?;
    known.require_managed()?;
    let id = known.organization.id;
    if let Some(executor) = db::executors::revoke(&mut view.db, id, executor, view.now).await? {
        let record = Record::new(
            "executor.revoked",
            say![
                format!("revoked the token of the executor “{}” of ", executor.name),
                id
            ],
        );
        log.record(record.organization(id).values(json!(executor), json!(null)));
    }
    log.close(view, ()).await
}
