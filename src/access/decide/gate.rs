//! What a gate asks: may the holder of this key do this to that object, and what may they list?

use std::{collections::HashMap, time::Duration};

use remit_gate::protocol::{
    ListingAnswer, ListingQuestion, MOST_QUESTIONS, ObjectAnswer, ObjectAnswers, ObjectQuestion,
    ObjectQuestions,
};

use crate::{
    access::{load::items::ItemName, prelude::*},
    db::{
        Conn, Pool,
        storage::{
            Storage,
            facts::{self, GateFacts, GateQuery, PlaceFacts},
        },
    },
    error::Kind,
    policy::{
        Grants, Resource, Subject,
        storage::{self, Operation},
    },
};

/// The gate gives up sooner, but the connection should not be kept for long either.
const TIME_FOR_STATEMENT: Duration = Duration::from_secs(5);
/// More than a page can show.
const PLACES_AT_ONCE: usize = 1001;
/// A bulk deletion can be refused on many assets, and each explanation takes its own queries.
const MOST_EXPLAINED: usize = 5;

/// The same whether nothing is there, or something that the user may not know of.
const NOT_KNOWN: &str = "No asset that is known to you is served at this address. \
    In Remit, an asset's page says under “Use this data” whether it is served, and where.";
const NOT_PLAIN: &str = "A key cannot hold an empty part, a part of one or two dots, a backslash or \
    a control character, and has at most 1024 bytes.";
const NOT_THIS_LINK: &str = "This link is for downloading one object, and for nothing else.";

/// What a gate has shown. Each question checks it anew.
pub struct GateToken {
    pub pool: Pool,
    pub hash: Vec<u8>,
}

pub fn no_gate() -> Error {
    Error::unauthenticated(
        "Send a gate's token as `Authorization: Bearer TOKEN`. It comes with registering a storage.",
    )
}

fn no_key() -> Error {
    Error::unknown("key")
}

/// PostgreSQL takes no NUL.
fn could_be_stored(text: &str) -> bool {
    !text.contains('\0') && text.len() <= 2 * storage::KEY_BYTES
}

impl GateToken {
    /// With the slug of its workspace.
    pub(in crate::guarded) async fn check(&self, db: &mut Conn) -> Result<(Storage, String)> {
        db::storage::with_token(db, &self.hash)
            .await?
            .ok_or_else(no_gate)
    }

    pub async fn storage(&self) -> Result<(Storage, String)> {
        self.check(&mut *self.pool.get().await?).await
    }

    pub async fn secret(&self, access_key_id: &str) -> Result<String> {
        let db = &mut *self.pool.get().await?;
        let (storage, _) = self.check(db).await?;
        if !could_be_stored(access_key_id) {
            return Err(no_key());
        }
        let now = db::locks::now(db).await?;
        db::storage::keys::secret(db, storage.id, access_key_id, now)
            .await?
            .ok_or_else(no_key)
    }

    async fn facts(&self, query: GateQuery<'_>) -> Result<GateFacts> {
        let load = async |db: &mut Conn| {
            if could_be_stored(query.access_key_id)
                && let Some(facts) = facts::load(db, query).await?
            {
                return Ok(facts);
            }
            self.check(db).await?;
            Err(no_key())
        };
        self.pool.within(TIME_FOR_STATEMENT, load).await
    }

    pub async fn decide(&self, asked: &ObjectQuestions) -> Result<ObjectAnswers> {
        if asked.questions.len() > MOST_QUESTIONS {
            return Err(Error::invalid(
                "questions",
                format!("Ask at most {MOST_QUESTIONS} at once."),
            ));
        }
        let paths = asked
            .questions
            .iter()
            .map(|question| question.path.as_str());
        let query = GateQuery {
            token_hash: &self.hash,
            access_key_id: &asked.access_key_id,
            paths: paths.filter(|path| storage::is_plain(path)).collect(),
            between: ["", ""],
            most: 0,
        };
        let facts = self.facts(query).await?;
        let mut explained: HashMap<(Id, Action), String> = HashMap::new();
        let mut answers = Vec::new();
        for question in &asked.questions {
            answers.push(match judge(&facts, question) {
                Ok(allowed) => allowed,
                Err(Refusal::Plain(reason)) => ObjectAnswer::Deny {
                    reason: reason.into(),
                },
                Err(Refusal::Lacks(place, action)) => {
                    let key = (place.asset.id, action);
                    if explained.len() < MOST_EXPLAINED && !explained.contains_key(&key) {
                        explained.insert(key, self.explain(&facts, place, action).await?);
                    }
                    let reason = explained
                        .get(&key)
                        .cloned()
                        .unwrap_or_else(|| lacks(&facts, place, action));
                    ObjectAnswer::Deny { reason }
                }
            });
        }
        Ok(ObjectAnswers {
            user: facts.user.username,
            answers,
        })
    }

