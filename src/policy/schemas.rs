//! The OpenAPI schemas of types that are written as something simpler than they are.

use serde_json::{Value, json};

use crate::{
    Action, Actions, Word,
    moment::Moment,
    store::{Rule, Rules},
};

/// Gives each type the schema that follows it, as JSON.
#[macro_export]
macro_rules! written_as {
    ($($scalar:ident: $schema:expr;)+) => {$(
        impl utoipa::PartialSchema for $scalar {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                utoipa::openapi::RefOr::T(serde_json::from_value($schema).unwrap_or_default())
            }
        }

        impl utoipa::ToSchema for $scalar {
            fn name() -> std::borrow::Cow<'static, str> {
                stringify!($scalar).into()
            }
        }
    )+};
}

fn set_of<W: Word>() -> Value {
    let words: Vec<&str> = W::ALL.iter().map(|word| word.as_str()).collect();
    json!({"type": "array", "items": {"type": "string", "enum": words}})
}

written_as! {
    Moment: json!({
        "type": "string",
        "format": "date-time",
        "description": "RFC 3339, exact to the microsecond.",
    });
    Actions: set_of::<Action>();
    Rules: set_of::<Rule>();
}
