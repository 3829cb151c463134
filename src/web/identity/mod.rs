//! Single sign-on, second factors and invitations.

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    Vec::new()
}
