//! Routes of single sign-on, second factors and invitations.

use super::Cast;

pub const ROUTES: &str = r#"
"#;

pub async fn prepare(_: &mut Cast) {}
