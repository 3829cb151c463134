//! The owner's say: requirements, approvals, and the requests that ask for one.

use super::{
    prelude::*,
    schema::code::{code_approvals, code_requests, code_requirements},
};
use crate::policy::approvals::Requirement;

/// An organization in a workspace.
#[derive(Clone, Copy)]
pub struct Owner {
    pub workspace: Id,
    pub organization: Id,
}

macro_rules! of_owner {
    ($table:ident, $owner:expr) => {
        $table::workspace_id
            .eq($owner.workspace)
            .and($table::organization_id.eq($owner.organization))
    };
}

/// The organizations that require their own approval.
pub async fn requiring(db: &mut Conn, workspace: Id, at: Moment) -> Result<Vec<Id>> {
    let query = code_requirements::table.filter(
        code_requirements::workspace_id
            .eq(workspace)
            .and(holding!(code_requirements, at)),
    );
    Ok(query
        .select(code_requirements::organization_id)
        .order(code_requirements::id)
        .load(db)
        .await?)
}

/// Each with those of the digests that it has approved.
pub async fn requirements(
    db: &mut Conn,
    workspace: Id,
    digests: &[&str],
    at: Moment,
) -> Result<Vec<Requirement>> {
    let organizations = requiring(db, workspace, at).await?;
    if organizations.is_empty() {
        return Ok(Vec::new());
    }
    let approvals: Vec<(Id, String)> = code_approvals::table
        .filter(
            code_approvals::workspace_id
                .eq(workspace)
                .and(holding!(code_approvals, at)),
        )
        .filter(code_approvals::digest.eq_any(digests))
        .select((code_approvals::organization_id, code_approvals::digest))
        .load(db)
        .await?;
    let requirement = |organization| Requirement {
        organization,
        approved: approvals
            .iter()
            .filter(|(by, _)| *by == organization)
            .map(|(_, digest)| digest.clone())
            .collect(),
    };
    Ok(organizations.into_iter().map(requirement).collect())
}

pub async fn set_required(db: &mut Conn, owner: Owner, required: bool, at: Moment) -> Result<()> {
    if required {
        let row = (
            code_requirements::workspace_id.eq(owner.workspace),
            code_requirements::organization_id.eq(owner.organization),
            code_requirements::valid_from.eq(at),
        );
        insert_into(code_requirements::table)
            .values(row)
            .execute(db)
            .await?;
    } else {
        end!(code_requirements, of_owner!(code_requirements, owner), at)
            .execute(db)
            .await?;
    }
    Ok(())
}

#[derive(Clone, Queryable, Selectable)]
#[diesel(table_name = code_approvals)]
pub struct Approval {
    pub id: i64,
    pub digest: String,
    pub approved_by: Id,
    pub valid_from: Moment,
}

/// Newest first.
pub async fn page(
    db: &mut Conn,
    owner: Owner,
    paging: &Paging,
    at: Moment,
) -> Result<Page<Approval>> {
    let query = code_approvals::table
        .filter(of_owner!(code_approvals, owner).and(holding!(code_approvals, at)))
        .select(Approval::as_select())
        .into_boxed();
    let rows = newest_first!(query, code_approvals::id, paging)
        .load(db)
        .await?;
    Ok(paging.page(rows, |approval: &Approval| approval.id.to_string()))
}

/// False if it was approved already.
pub async fn approve(
    db: &mut Conn,
    owner: Owner,
    digest: &str,
    by: Id,
    at: Moment,
) -> Result<bool> {
    let row = (
        code_approvals::workspace_id.eq(owner.workspace),
        code_approvals::organization_id.eq(owner.organization),
        code_approvals::digest.eq(digest),
        code_approvals::approved_by.eq(by),
        code_approvals::valid_from.eq(at),
    );
    Ok(insert_into(code_approvals::table)
        .values(row)
        .on_conflict_do_nothing()
        .execute(db)
        .await?
        > 0)
}

/// False if it was not approved.
pub async fn take_back(db: &mut Conn, owner: Owner, digest: &str, at: Moment) -> Result<bool> {
    let matching = of_owner!(code_approvals, owner).and(code_approvals::digest.eq(digest));
    Ok(end!(code_approvals, matching, at).execute(db).await? > 0)
}

#[derive(Clone, Queryable, Selectable)]
#[diesel(table_name = code_requests)]
pub struct CodeRequest {
    pub id: i64,
    pub workspace_id: Id,
    pub organization_id: Id,
    pub digest: String,
    pub asset_id: Id,
    pub asked_by: Id,
    pub note: String,
    pub asked_at: Moment,
    pub closed_at: Option<Moment>,
    pub declined_because: Option<String>,
}

/// False if this user's request about this digest waits already.
pub async fn ask(
    db: &mut Conn,
    owner: Owner,
    (asset, digest): (Id, &str),
    by: Id,
    note: &str,
    at: Moment,
) -> Result<bool> {
    let row = (
        code_requests::workspace_id.eq(owner.workspace),
        code_requests::organization_id.eq(owner.organization),
        code_requests::digest.eq(digest),
        code_requests::asset_id.eq(asset),
        code_requests::asked_by.eq(by),
        code_requests::note.eq(note),
        code_requests::asked_at.eq(at),
    );
    Ok(insert_into(code_requests::table)
        .values(row)
        .on_conflict_do_nothing()
        .execute(db)
        .await?
        > 0)
}

/// In any workspace, oldest first.
pub async fn waiting(db: &mut Conn, organizations: &[Id]) -> Result<Vec<CodeRequest>> {
    let query = code_requests::table.filter(
        code_requests::organization_id
            .eq_any(organizations)
            .and(code_requests::closed_at.is_null()),
    );
    Ok(query
        .select(CodeRequest::as_select())
        .order(code_requests::id)
        .load(db)
        .await?)
}

/// Newest first.
pub async fn asked_by(
    db: &mut Conn,
    workspace: Id,
    user: Id,
    digests: &[&str],
) -> Result<Vec<CodeRequest>> {
    let query = code_requests::table
        .filter(
            code_requests::workspace_id
                .eq(workspace)
                .and(code_requests::asked_by.eq(user)),
        )
        .filter(code_requests::digest.eq_any(digests));
    Ok(query
        .select(CodeRequest::as_select())
        .order(code_requests::id.desc())
        .load(db)
        .await?)
}

/// Closes the requests that wait, about one digest or about all. Gives those who asked.
pub async fn close(
    db: &mut Conn,
    owner: Owner,
    digest: Option<&str>,
    declined_because: Option<&str>,
    at: Moment,
) -> Result<Vec<Id>> {
    let mut closing = update(code_requests::table)
        .set((
            code_requests::closed_at.eq(at),
            code_requests::declined_because.eq(declined_because),
        ))
        .filter(of_owner!(code_requests, owner).and(code_requests::closed_at.is_null()))
        .into_boxed();
    if let Some(digest) = digest {
        closing = closing.filter(code_requests::digest.eq(digest));
    }
    Ok(closing
        .returning(code_requests::asked_by)
        .get_results(db)
        .await?)
}
