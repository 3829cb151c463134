//! `/algorithm`: the store's entries.

use super::{ROOT, listing::switch, prelude::*};
use crate::{
    access::views::store::{
        Entry, Status, StoreView,
        vantage6::{
            Details, Function, Image, Partitioning,
            algorithms::{self, AlgorithmFilter, Described},
            image_name,
        },
    },
    commands::store::entries::{self, EntryChange, NewEntry},
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/algorithm", list),
        post("/algorithm", submit),
        get("/algorithm/{entry}", show),
        patch("/algorithm/{entry}", edit),
        delete("/algorithm/{entry}", remove),
        post("/algorithm/{entry}/invalidate", remove),
    ]
}

const INVALIDATED: [Status; 3] = [Status::Rejected, Status::Replaced, Status::Removed];

fn present(store: &StoreView<'_>, Described { entry, details }: Described) -> Value {
    let status = match entry.status {
        Status::AwaitingReviewers => "awaiting reviewer assignment",
        Status::UnderReview => "under review",
        decided => decided.as_str(),
    };
    let details = details.as_ref();
    json!({
        "id": entry.id,
        "name": entry.name,
        "description": entry.description,
        "image": image_name(&entry),
        "digest": entry.digest,
        "status": status,
        "code_url": entry.code_url,
        "developer_id": store.me.active.then_some(entry.submitter_id),
        "submitted_at": entry.submitted_at,
        "approved_at": entry.approved_at,
        "invalidated_at": INVALIDATED.contains(&entry.status).then_some(entry.status_since),
        "reviews": format!("{ROOT}/review?algorithm_id={}", entry.id),
        "partitioning": details.map(|details| details.partitioning),
        "vantage6_version": details.map(|details| &details.vantage6_version),
        "documentation_url": details.map(|details| &details.documentation_url),
        "submission_comments": details.map(|details| &details.submission_comments),
        "functions": details.map(|details| details.functions.as_slice()).unwrap_or_default(),
    })
}

async fn present_all(store: &mut StoreView<'_>, entries: Vec<Entry>) -> Result<Vec<Value>> {
    let described = algorithms::describe(store, entries).await?;
    Ok(described
        .into_iter()
        .map(|one| present(store, one))
        .collect())
}

#[derive(Deserialize)]
struct AlgorithmQuery {
    image: Option<Image>,
    name: Option<String>,
    description: Option<String>,
    partitioning: Option<Partitioning>,
    #[serde(alias = "v6_version")]
    vantage6_version: Option<String>,
    #[serde(default, deserialize_with = "switch")]
    awaiting_reviewer_assignment: bool,
    #[serde(default, deserialize_with = "switch")]
    under_review: bool,
    #[serde(default, deserialize_with = "switch")]
    in_review_process: bool,
    #[serde(default, deserialize_with = "switch")]
    invalidated: bool,
}

impl AlgorithmQuery {
    /// Approved entries, unless others are asked for.
    fn into_filter(self) -> AlgorithmFilter {
        let mut statuses = Vec::new();
        if self.awaiting_reviewer_assignment || self.in_review_process {
            statuses.push(Status::AwaitingReviewers);
        }
        if self.under_review || self.in_review_process {
            statuses.push(Status::UnderReview);
        }
        if self.invalidated {
            statuses.extend(INVALIDATED);
        }
        if statuses.is_empty() {
            statuses.push(Status::Approved);
        }
        AlgorithmFilter {
            statuses,
            image: self.image,
            name: self.name,
            description: self.description,
            partitioning: self.partitioning,
            vantage6_version: self.vantage6_version,
        }
    }
}

async fn list(client: Client, Query(query): Query<AlgorithmQuery>, listing: Listing) -> Reply {
    let mut store = client.view().await?;
    let filter = if client.is_node {
        AlgorithmFilter::for_node(query.image)?
    } else {
        query.into_filter()
    };
    let found = algorithms::list(&mut store, filter).await?;
    let total = found.len();
    let page = present_all(&mut store, listing.cut(found)).await?;
    Ok(listing.of_page(page, total))
}

async fn show(client: Client, id: Path<Id>) -> Reply {
    let mut store = client.view().await?;
    let found = algorithms::one(&mut store, *id, None).await?;
    ok(present(&store, found))
}

