//! Access reviews.

use super::prelude::*;
use crate::{
    access::views::reviews::{ReviewCard, ReviewedGrant},
    commands::reviews::{self, Decisions, MOST_AT_ONCE, NewReview, ReviewDecision},
    db::reviews::GrantState,
    policy::GrantKind,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/reviews", list),
        post("/reviews", open),
        get("/reviews/{id}", show),
        post("/reviews/{id}/decisions", decide),
        post("/reviews/{id}/close", close),
    ]
}

#[derive(Template)]
#[template(path = "reviews/list.html")]
struct ListPage {
    shell: Shell,
    reviews: Page<ReviewCard>,
    manages: bool,
}

async fn list(visit: Visit, workspace: Path<Slug>) -> Reply {
    let (mut view, context) = visit.enter(&workspace).await?;
    render(&ListPage {
        reviews: views::reviews::list(&mut view, &context, &visit.query.paging("cursor", 10)?)
            .await?,
        shell: visit
            .shell(&mut view, Place::In(&context, "/reviews"), "Access reviews")
            .await?,
        manages: context.me.is_administrator(),
    })
}

async fn open(visit: Visit, workspace: Path<Slug>, form: Form) -> Reply {
    let change = reviews::open(
        &visit,
        &workspace,
        NewReview {
            name: form.text("name"),
        },
    );
    visit
        .submit_then(&form, Care::Direct, change, |review| {
            urls::workspace(&workspace, &format!("/reviews/{}", review.id))
        })
        .await
}

#[derive(Template)]
#[template(path = "reviews/show.html")]
struct ShowPage {
    shell: Shell,
    review: ReviewCard,
    grants: Page<ReviewedGrant>,
    kinds: Vec<Choice>,
    states: Vec<Choice>,
}

impl ShowPage {
    fn has_decidable(&self) -> bool {
        self.grants.items.iter().any(|grant| grant.decidable)
    }
}

impl GrantState {
    fn tone(self) -> &'static str {
        match self {
            Self::Open => "warn",
            Self::Kept => "good",
            Self::Revoked => "bad",
            Self::Gone => "",
        }
    }
}

async fn show(visit: Visit, path: Path<(Slug, i64)>) -> Reply {
    let (mut view, context) = visit.enter(&path.0).await?;
    let review = views::reviews::find(&mut view, &context, path.1).await?;
    let mut shell = visit
        .shell(&mut view, Place::In(&context, "/reviews"), &review.name)
        .await?;
    // A closed review is read on paper, where a page can be long.
    let paging = visit.query.paging(
        "cursor",
        if review.closed_at.is_some() {
            MOST_AT_ONCE
        } else {
            50
        },
    )?;
    let grants = async {
        views::reviews::grants(&mut view, &context, path.1, visit.query.filter()?, &paging).await
    };
    render(&ShowPage {
        grants: shell.tolerate(grants.await)?,
        shell,
        review,
        kinds: Choice::all::<GrantKind>(),
        states: Choice::all::<GrantState>(),
    })
}

async fn decide(visit: Visit, path: Path<(Slug, i64)>, form: Form) -> Reply {
    // A row's own button names its grant; the buttons below the table take the ticked ones.
    let single = ReviewDecision::ALL
        .iter()
        .find(|decision| form.get(decision.as_str()).is_some());
    let decision = single
        .copied()
        .map_or_else(|| form.required("decision"), Ok)?;
    let change = async {
        let grants = form.all(single.map_or("grants", |decision| decision.as_str()))?;
        reviews::decide(
            &visit,
            &path.0,
            path.1,
            Decisions {
                grants,
                decision,
                comment: form.text("comment"),
            },
        )
        .await
    };
    visit
        .submit(
            &form,
            if decision == ReviewDecision::Keep {
                Care::Direct
            } else {
                Care::Preview
            },
            change,
        )
        .await
}

async fn close(visit: Visit, path: Path<(Slug, i64)>, form: Form) -> Reply {
    visit
        .submit(
            &form,
            Care::UnlessSimple,
            reviews::close(&visit, &path.0, path.1),
        )
        .await
}
