//! Routes of undoing, requests, reviews and custom roles.

use super::Cast;

pub const ROUTES: &str = r#"
"#;

pub async fn prepare(_: &mut Cast) {}
