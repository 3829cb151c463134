//! What every page is built from: the visit, the shell around the content, forms, and small pieces
//! of HTML.

mod fields;
mod html;
mod params;
mod shell;
mod submit;
pub mod upload;
pub mod urls;
mod visit;

use actix_web::{HttpResponse, ResponseError, http::header};
use askama::Template;

pub use self::{
    fields::Choice,
    html::{Chip, Html, Tone},
    params::{Form, Params},
    shell::{Place, Shell},
    submit::{Care, Refused},
    visit::Visit,
};
use crate::error::{Error, Kind, Result};

pub fn render(page: &impl Template) -> Result<HttpResponse> {
    Ok(HttpResponse::Ok()
        .content_type(header::ContentType::html())
        .body(page.render()?))
}

pub fn redirect(to: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, urls::local(to)))
        .finish()
}

#[derive(Template)]
#[template(path = "failure.html")]
struct Failure<'a> {
    shell: Shell,
    error: &'a Error,
    request_id: &'a str,
}

/// `page` is where to return after signing in.
pub fn failure(error: &Error, page: &str, request_id: &str) -> HttpResponse {
    let title = match error.kind {
        Kind::Unauthenticated if page == "/" => return redirect("/sign-in"),
        Kind::Unauthenticated => {
            return redirect(&Params::default().with("next", page).url("/sign-in"));
        }
        Kind::Forbidden => "You may not do this",
        Kind::NotFound => "Nothing here",
        Kind::Conflict => "This cannot be done now",
        Kind::TooLarge => "Too large",
        Kind::Throttled { .. } => "Too many attempts",
        Kind::Malformed | Kind::Invalid | Kind::WrongMethod | Kind::TimedOut => {
            "This request does not work"
        }
        Kind::Unavailable => "Remit is unavailable",
        Kind::Internal => "Something went wrong",
    };
    let body = Failure {
        shell: Shell::bare(title),
        error,
        request_id,
    }
    .render()
    .unwrap_or_default();
    HttpResponse::build(error.status_code())
        .content_type(header::ContentType::html())
        .body(body)
}
