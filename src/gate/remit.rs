//! The calls to Remit. Whatever goes wrong with one ends in a refusal.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};
use reqwest::{
    Client, RequestBuilder, StatusCode,
    header::{AUTHORIZATION, HeaderMap, HeaderValue},
};
use s3s::{S3Error, S3Result, s3_error};
use serde::{Serialize, de::DeserializeOwned};
use url::Url;

use crate::protocol::*;

const TIME_TO_ANSWER: Duration = Duration::from_secs(3);
const TIME_TO_TAKE_REPORT: Duration = Duration::from_secs(30);
/// Shorter than Remit's own five seconds, lest a question go out on a connection that it closes.
const KEEP_IDLE_CONNECTION: Duration = Duration::from_secs(4);
const MOST_SECRETS: usize = 10_000;

pub struct Remit {
    client: Client,
    base: String,
    /// A key's secret never changes, and allows nothing: each decision checks the key again.
    secrets: Mutex<HashMap<String, String>>,
    unreported: Mutex<HashMap<Use, (u32, Instant)>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Use {
    pub access_key_id: String,
    pub user: String,
    pub asset: String,
    pub wrote: bool,
}

enum Failure {
    NotFound,
    Other(anyhow::Error),
}

impl From<Failure> for S3Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::NotFound => s3_error!(
                InvalidAccessKeyId,
                "This key is not one for this storage, or it has ended or was revoked. Get a new one in Remit."
            ),
            Failure::Other(cause) => {
                tracing::warn!(cause = format!("{cause:#}"), "refused a request");
                s3_error!(
                    ServiceUnavailable,
                    "The gate cannot ask Remit at the moment, and so refuses. Try again later."
                )
            }
        }
    }
}

impl From<Failure> for anyhow::Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::NotFound => anyhow!("what answers at --remit is not a Remit that takes gates"),
            Failure::Other(cause) => cause,
        }
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Remit {
    pub fn new(url: &Url, token: &str) -> anyhow::Result<Self> {
        let mut bearer = HeaderValue::try_from(format!("Bearer {token}"))
            .context("REMIT_GATE_TOKEN holds characters that no token has")?;
        bearer.set_sensitive(true);
        let client = crate::backend::http_client(url)
            .default_headers(HeaderMap::from_iter([(AUTHORIZATION, bearer)]))
            .timeout(TIME_TO_ANSWER)
            .pool_idle_timeout(KEEP_IDLE_CONNECTION)
            .build()?;
        Ok(Self {
            client,
            base: format!("{}/api/v1/gate", url.origin().ascii_serialization()),
            secrets: Mutex::default(),
            unreported: Mutex::default(),
        })
    }

    fn post(&self, path: &str, body: &impl Serialize) -> RequestBuilder {
        self.client.post(format!("{}{path}", self.base)).json(body)
    }

    pub async fn storage(&self) -> anyhow::Result<GateStorage> {
        Ok(send(self.client.get(format!("{}/storage", self.base))).await?)
    }

    pub async fn secret(&self, access_key_id: &str) -> S3Result<String> {
        if let Some(secret) = locked(&self.secrets).get(access_key_id) {
            return Ok(secret.clone());
        }
        let question = SecretQuestion {
            access_key_id: access_key_id.into(),
        };
        let answer: SecretAnswer = send(self.post("/secrets", &question)).await?;
        let mut secrets = locked(&self.secrets);
        if secrets.len() >= MOST_SECRETS {
            secrets.clear();
        }
        secrets.insert(question.access_key_id, answer.secret_access_key.clone());
        Ok(answer.secret_access_key)
    }

    pub async fn decide(&self, asked: &ObjectQuestions) -> S3Result<ObjectAnswers> {
        let answers: ObjectAnswers = send(self.post("/decisions", asked)).await?;
        if answers.answers.len() != asked.questions.len() {
            return Err(Failure::Other(anyhow!("Remit did not answer each question")).into());
        }
        Ok(answers)
    }

    pub async fn places(&self, question: &ListingQuestion) -> S3Result<ListingAnswer> {
        Ok(send(self.post("/listings", question)).await?)
    }

    pub fn count(&self, used: Use) {
        self.add(used, 1, Instant::now());
    }

    fn add(&self, used: Use, requests: u32, at: Instant) {
        let mut unreported = locked(&self.unreported);
        let (count, last) = unreported.entry(used).or_insert((0, at));
        *count = count.saturating_add(requests);
        *last = at.max(*last);
    }

    pub fn has_unreported_use(&self) -> bool {
        !locked(&self.unreported).is_empty()
    }

    /// Use that Remit did not take is kept for the next report.
    pub async fn report(&self, problem: Option<String>) -> anyhow::Result<GateInstructions> {
        let taken: Vec<_> = locked(&self.unreported)
            .extract_if(|_, _| true)
            .take(MOST_USES)
            .collect();
        let uses = taken
            .iter()
            .cloned()
            .map(|(used, (requests, last))| ReportedUse {
                access_key_id: used.access_key_id,
                user: used.user,
                asset: used.asset,
                wrote: used.wrote,
                requests,
                seconds_ago: u32::try_from(last.elapsed().as_secs()).unwrap_or(u32::MAX),
            });
        let report = GateReport {
            version: env!("CARGO_PKG_VERSION").into(),
            problem,
            uses: uses.collect(),
        };
        let outcome = send(self.post("/reports", &report)).await;
        if outcome.is_err() {
            for (used, (requests, last)) in taken {
                self.add(used, requests, last);
            }
        }
        Ok(outcome?)
    }

    pub async fn submit(&self, survey: &Survey) -> anyhow::Result<GateInstructions> {
        Ok(send(self.post("/surveys", survey).timeout(TIME_TO_TAKE_REPORT)).await?)
    }
}

async fn send<T: DeserializeOwned>(request: RequestBuilder) -> Result<T, Failure> {
    let response = request
        .send()
        .await
        .context("cannot reach Remit")
        .map_err(Failure::Other)?;
    match response.status() {
        StatusCode::OK => response
            .json()
            .await
            .context("cannot read Remit's answer")
            .map_err(Failure::Other),
        StatusCode::NOT_FOUND => Err(Failure::NotFound),
        StatusCode::UNAUTHORIZED => Err(Failure::Other(anyhow!(
            "Remit does not know REMIT_GATE_TOKEN. It may have been replaced, or its storage removed"
        ))),
        status => Err(Failure::Other(anyhow!("Remit answered {status}"))),
    }
}
