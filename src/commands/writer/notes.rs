//! What the preview of a plan says beside who gains and loses: its warnings, and the grants that it
//! deletes.

use std::collections::HashMap;

use crate::{
    access::{
        load::facts::distinct,
        views::explain::some_of,
        wording::{grants, warnings},
    },
    commands::prelude::*,
    db::reviews::{Filter, GrantState, Line},
    policy::{
        Effect, GrantKind,
        plan::{Deed, Grant, Plan},
    },
};

pub(super) async fn warn(
    view: &mut View,
    log: &mut Log,
    context: Option<&WorkspaceContext>,
    plans: &[Plan],
) -> Result<()> {
    let drafts = plans
        .iter()
        .flat_map(|plan| &plan.warnings)
        .map(warnings::word);
    log.warn_all(view, context, drafts.collect()).await
}

pub(super) async fn list_deleted(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    plan: &Plan,
) -> Result<()> {
    let mut limited_from: HashMap<Id, Moment> = HashMap::new();
    for grant in &plan.begins {
        if let Grant::Share(share) = grant
            && let Effect::Limits { from, .. } = share.effect
        {
            limited_from.entry(share.asset).or_insert(from);
        }
    }
    let mut deleted = Vec::new();
    for grant in &plan.deletes {
        let afterwards = match (limited_from.get(&grant.resource()), grant.kind()) {
            (None, _) => String::new(),
            (Some(from), None) => format!(" It holds again from {from} on."),
            (Some(from), Some(_)) => {
                format!(" From {from} on, groups above pass down no more than it gave.")
            }
        };
        deleted.push((
            grant.resource(),
            say![grants::describe(grant), ".", afterwards],
        ));
    }
    log.deletes(view, context, deleted).await
}

/// Warns of each deleted grant that the open access review has decided to keep. Returns the same
/// for history.
pub(super) async fn warn_of_kept(
    view: &mut View,
    log: &mut Log,
    context: &WorkspaceContext,
    plan: &Plan,
) -> Result<Option<Draft>> {
    let sees_lines = context.me.is_administrator() || matches!(plan.deed, Some(Deed::Shares(_)));
    if !sees_lines || plan.deletes.iter().all(|grant| grant.kind().is_none()) {
        return Ok(None);
    }
    let Some(review) = db::reviews::open_in(&mut view.db, &[context.id()])
        .await?
        .pop()
    else {
        return Ok(None);
    };
    let resources = distinct(plan.deletes.iter().map(Grant::resource));
    let filter = Filter {
        state: Some(GrantState::Kept),
        grantee: plan.deed.as_ref().map(|deed| deed.holder().id()),
        resources: Some(&resources),
        ..Filter::default()
    };
    let lines = db::reviews::lines(&mut view.db, review.id, filter, &Paging::first(usize::MAX))
        .await?
        .items;
    let deleted: HashMap<LineKey<'_>, &Grant> = plan
        .deletes
        .iter()
        .filter_map(|grant| Some((key_of_grant(grant)?, grant)))
        .collect();
    let kept: Vec<&Grant> = lines
        .iter()
        .filter_map(|line| deleted.get(&key_of_line(line)).copied())
        .collect();
    if kept.is_empty() {
        return Ok(None);
    }

    let decided = format!("the access review “{}” has decided to keep", review.name);
    let warning = |grant: &&Grant| {
        say![
            "This deletes ",
            grants::name(grant),
            ", which ",
            decided.as_str(),
            "."
        ]
    };
    log.warn_all(view, Some(context), kept.iter().map(warning).collect())
        .await?;
    let places = distinct(kept.iter().map(|grant| grant.resource()));
    let count = counted(kept.len(), "grant");
    Ok(Some(say![
        format!(". It deleted {count} that {decided}, on "),
        some_of(&places, "and")
    ]))
}

/// The kind, the resource, the holder and the role.
type LineKey<'a> = (GrantKind, Id, Id, Option<&'a str>);

fn key_of_grant(grant: &Grant) -> Option<LineKey<'_>> {
    let role = if let Grant::Role(held) = grant {
        Some(held.role.slug.as_str())
    } else {
        None
    };
    Some((grant.kind()?, grant.resource(), grant.holder().id(), role))
}

fn key_of_line(line: &Line) -> LineKey<'_> {
    let role = line
        .role
        .as_deref()
        .filter(|_| line.kind == GrantKind::Role);
    (line.kind, line.resource_id, line.grantee_id, role)
}
