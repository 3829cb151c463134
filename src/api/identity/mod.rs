//! Single sign-on, second factors, invitations and mail.

mod invitations;
mod mail;
mod sign_in_methods;

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    [
        invitations::routes(),
        mail::routes(),
        sign_in_methods::routes(),
    ]
    .into_iter()
    .flatten()
    .collect()
}
