//! Has each step planned by `policy`, and hands the plans to the writer a thousand people at a
//! time.

use std::{
    collections::{BTreeSet, HashMap},
    hash::{DefaultHasher, Hash},
};

use super::{Report, plan::Step};
use crate::{
    commands::{prelude::*, record, writer},
    policy::plan::{
        Plan, Stamp,
        members::{self, OrganizationStanding},
        roles,
    },
};

const PEOPLE_AT_ONCE: usize = 1000;
const MOST_SENTENCES: usize = 100;

/// Adds to the report what was done, and hashes all of it by names, which unlike new ids are the
/// same in every run.
pub async fn all(
    view: &mut View,
    log: &mut Log,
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
        let records = write(view, log, context, some, report).await?;
        for entry in record::write(
            &mut view.db,
            view.now,
            Some(view.me.id),
            view.me.id.into(),
            records,
        )
        .await?
        {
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
    let new: Vec<_> = steps
        .iter()
        .filter(|step| step.creates)
        .map(|step| &step.user)
        .collect();
    if !new.is_empty() {
        let ids: HashMap<String, Id> = db::import::insert_users(&mut view.db, &new)
            .await?
            .into_iter()
            .collect();
        for Step { user, .. } in steps {
            user.id = ids.get(&user.username).copied().unwrap_or(user.id);
        }
    }
    Ok(())
}

async fn write(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    steps: &[Step],
    report: &mut Report,
) -> Result<Vec<Record>> {
    let mut created = Vec::new();
    let mut records = Vec::new();
    let mut plans = Vec::new();
    for step in steps {
        if step.creates {
            let user = step.user.id;
            created.push(user);
            let record = Record::new("user.created", say!["created the user ", user]);
            records.push(record.about(user).values(json!(null), json!(step.user)));
        }
        count(step, report);
        plans.extend(plans_for(step, context.id(), writer::stamp(view))?);
    }
    db::import::activate(&mut view.db, &created, view.now).await?;
    records.extend(writer::apply_many(view, log, context, &plans).await?);
    Ok(records)
}

/// An import only adds, so who else administers plays no part.
fn plans_for(step: &Step, workspace: Id, stamp: Stamp) -> Result<Vec<Plan>> {
    let user = step.user.id;
    let standing = members::Standing {
        workspace,
        user,
        membership: step.before,
        administrators: &[],
    };
    let listing = members::list(standing, step.after, stamp);
    let mut plans = vec![
        listing.map_err(|_| Error::internal(anyhow::anyhow!("an import would demote someone")))?,
    ];
    for &(organization, before, role) in &step.organizations {
        let standing = OrganizationStanding {
            organization,
            user,
            role: before,
            active_admins: &[],
        };
        plans.push(members::affiliate(standing, Some(role), stamp));
    }
    let cap = step.after.expires_at.unwrap_or(Moment::FOREVER);
    for there in &step.roles {
        let standing = roles::Standing {
            computation: there.computation,
            user,
            cap,
            held: there.held.clone(),
        };
        plans.push(roles::add(&standing, there.added.clone(), stamp));
    }
    Ok(plans)
}

fn count(step: &Step, report: &mut Report) {
    report.users_created += usize::from(step.creates);
    if step.before.is_none() {
        report.members_added += 1;
    } else if step.changes_membership() {
        report.members_changed += 1;
    }
    report.organization_roles_given += step.organizations.len();
    report.computation_roles_given += step
        .roles
        .iter()
        .map(|there| there.added.len())
        .sum::<usize>();
}

/// Joining an organization also counts in every other workspace where it takes part.
pub async fn mark_extents(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    steps: &[Step],
) -> Result<()> {
    let who = match steps {
        [only] => Principal::User(only.user.id),
        _ => Principal::Everyone,
    };
    let joined: BTreeSet<Id> = steps
        .iter()
        .flat_map(|step| &step.organizations)
        .map(|(id, ..)| *id)
        .collect();
    let only_roles = joined.is_empty() && !steps.iter().any(Step::changes_membership);
    let filter = db::workspaces::Filter {
        ever_joined_by: Some(joined.into_iter().collect()),
        ..Default::default()
    };
    for workspace in db::workspaces::all(&mut view.db, &filter, view.now).await? {
        log.affects(&workspace, who, What::Everything);
    }
    log.affects_only(
        &context.workspace,
        who,
        if only_roles {
            What::Computations(None)
        } else {
            What::Everything
        },
    );
    Ok(())
}