/// The entry as its submitter has just left it.
async fn present_own(client: &Client, entry: Entry) -> Result<Value> {
    let mut store = client.view().await?;
    Ok(present_all(&mut store, vec![entry])
        .await?
        .pop()
        .unwrap_or_default())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Submission {
    name: String,
    image: Image,
    description: Option<String>,
    code_url: Option<String>,
    partitioning: Partitioning,
    vantage6_version: String,
    documentation_url: Option<String>,
    submission_comments: Option<String>,
    functions: Vec<Function>,
}

/// The client must send `code_url`, so it has no other way to say that there is none.
fn unless_empty(text: String) -> Option<String> {
    (!text.is_empty()).then_some(text)
}

async fn submit(client: Client, body: Body<Submission>) -> Reply {
    let caller = client.caller()?;
    let sent = body.take()?;
    let digest = sent.image.digest.ok_or_else(|| {
        Error::invalid(
            "image",
            "Add the digest, as IMAGE@sha256:DIGEST. Remit asks no registry for it. `docker push` prints it.",
        )
    })?;
    let new = NewEntry {
        name: sent.name,
        image: Some(sent.image.name),
        digest,
        code_url: sent.code_url.and_then(unless_empty),
        description: sent.description,
        vantage6: Some(Details {
            partitioning: sent.partitioning,
            vantage6_version: sent.vantage6_version,
            documentation_url: sent.documentation_url.and_then(unless_empty),
            submission_comments: sent.submission_comments,
            functions: sent.functions,
        }),
    };
    let entry = entries::submit(caller, new).await?.commit().await?;
    created(present_own(&client, entry).await?)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Edit {
    name: Option<String>,
    image: Option<Image>,
    #[serde(default)]
    refresh_digest: bool,
    description: Option<String>,
    code_url: Option<String>,
    partitioning: Option<Partitioning>,
    vantage6_version: Option<String>,
    documentation_url: Option<String>,
    submission_comments: Option<String>,
    functions: Option<Vec<Function>>,
}

impl Edit {
    /// What is left out stays as it was.
    fn into_change(self, before: Option<Details>) -> Result<EntryChange> {
        let touches_details = self.partitioning.is_some()
            || self.vantage6_version.is_some()
            || self.documentation_url.is_some()
            || self.submission_comments.is_some()
            || self.functions.is_some();
        let mut vantage6 = None;
        if touches_details {
            let mut details = match (before, self.partitioning, &self.vantage6_version) {
                (Some(details), ..) => details,
                (None, Some(partitioning), Some(version)) => Details {
                    partitioning,
                    vantage6_version: version.clone(),
                    documentation_url: None,
                    submission_comments: None,
                    functions: Vec::new(),
                },
                (None, ..) => {
                    return Err(Error::invalid(
                        "partitioning",
                        "This entry has no vantage6 fields yet. Send both partitioning and vantage6_version.",
                    ));
                }
            };
            details.partitioning = self.partitioning.unwrap_or(details.partitioning);
            details.vantage6_version = self.vantage6_version.unwrap_or(details.vantage6_version);
            details.documentation_url = self
                .documentation_url
                .map_or(details.documentation_url, unless_empty);
            details.submission_comments = self.submission_comments.or(details.submission_comments);
            details.functions = self.functions.unwrap_or(details.functions);
            vantage6 = Some(details);
        }
        Ok(EntryChange {
            name: self.name,
            code_url: self.code_url.map(unless_empty),
            description: self.description,
            vantage6,
        })
    }
}

async fn edit(client: Client, id: Path<Id>, body: Body<Edit>) -> Reply {
    let caller = client.caller()?;
    let sent = body.take()?;
    let before = algorithms::one(&mut client.view().await?, *id, Some(Rule::AlgorithmEdit)).await?;
    if sent.refresh_digest
        || sent
            .image
            .as_ref()
            .is_some_and(|image| !image.matches(&before.entry))
    {
        return Err(Error::invalid(
            "image",
            "Image and digest never change. Submit other code as a new algorithm with the same name.",
        ));
    }
    let change = sent.into_change(before.details)?;
    let entry = entries::edit(caller, *id, change).await?.commit().await?;
    ok(present_own(&client, entry).await?)
}

/// Remit keeps every entry, so to delete is to invalidate.
async fn remove(client: Client, id: Path<Id>) -> Reply {
    let caller = client.caller()?;
    algorithms::one(&mut client.view().await?, *id, Some(Rule::AlgorithmDelete)).await?;
    entries::remove(caller, *id).await?.commit().await?;
    done(format!("Algorithm {id} is removed."))
}
