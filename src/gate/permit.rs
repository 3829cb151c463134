//! Remit's leave to do one thing to one object.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use remit_policy::{
    Action, Word,
    storage::{self, Operation},
};
use s3s::{S3Request, S3Result, s3_error};

use crate::{
    Gate,
    protocol::{ObjectAnswer, ObjectQuestion, ObjectQuestions},
    remit::{Remit, Use},
};

/// A transfer that takes longer is decided again, so that it cannot outlast a revocation by much.
pub const WHILE_TRANSFERRING: Duration = Duration::from_secs(10);
/// So is an upload that has taken longer than this, just before its object appears.
pub const BEFORE_STORING: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub struct Permit {
    remit: Arc<Remit>,
    access_key_id: String,
    question: ObjectQuestion,
    pub user: String,
    pub asset: String,
    is_use: bool,
    asked_at: Instant,
}

/// Of the key whose signature s3s has checked.
pub fn access_key_id<T>(request: &S3Request<T>) -> S3Result<&str> {
    let credentials = request
        .credentials
        .as_ref()
        .ok_or_else(crate::screen::unsigned)?;
    Ok(&credentials.access_key)
}

impl Gate {
    /// One call to Remit, with a permit or a refusal for each question.
    pub(crate) async fn permits(
        &self,
        access_key_id: &str,
        questions: Vec<ObjectQuestion>,
    ) -> S3Result<Vec<S3Result<Permit>>> {
        let asked = ObjectQuestions {
            access_key_id: access_key_id.into(),
            questions,
        };
        let asked_at = Instant::now();
        let answered = self.remit.decide(&asked).await?;
        let user = &answered.user;
        let permit = |(question, answer): (ObjectQuestion, ObjectAnswer)| {
            let operation = question.operation.as_str();
            let allowed = matches!(answer, ObjectAnswer::Allow { .. });
            tracing::info!(user, operation, path = ?question.path, allowed);
            match answer {
                ObjectAnswer::Deny { reason } => Err(s3_error!(AccessDenied, "{reason}")),
                // Whatever Remit says, the gate's credentials are used under the prefix only.
                _ if !self.holds(&question.path) => Err(s3_error!(AccessDenied)),
                ObjectAnswer::Allow { asset, is_use } => Ok(Permit {
                    remit: Arc::clone(&self.remit),
                    access_key_id: access_key_id.into(),
                    question,
                    user: user.clone(),
                    asset,
                    is_use,
                    asked_at,
                }),
            }
        };
        Ok(asked
            .questions
            .into_iter()
            .zip(answered.answers)
            .map(permit)
            .collect())
    }

    /// All of them, or the first refusal.
    pub(crate) async fn require<const N: usize>(
        &self,
        access_key_id: &str,
        wanted: [(Operation, String); N],
    ) -> S3Result<[Permit; N]> {
        let questions = wanted.map(|(operation, path)| ObjectQuestion { operation, path });
        let permits = self.permits(access_key_id, questions.into()).await?;
        let permits: Vec<Permit> = permits.into_iter().collect::<S3Result<_>>()?;
        permits.try_into().map_err(|_| s3_error!(InternalError))
    }

    pub(crate) fn holds(&self, path: &str) -> bool {
        storage::is_plain(path) && path.starts_with(&self.prefix)
    }
}

impl Permit {
    pub fn path(&self) -> &str {
        &self.question.path
    }

    /// Call it once the back end has done what was permitted.
    pub fn count_as_use(&self) {
        if self.is_use {
            self.remit.count(Use {
                access_key_id: self.access_key_id.clone(),
                user: self.user.clone(),
                asset: self.asset.clone(),
                wrote: self.question.operation.action() == Action::Write,
            });
        }
    }

    pub async fn renew_if_older_than(&mut self, age: Duration) -> S3Result<()> {
        if self.asked_at.elapsed() < age {
            return Ok(());
        }
        self.asked_at = Instant::now();
        let asked = ObjectQuestions {
            access_key_id: self.access_key_id.clone(),
            questions: vec![self.question.clone()],
        };
        match self.remit.decide(&asked).await?.answers.pop() {
            Some(ObjectAnswer::Allow { .. }) => Ok(()),
            Some(ObjectAnswer::Deny { reason }) => Err(s3_error!(AccessDenied, "{reason}")),
            None => Err(s3_error!(AccessDenied)),
        }
    }
}
