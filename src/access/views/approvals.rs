//! The owner's say, as the organization's admins see it: what they approved, and what they are asked.

use std::collections::HashMap;

use super::store::{self, StoreView, entries::Review};
use crate::{
    access::{
        load::{code::code_digests, facts::distinct},
        prelude::*,
    },
    db::{
        approvals::{CodeRequest, Owner},
        organizations::Organization,
        runs::{Filter, Pieces},
        store::entries::Entry,
    },
    policy::{OrganizationRole, approvals, store::Status},
};

/// An organization whose say the viewer has. It need not take part at present, since its
/// requirement and its approvals would hold again on its return.
pub async fn owner(
    view: &mut View,
    context: &WorkspaceContext,
    slug: &str,
) -> Result<(Organization, Owner)> {
    match db::organizations::find(&mut view.db, slug).await? {
        Some(organization) if approvals::decides(&context.me, organization.id) => {
            let owner = Owner {
                workspace: context.id(),
                organization: organization.id,
            };
            Ok((organization, owner))
        }
        _ => {
            super::workspaces::participant(view, context, slug).await?;
            Err(Error::forbidden(
                "Only the organization's own admins decide which code runs on its datasets. Ask one of them.",
            ))
        }
    }
}

pub async fn is_required(view: &mut View, owner: Owner) -> Result<bool> {
    let requiring = db::approvals::requiring(&mut view.db, owner.workspace, view.now).await?;
    Ok(requiring.contains(&owner.organization))
}

/// A digest, with what the viewer may know of it.
#[derive(Default, Serialize, utoipa::ToSchema)]
pub struct KnownCode {
    pub digest: String,
    /// The workspace's algorithms and metrics that have it.
    #[serde(serialize_with = "spelled::slugs")]
    #[schema(value_type = Vec<String>)]
    pub assets: Vec<Link>,
    /// Null if the store has not approved it, and the viewer sees no entry with it.
    pub store_status: Option<Status>,
    pub store_entry: Option<Link>,
    /// Empty without `review:view`.
    pub store_reviews: Vec<Review>,
    #[serde(skip)]
    pub may_read_files: bool,
    /// The entry is an image, so any files are unproven source.
    #[serde(skip)]
    pub is_image: bool,
    #[serde(skip)]
    pub same_digest: Vec<Entry>,
}

/// Those of the workspace's algorithms and metrics with this digest that the viewer knows of.
pub async fn assets_with(
    view: &mut View,
    context: &WorkspaceContext,
    digest: &str,
) -> Result<Vec<(Id, Link)>> {
    let anywhere = db::runs::code_with_digest(&mut view.db, digest).await?;
    let here = db::assets::by_ids(&mut view.db, context.id(), &anywhere, view.now).await?;
    let names = Names::known(view, context, here.iter().map(|asset| asset.id())).await?;
    Ok(here
        .iter()
        .filter_map(|asset| Some((asset.id(), names.get(asset.id())?)))
        .collect())
}

