//! Routes of the algorithm store.

use super::Cast;

pub const ROUTES: &str = r#"
"#;

pub async fn prepare(_: &mut Cast) {}
