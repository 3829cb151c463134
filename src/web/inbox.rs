//! The inbox.

use super::prelude::*;
use crate::{
    access::views::{approvals, inbox::Inbox},
    policy::store::review::Verdict,
    sentence::LinkKind,
};

pub fn routes() -> Vec<Route> {
    vec![get("/inbox", page)]
}

#[derive(Template)]
#[template(path = "requests/inbox.html")]
struct InboxPage {
    shell: Shell,
    inbox: Inbox,
}

/// Where the end of a grant is changed, by whoever manages it.
fn managed_at(resource: &Link) -> String {
    let page = match resource.kind {
        LinkKind::Asset => "sharing",
        LinkKind::Computation => "roles",
        _ => "members",
    };
    format!("{}/{page}", resource.url())
}

fn asked_at(resource: &Link) -> Option<String> {
    let (workspace, _) = resource.id.split_once('/')?;
    Some(urls::workspace(
        workspace,
        &format!("/ask?resource={}", resource.item_name()),
    ))
}

async fn page(visit: Visit) -> Reply {
    let view = &mut visit.view().await?;
    render(&InboxPage {
        inbox: views::inbox::inbox(view).await?,
        shell: visit.shell(view, Place::Top("/inbox"), "Inbox").await?,
    })
}
