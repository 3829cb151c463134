//! The OpenID AuthZEN Authorization API 1.0. Unlike the rest of the API it ignores unknown fields,
//! answers 400 to any malformed request, and denies what it does not know.

pub mod claim;
mod entities;
mod evaluation;
mod search;

use super::prelude::*;
use crate::error::Kind;

pub fn routes() -> Vec<Route> {
    vec![
        post("/access/v1/evaluation", evaluation::one).about("Decide one question, with reasons"),
        post("/access/v1/evaluations", evaluation::many).about("Decide a batch of questions"),
        post("/access/v1/search/subject", search::subjects).about("Who can do this to that"),
        post("/access/v1/search/resource", search::resources)
            .about("What this subject can do that to"),
        post("/access/v1/search/action", search::actions).about("What this subject can do to that"),
        get("/.well-known/authzen-configuration", metadata).about("Where these calls are"),
    ]
}

fn standard<T>(result: Result<T>) -> Result<T> {
    result.map_err(|error| {
        if error.kind == Kind::Invalid {
            Error {
                kind: Kind::Malformed,
                ..error
            }
        } else {
            error
        }
    })
}

#[derive(Serialize, utoipa::ToSchema)]
struct Metadata {
    policy_decision_point: String,
    access_evaluation_endpoint: String,
    access_evaluations_endpoint: String,
    search_subject_endpoint: String,
    search_resource_endpoint: String,
    search_action_endpoint: String,
}

async fn metadata(app: Data<App>) -> Result<Json<Metadata>> {
    let endpoint = |name: &str| app.settings.url(&format!("/access/v1/{name}"));
    Ok(Json(Metadata {
        policy_decision_point: app.settings.origin(),
        access_evaluation_endpoint: endpoint("evaluation"),
        access_evaluations_endpoint: endpoint("evaluations"),
        search_subject_endpoint: endpoint("search/subject"),
        search_resource_endpoint: endpoint("search/resource"),
        search_action_endpoint: endpoint("search/action"),
    }))
}
