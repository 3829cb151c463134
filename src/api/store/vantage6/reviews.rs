//! `/review`: assignments and verdicts.

use super::{listing::switch, people::present_person, prelude::*};
use crate::{
    access::views::store::vantage6::{
        algorithms,
        people::{self, handle},
        reviews::{self, Assignment},
    },
    commands::store::reviews::{self as commands, NewVerdict},
    policy::store::review::Verdict,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/review", list),
        post("/review", assign),
        get("/review/{review}", show),
        delete("/review/{review}", unassign),
        post("/review/{review}/approve", approve),
        post("/review/{review}/reject", reject),
    ]
}

fn present(
    Assignment {
        review,
        reviewer,
        open,
    }: Assignment,
) -> Value {
    let status = match review.verdict {
        Some(verdict) => verdict.as_str(),
        None if open => "under review",
        None => "dropped",
    };
    json!({
        "id": review.id,
        "algorithm_id": review.entry_id,
        "reviewer": present_person(&reviewer),
        "status": status,
        "comment": review.comment,
        "requested_at": review.assigned_at,
        "submitted_at": review.decided_at,
    })
}

#[derive(Deserialize)]
struct ReviewQuery {
    algorithm_id: Option<Id>,
    reviewer_id: Option<Id>,
    #[serde(default, deserialize_with = "switch")]
    under_review: bool,
    #[serde(default, deserialize_with = "switch")]
    reviewed: bool,
    #[serde(default, deserialize_with = "switch")]
    approved: bool,
    #[serde(default, deserialize_with = "switch")]
    rejected: bool,
}

impl ReviewQuery {
    fn matches(&self, one: &Assignment) -> bool {
        let verdict = one.review.verdict;
        self.reviewer_id.is_none_or(|id| id == one.reviewer.id)
            && (!self.under_review || (verdict.is_none() && one.open))
            && (!self.reviewed || verdict.is_some())
            && (!self.approved || verdict == Some(Verdict::Approved))
            && (!self.rejected || verdict == Some(Verdict::Rejected))
    }
}

async fn list(client: Client, Query(query): Query<ReviewQuery>, listing: Listing) -> Reply {
    let mut all = reviews::list(&mut client.view().await?, query.algorithm_id).await?;
    all.retain(|one| query.matches(one));
    Ok(listing.of_all(all.into_iter().map(present).collect()))
}

async fn show(client: Client, id: Path<i64>) -> Reply {
    ok(present(
        reviews::one(&mut client.view().await?, *id, None).await?,
    ))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewReview {
    algorithm_id: Id,
    reviewer_id: Id,
}

async fn assign(client: Client, body: Body<NewReview>) -> Reply {
    let caller = client.caller()?;
    let NewReview {
        algorithm_id,
        reviewer_id,
    } = body.take()?;
    let reviewer = {
        let mut store = client.view().await?;
        algorithms::one(&mut store, algorithm_id, Some(Rule::ReviewCreate)).await?;
        people::user(&mut store, reviewer_id, Rule::ReviewCreate).await?
    };
    commands::assign(caller, algorithm_id, &handle(&reviewer.who)?)
        .await?
        .commit()
        .await?;
    created(present(
        reviews::assigned(&mut client.view().await?, algorithm_id, reviewer_id).await?,
    ))
}

async fn unassign(client: Client, id: Path<i64>) -> Reply {
    let caller = client.caller()?;
    let found = reviews::one(&mut client.view().await?, *id, Some(Rule::ReviewDelete)).await?;
    commands::unassign(caller, found.review.entry_id, &handle(&found.reviewer)?)
        .await?
        .commit()
        .await?;
    done(format!("Review {id} is deleted."))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reason {
    comment: Option<String>,
}

async fn approve(client: Client, id: Path<i64>, body: Body<Reason>) -> Reply {
    give_verdict(&client, *id, Verdict::Approved, body).await
}

async fn reject(client: Client, id: Path<i64>, body: Body<Reason>) -> Reply {
    give_verdict(&client, *id, Verdict::Rejected, body).await
}

async fn give_verdict(client: &Client, id: i64, verdict: Verdict, body: Body<Reason>) -> Reply {
    let caller = client.caller()?;
    let entry = {
        let mut store = client.view().await?;
        let found = reviews::one(&mut store, id, Some(Rule::ReviewEdit)).await?;
        // The command takes an entry, and would fill in the caller's own review of it.
        if !store.me.is(found.reviewer.id) {
            return Err(Error::forbidden(
                "This review is someone else's. Give your verdict in your own.",
            ));
        }
        found.review.entry_id
    };
    let new = NewVerdict {
        verdict,
        comment: body.take()?.comment,
        unless_edited_since: None,
    };
    commands::give_verdict(caller, entry, new)
        .await?
        .commit()
        .await?;
    done(format!("Review {id} is {}.", verdict.as_str()))
}
