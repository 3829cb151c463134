//! "My access": all that one person can do in a workspace, and why.

use super::workspaces::{Member, counting};
use crate::{
    access::{
        diff::{self, Difference, Extent, What},
        load::{
            facts,
            item_query::{ItemQuery, Selection},
            items::{Family, Found, Item, Relation},
        },
        prelude::*,
        wording::{names::DraftReason, reasons},
    },
    db::users::User,
    policy::{Grants, Held, Person, Subject},
};

/// A person whose access the viewer may read, as they were at the moment looked at.
pub struct Holder {
    pub member: Member,
    person: Person,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Holding {
    pub resource: Link,
    pub kind: &'static str,
    pub actions: Actions,
    #[serde(flatten)]
    pub held: Held,
    pub reasons: Vec<Explained>,
}

/// An administrator may ask about any user; others only about those who belonged here then or do
/// now.
pub(in crate::guarded) async fn person_as_of(
    view: &mut View,
    context: &WorkspaceContext,
    username: &str,
) -> Result<(User, Person)> {
    let Some(user) = db::users::find(&mut view.db, username, view.at).await? else {
        return Err(Error::unknown("member"));
    };
    let person = db::users::person(&mut view.db, context.id(), &user, view.at).await?;
    if person.membership.is_none() && !context.me.is_administrator() {
        super::workspaces::person(view, context, username)
            .await
            .map_err(|_| Error::unknown("member"))?;
    }
    Ok((user, person))
}

pub async fn holder(view: &mut View, context: &WorkspaceContext, username: &str) -> Result<Holder> {
    if username != view.me.username {
        context.require_admin()?;
    }
    let (user, person) = person_as_of(view, context, username).await?;
    let names = Names::all(&mut view.db, counting(&person)).await?;
    Ok(Holder {
        member: Member::new(user, &person, &names),
        person,
    })
}

#[derive(Default, Deserialize, utoipa::ToSchema)]
pub struct HoldingFilter {
    pub q: Option<Search>,
    pub permission: Option<Action>,
}

pub async fn list(
    view: &mut View,
    context: &WorkspaceContext,
    holder: &Holder,
    family: Family,
    filter: &HoldingFilter,
    paging: &Paging,
) -> Result<Page<Holding>> {
    let any = Actions::COMPUTATION | Actions::SHARED | Actions::GOVERNED;
    let wanted = Relation::Held(filter.permission.map_or(any, Actions::from));
    let selection = &Selection {
        search: filter.q.clone(),
        ..Selection::default()
    };
    let person = &holder.person;
    let page = ItemQuery {
        workspace: context.id(),
        family,
        person,
        wanted,
        selection,
        at: view.at,
    }
    .page(&mut view.db, paging)
    .await?;
    let items: Vec<&Item> = page.items.iter().map(|Found { item, .. }| item).collect();
    Ok(page.with_items(explained(view, context, person, &items).await?))
}

/// What the person gained and lost from an earlier moment to the one looked at.
pub async fn since(
    view: &mut View,
    context: &WorkspaceContext,
    holder: &Holder,
    earlier: Moment,
) -> Result<Difference> {
    view.require_earlier(earlier)?;
    let extent = Extent {
        workspace: context.workspace.clone(),
        who: Principal::User(holder.person.id),
        what: What::Everything,
    };
    diff::between(view, &[extent], earlier, view.at).await
}

/// What the person has on the workspace itself.
pub async fn standing(
    view: &mut View,
    context: &WorkspaceContext,
    holder: &Holder,
) -> Result<Holding> {
    explained(view, context, &holder.person, &[&Item::Workspace])
        .await?
        .pop()
        .ok_or_else(|| Error::unknown("workspace"))
}

async fn explained(
    view: &mut View,
    context: &WorkspaceContext,
    person: &Person,
    items: &[&Item],
) -> Result<Vec<Holding>> {
    let grants = facts::grants(
        &mut view.db,
        context.id(),
        person.into(),
        items.iter().map(|item| item.resource()),
        view.at,
    )
    .await?;
    let reasons: Vec<Vec<DraftReason>> = items
        .iter()
        .map(|item| reasons(person, item, &grants))
        .collect();
    let names = Names::known(
        view,
        context,
        reasons.iter().flatten().flat_map(DraftReason::mentions),
    )
    .await?;
    let holding = |(item, reasons): (&&Item, &Vec<DraftReason>)| {
        let held = policy::held(Subject::Person(person), item.resource(), &grants);
        let reasons = reasons
            .iter()
            .map(|reason| names.explained(reason))
            .collect();
        Holding {
            resource: item.link(&context.workspace),
            kind: item.noun(),
            actions: held.all(),
            held,
            reasons,
        }
    };
    Ok(items.iter().zip(&reasons).map(holding).collect())
}

/// Every grant that gives something, or else what bars the person altogether.
fn reasons(person: &Person, item: &Item, grants: &Grants) -> Vec<DraftReason> {
    let mut found: Vec<(Actions, policy::Reason<'_>)> = Vec::new();
    policy::examine(
        Subject::Person(person),
        item.resource(),
        grants,
        &mut |actions, reason| {
            if (reason.allows() || !person.is_member()) && !actions.is_empty() {
                match found.iter_mut().find(|(_, earlier)| *earlier == reason) {
                    Some((earlier, _)) => *earlier |= actions,
                    None => found.push((actions, reason)),
                }
            }
        },
    );
    found
        .into_iter()
        .map(|(actions, reason)| {
            reasons::word(reason, Subject::Person(person), item.resource(), actions)
        })
        .collect()
}

/// All of a family on which the viewer may see everyone's access today.
pub(in crate::guarded) async fn overseen(
    view: &mut View,
    context: &WorkspaceContext,
    family: Family,
) -> Result<Vec<Found<Item>>> {
    let selection = &Selection::default();
    let wanted = Relation::Overseen;
    let query = ItemQuery {
        workspace: context.id(),
        family,
        person: &context.me,
        wanted,
        selection,
        at: view.now,
    };
    Ok(query
        .page(&mut view.db, &Paging::first(usize::MAX))
        .await?
        .items)
}
