//! Routes of files, inputs, runs and executors.

use super::Cast;

pub const ROUTES: &str = r#"
"#;

pub async fn prepare(_: &mut Cast) {}
