//! The catalogue, an entry's page, and submitting and editing entries.

use super::{
    Guest, Tabs,
    markdown::{self, Markdown},
    regardless_of_others, tabs,
};
use crate::{
    access::views::{
        code_uses::Use,
        store::{
            Entry, Status,
            entries::{self as catalogue, Algorithm, EntryFilter},
        },
    },
    archive,
    commands::{
        Pending,
        store::entries::{self, EntryChange, NewEntry},
    },
    paging::DEFAULT_LIMIT,
    policy::{
        Id,
        store::{Rule, review::Verdict},
    },
    sentence::bytes,
    web::prelude::*,
};

const VERSIONS_PER_PAGE: usize = 10;

pub fn routes() -> Vec<Route> {
    vec![
        get("", list),
        get("/submit", submission),
        post("/algorithms", submit),
        get("/algorithms/{entry}", show),
        get("/algorithms/{entry}/edit", editing),
        post("/algorithms/{entry}", edit),
        post("/algorithms/{entry}/remove", remove),
        post("/algorithms/{entry}/maintainers", add_maintainer),
        post("/algorithms/{entry}/maintainers/remove", remove_maintainer),
    ]
}

#[derive(Template)]
#[template(path = "store/catalogue.html")]
struct ListPage {
    shell: Shell,
    tabs: Tabs,
    algorithms: Page<Algorithm>,
    statuses: Vec<Choice>,
    submits: bool,
}

async fn list(guest: Guest) -> Reply {
    let (mut shell, mut store) = guest.enter_store("Algorithm store").await?;
    let query = &guest.query;
    let found = async {
        catalogue::list(
            &mut store,
            query.filter()?,
            &query.paging("cursor", DEFAULT_LIMIT)?,
        )
        .await
    };
    let algorithms = shell.tolerate(found.await)?;
    let statuses = Choice::words(catalogue::statuses_in_sight(&store));
    render(&ListPage {
        shell,
        tabs: tabs(&store),
        algorithms,
        statuses,
        submits: store.me.holds(Rule::AlgorithmCreate),
    })
}

#[derive(Template)]
#[template(path = "store/entry.html")]
struct EntryPage {
    shell: Shell,
    url: String,
    algorithm: Algorithm,
    description: Markdown,
    versions: Page<Algorithm>,
    uses: Vec<Use>,
    /// This entry or another approves the digest.
    runs: bool,
}

async fn show(guest: Guest, id: Path<Id>) -> Reply {
    let (mut shell, mut store) = guest.enter_store("").await?;
    let algorithm = catalogue::one(&mut store, *id).await?;
    let entry = &algorithm.entry;
    let namesakes = EntryFilter {
        name: Some(entry.name.clone()),
        ..EntryFilter::default()
    };
    let versions = catalogue::list(
        &mut store,
        namesakes,
        &guest.query.paging("cursor", VERSIONS_PER_PAGE)?,
    )
    .await?;
    drop(store);
    let mut uses = Vec::new();
    let mut runs = entry.status == Status::Approved;
    if let Some(visit) = &guest.visit {
        let mut view = visit.view().await?;
        uses = views::code_uses::using_digest(&mut view, &entry.digest).await?;
        let statuses = views::store::status_of(&mut view, &[&entry.digest]).await?;
        runs = statuses
            .values()
            .any(|(status, _)| *status == Status::Approved);
    }
    shell.title.clone_from(&entry.name);
    let url = entry.link().url();
    let description = Markdown::new(&entry.description);
    render(&EntryPage {
        shell,
        url,
        algorithm,
        description,
        versions,
        uses,
        runs,
    })
}

#[derive(Template)]
#[template(path = "store/submit.html")]
struct FormPage {
    shell: Shell,
    /// What the fields start from.
    from: Option<Entry>,
    editing: bool,
    is_image: bool,
    largest_archive: u64,
}

impl FormPage {
    fn action(&self) -> String {
        match &self.from {
            Some(entry) if self.editing => entry.link().url(),
            _ if self.is_image => "/store/algorithms".into(),
            _ => "/store/submit".into(),
        }
    }

    fn start(&self, field: &str) -> &str {
        self.from.as_ref().map_or("", |entry| match field {
            "name" => &entry.name,
            "code_url" => entry.code_url.as_deref().unwrap_or_default(),
            _ => &entry.description,
        })
    }
}

async fn submission(visit: Visit) -> Reply {
    let (mut shell, mut store) = visit.enter_store("Submit an algorithm").await?;
    store.require(Rule::AlgorithmCreate)?;
    let mut from = None;
    if let Some(id) = visit.query.optional("after")? {
        from = Some(catalogue::one(&mut store, id).await?.entry);
        shell.title = "Submit a new version".into();
    }
    let follows_image = from.as_ref().is_some_and(|entry| entry.image.is_some());
    render(&FormPage {
        shell: shell.under(from.iter().map(Entry::link)),
        from,
        editing: false,
        is_image: visit
            .query
            .get("kind")
            .map_or(follows_image, |kind| kind == "image"),
        largest_archive: visit.app.settings.max_file_bytes.min(archive::MOST_BYTES),
    })
}

async fn submit(visit: Visit, form: Form) -> Reply {
    let change = async {
        let new = NewEntry {
            name: form.required("name")?,
            image: Some(form.required("image")?),
            digest: form.required("digest")?,
            code_url: form.text("code_url"),
            description: form.text("description"),
            vantage6: None,
        };
        entries::submit(&visit.store_caller(), new).await
    };
    submitted(&visit, &form, change).await
}

/// Makes the submission, and leads to its entry.
pub async fn submitted(
    visit: &Visit,
    form: &Params,
    change: impl Future<Output = Result<Pending<Entry>>>,
) -> Reply {
    let sees_it = visit
        .store_caller()
        .view()
        .await?
        .sees(Status::AwaitingReviewers);
    let next = |entry: Entry| {
        if sees_it {
            entry.link().url()
        } else {
            "/store".into()
        }
    };
    visit.submit_then(form, Care::Direct, change, next).await
}

async fn editing(visit: Visit, id: Path<Id>) -> Reply {
    let (shell, mut store) = visit.enter_store("Edit this entry").await?;
    let Algorithm { entry, may, .. } = catalogue::one(&mut store, *id).await?;
    may.edit?;
    render(&FormPage {
        shell: shell.under([entry.link()]),
        is_image: entry.image.is_some(),
        from: Some(entry),
        editing: true,
        largest_archive: 0,
    })
}

async fn edit(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    let code_url = form.raw("code_url").map(|_| form.text("code_url"));
    let change = EntryChange {
        name: form.sent("name"),
        code_url,
        description: form.sent("description"),
        vantage6: None,
    };
    let caller = visit.store_caller();
    visit
        .submit_then(
            &form,
            Care::Direct,
            entries::edit(&caller, *id, change),
            |entry| entry.link().url(),
        )
        .await
}

async fn remove(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    visit
        .submit(
            &form,
            Care::Preview,
            entries::remove(&visit.store_caller(), *id),
        )
        .await
}

async fn add_maintainer(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    set_maintainer(&visit, *id, &form, true).await
}

async fn remove_maintainer(visit: Visit, id: Path<Id>, form: Form) -> Reply {
    set_maintainer(&visit, *id, &form, false).await
}

async fn set_maintainer(visit: &Visit, id: Id, form: &Params, maintains: bool) -> Reply {
    let change = async {
        entries::set_maintainer(
            &visit.store_caller(),
            id,
            &form.required("username")?,
            maintains,
        )
        .await
    };
    visit
        .submit(&regardless_of_others(form), Care::Direct, change)
        .await
}
