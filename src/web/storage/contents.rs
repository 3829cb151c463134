//! What lies in a storage: picking what to register, and confirming addresses.

use remit_gate::protocol::FindingKind;

use super::{Inside, Opened, open};
use crate::{
    access::views::storage::{
        StorageCard,
        contents::{self, ContentsFilter, Coverage, Found, Inventory, Summary},
    },
    commands::storage::{
        self,
        confirmations::{self, Confirmations},
        picking::{self, Picked},
    },
    web::{assets::DEEPEST_INDENT, prelude::*},
};

/// A storage with more findings than this is shown one folder at a time.
const ROWS: usize = 200;

pub fn routes() -> Vec<Route> {
    vec![
        get("/storages/{storage}/contents", page),
        post("/storages/{storage}/contents", pick),
        post("/storages/{storage}/survey", ask_for_survey),
        post("/storages/{storage}/confirmations", confirm),
        post(
            "/storages/{storage}/confirmations/{asset}/take-back",
            take_back,
        ),
    ]
}

#[derive(Template)]
#[template(path = "storage/contents.html")]
struct ContentsPage {
    shell: Shell,
    storage: StorageCard,
    summary: Summary,
    rows: Page<Found>,
    /// The folder that is shown, if only one is.
    folder: Option<String>,
}

impl ContentsPage {
    /// A search shows each match by its whole key, since the folders above it may be missing.
    fn is_search(&self) -> bool {
        self.shell.query.get("q").is_some()
    }

    fn label<'a>(&'a self, row: &'a Found) -> &'a str {
        let name_begins = row
            .key
            .trim_end_matches('/')
            .rfind('/')
            .map_or(0, |slash| slash + 1);
        match row.key.split_at(name_begins) {
            (_, "") => &self.storage.prefix,
            _ if self.is_search() => &row.key,
            (_, name) => name,
        }
    }

    fn depth(&self, row: &Found) -> usize {
        if self.is_search() || self.folder.is_some() {
            return 0;
        }
        row.key
            .trim_end_matches('/')
            .matches('/')
            .count()
            .min(DEEPEST_INDENT)
    }

    fn folder_url(&self, uri: &str) -> String {
        self.shell
            .query
            .without(&["cursor", "q"])
            .with("folder", uri)
            .url(&self.shell.path)
    }

    fn folder_above(&self) -> Option<String> {
        let folder = self
            .folder
            .as_ref()
            .filter(|folder| **folder != self.storage.prefix)?;
        let (above, _) = folder.trim_end_matches('/').rsplit_once('/')?;
        Some(self.folder_url(&format!("{above}/")))
    }
}

impl Found {
    fn holds_others(&self) -> bool {
        matches!(self.kind, FindingKind::Folder | FindingKind::Group)
    }

    fn size(&self) -> String {
        self.bytes.map(crate::sentence::bytes).unwrap_or_default()
    }
}

async fn page(visit: Visit, path: Inside) -> Reply {
    let Opened {
        mut view,
        context,
        stored,
        mut shell,
        storage,
    } = open(&visit, &path).await?;
    let inventory = Inventory::load(&mut view, &context, &stored).await?;
    let mut filter: ContentsFilter = shell.tolerate(visit.query.filter())?;
    if filter.folder.is_none() && filter.q.is_none() && inventory.findings.len() > ROWS {
        filter.folder = Some(stored.uri());
    }
    let paging = visit.query.paging("cursor", ROWS)?;
    render(&ContentsPage {
        rows: contents::list(&mut view, &stored, &inventory, &filter, &paging).await?,
        summary: contents::summary(&mut view, &stored, &inventory).await?,
        folder: filter.folder,
        shell,
        storage,
    })
}

async fn pick(visit: Visit, path: Inside, form: Form) -> Reply {
    let ticked = |name| form.values(name).map(str::to_owned).collect();
    let picked = Picked {
        uris: ticked("uris"),
        whole_folders: ticked("whole_folders"),
    };
    visit
        .submit(
            &form,
            Care::Preview,
            picking::register(&visit, &path.0, &path.1, picked),
        )
        .await
}

async fn ask_for_survey(visit: Visit, path: Inside, _: Form) -> Reply {
    storage::ask_for_survey(&visit, &path.0, &path.1)
        .await?
        .commit()
        .await?;
    Ok(redirect(&urls::workspace(
        &path.0,
        &format!("/storages/{}/contents", path.1),
    )))
}

/// Each value is an asset's slug, a space, and the address that the page showed.
async fn confirm(visit: Visit, path: Inside, form: Form) -> Reply {
    let pair = |value: &str| {
        let (slug, uri) = value.split_once(' ')?;
        Some((slug.parse().ok()?, uri.to_owned()))
    };
    let wanted = Confirmations {
        assets: form.values("assets").filter_map(pair).collect(),
    };
    visit
        .submit(
            &form,
            Care::Preview,
            confirmations::confirm(&visit, &path.0, &path.1, wanted),
        )
        .await
}

async fn take_back(visit: Visit, path: Path<(Slug, Slug, Slug)>, form: Form) -> Reply {
    let (workspace, storage, asset) = &*path;
    visit
        .submit(
            &form,
            Care::Preview,
            confirmations::take_back(&visit, workspace, storage, asset),
        )
        .await
}
