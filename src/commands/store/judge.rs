//! Gives open entries the status that their reviews and the policies call for.

use crate::{
    access::views::store::{
        StoreView,
        entry_details::{self, EntryDetails},
    },
    commands::prelude::*,
    db::store::entries::{self, Entry, Filter},
    policy::store::Status,
};

pub async fn anew(store: &mut StoreView<'_>, log: &mut Log, mut open: Vec<Entry>) -> Result<()> {
    open.sort_by_key(|entry| entry.id);
    for entry_details in entry_details::load(store, open).await? {
        match entry_details.case.judge(&store.policies) {
            status if status == entry_details.entry.status => {}
            Status::Approved => approve(store, log, &entry_details).await?,
            status => set(store, log, &entry_details, status).await?,
        }
    }
    Ok(())
}

/// Of the approved entries with one name, only the latest submitted stays so.
async fn approve(
    store: &mut StoreView<'_>,
    log: &mut Log,
    entry_details: &EntryDetails,
) -> Result<()> {
    let name_key = Some(entry_details.entry.name_key.clone());
    let filter = Filter {
        name_key,
        statuses: Some(vec![Status::Approved]),
        ..Filter::default()
    };
    let approved = entries::all(&mut store.db, &filter).await?;
    match entry_details::load(store, approved).await?.pop() {
        Some(later) if later.entry.id > entry_details.entry.id => {
            return set(store, log, entry_details, Status::Replaced).await;
        }
        Some(earlier) => set(store, log, &earlier, Status::Replaced).await?,
        None => {}
    }
    set(store, log, entry_details, Status::Approved).await
}

/// Recorded in the store's own name: naming the actor would show a reviewer to readers who may not
/// see reviews.
async fn set(
    store: &mut StoreView<'_>,
    log: &mut Log,
    entry_details: &EntryDetails,
    status: Status,
) -> Result<()> {
    let EntryDetails {
        entry, submitter, ..
    } = entry_details;
    entries::set_status(&mut store.db, entry.id, status, store.now).await?;
    let (event, start, end) = match status {
        Status::Approved => (
            "algorithm.approved",
            "approved ",
            ": it has all the approvals that it needs",
        ),
        Status::UnderReview => ("algorithm.under_review", "put ", " under review"),
        Status::AwaitingReviewers => (
            "algorithm.awaiting_reviewers",
            "found that ",
            " needs more reviewers",
        ),
        Status::Rejected => ("algorithm.rejected", "marked ", " as rejected"),
        Status::Replaced => ("algorithm.replaced", "replaced ", " by a later version"),
        Status::Removed => ("algorithm.removed", "removed ", ""),
    };
    let mut record = Record::new(event, say![start, named(entry), end])
        .by("The store")
        .about(entry.id);
    if !status.is_open()
        && submitter.who.server.is_none()
        && submitter.facts.sees(status, &store.policies)
    {
        let subject = format!("{} is {}", entry.name, status.label().to_lowercase());
        record = record.notify([submitter.who.id], &subject, &path(entry));
    }
    log.record(record.values(json!({"status": entry.status}), json!({"status": status})));
    if store.sees(entry.status) && !status.is_open() {
        log.caution(consequence(entry, status));
    }
    Ok(())
}

pub fn consequence(entry: &Entry, status: Status) -> Sentence {
    let effect = match (entry.status, status) {
        (_, Status::Approved) => ", so its code can run.",
        (Status::Approved, _) => {
            ". Where approved code is required, its runs are refused and authorized ones cannot start, \
             unless another approved entry has its digest."
        }
        _ => ".",
    };
    let becomes = format!(" becomes {}", status.label().to_lowercase());
    Names::default().sentence(&say![named(entry), becomes, effect])
}

pub fn named(entry: &Entry) -> Draft {
    say![entry.link(), format!(" ({})", entry.short_digest())]
}

pub fn path(entry: &Entry) -> String {
    format!("/store/algorithms/{}", entry.id)
}
