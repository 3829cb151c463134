//! "My access": all that one person can do in a workspace, and why.

use super::{
    difference::{self, Difference, Extent, What},
    facts,
    items::{Family, Found, Item, Listing, Selection, Wanted},
    names::DraftReason,
    prelude::*,
    wording,
    workspaces::{Member, counting},
};
use crate::{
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

/// An administrator may ask about any user; others only about those who belonged here then or do now.
pub(super) async fn person_as_of(view: &mut View, inside: &Inside, username: &str) -> Result<(User, Person)> {
    let Some(user) = db::users::find(&mut view.db, username, view.at).await? else {
        return Err(Error::unknown("member"));
    };
    let person = db::users::person(&mut view.db, inside.id(), &user, view.at).await?;
    if person.listing.is_none() && !inside.me.is_administrator() {
        super::workspaces::person(view, inside, username).await.map_err(|_| Error::unknown("member"))?;
    }
    Ok((user, person))
}

pub async fn holder(view: &mut View, inside: &Inside, username: &str) -> Result<Holder> {
    if username != view.me.username {
        inside.require_admin()?;
    }
    let (user, person) = person_as_of(view, inside, username).await?;
    let names = Names::all(&mut view.db, counting(&person)).await?;
    Ok(Holder { member: Member::new(user, &person, &names), person })
}

#[derive(Default, Deserialize, utoipa::ToSchema)]
pub struct HoldingFilter {
    pub q: Option<Search>,
    pub permission: Option<Action>,
}

pub async fn list(
    view: &mut View,
    inside: &Inside,
    holder: &Holder,
    family: Family,
    filter: &HoldingFilter,
    paging: &Paging,
) -> Result<Page<Holding>> {
    let any = Actions::COMPUTATION | Actions::SHARED | Actions::GOVERNED;
    let wanted = Wanted::Held(filter.permission.map_or(any, Actions::from));
    let selection = &Selection { search: filter.q.clone(), ..Selection::default() };
    let person = &holder.person;
    let page = Listing { workspace: inside.id(), family, person, wanted, selection, at: view.at }
        .page(&mut view.db, paging)
        .await?;
    let items: Vec<&Item> = page.items.iter().map(|Found { item, .. }| item).collect();
    Ok(page.with_items(explained(view, inside, person, &items).await?))
}

/// What the person gained and lost from an earlier moment to the one looked at.
pub async fn since(view: &mut View, inside: &Inside, holder: &Holder, earlier: Moment) -> Result<Difference> {
    view.require_earlier(earlier)?;
    let extent =
        Extent { workspace: inside.workspace.clone(), who: Principal::User(holder.person.id), what: What::Everything };
    difference::between(view, &[extent], earlier, view.at).await
}

/// What the person has on the workspace itself.
pub async fn standing(view: &mut View, inside: &Inside, holder: &Holder) -> Result<Holding> {
    explained(view, inside, &holder.person, &[&Item::Workspace]).await?.pop().ok_or_else(|| Error::unknown("workspace"))
}

async fn explained(view: &mut View, inside: &Inside, person: &Person, items: &[&Item]) -> Result<Vec<Holding>> {
    let grants =
        facts::grants(&mut view.db, inside.id(), person.into(), items.iter().map(|item| item.resource()), view.at)
            .await?;
    let reasons: Vec<Vec<DraftReason>> = items.iter().map(|item| reasons(person, item, &grants)).collect();
    let names = Names::known(view, inside, reasons.iter().flatten().flat_map(DraftReason::mentions)).await?;
    let holding = |(item, reasons): (&&Item, &Vec<DraftReason>)| {
        let held = policy::held(Subject::Person(person), item.resource(), &grants);
        let reasons = reasons.iter().map(|reason| names.explained(reason)).collect();
        Holding { resource: item.link(&inside.workspace), kind: item.noun(), actions: held.all(), held, reasons }
    };
    Ok(items.iter().zip(&reasons).map(holding).collect())
}

/// Every grant that gives something, or else what bars the person altogether.
fn reasons(person: &Person, item: &Item, grants: &Grants) -> Vec<DraftReason> {
    let mut found: Vec<(Actions, policy::Reason<'_>)> = Vec::new();
    policy::examine(Subject::Person(person), item.resource(), grants, &mut |actions, reason| {
        if (reason.allows() || !person.is_member()) && !actions.is_empty() {
            match found.iter_mut().find(|(_, earlier)| *earlier == reason) {
                Some((earlier, _)) => *earlier |= actions,
                None => found.push((actions, reason)),
            }
        }
    });
    found
        .into_iter()
        .map(|(actions, reason)| wording::reason(reason, Subject::Person(person), item.resource(), actions))
        .collect()
}

/// All of a family on which the viewer may see everyone's access today.
pub(super) async fn overseen(view: &mut View, inside: &Inside, family: Family) -> Result<Vec<Found<Item>>> {
    let (selection, wanted) = (&Selection::default(), Wanted::Overseen);
    let listing = Listing { workspace: inside.id(), family, person: &inside.me, wanted, selection, at: view.now };
    Ok(listing.page(&mut view.db, &Paging::first(usize::MAX)).await?.items)
}
