//! What history says of a plan: its event, its sentence, and the values before and after.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{
    access::wording::grants,
    commands::prelude::*,
    db::Conn,
    policy::{
        Effect, GrantKind, OrganizationRole, Permissions, Share, WorkspaceRole,
        plan::{
            Deed, Grant, Plan, Warning,
            members::NewMembership,
            roles::RoleUntil,
            shares::{How, Wish},
        },
    },
};

/// An entry names this many of the ends that a change moves, and counts the rest.
const MOST_ENDS_NAMED: usize = 3;

/// The names that [`draft`] needs: those of the assets whose shares were overwritten.
pub(super) async fn names_for(db: &mut Conn, plan: &Plan) -> Result<Names> {
    match plan.deed {
        Some(Deed::Shares { .. }) => Names::all(db, plan.deletes.iter().map(Grant::resource)).await,
        _ => Ok(Names::default()),
    }
}

pub(super) fn draft(plan: &Plan, deed: &Deed, actor: Id, names: &Names) -> Record {
    let record = match *deed {
        Deed::Shares {
            how,
            asset,
            is_group,
            grantee,
            ref before,
            ref after,
        } => {
            let (event, deed) = share_deed(plan, how, (asset, is_group), grantee, before, after);
            let record = Record::new(event, say![deed, side_effects(plan, asset)]);
            record.values(
                shares_before(plan, asset, before, names),
                shares_value(after),
            )
        }
        Deed::Roles {
            computation,
            user,
            ref before,
            ref after,
        } => {
            let event = if after.is_empty() {
                "roles.removed"
            } else {
                "roles.set"
            };
            let whom = if user == actor {
                say!["themselves"]
            } else {
                say![user]
            };
            let record = Record::new(event, roles_deed(computation, whom, before, after));
            record
                .computation(computation)
                .values(roles_value(before), roles_value(after))
        }
        Deed::Listed {
            workspace,
            user,
            before,
            after,
        } => listed(workspace, user, before, after),
        Deed::Unlisted {
            workspace,
            user,
            before,
        } => unlisted(plan, workspace, user, before, actor),
        Deed::Affiliated {
            organization,
            user,
            before,
            after,
        } => affiliated(organization, user, before, after),
    };
    record
        .adding(moved_ends(plan, deed))
        .about(deed.holder().id())
        .self_grant(plan.self_grant)
}

fn moved_ends(plan: &Plan, deed: &Deed) -> Draft {
    let mut sentences = Vec::new();
    for warning in &plan.warnings {
        match warning {
            Warning::EndMoved { grant, was, to } => {
                let verb = if to.is_some() { "postpones" } else { "removes" };
                let what = match grant {
                    Grant::Share(share) if share.asset == deed.resource() => say!["the share"],
                    Grant::Share(share) => say!["the share on ", share.asset],
                    Grant::Role(held) => say!["the role ", held.role.name.as_str()],
                    Grant::Membership { .. } | Grant::Affiliation { .. } => say!["the membership"],
                };
                sentences.push(say![
                    ". This ",
                    verb,
                    " the end of ",
                    what,
                    format!(", which was {was}")
                ]);
            }
            Warning::Outlasts { was, .. } => {
                sentences.push(
                    format!(". This goes on beyond the end of their earlier share, which is {was}")
                        .into(),
                );
            }
            _ => {}
        }
    }
    let more = sentences.len().saturating_sub(MOST_ENDS_NAMED);
    let mut all = Draft::default();
    for sentence in sentences.into_iter().take(MOST_ENDS_NAMED) {
        all.add(sentence);
    }
    if more > 0 {
        all.add(format!(
            ". It removes or postpones {} too",
            counted(more, "other end")
        ));
    }
    all
}