async fn known_code(
    view: &mut View,
    context: &WorkspaceContext,
    digest: &str,
) -> Result<KnownCode> {
    let assets = assets_with(view, context, digest).await?;
    let mut code = KnownCode {
        digest: digest.into(),
        assets: assets.into_iter().map(|(_, link)| link).collect(),
        ..KnownCode::default()
    };
    if let Some((status, link)) = store::status_of(view, &[digest]).await?.remove(digest) {
        code.store_status = Some(status);
        code.store_entry = link;
    }
    if let Some(id) = code
        .store_entry
        .as_ref()
        .and_then(|link| link.id.parse().ok())
    {
        let algorithm = store::entries::one(&mut StoreView::within(view).await?, id).await?;
        code.may_read_files = algorithm.shows_files();
        code.is_image = algorithm.entry.image.is_some();
        code.same_digest = algorithm.same_digest;
        code.store_reviews = algorithm.reviews.unwrap_or_default();
    }
    Ok(code)
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ApprovedCode {
    #[serde(flatten)]
    pub code: KnownCode,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub approved_by: Link,
    pub approved_at: Moment,
}

/// Newest first.
pub async fn approved(
    view: &mut View,
    context: &WorkspaceContext,
    owner: Owner,
    paging: &Paging,
) -> Result<Page<ApprovedCode>> {
    let page = db::approvals::page(&mut view.db, owner, paging, view.now).await?;
    let names = Names::all(
        &mut view.db,
        page.items.iter().map(|approval| approval.approved_by),
    )
    .await?;
    let mut items = Vec::new();
    for approval in &page.items {
        items.push(ApprovedCode {
            code: known_code(view, context, &approval.digest).await?,
            approved_by: names.link(approval.approved_by),
            approved_at: approval.valid_from,
        });
    }
    Ok(page.with_items(items))
}

/// A request that waits. Asking tells the organization's admins the names in it, even if they are
/// not members of the workspace.
#[derive(Serialize, utoipa::ToSchema)]
pub struct CodeRequestCard {
    pub id: i64,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub workspace: Link,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub organization: Link,
    /// Of the algorithm or metric.
    pub name: String,
    #[serde(flatten)]
    pub code: KnownCode,
    #[serde(serialize_with = "spelled::slug")]
    #[schema(value_type = String)]
    pub asked_by: Link,
    pub note: String,
    pub asked_at: Moment,
}

/// For one organization in one workspace, oldest first.
pub async fn waiting_for(view: &mut View, owner: Owner) -> Result<Vec<CodeRequest>> {
    let mut waiting = db::approvals::waiting(&mut view.db, &[owner.organization]).await?;
    waiting.retain(|request| request.workspace_id == owner.workspace);
    Ok(waiting)
}

pub async fn requests_to(view: &mut View, owner: Owner) -> Result<Vec<CodeRequestCard>> {
    let waiting = waiting_for(view, owner).await?;
    cards(view, waiting).await
}

/// For every organization that the viewer is an admin of, oldest first.
pub async fn waiting_for_me(view: &mut View) -> Result<Vec<CodeRequest>> {
    let memberships = db::organizations::memberships(&mut view.db, &[view.me.id], view.now).await?;
    let administered: Vec<Id> = memberships
        .iter()
        .filter(|membership| membership.role == OrganizationRole::Admin)
        .map(|membership| membership.organization.id)
        .collect();
    if administered.is_empty() {
        return Ok(Vec::new());
    }
    let mut waiting = db::approvals::waiting(&mut view.db, &administered).await?;
    for id in distinct(waiting.iter().map(|request| request.workspace_id)) {
        let workspace = db::workspaces::by_id(&mut view.db, id, view.now).await?;
        if workspace.is_none() {
            waiting.retain(|request| request.workspace_id != id);
        }
    }
    Ok(waiting)
}

pub(super) async fn cards(
    view: &mut View,
    requests: Vec<CodeRequest>,
) -> Result<Vec<CodeRequestCard>> {
    let mut contexts = HashMap::new();
    for id in distinct(requests.iter().map(|request| request.workspace_id)) {
        if let Some(workspace) = db::workspaces::by_id(&mut view.db, id, view.now).await? {
            contexts.insert(id, view.standing_in(workspace).await?);
        }
    }
    let named = requests
        .iter()
        .flat_map(|request| [request.organization_id, request.asset_id, request.asked_by]);
    let names = Names::all(&mut view.db, named).await?;
    let mut cards = Vec::new();
    for request in requests {
        let Some(context) = contexts.get(&request.workspace_id) else {
            continue;
        };
        cards.push(CodeRequestCard {
            id: request.id,
            workspace: context.workspace.link(),
            organization: names.link(request.organization_id),
            name: names.link(request.asset_id).name,
            code: known_code(view, context, &request.digest).await?,
            asked_by: names.link(request.asked_by),
            note: request.note,
            asked_at: request.asked_at,
        });
    }
    Ok(cards)
}

/// How many open runs on the organization's datasets lack its approval.
pub async fn blocked_runs(view: &mut View, owner: Owner) -> Result<usize> {
    let due = Filter {
        due_at: Some(owner.organization),
        ..Filter::default()
    };
    let mut runs = db::runs::all(&mut view.db, due).await?;
    runs.retain(|run| run.workspace_id == owner.workspace);
    let pieces = Pieces::of(&mut view.db, &runs).await?;
    let assets = db::assets::by_ids(
        &mut view.db,
        owner.workspace,
        &distinct(pieces.assets()),
        view.now,
    )
    .await?;
    let digests = code_digests(&mut view.db, &assets).await?;
    let wanted: Vec<&str> = digests.values().map(String::as_str).collect();
    let mut requirements =
        db::approvals::requirements(&mut view.db, owner.workspace, &wanted, view.now).await?;
    requirements.retain(|requirement| requirement.organization == owner.organization);

    let is_blocked = |run: &&db::runs::Run| {
        let ids = pieces.inputs(run.id);
        let inputs = assets.iter().filter(|asset| ids.contains(&asset.id()));
        let inputs: Vec<policy::Asset> = inputs.map(|asset| asset.facts.clone()).collect();
        !approvals::lacking(&inputs, &digests, &requirements).is_empty()
    };
    Ok(runs.iter().filter(is_blocked).count())
}

/// Where the organization's admins answer.
pub fn path(workspace: &str, organization: &str) -> String {
    format!("/workspaces/{workspace}/organizations/{organization}/code")
}
