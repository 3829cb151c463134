//! Access evaluation, single and in batches.

use super::{
    claim::Claim,
    entities::{Context, Entity, NamedAction},
    standard,
};
use crate::{
    access::{
        decide::{
            decisions,
            question::{Answer, Question},
        },
        guard::asker::Asker,
    },
    api::prelude::*,
    error::Kind,
    input::{First, SLUG_CHARS},
    sentence::Explained,
};

const MOST_EVALUATIONS: usize = 10_000;
const BATCH_BYTES: u64 = 4 * 1024 * 1024;

#[derive(Deserialize, utoipa::ToSchema)]
pub struct Evaluation {
    subject: Option<Entity>,
    action: Option<NamedAction>,
    resource: Option<Entity>,
    context: Option<Context>,
}

impl Evaluation {
    fn question(&self, defaults: &Self) -> Result<Question> {
        fn part<'a, T>(name: &str, own: &'a Option<T>, default: &'a Option<T>) -> Result<&'a T> {
            own.as_ref()
                .or(default.as_ref())
                .ok_or_else(|| Error::malformed(format!("An evaluation has no {name}. Give it one.")))
        }
        Ok(Question {
            subject: part("subject", &self.subject, &defaults.subject)?.subject(),
            // A default is copied for each evaluation, and no action has so long a name.
            action: part("action", &self.action, &defaults.action)?.name.chars().take(SLUG_CHARS).collect(),
            resource: part("resource", &self.resource, &defaults.resource)?.resource(),
            as_of: self.context.or(defaults.context).and_then(|context| context.as_of),
        })
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Decision {
    decision: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Reasons>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Reasons {
    reasons: Vec<Explained>,
}

impl Decision {
    fn new(answer: Answer, with_reasons: bool) -> Self {
        Self { decision: answer.allowed, context: with_reasons.then_some(Reasons { reasons: answer.reasons }) }
    }
}

fn count(app: &App, answers: &[Answer]) {
    let allowed = answers.iter().filter(|answer| answer.allowed).count();
    app.metrics.decided(allowed, answers.len() - allowed);
}

pub async fn one(claim: Claim, app: Data<App>, body: Body<Evaluation>) -> Result<Json<Decision>> {
    let evaluation = standard(body.take());
    if let Some(question) = evaluation.as_ref().ok().and_then(|evaluation| evaluation.question(evaluation).ok())
        && let Some(answer) = claim.batcher(&app, &question).await?
    {
        count(&app, std::slice::from_ref(&answer));
        return Ok(Json(Decision::new(answer, true)));
    }
    single(&claim.verify().await?, &app, &evaluation?).await.map(Json)
}

async fn single(asker: &Asker, app: &App, evaluation: &Evaluation) -> Result<Decision> {
    let answer = standard(decisions::answer(asker, &[evaluation.question(evaluation)?], true).await)?.pop();
    count(app, answer.as_slice());
    Ok(Decision::new(answer.unwrap_or(Answer { allowed: false, reasons: Vec::new() }), true))
}

/// The first four are defaults for each evaluation.
#[derive(Deserialize, utoipa::ToSchema)]
pub struct Batch {
    subject: Option<Entity>,
    action: Option<NamedAction>,
    resource: Option<Entity>,
    context: Option<Context>,
    #[serde(default, deserialize_with = "up_to_one_too_many")]
    evaluations: Option<Vec<Evaluation>>,
    options: Option<Options>,
}

/// Keeps just enough to tell that there are too many: `{}` takes fifty times its size in memory.
fn up_to_one_too_many<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<Vec<Evaluation>>, D::Error> {
    Ok(Option::<First<Evaluation, { MOST_EVALUATIONS + 1 }>>::deserialize(from)?.map(|first| first.0))
}

#[derive(Default, Deserialize, utoipa::ToSchema)]
#[schema(as = BatchOptions)]
pub struct Options {
    evaluations_semantic: Option<Semantic>,
    /// Give each decision's reasons.
    #[serde(default)]
    reasons: bool,
}

#[derive(Clone, Copy, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Serialize, utoipa::ToSchema)]
#[serde(untagged)]
#[schema(as = Evaluations)]
pub enum Decisions {
    Many {
        evaluations: Vec<Decision>,
    },
    /// A batch without evaluations is a single one.
    One(Decision),
}

pub async fn many(asker: Asker, app: Data<App>, body: Body<Batch, BATCH_BYTES>) -> Result<Json<Decisions>> {
    let Batch { subject, action, resource, context, evaluations, options } = standard(body.take())?;
    let (defaults, evaluations, options) = (
        Evaluation { subject, action, resource, context },
        evaluations.unwrap_or_default(),
        options.unwrap_or_default(),
    );
    if evaluations.is_empty() {
        return Ok(Json(Decisions::One(single(&asker, &app, &defaults).await?)));
    }
    if evaluations.len() > MOST_EVALUATIONS {
        return Err(Error::new(
            Kind::TooLarge,
            format!("A batch holds at most {MOST_EVALUATIONS} evaluations. Split it."),
        ));
    }
    let questions = evaluations.iter().map(|evaluation| evaluation.question(&defaults)).collect::<Result<Vec<_>>>()?;
    let mut answers = standard(decisions::answer(&asker, &questions, options.reasons).await)?;
    let last = match options.evaluations_semantic.unwrap_or(Semantic::ExecuteAll) {
        Semantic::ExecuteAll => None,
        Semantic::DenyOnFirstDeny => answers.iter().position(|answer| !answer.allowed),
        Semantic::PermitOnFirstPermit => answers.iter().position(|answer| answer.allowed),
    };
    answers.truncate(last.map_or(usize::MAX, |last| last + 1));
    count(&app, &answers);
    Ok(Json(Decisions::Many {
        evaluations: answers.into_iter().map(|answer| Decision::new(answer, options.reasons)).collect(),
    }))
}
