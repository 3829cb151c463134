//! Assigning reviewers, their verdicts, and the comments between them and the submitter.

use super::{judge, mention, open, policies::MOST_REVIEWERS};
use crate::{
    access::views::store::{
        Caller, StoreView,
        entries::Comment,
        entry_details::{self, EntryDetails},
        files,
        people::{Handle, named},
    },
    commands::prelude::*,
    db::store::{
        entries,
        people::{self, Known},
        reviews::{self, Decision},
    },
    policy::store::{Rule, Status, review::Verdict},
};

const MOST_COMMENTS: usize = 500;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewVerdict {
    pub verdict: Verdict,
    /// Required for a rejection.
    pub comment: Option<String>,
    /// Refuse the verdict if the entry was edited after this moment, such as the `edited_at` that
    /// was read.
    pub unless_edited_since: Option<Moment>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Judged {
    /// The entry's status after the verdict.
    pub status: Status,
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewComment {
    pub body: String,
    /// A file of the entry's archive.
    pub path: Option<String>,
    /// A line of that file, from 1.
    pub line: Option<i32>,
}

pub async fn assign(caller: &Caller, id: Id, handle: &Handle) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    let EntryDetails { entry, case, .. } =
        entry_details::find(&mut store, id, Some(Rule::ReviewCreate)).await?;
    case.choose_reviewers(&store.me, Rule::ReviewCreate)?;
    let reviewer = named(&mut store, handle)
        .await?
        .ok_or_else(|| Error::unknown("user").at("username"))?;
    if case.review_by(&reviewer.facts).is_some() {
        return log.close_store(store, ()).await;
    }
    case.assign(&store.me)?;
    case.eligible(&reviewer.facts, &store.policies)?;
    if case.reviews.len() >= MOST_REVIEWERS {
        return Err(Error::conflict(format!(
            "An entry has at most {MOST_REVIEWERS} reviewers."
        )));
    }
    reviews::assign(&mut store.db, id, reviewer.who.id, store.now).await?;
    let deed = say![
        "assigned ",
        mention(&reviewer.who),
        " to review ",
        judge::named(&entry)
    ];
    let told = (reviewer.who.server.is_none() && reviewer.facts.holds(Rule::AlgorithmView))
        .then_some(reviewer.who.id);
    let record = Record::new("review.assigned", deed)
        .about(reviewer.who.id)
        .self_grant(store.me.is(reviewer.who.id));
    let record = record.notify(
        told,
        &format!("Please review {}", entry.name),
        &format!("{}/review", judge::path(&entry)),
    );
    log.record(record.values(
        json!(null),
        json!({"entry": id, "reviewer": reviewer.who.handle}),
    ));
    judge::anew(&mut store, &mut log, vec![entry]).await?;
    log.close_store(store, ()).await
}

pub async fn unassign(caller: &Caller, id: Id, handle: &Handle) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    let EntryDetails { entry, case, .. } =
        entry_details::find(&mut store, id, Some(Rule::ReviewDelete)).await?;
    case.choose_reviewers(&store.me, Rule::ReviewDelete)?;
    let reviewer = named(&mut store, handle)
        .await?
        .ok_or_else(|| Error::unknown("user"))?;
    if let Some(review) = case.review_by(&reviewer.facts) {
        case.unassign(&store.me, review)?;
        reviews::unassign(&mut store.db, id, reviewer.who.id, store.now).await?;
        let deed = say![
            "took ",
            mention(&reviewer.who),
            " off the review of ",
            judge::named(&entry)
        ];
        let before = json!({"entry": id, "reviewer": reviewer.who.handle});
        log.record(
            Record::new("review.unassigned", deed)
                .about(reviewer.who.id)
                .values(before, json!(null)),
        );
        judge::anew(&mut store, &mut log, vec![entry]).await?;
    }
    log.close_store(store, ()).await
}