fn share_deed(
    plan: &Plan,
    how: How,
    (asset, is_group): (Id, bool),
    grantee: Principal,
    before: &[Share],
    after: &[Share],
) -> (&'static str, Draft) {
    let shared = |Wish {
                      permissions,
                      expires_at,
                  }| {
        let given = if is_group {
            format!(
                "{} on the group, and {} on its contents",
                permissions.asset, permissions.contents
            )
        } else {
            permissions.asset.to_string()
        };
        say![
            "shared ",
            asset,
            " with ",
            grantee,
            ": ",
            given,
            Draft::until(expires_at)
        ]
    };
    match how {
        How::Shared(wish) if wish.permissions.is_empty() => {
            let deed = say!["gave ", grantee, " nothing on ", asset, ", as an exception"];
            ("share.set", say![deed, Draft::until(wish.expires_at)])
        }
        How::Shared(wish) => ("share.set", shared(wish)),
        How::Approved(wish) if before.iter().all(Share::is_empty) => ("share.set", shared(wish)),
        How::Approved(wish) => (
            "share.set",
            say![shared(wish), ", on top of what they have"],
        ),
        How::Revoked => {
            let exception = if after.is_empty() {
                ""
            } else {
                ", as an exception to its group"
            };
            (
                "share.revoked",
                say!["revoked ", asset, " from ", grantee, exception],
            )
        }
        How::FollowsGroup => (
            "share.inherited",
            say!["let ", asset, " follow its group again for ", grantee],
        ),
        How::Deleted => (
            "share.inherited",
            say!["deleted the share of ", grantee, " on ", asset],
        ),
        How::Restored => {
            let parts = Draft::list(shares_in(&plan.begins).map(restored), "and");
            (
                "share.restored",
                say![
                    "restored the share of ",
                    grantee,
                    " on ",
                    asset,
                    ": ",
                    parts
                ],
            )
        }
        How::Undone => {
            let undone = shares_in(&plan.ends).min_by_key(|share| share.effect);
            let what = match undone {
                Some(share) if share.is_empty() => format!("{} for ", grants::noun(share)),
                _ => "share of ".to_owned(),
            };
            (
                "share.restored",
                say!["undid the ", what, grantee, " on ", asset],
            )
        }
    }
}

fn restored(share: &Share) -> Draft {
    let what = match share.effect {
        Effect::Limits { to, from } => {
            format!("a limit to {} from {from}", grants::permissions(to))
        }
        _ if share.is_empty() => "an exception".to_owned(),
        _ => grants::permissions(share.given()),
    };
    say![what, Draft::until(share.origin.expires_at)]
}

fn shares_in(grants: &[Grant]) -> impl Iterator<Item = &Share> {
    grants.iter().filter_map(|grant| {
        if let Grant::Share(share) = grant {
            Some(share)
        } else {
            None
        }
    })
}

fn overwritten(plan: &Plan, asset: Id) -> impl Iterator<Item = &Share> {
    shares_in(&plan.deletes).filter(move |share| share.asset != asset)
}

fn side_effects(plan: &Plan, asset: Id) -> Draft {
    let mut effects = Draft::default();
    let deleted = overwritten(plan, asset).count();
    if deleted > 0 {
        effects.add(format!(
            ". This deleted {} inside it",
            counted(deleted, "share")
        ));
    }
    let leaves_limits =
        shares_in(&plan.begins).any(|share| matches!(share.effect, Effect::Limits { .. }));
    if leaves_limits
        && matches!(
            plan.deed,
            Some(Deed::Shares {
                how: How::Shared(_),
                ..
            })
        )
    {
        effects.add(". After its end, groups pass down no more than before");
    }
    effects
}

fn shares_before(plan: &Plan, asset: Id, before: &[Share], names: &Names) -> Value {
    let mut by_slug: BTreeMap<String, Vec<Share>> = BTreeMap::new();
    for share in overwritten(plan, asset) {
        by_slug
            .entry(names.link(share.asset).slug().to_owned())
            .or_default()
            .push(*share);
    }
    let mut value = shares_value(before);
    if let Some(fields) = value.as_object_mut()
        && !by_slug.is_empty()
    {
        let summaries = by_slug
            .into_iter()
            .map(|(slug, shares)| (slug, summary(&shares)));
        fields.insert("overwritten".into(), summaries.collect());
    }
    value
}

/// `share` sums the rows up. They are listed too, unless there is just an ordinary one.
fn shares_value(shares: &[Share]) -> Value {
    if shares.iter().all(|share| share.effect == Effect::Replaces) {
        return json!({"share": summary(shares)});
    }
    json!({"share": summary(shares), "parts": shares.iter().map(part).collect::<Value>()})
}

/// All that the rows give, with the first of their ends.
fn summary(shares: &[Share]) -> Value {
    let parts = || {
        shares
            .iter()
            .filter(|share| !matches!(share.effect, Effect::Limits { .. }))
    };
    let Some(given) = parts().map(Share::given).reduce(Permissions::union) else {
        return Value::Null;
    };
    let expires_at = parts().filter_map(|share| share.origin.expires_at).min();
    json!({"permissions": given.asset, "content_permissions": given.contents, "expires_at": expires_at})
}

