//! How rules and statuses look.

use askama::filters::HtmlSafe;

use crate::{
    access::{diff::Powers, views::store::files::FileChange},
    policy::store::Status,
    web::prelude::*,
};

#[derive(Template)]
#[template(path = "store/powers.html")]
struct PowerChips(Powers);

impl HtmlSafe for PowerChips {}

impl Html for Powers {
    fn html(&self) -> impl HtmlSafe {
        PowerChips(*self)
    }
}

#[derive(Template)]
#[template(
    source = r#"<span class="tag {{ tone }}">{{ status }}</span>"#,
    ext = "html"
)]
struct StatusTag {
    status: Status,
    tone: &'static str,
}

impl HtmlSafe for StatusTag {}

impl Html for Status {
    fn html(&self) -> impl HtmlSafe {
        let tone = match self {
            Self::Approved => "good",
            Self::UnderReview | Self::AwaitingReviewers => "warn",
            Self::Rejected | Self::Removed => "bad",
            Self::Replaced => "",
        };
        StatusTag {
            status: *self,
            tone,
        }
    }
}

impl Tone for FileChange {
    fn tone(self) -> &'static str {
        match self {
            Self::Changed => "warn",
            Self::Added => "good",
            Self::Removed => "bad",
            Self::Same => "",
        }
    }
}
