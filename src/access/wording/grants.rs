//! Shares, roles and memberships, in words.

use crate::{
    access::prelude::*,
    policy::{Effect, Permissions, Share, plan::Grant},
};

/// "read", or "read and write, and read on its contents".
pub fn permissions(given: Permissions) -> String {
    if given.contents.is_empty() {
        return given.asset.to_string();
    }
    if given.asset.is_empty() {
        return format!("{} on its contents", given.contents);
    }
    format!("{}, and {} on its contents", given.asset, given.contents)
}

/// "share", "exception" or "limit".
pub fn noun(share: &Share) -> &'static str {
    match share.effect {
        Effect::Limits { .. } => "limit",
        Effect::Replaces if share.is_empty() => "exception",
        Effect::Replaces | Effect::Adds => "share",
    }
}

/// "the share of Ben on Scans".
pub fn name(grant: &Grant) -> Draft {
    match grant {
        Grant::Share(share) => match share.effect {
            Effect::Limits { .. } => say![
                "the limit on what groups pass down to ",
                share.grantee,
                " on ",
                share.asset
            ],
            Effect::Replaces if share.is_empty() => {
                say![
                    "the exception that keeps ",
                    share.grantee,
                    " from ",
                    share.asset
                ]
            }
            Effect::Replaces | Effect::Adds => {
                say!["the share of ", share.grantee, " on ", share.asset]
            }
        },
        Grant::Role(held) => say![
            "the role ",
            held.role.name.as_str(),
            " of ",
            held.user,
            " in ",
            held.computation
        ],
        Grant::Membership { user, .. } | Grant::Affiliation { user, .. } => {
            say!["the membership of ", *user, " in ", grant.resource()]
        }
    }
}

/// " (read)", which tells apart the parts of one grantee's share. Nothing for other grants.
pub fn particulars(grant: &Grant) -> String {
    match grant {
        Grant::Share(share) => format!(" ({})", permissions(share.given())),
        Grant::Role(_) | Grant::Membership { .. } | Grant::Affiliation { .. } => String::new(),
    }
}

/// "the share of Ben on Scans: read".
pub fn describe(grant: &Grant) -> Draft {
    match grant {
        Grant::Share(share) if !share.is_empty() => {
            say![name(grant), ": ", permissions(share.given())]
        }
        Grant::Share(_) | Grant::Role(_) | Grant::Membership { .. } | Grant::Affiliation { .. } => {
            name(grant)
        }
    }
}
