//! The API's reference page, drawn from its OpenAPI document.

use std::collections::BTreeMap;

use actix_web::HttpRequest;
use serde_json::Value;

use super::prelude::*;

const METHODS: [&str; 5] = ["get", "post", "put", "patch", "delete"];

pub fn routes() -> Vec<Route> {
    vec![get("/reference", page)]
}

#[derive(Template)]
#[template(path = "reference/reference.html")]
struct ReferencePage {
    shell: Shell,
    introduction: String,
    subjects: BTreeMap<String, Vec<Call>>,
    types: Vec<(String, Shape)>,
}

struct Call {
    method: String,
    path: String,
    summary: String,
    tokens: String,
    parameters: Vec<Field>,
    body: Option<Shape>,
    replies: Vec<Field>,
}

#[derive(Default)]
struct Shape {
    description: String,
    /// What it is, where it is not an object with fields.
    kind: Kind,
    fields: Vec<Field>,
}

struct Field {
    name: String,
    required: bool,
    kind: Kind,
    description: String,
}

/// Words, of which those marked `true` name a type further down the page.
#[derive(Default)]
struct Kind(Vec<(String, bool)>);

fn text(value: &Value, key: &str) -> String {
    value
        .get(key)
        .and_then(Value::as_str)
        .unwrap_or_default()
        .replace('`', "")
}

fn list<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value
        .get(key)
        .and_then(Value::as_array)
        .map_or(&[], Vec::as_slice)
}

fn members<'a>(
    value: &'a Value,
    pointer: &str,
) -> impl Iterator<Item = (&'a String, &'a Value)> + use<'a> {
    value
        .pointer(pointer)
        .and_then(Value::as_object)
        .into_iter()
        .flatten()
}

impl Kind {
    fn of(schema: &Value) -> Self {
        let word = |word: &str| vec![(word.to_owned(), false)];
        let joined = |choices: Vec<Vec<(String, bool)>>, by: &str| {
            Self(choices.join(&(by.to_owned(), false)))
        };
        let inner = |pointer| schema.pointer(pointer).map(Self::of).unwrap_or_default().0;
        for (key, by) in [("oneOf", "or"), ("anyOf", "or"), ("allOf", "and")] {
            if !list(schema, key).is_empty() {
                return joined(
                    list(schema, key)
                        .iter()
                        .map(|choice| Self::of(choice).0)
                        .collect(),
                    by,
                );
            }
        }
        let names = |values: &[Value]| values.iter().filter_map(Value::as_str).map(word).collect();
        match (
            text(schema, "$ref").rsplit_once('/'),
            text(schema, "type").as_str(),
        ) {
            (Some((_, name)), _) => Self(vec![(name.into(), true)]),
            _ if schema.get("enum").is_some() => joined(names(list(schema, "enum")), "or"),
            _ if schema.get("items").is_some() => Self([word("list of"), inner("/items")].concat()),
            _ if schema.pointer("/properties/next_cursor").is_some() => {
                Self([word("a page with a"), inner("/properties/items")].concat())
            }
            _ if text(schema, "format") == "binary" => Self(word("a file")),
            (_, "") => joined(names(list(schema, "type")), "or"),
            (_, plain) => Self(word(plain)),
        }
    }
}

impl Shape {
    fn of(schema: &Value, document: &Value) -> Self {
        let resolved = document
            .pointer(text(schema, "$ref").trim_start_matches('#'))
            .filter(|_| schema.get("$ref").is_some());
        let schema = resolved.unwrap_or(schema);
        let field = |(name, property): (&String, &Value)| Field {
            required: list(schema, "required")
                .iter()
                .any(|required| required == name),
            description: list(property, "oneOf")
                .iter()
                .chain([property])
                .map(|part| text(part, "description"))
                .collect(),
            name: name.clone(),
            kind: Kind::of(property),
        };
        let flattened = list(schema, "allOf")
            .iter()
            .flat_map(|part| Self::of(part, document).fields);
        let fields: Vec<Field> = flattened
            .chain(members(schema, "/properties").map(field))
            .collect();
        Self {
            description: text(schema, "description"),
            kind: if fields.is_empty() {
                Kind::of(schema)
            } else {
                Kind::default()
            },
            fields,
        }
    }
}

impl Call {
    fn of(method: &str, path: &str, call: &Value, document: &Value) -> Self {
        let content = |holder: &Value| {
            members(holder, "/content")
                .next()
                .and_then(|(_, media)| media.get("schema"))
                .cloned()
        };
        let token = |choice: &Value| {
            let scheme = members(choice, "").next().and_then(|(name, _)| {
                document.pointer(&format!("/components/securitySchemes/{name}"))
            });
            scheme.map_or_else(|| "None".into(), |scheme| text(scheme, "description"))
        };
        let tokens: Vec<String> = list(call, "security").iter().map(token).collect();
        let parameter = |parameter: &Value| Field {
            name: text(parameter, "name"),
            required: parameter.get("required") == Some(&Value::Bool(true)),
            kind: parameter.get("schema").map(Kind::of).unwrap_or_default(),
            description: text(parameter, "description"),
        };
        let reply = |(status, reply): (&String, &Value)| Field {
            name: if status == "default" {
                "4xx, 5xx".into()
            } else {
                status.clone()
            },
            required: false,
            kind: content(reply).as_ref().map(Kind::of).unwrap_or_default(),
            description: text(reply, "description"),
        };
        Self {
            method: method.to_uppercase(),
            path: path.into(),
            summary: text(call, "summary"),
            tokens: if tokens.is_empty() {
                "None".into()
            } else {
                tokens.join(". Or: ")
            },
            parameters: list(call, "parameters")
                .iter()
                .filter(|given| text(given, "in") == "query")
                .map(parameter)
                .collect(),
            body: call
                .get("requestBody")
                .and_then(content)
                .map(|schema| Shape::of(&schema, document)),
            replies: members(call, "/responses").map(reply).collect(),
        }
    }
}

/// Open to anyone, like the document itself.
async fn page(request: HttpRequest) -> Reply {
    let document: &Value = &crate::api::DOCUMENT;
    let mut subjects: BTreeMap<String, Vec<Call>> = BTreeMap::new();
    for (path, calls) in members(document, "/paths") {
        for (method, call) in METHODS
            .into_iter()
            .filter_map(|method| Some((method, calls.get(method)?)))
        {
            let subject = call
                .pointer("/tags/0")
                .and_then(Value::as_str)
                .unwrap_or_default();
            subjects
                .entry(subject.into())
                .or_default()
                .push(Call::of(method, path, call, document));
        }
    }
    let shell = match <Visit as actix_web::FromRequest>::extract(&request).await {
        Ok(visit) => {
            visit
                .shell(
                    &mut visit.view().await?,
                    Place::Top("/reference"),
                    "API reference",
                )
                .await?
        }
        Err(_) => Shell::bare("API reference"),
    };
    let types = members(document, "/components/schemas")
        .map(|(name, schema)| (name.clone(), Shape::of(schema, document)))
        .collect();
    render(&ReferencePage {
        shell,
        introduction: document
            .get("info")
            .map(|info| text(info, "description"))
            .unwrap_or_default(),
        subjects,
        types,
    })
}
