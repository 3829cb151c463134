//! Decisions about the rules of the algorithm store.

use std::collections::HashMap;

use super::question::{Answer, Question};
use crate::{
    access::{prelude::*, views::store::wording},
    policy::store::Rule,
};

/// For questions that the viewer has been found to be allowed to ask. All are taken to be about the
/// store.
pub(in crate::guarded) async fn decide(
    view: &mut View,
    questions: &[&Question],
    with_reasons: bool,
) -> Result<Vec<Answer>> {
    fn username(question: &Question) -> Option<&str> {
        if let Some(Party::User(name)) = &question.subject {
            Some(name)
        } else {
            None
        }
    }
    let usernames: Vec<&str> = questions
        .iter()
        .filter_map(|question| username(question))
        .collect();
    let ids: Vec<Id> = db::users::named(&mut view.db, &usernames, view.at)
        .await?
        .iter()
        .map(|user| user.id)
        .collect();
    let people = db::store::people::load(&mut view.db, &ids, view.at).await?;
    let people: HashMap<&str, _> = people
        .values()
        .map(|known| (known.who.handle.as_str(), known))
        .collect();
    let answer = |question: &&Question| match (
        username(question).and_then(|name| people.get(name)),
        question.action.parse::<Rule>(),
    ) {
        (None, _) => Answer::unknown_subject(),
        (_, Err(_)) => Answer::unknown_action(),
        (Some(person), Ok(rule)) => Answer {
            allowed: person.facts.holds(rule),
            reasons: if with_reasons {
                wording::reasons(person, rule)
            } else {
                Vec::new()
            },
        },
    };
    Ok(questions.iter().map(answer).collect())
}
