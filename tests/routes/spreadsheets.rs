//! Routes of imports and exports.

use super::Cast;

pub const ROUTES: &str = r#"
"#;

pub async fn prepare(_: &mut Cast) {}
