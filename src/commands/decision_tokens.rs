//! Issuing and revoking decision tokens. `workspace` is `None` for a token that may ask about all
//! of them.

use super::prelude::*;
use crate::{auth::secrets::Secret, db::decision_tokens::DecisionToken};

pub const PREFIX: &str = "remit_decision_";
const MOST_TOKENS: usize = 100;

async fn open(
    actor: &Actor,
    workspace: Option<&str>,
) -> Result<(View, Log, Option<Id>, Vec<DecisionToken>)> {
    let (mut view, log) = begin(actor, workspace.map_or(Lock::Platform, Lock::Workspace)).await?;
    let scope = access::guard::asker::token_scope(&mut view, workspace)
        .await?
        .as_ref()
        .map(WorkspaceContext::id);
    let tokens = db::decision_tokens::of(&mut view.db, scope).await?;
    Ok((view, log, scope, tokens))
}

fn record(event: &'static str, verb: &str, token: &DecisionToken) -> Record {
    let scope = token
        .workspace_id
        .map_or_else(|| say!["all workspaces"], Draft::from);
    token.workspace_id.into_iter().fold(
        Record::new(
            event,
            say![
                format!("{verb} the decision token “{}” for ", token.name),
                scope
            ],
        ),
        Record::workspace,
    )
}

pub async fn issue(
    actor: &Actor,
    workspace: Option<&str>,
    name: &str,
) -> Result<Pending<(DecisionToken, Secret)>> {
    let (mut view, mut log, scope, tokens) = open(actor, workspace).await?;
    let name = input::name(name)?;
    if tokens.len() >= MOST_TOKENS {
        return Err(Error::conflict(format!(
            "There are {MOST_TOKENS} decision tokens here, which is the limit. Revoke one first."
        )));
    }
    let secret = Secret::generate(PREFIX);
    let token = db::decision_tokens::insert(
        &mut view.db,
        scope,
        &name,
        &secret.hash(),
        actor.id,
        view.now,
    )
    .await?;
    log.record(record("decision_token.issued", "issued", &token).values(json!(null), json!(token)));
    log.close(view, (token, secret)).await
}

pub async fn revoke(actor: &Actor, workspace: Option<&str>, id: i64) -> Result<Pending<()>> {
    let (mut view, mut log, _, tokens) = open(actor, workspace).await?;
    if let Some(token) = tokens.iter().find(|token| token.id == id) {
        db::decision_tokens::revoke(&mut view.db, id, view.now).await?;
        log.record(
            record("decision_token.revoked", "revoked", token).values(json!(token), json!(null)),
        );
    }
    log.close(view, ()).await
}
