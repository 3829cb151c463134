//! Single sign-on, second factors, invitations and mail.

mod invitations;
mod join;
mod mail;
mod providers;
mod second_factor;

use super::prelude::*;

pub fn routes() -> Vec<Route> {
    [
        invitations::routes(),
        join::routes(),
        mail::routes(),
        providers::routes(),
        second_factor::routes(),
    ]
    .into_iter()
    .flatten()
    .collect()
}
