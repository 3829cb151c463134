//! The planners' warnings, as sentences.

use super::grants;
use crate::{
    access::prelude::*,
    policy::{
        Effect,
        plan::{Grant, Warning},
    },
};

pub fn word(warning: &Warning) -> Draft {
    match *warning {
        Warning::EndMoved { ref grant, was, to } => {
            let change = match to {
                Some(end) => format!("This postpones that end to {end}."),
                None => "This removes that end.".to_owned(),
            };
            say![
                grants::name(grant),
                grants::particulars(grant),
                format!(" was to end on {was}. {change}")
            ]
        }
        Warning::Outlasts { ref held, was, to } => {
            let lasts = to.map_or_else(|| "with no end".to_owned(), |end| format!("until {end}"));
            let held = grants::name(&Grant::Share(*held));
            say![
                held,
                format!(" ends on {was}. What you give here goes on beyond that end, {lasts}.")
            ]
        }
        Warning::FollowsGroup {
            grantee,
            group,
            gives,
            from,
        } => say![
            format!("When this share ends on {from}, "),
            grantee,
            " will follow ",
            group,
            " again, which gives more: ",
            gives,
            "."
        ],
        Warning::PartsJoined {
            grantee,
            asset,
            end,
        } => say![
            "What ",
            grantee,
            " has on ",
            asset,
            format!(
                " is in parts with different ends. This makes them one share, and all of it ends on {end}."
            )
        ],
        Warning::Stays(share) => {
            let effect = match share.effect {
                Effect::Replaces => "what you approve does not reach there",
                Effect::Limits { .. } => "it also holds for what you approve",
                Effect::Adds => "it adds to what you approve",
            };
            let until = share
                .origin
                .expires_at
                .map(|end| format!("until it ends on {end}, "));
            let stays = format!(" stays as it is, so {}{effect}.", until.unwrap_or_default());
            say![grants::name(&Grant::Share(share)), stays]
        }
        Warning::NoActiveAdministrator { workspace, from } => {
            let when = from
                .map(|end| format!(" from {end} on"))
                .unwrap_or_default();
            say![
                workspace,
                " would have no active administrator",
                when,
                ". Appoint another one there."
            ]
        }
        Warning::NoActiveAdmin { organization } => say![
            organization,
            " would have no active admin, so nobody could share or withdraw what it owns. Appoint another one."
        ],
    }
}
