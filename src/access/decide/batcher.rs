//! The short way to the commonest decision: whether a user may read or write an array, file or
//! group today, asked by someone who may ask about anyone. Whatever else comes up is left to
//! `decisions`.
//!
//! Questions that arrive while a statement is under way share the next one. That one begins after
//! they came, so it sees every change that was committed before any of them was sent.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::question::{Answer, Question, Target};
use crate::{
    access::{load::items::ItemName, prelude::*, wording::reasons},
    db::{
        Pool,
        decision_facts::{self, Bearer, DecisionFacts, FactsQuery},
    },
    policy::{Grants, Membership, Origin, Person, Resource, Subject},
};

const MOST_IN_ONE_STATEMENT: usize = 128;
const MOST_WAITING: usize = 1024;
/// Every question in the queue waits behind a statement, so one that hangs is given up early.
const TIME_FOR_STATEMENT: Duration = Duration::from_secs(5);

type Waiting = (FactsQuery, oneshot::Sender<Option<DecisionFacts>>);

/// Each of the server's threads has one.
pub struct Batcher(mpsc::Sender<Waiting>);

impl Batcher {
    pub fn open(pool: Pool) -> Self {
        let (batcher, mut queue) = mpsc::channel::<Waiting>(MOST_WAITING);
        tokio::spawn(async move {
            let mut waiting = Vec::new();
            while queue.recv_many(&mut waiting, MOST_IN_ONE_STATEMENT).await > 0 {
                let (queries, replies): (Vec<_>, Vec<_>) = waiting.drain(..).unzip();
                // Dropping the replies tells those who wait that there is no answer.
                match pool
                    .within(TIME_FOR_STATEMENT, async |db| {
                        decision_facts::load(db, &queries).await
                    })
                    .await
                {
                    Ok(decision_facts) => {
                        for (reply, facts) in replies.into_iter().zip(decision_facts) {
                            // This fails only if the caller has stopped waiting.
                            reply.send(facts).ok();
                        }
                    }
                    Err(error) => tracing::error!(?error, "cannot load the facts for decisions"),
                }
            }
        });
        Self(batcher)
    }

    /// `None` if the question is not one for the batcher, or the token is not good for it here.
    pub async fn answer(
        &self,
        secret_hash: Vec<u8>,
        question: &Question,
    ) -> Result<Option<Answer>> {
        let Question {
            subject: Some(Party::User(username)),
            resource: Some(Target::In(workspace, ItemName::Asset(asset))),
            as_of: None,
            action,
        } = question
        else {
            return Ok(None);
        };
        let Ok(action @ (Action::Read | Action::Write)) = action.parse() else {
            return Ok(None);
        };
        let [workspace, username, asset] = [workspace, username, asset].map(ToString::to_string);
        let (reply, facts) = oneshot::channel();
        self.0
            .try_send((
                FactsQuery {
                    secret_hash,
                    workspace,
                    username,
                    asset,
                },
                reply,
            ))
            .map_err(|_| {
                Error::unavailable(anyhow::anyhow!(
                    "too many decisions are waiting for the database"
                ))
            })?;
        let facts = facts
            .await
            .map_err(|_| Error::unavailable(anyhow::anyhow!("the facts were not loaded")))?;
        Ok(facts
            .filter(may_ask_about_anyone)
            .and_then(|facts| decide(facts, action)))
    }
}

fn may_ask_about_anyone(facts: &DecisionFacts) -> bool {
    match facts.bearer {
        Bearer::DecisionToken { workspace } => workspace.is_none_or(|own| own == facts.workspace),
        Bearer::User {
            id,
            platform_admin,
            role,
        } => {
            let origin = Origin {
                by: id,
                since: Moment::FOREVER,
                expires_at: None,
                end: Moment::FOREVER,
            };
            let membership = role.map(|role| Membership { role, origin });
            Person {
                id,
                active: true,
                platform_admin,
                membership,
                affiliations: Vec::new(),
            }
            .is_administrator()
        }
    }
}

fn decide(
    DecisionFacts {
        now,
        person,
        asset,
        shares,
        names,
        ..
    }: DecisionFacts,
    action: Action,
) -> Option<Answer> {
    if asset.kind.is_governed() {
        return None;
    }
    let subject = Subject::Person(&person);
    let resource = Resource::Asset(&asset);
    let grants = Grants::of_shares(shares, now);
    let names = Names::of(names);
    let decision = policy::decide(subject, action, resource, &grants);
    let explained =
        |reason| names.explained(&reasons::word(reason, subject, resource, action.into()));
    Some(Answer {
        allowed: decision.allowed,
        reasons: decision.reasons.into_iter().map(explained).collect(),
    })
}
