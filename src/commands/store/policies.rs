//! The store's policies.

use super::{judge, open};
use crate::{
    access::views::store::{Caller, Identity, remote::ServerUrl},
    commands::prelude::*,
    db::store::{entries, people},
    policy::store::{Audience, Policies, Refusal, Status, grants},
};

/// Also the most that one entry can be assigned.
pub const MOST_REVIEWERS: usize = 100;
const MOST_SERVERS: usize = 100;

#[derive(Default, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PolicyChange {
    pub algorithm_view: Option<Audience>,
    pub min_reviewers: Option<usize>,
    pub min_reviewing_organizations: Option<usize>,
    pub independent_reviewers: Option<bool>,
    /// The whole list.
    #[schema(value_type = Option<Vec<String>>)]
    pub allowed_servers: Option<Vec<ServerUrl>>,
}

pub async fn change(caller: &Caller, change: PolicyChange) -> Result<Pending<Policies>> {
    let (mut store, mut log) = open(caller).await?;
    grants::set_policies(&store.me)?;
    let before = store.policies.clone();
    let after = changed(&before, change)?;
    if after == before {
        return log.close_store(store, after).await;
    }
    if matches!(&store.identity, Identity::Remote(me) if after.allowed(&me.url).is_none()) {
        return Err(Refusal::OwnServer.into());
    }
    db::store::set_policies(&mut store.db, &after, store.now).await?;
    store.policies = after.clone();
    let deed = say![
        "changed the store's policies so that ",
        Draft::list(differences(&before, &after), "and")
    ];
    log.record(Record::new("store_policy.changed", deed).values(json!(before), json!(after)));
    if after.algorithm_view != before.algorithm_view {
        log.caution(
            "This changes who sees the approved entries, with their descriptions and code links."
                .into(),
        );
    }
    if after.allowed_servers != before.allowed_servers {
        let everyone = people::registered(&mut store.db, store.now).await?;
        log.affects_store(
            everyone
                .iter()
                .filter(|known| known.who.server.is_some())
                .map(|known| known.who.id),
        );
    }
    let open = entries::Filter {
        statuses: Some(Status::OPEN.into()),
        ..Default::default()
    };
    let open = entries::all(&mut store.db, &open).await?;
    judge::anew(&mut store, &mut log, open).await?;
    log.close_store(store, after).await
}

fn changed(before: &Policies, change: PolicyChange) -> Result<Policies> {
    let within = |field, count: usize, least| {
        if (least..=MOST_REVIEWERS).contains(&count) {
            Ok(count)
        } else {
            Err(Error::invalid(
                field,
                format!("Choose a number from {least} to {MOST_REVIEWERS}."),
            ))
        }
    };
    let mut allowed_servers = match change.allowed_servers {
        Some(urls) => urls.into_iter().map(|url| url.0).collect(),
        None => before.allowed_servers.clone(),
    };
    allowed_servers.sort_by_key(|url| url.to_ascii_lowercase());
    allowed_servers.dedup_by(|one, other| one.eq_ignore_ascii_case(other));
    if allowed_servers.len() > MOST_SERVERS {
        return Err(Error::invalid(
            "allowed_servers",
            format!("Allow at most {MOST_SERVERS} servers."),
        ));
    }
    let organizations = change
        .min_reviewing_organizations
        .unwrap_or(before.min_reviewing_organizations);
    Ok(Policies {
        algorithm_view: change.algorithm_view.unwrap_or(before.algorithm_view),
        min_reviewers: within(
            "min_reviewers",
            change.min_reviewers.unwrap_or(before.min_reviewers),
            1,
        )?,
        min_reviewing_organizations: within("min_reviewing_organizations", organizations, 0)?,
        independent_reviewers: change
            .independent_reviewers
            .unwrap_or(before.independent_reviewers),
        allowed_servers,
    })
}

fn differences(before: &Policies, after: &Policies) -> Vec<String> {
    let earlier = clauses(before);
    let mut said: Vec<String> = clauses(after)
        .into_iter()
        .filter(|clause| !earlier.contains(clause))
        .collect();
    let dropped = before
        .allowed_servers
        .iter()
        .filter(|url| !after.allowed_servers.contains(url));
    said.extend(dropped.map(|url| format!("{url} is no longer allowed")));
    said
}

fn clauses(policies: &Policies) -> Vec<String> {
    let audience = match policies.algorithm_view {
        Audience::Public => "anyone sees approved entries without signing in",
        Audience::Whitelisted => "anyone signed in sees approved entries",
        Audience::Private => "only those who may view algorithms see approved entries",
    };
    let organizations = match policies.min_reviewing_organizations {
        0 => "reviewers need no organization".into(),
        count => format!(
            "reviewers come from at least {}",
            counted(count, "organization")
        ),
    };
    let sharing = if policies.independent_reviewers {
        "shares no"
    } else {
        "may share an"
    };
    let fixed = [
        audience.into(),
        format!(
            "an entry needs {}",
            counted(policies.min_reviewers, "reviewer")
        ),
        organizations,
        format!("a reviewer {sharing} organization with the submitter"),
    ];
    fixed
        .into_iter()
        .chain(
            policies
                .allowed_servers
                .iter()
                .map(|url| format!("{url} is allowed")),
        )
        .collect()
}
