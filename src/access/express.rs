//! The short way to the commonest decision: whether a user may read or write an array, file or group today,
//! asked by someone who may ask about anyone. Whatever else comes up is left to `decisions`.
//!
//! Questions that arrive while a statement is under way share the next one. That one begins after they
//! came, so it sees every change that was committed before any of them was sent.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::{
    decisions::{Answer, Question, Target},
    items::ItemName,
    prelude::*,
    wording,
};
use crate::{
    db::{
        Pool,
        dockets::{self, Bearer, Docket, Wanted},
    },
    policy::{Grants, Listing, Origin, Person, Resource, Subject},
};

const MOST_IN_ONE_STATEMENT: usize = 128;
const MOST_WAITING: usize = 1024;
/// Everyone in the lane waits behind a statement, so one that hangs is given up early.
const TIME_FOR_STATEMENT: Duration = Duration::from_secs(5);

type Waiting = (Wanted, oneshot::Sender<Option<Docket>>);

/// Each of the server's threads has one.
pub struct Lane(mpsc::Sender<Waiting>);

impl Lane {
    pub fn open(pool: Pool) -> Self {
        let (lane, mut queue) = mpsc::channel::<Waiting>(MOST_WAITING);
        tokio::spawn(async move {
            let mut waiting = Vec::new();
            while queue.recv_many(&mut waiting, MOST_IN_ONE_STATEMENT).await > 0 {
                let (wanted, replies): (Vec<_>, Vec<_>) = waiting.drain(..).unzip();
                // Dropping the replies tells those who wait that there is no answer.
                match pool.within(TIME_FOR_STATEMENT, async |db| dockets::load(db, &wanted).await).await {
                    Ok(dockets) => replies.into_iter().zip(dockets).for_each(|(to, docket)| drop(to.send(docket))),
                    Err(error) => tracing::error!(?error, "cannot load the facts for decisions"),
                }
            }
        });
        Self(lane)
    }

    /// `None` if the question is not one for this lane, or the token is not good for it here.
    pub async fn answer(&self, secret_hash: Vec<u8>, question: &Question) -> Result<Option<Answer>> {
        let Question {
            subject: Some(Party::User(username)),
            resource: Some(Target::In(workspace, ItemName::Asset(asset))),
            as_of: None,
            action,
        } = question
        else {
            return Ok(None);
        };
        let Ok(action @ (Action::Read | Action::Write)) = action.parse() else { return Ok(None) };
        let [workspace, username, asset] = [workspace, username, asset].map(ToString::to_string);
        let (reply, docket) = oneshot::channel();
        self.0
            .try_send((Wanted { secret_hash, workspace, username, asset }, reply))
            .map_err(|_| Error::unavailable(anyhow::anyhow!("too many decisions are waiting for the database")))?;
        let docket = docket.await.map_err(|_| Error::unavailable(anyhow::anyhow!("the facts were not loaded")))?;
        Ok(docket.filter(may_ask_about_anyone).and_then(|docket| decide(docket, action)))
    }
}

fn may_ask_about_anyone(docket: &Docket) -> bool {
    match docket.bearer {
        Bearer::DecisionToken { workspace } => workspace.is_none_or(|own| own == docket.workspace),
        Bearer::User { id, platform_admin, role } => {
            let origin = Origin { by: id, since: Moment::FOREVER, expires_at: None, end: Moment::FOREVER };
            let listing = role.map(|role| Listing { role, origin });
            Person { id, active: true, platform_admin, listing, affiliations: Vec::new() }.is_administrator()
        }
    }
}

fn decide(Docket { person, asset, shares, names, .. }: Docket, action: Action) -> Option<Answer> {
    if asset.kind.is_governed() {
        return None;
    }
    let (subject, resource) = (Subject::Person(&person), Resource::Asset(&asset));
    let (grants, names) = (Grants::of_shares(shares), Names::of(names));
    let decision = policy::decide(subject, action, resource, &grants);
    let explained = |reason| names.explained(&wording::reason(reason, subject, resource, action.into()));
    Some(Answer { allowed: decision.allowed, reasons: decision.reasons.into_iter().map(explained).collect() })
}
