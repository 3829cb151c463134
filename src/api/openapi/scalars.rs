//! The schemas of types that are parsed from, or written as, something simpler than they are.

use std::borrow::Cow;

use serde_json::{Value, json};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{RefOr, Schema},
};

use crate::{
    access::{difference::Powers, items::ItemName},
    auth::passwords::Password,
    input::{Digest, Party, Search, Slug},
    moment::Moment,
    policy::{
        Action, Actions, Word,
        store::{Rule, Rules},
    },
    sentence::Sentence,
};

const SLUG: &str = "[A-Za-z0-9][A-Za-z0-9._-]{0,63}";

macro_rules! written_as {
    ($($scalar:ident: $schema:expr;)+) => {$(
        impl PartialSchema for $scalar {
            fn schema() -> RefOr<Schema> {
                RefOr::T(serde_json::from_value($schema).unwrap_or_default())
            }
        }

        impl ToSchema for $scalar {
            fn name() -> Cow<'static, str> {
                stringify!($scalar).into()
            }
        }
    )+};
}

fn matching(pattern: &str, description: &str) -> Value {
    json!({"type": "string", "pattern": format!("^({pattern})$"), "description": description})
}

fn set_of<W: Word>() -> Value {
    json!({"type": "array", "items": {"type": "string", "enum": W::ALL.iter().map(|word| word.as_str()).collect::<Vec<_>>()}})
}

written_as! {
    Slug: matching(SLUG, "A username or short name. Case does not matter.");
    Party: matching(&format!("(user|organization):{SLUG}|everyone"), "user:NAME, organization:SLUG or everyone.");
    ItemName: matching(&format!("(asset|computation):{SLUG}|workspace"), "asset:SLUG, computation:SLUG or workspace.");
    Digest: matching("sha256:[0-9A-Fa-f]{64}", "sha256: and 64 hexadecimal digits.");
    Search: json!({"type": "string", "minLength": 1, "maxLength": 200, "description": "Part of a name or short name."});
    Password: json!({"type": "string", "format": "password", "description": "A new one has 12 to 256 characters."});
    Moment: json!({"type": "string", "format": "date-time", "description": "RFC 3339, exact to the microsecond."});
    Sentence: json!({"type": "string", "description": "For people to read. Its wording may change."});
    Actions: set_of::<Action>();
    Rules: set_of::<Rule>();
    Powers: json!({"anyOf": [set_of::<Action>(), set_of::<Rule>()], "description": "Actions in a workspace, or rules in the store."});
}
