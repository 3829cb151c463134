//! Yes or no, for other systems. A batch takes a fixed number of queries for each workspace and
//! moment in it.

use std::collections::{BTreeMap, HashMap};

use super::question::{Answer, Question, Target};
use crate::{
    access::{
        guard::asker::Asker,
        load::{
            facts::{self, Whose},
            items::{Item, ItemName},
        },
        prelude::*,
        wording::{names::DraftReason, reasons},
    },
    policy::{Participant, Person, Subject},
};

/// Each pair of workspace and moment costs its own queries.
const MOST_SCOPES: usize = 100;

/// A workspace and a moment. The questions about one are answered from one view.
type Scope<'a> = (Option<&'a str>, Option<Moment>);

/// Answers come in the order of the questions. One question that the asker may not ask refuses them
/// all.
pub async fn answer(
    asker: &Asker,
    questions: &[Question],
    with_reasons: bool,
) -> Result<Vec<Answer>> {
    let mut scopes: BTreeMap<Scope<'_>, Vec<(usize, &Question)>> = BTreeMap::new();
    for (position, question) in questions.iter().enumerate() {
        scopes
            .entry((question.workspace(), question.as_of))
            .or_default()
            .push((position, question));
    }
    if scopes.len() > MOST_SCOPES {
        return Err(Error::malformed(format!(
            "A batch covers at most {MOST_SCOPES} pairs of workspace and moment. Split it."
        )));
    }
    let in_the_past: Vec<&str> = scopes
        .keys()
        .filter_map(|(workspace, as_of)| as_of.and(*workspace))
        .collect();
    let mut view = asker
        .view(
            &in_the_past,
            questions.iter().filter_map(|question| question.as_of).max(),
        )
        .await?;
    let mut answers = Vec::with_capacity(questions.len());
    for ((workspace, as_of), numbered) in scopes {
        view.at = as_of.unwrap_or(view.now);
        let (positions, questions): (Vec<usize>, Vec<&Question>) = numbered.into_iter().unzip();
        let context = match workspace {
            Some(slug) => view.standing(slug).await?,
            None => None,
        };
        let anyone = asker.covers(&view, context.as_ref());
        let open_to_all = |question: &&Question| {
            question.resource.is_none() || question.is_about(&view.me.username)
        };
        if !anyone && !questions.iter().all(open_to_all) {
            return Err(asker.refusal());
        }
        let found = match workspace {
            Some(slug) => {
                in_workspace(&mut view, slug, context, anyone, &questions, with_reasons).await?
            }
            None => outside_workspaces(&mut view, &questions, with_reasons).await?,
        };
        answers.extend(positions.into_iter().zip(found));
    }
    answers.sort_by_key(|(position, _)| *position);
    Ok(answers.into_iter().map(|(_, answer)| answer).collect())
}

async fn outside_workspaces(
    view: &mut View,
    questions: &[&Question],
    with_reasons: bool,
) -> Result<Vec<Answer>> {
    let of_the_store = super::store_rules::decide(view, questions, with_reasons).await?;
    let answer =
        |(question, answer): (&&Question, Answer)| match (&question.resource, &question.subject) {
            (Some(Target::Store), Some(Party::Organization(_))) => Answer::only_for_users(),
            (Some(Target::Store), _) => answer,
            _ => Answer::unknown_resource(),
        };
    Ok(questions.iter().zip(of_the_store).map(answer).collect())
}