    /// In the words that the user would find under "Your access".
    async fn explain(
        &self,
        facts: &GateFacts,
        place: &PlaceFacts,
        action: Action,
    ) -> Result<String> {
        let actor = Actor {
            pool: self.pool.clone(),
            id: facts.user.id,
        };
        let explanation = async {
            let (mut view, context) = actor.enter(&facts.workspace).await?;
            let name = ItemName::Asset(place.slug.parse().map_err(|_| Error::unknown("asset"))?);
            views::explain::mine(&mut view, &context, &name).await
        };
        let mut words = lacks(facts, place, action);
        match explanation.await {
            Ok(explanation) => {
                let verdicts = explanation
                    .actions
                    .iter()
                    .filter(|it| it.action == action && !it.allowed);
                let reasons = verdicts
                    .flat_map(|verdict| &verdict.reasons)
                    .map(|reason| &reason.message);
                for sentence in reasons.chain(&explanation.ask) {
                    words += &format!(" {sentence}");
                }
            }
            // Something has changed since the decision.
            Err(Error {
                kind: Kind::NotFound | Kind::Unauthenticated,
                ..
            }) => {}
            Err(error) => return Err(error),
        }
        Ok(words)
    }

    /// Reads on until it has a place to name, so that where it stops tells of no other.
    pub async fn places(&self, asked: &ListingQuestion) -> Result<ListingAnswer> {
        let ListingQuestion {
            access_key_id,
            prefix,
            after,
        } = asked;
        let is_possible = could_be_stored(prefix) && could_be_stored(after);
        let (mut from, end) = if is_possible {
            (prefix.max(after).clone(), storage::past(prefix))
        } else {
            Default::default()
        };
        loop {
            let query = GateQuery {
                token_hash: &self.hash,
                access_key_id,
                paths: vec![&from],
                between: [&from, &end],
                most: PLACES_AT_ONCE as i64,
            };
            let facts = self.facts(query).await?;
            if facts.only_path.is_some() {
                return Ok(ListingAnswer::default());
            }
            let mut places = Vec::new();
            for place in &facts.places {
                let part = storage::gettable(place.asset.kind, &place.path, held(&facts, place));
                places.extend(part.filter(|part| storage::is_in_listing(part, prefix, after)));
            }
            let more = facts
                .places
                .iter()
                .filter(|place| place.path > from)
                .count()
                == PLACES_AT_ONCE;
            match facts.places.last() {
                Some(last) if more && places.is_empty() => from.clone_from(&last.path),
                _ => return Ok(ListingAnswer { places, more }),
            }
        }
    }
}

/// What the key's holder may do to the place's asset through this gate.
fn held(facts: &GateFacts, place: &PlaceFacts) -> Actions {
    if !storage::is_served(&place.asset, &facts.organization) {
        return Actions::NONE;
    }
    let grants = Grants::of_shares(place.shares.clone(), facts.now);
    policy::actions(
        Subject::Person(&facts.person),
        Resource::Asset(&place.asset),
        &grants,
    )
}

enum Refusal<'a> {
    Plain(&'static str),
    /// The user knows of the asset, and lacks this action on it.
    Lacks(&'a PlaceFacts, Action),
}

fn judge<'a>(facts: &'a GateFacts, question: &ObjectQuestion) -> Result<ObjectAnswer, Refusal<'a>> {
    let ObjectQuestion { operation, path } = question;
    if !storage::is_plain(path) {
        return Err(Refusal::Plain(NOT_PLAIN));
    }
    if facts
        .only_path
        .as_ref()
        .is_some_and(|only| only != path || *operation != Operation::Get)
    {
        return Err(Refusal::Plain(NOT_THIS_LINK));
    }
    let place = facts
        .places
        .iter()
        .find(|place| storage::covers(&place.path, path));
    let place = place.ok_or(Refusal::Plain(NOT_KNOWN))?;
    let held = held(facts, place);
    if storage::allows(*operation, path, place.asset.kind, &place.path, held) {
        return Ok(ObjectAnswer::Allow {
            asset: place.slug.clone(),
            is_use: storage::is_use(*operation, held),
        });
    }
    let grants = Grants::of_shares(place.shares.clone(), facts.now);
    let is_known = policy::knows(&facts.person, Resource::Asset(&place.asset), &grants);
    // Whoever holds a link need not be the user who made it.
    if is_known
        && facts.only_path.is_none()
        && storage::is_served(&place.asset, &facts.organization)
    {
        Err(Refusal::Lacks(place, operation.action()))
    } else {
        Err(Refusal::Plain(NOT_KNOWN))
    }
}

fn lacks(facts: &GateFacts, place: &PlaceFacts, action: Action) -> String {
    format!(
        "This needs {action} on the {} {}/{}.",
        place.asset.kind, facts.workspace, place.slug
    )
}
