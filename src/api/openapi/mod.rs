//! The OpenAPI document, put together from the routes and the types that their handlers take and
//! return. A route of the API cannot be declared without being described, so none can be missing.

mod operation;
mod scalars;

use std::sync::LazyLock;

use actix_web::HttpResponse;
use serde_json::{Map, Value, json};

use self::operation::Components;
pub use self::operation::{Describe, Operation, delete, get, patch, post, put};
use super::route::Route;
use crate::error::Result;

pub static DOCUMENT: LazyLock<Value> = LazyLock::new(|| describe().0);

const INTRODUCTION: &str = "Remit settles who may do what in a data collaboration, and says why. \
    Send a token as `Authorization: Bearer TOKEN`. Errors are RFC 9457 problem documents whose `detail` says what to do. \
    What the caller may not know of answers 404, like what does not exist. Lists are paged by cursor. \
    The calls under /access/v1 follow OpenID AuthZEN 1.0.";

pub fn routes() -> Vec<Route> {
    vec![get("/openapi.json", document).about("This description of the API")]
}

/// The document, as a reply.
struct Document;

impl actix_web::Responder for Document {
    type Body = actix_web::body::BoxBody;

    fn respond_to(self, _: &actix_web::HttpRequest) -> HttpResponse {
        HttpResponse::Ok().json(&*DOCUMENT)
    }
}

impl Describe for Document {
    fn describe(operation: &mut Operation<'_>) {
        operation.replies(
            "200",
            "An OpenAPI 3.1 document",
            &[("application/json", json!({"type": "object"}))],
        );
    }
}

async fn document() -> Result<Document> {
    Ok(Document)
}

/// Also returns the names that two different types have claimed.
fn describe() -> (Value, Vec<String>) {
    let mut paths = Map::new();
    let mut components = Components::default();
    for route in super::routes(false) {
        let described = Operation::of(&route, &mut components);
        if let Some(methods) = paths
            .entry(route.served.path)
            .or_insert_with(|| json!({}))
            .as_object_mut()
        {
            methods.insert(route.served.method.as_str().to_lowercase(), described);
        }
    }
    let bearer =
        |description: &str| json!({"type": "http", "scheme": "bearer", "description": description});
    let document = json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Remit",
            "version": env!("CARGO_PKG_VERSION"),
            "description": INTRODUCTION,
            "license": {"name": "Apache-2.0", "identifier": "Apache-2.0"},
        },
        "paths": paths,
        "components": {
            "schemas": components.schemas,
            "securitySchemes": {
                "personalToken": bearer("A user's own token"),
                "decisionToken": bearer("A token that may only ask for decisions"),
                "executorToken": bearer("The service token of an organization's executor"),
                "gateToken": bearer("The token of a storage's gate"),
                "whitelistedServer": bearer("A whitelisted server's token, with that server's URL in the Server-Url header"),
            },
        },
    });
    (document, components.clashes)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_types_share_a_schema_name() {
        assert_eq!(super::describe().1, Vec::<String>::new());
    }

    #[test]
    fn every_reference_leads_to_a_schema() {
        let text = super::DOCUMENT.to_string();
        let names = text
            .split("#/components/schemas/")
            .skip(1)
            .filter_map(|rest| rest.split('"').next());
        let missing: Vec<&str> = names
            .filter(|name| super::DOCUMENT["components"]["schemas"][name].is_null())
            .collect();
        assert_eq!(missing, Vec::<&str>::new());
    }

    #[test]
    fn words_are_listed_as_the_api_spells_them() {
        let words = &super::DOCUMENT["components"]["schemas"]["WorkspaceRole"]["enum"];
        assert_eq!(*words, serde_json::json!(["administrator", "member"]));
    }
}
