//! Carries out a plan in bulk, with the history that the same changes would leave one by one.

use std::{
    collections::{BTreeSet, HashMap},
    hash::{DefaultHasher, Hash},
};

use super::{
    Report,
    plan::{RoleStep, Step, Term},
};
use crate::{
    commands::{organizations::member_record, prelude::*, record},
    policy::{Assignment, Membership, Origin, WorkspaceRole},
};

const PEOPLE_AT_ONCE: usize = 1000;
const MOST_SENTENCES: usize = 100;

/// Adds to the report what was done, and hashes all of it by names, which unlike new ids are the same in every run.
pub async fn all(
    view: &mut View,
    context: &WorkspaceContext,
    steps: &mut [Step],
    report: &mut Report,
) -> Result<DefaultHasher> {
    let large = steps.len() > PEOPLE_AT_ONCE;
    for some in steps.chunks_mut(PEOPLE_AT_ONCE) {
        create_users(view, some).await?;
    }
    let mut hasher = DefaultHasher::new();
    for (number, some) in steps.chunks(PEOPLE_AT_ONCE).enumerate() {
        if large && (number + 1).is_power_of_two() {
            db::import::refresh_statistics(&mut view.db).await?;
        }
        // Written as they come, since the records of 100,000 rows would fill the memory.
        let records = write(view, context, some, report).await?;
        for entry in record::write(&mut view.db, view.now, Some(view.me.id), view.me.id.into(), records).await? {
            (&entry.sentence, &entry.before, &entry.after).hash(&mut hasher);
            if report.history.len() < MOST_SENTENCES {
                report.history.push(views::history::sentence(&entry));
            }
            report.history_total += 1;
        }
    }
    if large {
        db::import::refresh_statistics(&mut view.db).await?;
    }
    Ok(hasher)
}

async fn create_users(view: &mut View, steps: &mut [Step]) -> Result<()> {
    let new: Vec<_> = steps.iter().filter(|step| step.creates).map(|step| &step.user).collect();
    if !new.is_empty() {
        let ids: HashMap<String, Id> = db::import::insert_users(&mut view.db, &new).await?.into_iter().collect();
        for Step { user, .. } in steps {
            user.id = ids.get(&user.username).copied().unwrap_or(user.id);
        }
    }
    Ok(())
}

async fn write(
    view: &mut View,
    context: &WorkspaceContext,
    steps: &[Step],
    report: &mut Report,
) -> Result<Vec<Record>> {
    let (me, now) = (view.me.id, view.now);
    let (mut created, mut affiliations, mut memberships, mut assignments) = (vec![], vec![], vec![], vec![]);
    let mut records = Vec::new();
    for step in steps {
        let (user, cap) = (step.user.id, step.after.expires_at.unwrap_or(Moment::FOREVER));
        let origin = |expires_at: Option<Moment>| Origin {
            by: me,
            since: now,
            expires_at,
            end: expires_at.map_or(cap, |end| end.min(cap)),
        };
        if step.creates {
            created.push(user);
            let record = Record::new("user.created", say!["created the user ", user]);
            records.push(record.about(user).values(json!(null), json!(step.user)));
        }
        if step.before != Some(step.after) {
            memberships.push((user, Membership { role: step.after.role, origin: origin(step.after.expires_at) }));
            records.push(listing_record(me, context, step));
            *if step.before.is_none() { &mut report.members_added } else { &mut report.members_changed } += 1;
        }
        for &(organization, before, role) in &step.organizations {
            affiliations.push((organization, user, role));
            records.push(member_record(me, organization, user, before, Some(role)));
        }
        for roles @ RoleStep { computation, added, .. } in &step.roles {
            let assignment = |(role, end): &Term| Assignment {
                computation: *computation,
                user,
                role: role.clone(),
                origin: origin(*end),
            };
            assignments.extend(added.iter().map(assignment));
            records.push(roles_record(me, context, user, roles));
        }
    }
    report.users_created += created.len();
    report.organization_roles_given += affiliations.len();
    report.computation_roles_given += assignments.len();
    db::import::activate(&mut view.db, &created, now).await?;
    db::import::set_memberships(&mut view.db, context.id(), &memberships, now).await?;
    db::import::set_organization_roles(&mut view.db, &affiliations, now).await?;
    db::import::assign(&mut view.db, context.id(), &assignments, now).await?;
    Ok(records)
}

fn listing_record(actor: Id, context: &WorkspaceContext, Step { user, before, after, .. }: &Step) -> Record {
    let a = if after.role == WorkspaceRole::Administrator { "an administrator" } else { "a member" };
    let (event, deed) = match before {
        None => ("member.added", say!["added ", user.id, " to ", context.id(), " as ", a]),
        Some(_) => ("member.changed", say!["made ", user.id, " ", a, " of ", context.id()]),
    };
    let widens = before.is_none_or(|before| before.expires_at != after.expires_at);
    let record = Record::new(event, say![deed, Draft::until(after.expires_at)]).workspace(context.id()).about(user.id);
    record.self_grant(user.id == actor && widens).values(json!(before), json!(after))
}

fn roles_record(
    actor: Id,
    context: &WorkspaceContext,
    user: Id,
    RoleStep { computation, held, added }: &RoleStep,
) -> Record {
    let noun = if added.len() == 1 { " the role " } else { " the roles " };
    let names = Draft::list(added.iter().map(|(role, _)| role.name.as_str()), "and");
    let until = Draft::until(added.iter().filter_map(|(_, end)| *end).min());
    let kept = held.iter().filter(|(old, _)| added.iter().all(|(new, _)| new != old));
    let value = |(role, end): &Term| json!({"role": role.slug, "expires_at": end});
    let record = Record::new("roles.set", say!["gave ", user, noun, names, " in ", *computation, until]);
    let record = record.workspace(context.id()).computation(*computation).about(user).self_grant(user == actor);
    record.values(held.iter().map(value).collect(), added.iter().chain(kept).map(value).collect())
}

/// Joining an organization also counts in every other workspace where it takes part.
pub async fn mark_extents(view: &mut View, log: &mut Log, context: &WorkspaceContext, steps: &[Step]) -> Result<()> {
    let who = match steps {
        [only] => Principal::User(only.user.id),
        _ => Principal::Everyone,
    };
    let joined: BTreeSet<Id> = steps.iter().flat_map(|step| &step.organizations).map(|(id, ..)| *id).collect();
    let only_roles = joined.is_empty() && steps.iter().all(|step| step.before == Some(step.after));
    let filter = db::workspaces::Filter { ever_joined_by: Some(joined.into_iter().collect()), ..Default::default() };
    for workspace in db::workspaces::all(&mut view.db, &filter, view.now).await? {
        log.affects(&workspace, who, What::Everything);
    }
    log.affects_only(&context.workspace, who, if only_roles { What::Computations(None) } else { What::Everything });
    Ok(())
}
