//! Mail about memberships, roles and shares that end soon: once each, to the holder and the giver.

use std::time::Duration;

use super::{Notice, post};
use crate::{
    commands::prelude::*,
    db::{
        Pool,
        identity::reminders::{self, Due},
    },
    policy::GrantKind,
};

const NOTICE: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const AT_ONCE: i64 = 2000;
const MOST_LINES: usize = 50;

pub async fn queue(pool: &Pool) -> Result<()> {
    loop {
        let due = {
            let db = &mut *pool.get().await?;
            let now = db::locks::now(db).await?;
            reminders::due(db, now, now.plus(NOTICE), AT_ONCE).await?
        };
        if due.is_empty() {
            return Ok(());
        }
        let one_mail = |a: &Due, b: &Due| {
            (a.reminder.recipient_id, a.workspace_id) == (b.reminder.recipient_id, b.workspace_id)
        };
        for ending in due.chunk_by(one_mail) {
            remind(pool, ending).await?;
        }
    }
}

/// One mail for one user about one workspace. It names only what they still know of.
async fn remind(pool: &Pool, ending: &[Due]) -> Result<()> {
    let Some(first) = ending.first() else {
        return Ok(());
    };
    let mut db = pool.transaction().await?;
    let claimed = reminders::claim(
        &mut db,
        &ending.iter().map(|due| due.reminder).collect::<Vec<_>>(),
    )
    .await?;
    let Some((me, now)) = db::users::presently(&mut db, first.reminder.recipient_id).await? else {
        return Ok(());
    };
    let Some(workspace) = db::workspaces::by_id(&mut db, first.workspace_id, now).await? else {
        return db.commit().await;
    };
    let mut view = View {
        db,
        me,
        now,
        at: now,
    };
    let context = view.standing_in(workspace).await?;
    let mentioned = claimed
        .iter()
        .flat_map(|reminder| [reminder.resource_id, reminder.holder_id]);
    let names = Names::known(&mut view, &context, mentioned).await?;
    let mut lines: Vec<String> = ending
        .iter()
        .filter(|due| {
            claimed.contains(&due.reminder) && names.get(due.reminder.resource_id).is_some()
        })
        .map(|due| format!("- {}", names.sentence(&line(due))))
        .collect();
    if context.me.is_member() && !lines.is_empty() {
        if lines.len() > MOST_LINES {
            let more = lines.split_off(MOST_LINES).len();
            lines.push(format!("- And {more} more."));
        }
        let notice = Notice {
            to: view.me.id,
            subject: format!("Access in {} ends soon", context.workspace.name),
            text: format!(
                "{}\n\nWhat is still needed can be extended until then.",
                lines.join("\n")
            ),
            path: format!("/workspaces/{}", context.workspace.slug),
        };
        post(&mut view.db, vec![notice], now).await?;
    }
    view.db.commit().await
}

fn line(due: &Due) -> Draft {
    let resource = due.reminder.resource_id;
    let holder = due.reminder.holder_id;
    let what = match (due.kind, holder == due.reminder.recipient_id) {
        (GrantKind::Membership, true) => say!["your membership of ", resource],
        (GrantKind::Role, true) => say!["your role in ", resource],
        (GrantKind::Share, true) => say!["your share of ", resource],
        (GrantKind::Membership, false) => say!["the membership that you gave ", holder],
        (GrantKind::Role, false) => say!["the role in ", resource, " that you gave ", holder],
        (GrantKind::Share, false) => say!["the share of ", resource, " that you gave ", holder],
    };
    say![what, format!(" ends on {}.", due.reminder.ends_at)]
}
