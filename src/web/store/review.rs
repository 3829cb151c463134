//! A reviewer's queue, the review of one entry, and choosing its reviewers.

use super::{
    Tabs,
    code::{self, CodeListing, rows::Row, tree::Node},
    comparison, markdown, regardless_of_others, tabs,
};
use crate::{
    access::views::store::{
        Entry, Status,
        entries::{self, Algorithm, Candidate, Comment, EntryFilter},
        files,
    },
    commands::store::reviews::{self, NewComment, NewVerdict},
    paging::DEFAULT_LIMIT,
    policy::{
        Id,
        store::{Refusal, Rule, review::Verdict},
    },
    sentence::bytes,
    web::prelude::*,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/queue", queue),
        get("/algorithms/{entry}/review", show),
        post("/algorithms/{entry}/verdict", verdict),
        post("/algorithms/{entry}/comments", comment),
        get("/algorithms/{entry}/reviewers", reviewers),
        post("/algorithms/{entry}/reviewers", assign),
        post("/algorithms/{entry}/reviewers/remove", unassign),
    ]
}

#[derive(Template)]
#[template(path = "store/queue.html")]
struct QueuePage {
    shell: Shell,
    tabs: Tabs,
    mine: Page<Algorithm>,
    /// For those who assign.
    unstaffed: Option<Page<Algorithm>>,
}

async fn queue(visit: Visit) -> Reply {
    let (mut shell, mut store) = visit.enter_store("Review queue").await?;
    let q = shell.tolerate(visit.search())?;
    let mine = entries::queue(&mut store, q.clone(), &visit.paging()?).await?;
    let mut unstaffed = None;
    if store.me.holds(Rule::ReviewCreate) {
        let filter = EntryFilter {
            q,
            status: Some(Status::AwaitingReviewers),
            name: None,
        };
        unstaffed = Some(
            entries::list(
                &mut store,
                filter,
                &visit.query.paging("awaiting", DEFAULT_LIMIT)?,
            )
            .await?,
        );
    }
    render(&QueuePage {
        shell,
        tabs: tabs(&store),
        mine,
        unstaffed,
    })
}

#[derive(Template)]
#[template(path = "store/review.html")]
struct ReviewPage {
    shell: Shell,
    url: String,
    algorithm: Algorithm,
    earlier: Option<Entry>,
    rows: Vec<comparison::Row>,
    /// `None` without the rule to view reviews.
    comments: Option<Vec<Comment>>,
    /// `None` without files that the viewer may read.
    listing: Option<CodeListing>,
}

impl ReviewPage {
    fn place_of(&self, comment: &Comment) -> Option<String> {
        self.listing.as_ref()?.comment_link(comment)
    }

    /// Its approval would replace the approved version with other code.
    fn would_stop_earlier(&self) -> bool {
        let entry = &self.algorithm.entry;
        let replaced =
            |earlier: &&Entry| earlier.status == Status::Approved && earlier.id < entry.id;
        self.earlier
            .as_ref()
            .filter(replaced)
            .is_some_and(|earlier| earlier.digest != entry.digest)
    }
}

async fn show(visit: Visit, id: Path<Id>) -> Reply {
    let (mut shell, mut store) = visit.enter_store("").await?;
    let algorithm = entries::one(&mut store, *id).await?;
    let earlier = entries::predecessor(&mut store, &algorithm.entry).await?;
    let rows = comparison::rows(
        earlier.as_ref().unwrap_or(&algorithm.entry),
        &algorithm.entry,
    );
    let comments = if algorithm.reviews.is_some() {
        Some(entries::comments(&mut store, *id).await?)
    } else {
        None
    };
    let mut listing = None;
    if algorithm.shows_files() {
        let code = files::compared(&mut store, *id).await?;
        listing = Some(
            CodeListing::new(store, code, &shell, comments.as_deref().unwrap_or_default()).await?,
        );
    }
    shell.title.clone_from(&algorithm.entry.name);
    render(&ReviewPage {
        shell,
        listing,
        url: algorithm.entry.link().url(),
        algorithm,
        earlier,
        rows,
        comments,
    })
}

async fn verdict(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    let change = async {
        let new = NewVerdict {
            verdict: form.required("verdict")?,
            comment: form.text("comment"),
            unless_edited_since: form.moment("_seen")?,
        };
        reviews::give_verdict(&visit.store_caller(), *id, new).await
    };
    visit
        .submit(&regardless_of_others(&form), Care::Direct, change)
        .await
}

async fn comment(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    let change = async {
        let new = NewComment {
            body: form.sent("body").unwrap_or_default(),
            path: form.sent("path"),
            line: form.optional("line")?,
        };
        reviews::comment(&visit.store_caller(), *id, new).await
    };
    let back = form.get("_back").unwrap_or("/");
    visit
        .submit_then(&form, Care::Direct, change, |comment| {
            code::after_commenting(back, &comment)
        })
        .await
}

#[derive(Template)]
#[template(path = "store/reviewers.html")]
struct ReviewersPage {
    shell: Shell,
    url: String,
    algorithm: Algorithm,
    candidates: Page<Candidate>,
}

async fn reviewers(visit: Visit, id: Path<Id>) -> Reply {
    let (mut shell, mut store) = visit.enter_store("").await?;
    let algorithm = entries::one(&mut store, *id).await?;
    store.require(Rule::ReviewCreate)?;
    let mut candidates = Page::default();
    if algorithm.may.assign.is_ok() {
        let found =
            async { entries::candidates(&mut store, *id, visit.search()?, &visit.paging()?).await };
        candidates = shell.tolerate(found.await)?;
    }
    shell.title.clone_from(&algorithm.entry.name);
    render(&ReviewersPage {
        shell,
        url: algorithm.entry.link().url(),
        algorithm,
        candidates,
    })
}

async fn assign(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    let change =
        async { reviews::assign(&visit.store_caller(), *id, &form.required("username")?).await };
    visit
        .submit(&regardless_of_others(&form), Care::Direct, change)
        .await
}

/// Previewed if it would approve the entry.
async fn unassign(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    let change =
        async { reviews::unassign(&visit.store_caller(), *id, &form.required("username")?).await };
    visit
        .submit(&regardless_of_others(&form), Care::UnlessSimple, change)
        .await
}