fn part(share: &Share) -> Value {
    let (effect, permissions, from) = match share.effect {
        Effect::Replaces => ("replaces", share.given(), None),
        Effect::Adds => ("adds", share.given(), None),
        Effect::Limits { to, from } => ("limits", to, Some(from)),
    };
    json!({
        "effect": effect,
        "permissions": permissions.asset,
        "content_permissions": permissions.contents,
        "from": from,
        "expires_at": share.origin.expires_at,
    })
}

fn roles_deed(computation: Id, whom: Draft, before: &[RoleUntil], after: &[RoleUntil]) -> Draft {
    let the_roles = |names: Vec<Draft>| {
        let noun = if names.len() == 1 {
            "the role "
        } else {
            "the roles "
        };
        say![noun, Draft::list(names, "and")]
    };
    let name = |one: &RoleUntil| say![one.role.name.as_str()];
    let is_taken = |old: &&RoleUntil| after.iter().all(|one| one.role.slug != old.role.slug);
    let taken: Vec<Draft> = before.iter().filter(is_taken).map(name).collect();
    let given: Vec<&RoleUntil> = after.iter().filter(|one| !before.contains(one)).collect();
    let Some(first) = given.first() else {
        return say![
            "took ",
            the_roles(taken),
            " in ",
            computation,
            " from ",
            whom
        ];
    };

    let one_end = given.iter().all(|one| one.expires_at == first.expires_at);
    let mut names = Vec::new();
    for one in &given {
        names.push(match one.expires_at {
            Some(end) if !one_end => say![name(one), format!(" (until {end})")],
            _ => name(one),
        });
    }
    let mut deed = say!["gave ", whom, " ", the_roles(names), " in ", computation];
    if one_end {
        deed.add(Draft::until(first.expires_at));
    }
    if !taken.is_empty() {
        deed.add(say![", in place of ", Draft::list(taken, "and")]);
    }
    deed
}

fn roles_value(roles: &[RoleUntil]) -> Value {
    roles
        .iter()
        .map(|one| json!({"role": one.role.slug, "expires_at": one.expires_at}))
        .collect()
}

fn listed(workspace: Id, user: Id, before: Option<NewMembership>, after: NewMembership) -> Record {
    let role = match after.role {
        WorkspaceRole::Administrator => "an administrator",
        WorkspaceRole::Member => "a member",
    };
    let (event, deed) = match before {
        None => (
            "member.added",
            say!["added ", user, " to ", workspace, " as ", role],
        ),
        Some(_) => (
            "member.changed",
            say!["made ", user, " ", role, " of ", workspace],
        ),
    };
    Record::new(event, say![deed, Draft::until(after.expires_at)])
        .values(json!(before), json!(after))
}

fn unlisted(
    plan: &Plan,
    workspace: Id,
    user: Id,
    before: Option<NewMembership>,
    actor: Id,
) -> Record {
    let (event, mut deed) = if user == actor {
        ("member.left", say!["left ", workspace])
    } else {
        (
            "member.removed",
            say!["removed ", user, " from ", workspace],
        )
    };
    let roles = plan.deleted(GrantKind::Role);
    let shares = plan.deleted(GrantKind::Share);
    let mut along = Vec::new();
    for (number, noun) in [(roles, "computation role"), (shares, "share")] {
        if number > 0 {
            along.push(counted(number, noun));
        }
    }
    if !along.is_empty() {
        deed.add(say![", which deleted ", Draft::list(along, "and")]);
    }
    let was = json!({
        "role": before.map(|membership| membership.role),
        "expires_at": before.and_then(|membership| membership.expires_at),
        "computation_roles": roles,
        "shares": shares,
    });
    Record::new(event, deed).values(was, Value::Null)
}

fn affiliated(
    organization: Id,
    user: Id,
    before: Option<OrganizationRole>,
    after: Option<OrganizationRole>,
) -> Record {
    let role = if after == Some(OrganizationRole::Admin) {
        "an admin"
    } else {
        "a member"
    };
    let (event, deed) = match (before, after) {
        (_, None) => (
            "organization_member.removed",
            say!["removed ", user, " from ", organization],
        ),
        (None, _) => (
            "organization_member.added",
            say!["added ", user, " to ", organization, " as ", role],
        ),
        _ => (
            "organization_member.changed",
            say!["made ", user, " ", role, " of ", organization],
        ),
    };
    let value = |role: Option<OrganizationRole>| json!(role.map(|role| json!({"role": role})));
    Record::new(event, deed)
        .organization(organization)
        .values(value(before), value(after))
}