pub async fn give_verdict(caller: &Caller, id: Id, new: NewVerdict) -> Result<Pending<Judged>> {
    let (mut store, mut log) = open(caller).await?;
    let EntryDetails {
        entry,
        case,
        submitter,
        ..
    } = entry_details::find(&mut store, id, Some(Rule::ReviewEdit)).await?;
    case.give_verdict(&store.me, &store.policies)?;
    let verdict = new.verdict;
    let comment = input::prose("comment", new.comment.as_deref().unwrap_or_default())?;
    if verdict == Verdict::Rejected && !comment.contains(char::is_alphanumeric) {
        return Err(Error::invalid(
            "comment",
            "A rejection needs a comment. Tell the submitter what is wrong.",
        ));
    }
    if new
        .unless_edited_since
        .is_some_and(|seen| entry.edited_at > seen)
    {
        return Err(Error::conflict(
            "The submitter edited this entry after you opened it. Read it again first.",
        ));
    }
    let me = store.my_id()?;
    let organizations = store.me.organizations.clone().unwrap_or_default();
    let decision = Decision {
        verdict,
        comment: &comment,
        organizations: &organizations,
    };
    reviews::decide(&mut store.db, id, me, decision, store.now).await?;
    let (event, deed) = match verdict {
        Verdict::Approved => ("review.approved", "gave their approval to "),
        Verdict::Rejected => ("review.rejected", "rejected "),
    };
    let record = Record::new(event, say![deed, judge::named(&entry)]).about(me);
    let record = record.notify(
        readers([&submitter]),
        &format!("A verdict on {}", entry.name),
        &judge::path(&entry),
    );
    log.record(record.values(
        json!(null),
        json!({"entry": id, "verdict": verdict, "comment": comment}),
    ));
    judge::anew(&mut store, &mut log, vec![entry]).await?;
    let status = status_now(&mut store, id).await?;
    log.close_store(store, Judged { status }).await
}

async fn status_now(store: &mut StoreView<'_>, id: Id) -> Result<Status> {
    Ok(entries::find(&mut store.db, id)
        .await?
        .ok_or_else(|| store.unknown_entry())?
        .status)
}

pub async fn comment(caller: &Caller, id: Id, new: NewComment) -> Result<Pending<Comment>> {
    let (mut store, mut log) = open(caller).await?;
    let EntryDetails {
        entry,
        case,
        submitter,
        reviews: assigned,
        ..
    } = entry_details::find(&mut store, id, None).await?;
    case.comment(&store.me)?;
    let me = store.my_id()?;
    let body = input::prose("body", &new.body)?;
    if body.is_empty() {
        return Err(Error::invalid("body", "Write something first."));
    }
    if reviews::comments(&mut store.db, id).await?.len() >= MOST_COMMENTS {
        return Err(Error::conflict(format!(
            "An entry has at most {MOST_COMMENTS} comments."
        )));
    }
    let place = (new.path.as_deref(), new.line);
    require_place(&mut store, id, place).await?;
    let row = reviews::add_comment(&mut store.db, id, me, &body, place, store.now).await?;
    let told = readers(
        assigned
            .iter()
            .map(|(_, reviewer)| reviewer)
            .chain([&submitter]),
    );
    let record = Record::new(
        "review.commented",
        say!["commented on ", judge::named(&entry)],
    )
    .about(me);
    let record = record.notify(
        told,
        &format!("A comment on {}", entry.name),
        &format!("{}/review", judge::path(&entry)),
    );
    // History is also read by those who may not read the files.
    let recorded = new.path.is_none().then_some(&body);
    log.record(record.values(json!(null), json!({"entry": id, "body": recorded})));
    let author = people::one(&mut store.db, me, store.now).await?.who;
    log.close_store(
        store,
        Comment {
            id: row.id,
            author,
            at: row.at,
            body,
            path: row.path,
            line: row.line,
        },
    )
    .await
}

async fn require_place(
    store: &mut StoreView<'_>,
    id: Id,
    place: (Option<&str>, Option<i32>),
) -> Result<()> {
    let (path, line) = match place {
        (None, None) => return Ok(()),
        (None, Some(_)) => {
            return Err(Error::invalid("path", "Name the file that the line is in."));
        }
        (Some(path), line) => (path, line),
    };
    let code = files::plain(store, id)
        .await
        .map_err(|error| error.in_field("path"))?;
    let file = code.file(path).map_err(|error| error.in_field("path"))?;
    let text = code.texts(store, file).await?.present;
    let lines = text.map_or(0, |text| text.lines().count());
    if line.is_some_and(|line| !usize::try_from(line).is_ok_and(|line| (1..=lines).contains(&line)))
    {
        return Err(Error::invalid(
            "line",
            format!("This file has {} to comment on.", counted(lines, "line")),
        ));
    }
    Ok(())
}

/// Those of them who have an account here and may see reviews.
fn readers<'a>(people: impl IntoIterator<Item = &'a Known>) -> Vec<Id> {
    let reads = |known: &&Known| {
        known.facts.holds(Rule::AlgorithmView) && known.facts.holds(Rule::ReviewView)
    };
    people
        .into_iter()
        .filter(|known| known.who.server.is_none())
        .filter(reads)
        .map(|known| known.who.id)
        .collect()
}