async fn in_workspace(
    view: &mut View,
    slug: &str,
    context: Option<WorkspaceContext>,
    anyone: bool,
    questions: &[&Question],
    with_reasons: bool,
) -> Result<Vec<Answer>> {
    // Today's rights decide who may look at the past.
    if !anyone
        && view.at != view.now
        && !context
            .as_ref()
            .is_some_and(|context| context.me.is_member())
    {
        return Ok(vec![Answer::unknown_resource(); questions.len()]);
    }
    let workspace = match &context {
        Some(context) if view.at == view.now => Some(context.workspace.clone()),
        _ => db::workspaces::find(&mut view.db, slug, view.at).await?,
    };
    let Some(workspace) = workspace else {
        return Ok(vec![Answer::unknown_resource(); questions.len()]);
    };
    let named = Named::load(view, workspace.id, questions).await?;
    let whose = if named.organizations.is_empty() {
        Whose::People(&named.people)
    } else {
        Whose::Anyones
    };
    let grants = facts::grants(
        &mut view.db,
        workspace.id,
        whose,
        named.items.values().map(Item::resource),
        view.at,
    )
    .await?;

    let mut judged: Vec<(Answer, Vec<DraftReason>)> = Vec::with_capacity(questions.len());
    for question in questions {
        let subject = named.subject(question);
        let item = named.item(question);
        let visible = |item: &&Item| match subject {
            Some(Subject::Person(me)) if !anyone => {
                policy::knows(me, item.resource(), &grants) || (me.is_member() && item.is_listed())
            }
            _ => anyone,
        };
        judged.push(
            match (
                item.filter(visible).map(Item::resource),
                subject,
                question.action.parse::<Action>(),
            ) {
                (None, ..) => (Answer::unknown_resource(), Vec::new()),
                (_, None, _) => (Answer::unknown_subject(), Vec::new()),
                (.., Err(_)) => (Answer::unknown_action(), Vec::new()),
                (Some(resource), Some(Subject::Organization(_)), _)
                    if resource.applicable() != Actions::GOVERNED =>
                {
                    (Answer::only_for_users(), Vec::new())
                }
                (Some(resource), Some(subject), Ok(action)) => {
                    let decision = policy::decide(subject, action, resource, &grants);
                    let reasons = decision.reasons.into_iter().filter(|_| with_reasons);
                    let reasons = reasons
                        .map(|reason| reasons::word(reason, subject, resource, action.into()))
                        .collect();
                    (
                        Answer {
                            allowed: decision.allowed,
                            reasons: Vec::new(),
                        },
                        reasons,
                    )
                }
            },
        );
    }

    let context = match context {
        Some(context) => context,
        None => view.standing_in(workspace).await?,
    };
    let names = Names::known(
        view,
        &context,
        judged
            .iter()
            .flat_map(|(_, reasons)| reasons)
            .flat_map(DraftReason::mentions),
    )
    .await?;
    let worded = |(mut answer, reasons): (Answer, Vec<DraftReason>)| {
        answer
            .reasons
            .extend(reasons.iter().map(|reason| names.explained(reason)));
        answer
    };
    Ok(judged.into_iter().map(worded).collect())
}

/// The subjects and resources that a batch names, of those that exist.
#[derive(Default)]
struct Named {
    people: Vec<Person>,
    usernames: HashMap<String, usize>,
    organizations: HashMap<String, Participant>,
    items: HashMap<ItemName, Item>,
}

impl Named {
    async fn load(view: &mut View, workspace: Id, questions: &[&Question]) -> Result<Self> {
        let mut usernames = Vec::new();
        let mut organizations = Vec::new();
        let mut computations = Vec::new();
        let mut assets = Vec::new();
        for question in questions {
            match &question.subject {
                Some(Party::User(name)) => usernames.push(&**name),
                Some(Party::Organization(slug)) => organizations.push(&**slug),
                _ => {}
            }
            match &question.resource {
                Some(Target::In(_, ItemName::Computation(slug))) => computations.push(&**slug),
                Some(Target::In(_, ItemName::Asset(slug))) => assets.push(&**slug),
                _ => {}
            }
        }
        for names in [
            &mut usernames,
            &mut organizations,
            &mut computations,
            &mut assets,
        ] {
            names.sort_unstable();
            names.dedup();
        }

        let db = &mut view.db;
        let at = view.at;
        let mut named = Self::default();
        named.items.insert(ItemName::Workspace, Item::Workspace);
        let users = db::users::named(db, &usernames, at).await?;
        named.people = db::users::people(db, workspace, &users, at).await?;
        named.usernames = users
            .into_iter()
            .enumerate()
            .map(|(position, user)| (user.username, position))
            .collect();
        if !organizations.is_empty() {
            let found = db::organizations::named(db, &organizations).await?;
            let ids: Vec<Id> = found.iter().map(|organization| organization.id).collect();
            let participants = db::workspaces::participants(db, workspace, &ids, at).await?;
            named.organizations = found
                .into_iter()
                .map(|organization| organization.slug)
                .zip(participants)
                .collect();
        }
        if !computations.is_empty() {
            let found = db::computations::named(db, workspace, &computations, at)
                .await?
                .into_iter();
            named.items.extend(found.filter_map(|one| {
                Some((
                    ItemName::Computation(one.slug.parse().ok()?),
                    Item::Computation(one),
                ))
            }));
        }
        if !assets.is_empty() {
            let found = db::assets::named(db, workspace, &assets, at)
                .await?
                .into_iter();
            named.items.extend(found.filter_map(|one| {
                Some((ItemName::Asset(one.slug.parse().ok()?), Item::from(one)))
            }));
        }
        Ok(named)
    }

    fn subject(&self, question: &Question) -> Option<Subject<'_>> {
        match question.subject.as_ref()? {
            Party::User(name) => self
                .people
                .get(*self.usernames.get(&**name)?)
                .map(Subject::Person),
            Party::Organization(slug) => self.organizations.get(&**slug).map(Subject::Organization),
            Party::Everyone => None,
        }
    }

    fn item(&self, question: &Question) -> Option<&Item> {
        if let Some(Target::In(_, name)) = &question.resource {
            self.items.get(name)
        } else {
            None
        }
    }
}
