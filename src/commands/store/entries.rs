//! Submitting, editing and removing entries, and who maintains a name.

use url::Url;

use super::{judge, mention, open, vantage6};
use crate::{
    access::views::{
        code_uses::Use,
        store::{
            Caller, StoreView, entry_details,
            people::{Handle, named},
            vantage6::Details,
        },
    },
    commands::{prelude::*, record::changed_fields},
    db::store::entries::{self, Entry, Filter, Text},
    input::Digest,
    policy::store::{Rule, Status, review},
};

const IMAGE_CHARS: usize = 500;
const CODE_URL_CHARS: usize = 2_000;
const MOST_MAINTAINERS: usize = 100;
const MOST_USES_NAMED: usize = 20;

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewEntry {
    pub name: String,
    /// Left out for an archive, whose file is then sent to `…/archive`.
    pub image: Option<String>,
    pub digest: Digest,
    pub code_url: Option<String>,
    /// Markdown.
    pub description: Option<String>,
    pub vantage6: Option<Details>,
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EntryChange {
    pub name: Option<String>,
    #[serde(default, deserialize_with = "input::nullable")]
    pub code_url: Option<Option<String>>,
    pub description: Option<String>,
    /// Replaces all of them.
    pub vantage6: Option<Details>,
}

pub async fn submit(caller: &Caller, new: NewEntry) -> Result<Pending<Entry>> {
    let (mut store, mut log) = open(caller).await?;
    let entry = insert(&mut store, &mut log, new).await?;
    log.close_store(store, entry).await
}

pub(super) async fn insert(
    store: &mut StoreView<'_>,
    log: &mut Log,
    new: NewEntry,
) -> Result<Entry> {
    store.require(Rule::AlgorithmCreate)?;
    let text = Text {
        name: name(&new.name)?,
        code_url: new.code_url.as_deref().map(code_url).transpose()?,
        description: input::prose(
            "description",
            new.description.as_deref().unwrap_or_default(),
        )?,
    };
    let image = new
        .image
        .map(|text| image(&text, &new.digest))
        .transpose()?;
    let me = store.my_id()?;
    claim(store, &text.name).await?;
    let entry = entries::insert(
        &mut store.db,
        &text,
        image.as_deref(),
        &new.digest,
        me,
        store.now,
    )
    .await?;
    let record = Record::new(
        "algorithm.submitted",
        say![
            "submitted ",
            judge::named(&entry),
            " to the algorithm store"
        ],
    );
    log.record(record.about(entry.id).values(json!(null), json!(entry)));
    vantage6::describe(store, log, entry, new.vantage6).await
}

pub async fn edit(caller: &Caller, id: Id, change: EntryChange) -> Result<Pending<Entry>> {
    let (mut store, mut log) = open(caller).await?;
    let mut entry_details = entry_details::find(&mut store, id, Some(Rule::AlgorithmEdit)).await?;
    entry_details.case.edit(&store.me)?;
    entry_details.entry =
        vantage6::describe(&mut store, &mut log, entry_details.entry, change.vantage6).await?;
    let before = entry_details.entry.text();
    let mut text = entry_details.entry.text();
    if let Some(new) = change.name {
        text.name = name(&new)?;
    }
    if let Some(new) = change.code_url {
        text.code_url = new.as_deref().map(code_url).transpose()?;
    }
    if let Some(new) = change.description {
        text.description = input::prose("description", &new)?;
    }
    if text == before {
        return log.close_store(store, entry_details.entry).await;
    }
    let old_key = &entry_details.entry.name_key;
    if entries::name_key(&text.name) != *old_key {
        claim(&mut store, &text.name).await?;
    }
    let entry = entries::edit(&mut store.db, id, &text, store.now).await?;
    // A name that no entry bears any longer is free again.
    let namesakes = Filter {
        name_key: Some(old_key.clone()),
        ..Filter::default()
    };
    if entries::page(&mut store.db, &namesakes, &Paging::first(1))
        .await?
        .items
        .is_empty()
    {
        entries::remove_maintainers(
            &mut store.db,
            old_key,
            &entry_details.case.maintainers,
            store.now,
        )
        .await?;
    }
    let fields = changed_fields(&[
        ("name", text.name != before.name),
        ("code link", text.code_url != before.code_url),
        ("description", text.description != before.description),
    ]);
    let record = Record::new(
        "algorithm.edited",
        say!["changed ", fields, " of ", judge::named(&entry)],
    );
    log.record(record.about(id).values(json!(before), json!(text)));
    log.close_store(store, entry).await
}

pub async fn remove(caller: &Caller, id: Id) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    let entry = entry_details::find(&mut store, id, Some(Rule::AlgorithmDelete))
        .await?
        .entry;
    store.require(Rule::AlgorithmDelete)?;
    if entry.status != Status::Removed {
        entries::set_status(&mut store.db, id, Status::Removed, store.now).await?;
        let record = Record::new(
            "algorithm.removed",
            say![
                "removed ",
                judge::named(&entry),
                " from the algorithm store"
            ],
        );
        log.record(record.about(id).values(
            json!({"status": entry.status}),
            json!({"status": Status::Removed}),
        ));
        if store.sees(entry.status) {
            log.caution(judge::consequence(&entry, Status::Removed));
        }
    }
    if entry.status == Status::Approved && store.sees(entry.status) {
        let uses;
        (store, uses) = store.uses_of(&entry.digest).await?;
        if !uses.is_empty() {
            log.caution(in_use(uses));
        }
    }
    log.close_store(store, ()).await
}

fn in_use(uses: Vec<Use>) -> Sentence {
    let more = uses.len().saturating_sub(MOST_USES_NAMED);
    let named = uses
        .into_iter()
        .take(MOST_USES_NAMED)
        .map(|one| match one.waiting_runs {
            0 => say![one.computation, " in ", one.workspace],
            runs => say![
                one.computation,
                " in ",
                one.workspace,
                format!(" ({} waiting)", counted(runs, "run"))
            ],
        });
    let all = Draft::list(
        named.chain((more > 0).then(|| say![format!("{more} more")])),
        "and",
    );
    Names::default().sentence(&say![
        "Of the computations that you know of, this code is used by ",
        all,
        "."
    ])
}

/// Adds or removes a maintainer of the entry's name.
pub async fn set_maintainer(
    caller: &Caller,
    id: Id,
    handle: &Handle,
    maintains: bool,
) -> Result<Pending<()>> {
    let (mut store, mut log) = open(caller).await?;
    let entry_details = entry_details::find(&mut store, id, Some(Rule::AlgorithmDelete)).await?;
    entry_details.case.maintain(&store.me)?;
    let entry = &entry_details.entry;
    let person = named(&mut store, handle).await?;
    let listed = entry_details
        .maintainers
        .iter()
        .find(|(row, _)| person.as_ref().is_some_and(|one| one.who.id == row.person));
    let (event, before, after, deed, subject) = match (listed, maintains) {
        (Some(_), true) | (None, false) => return log.close_store(store, ()).await,
        (Some((row, _)), false) if row.first_submitter => {
            return Err(Error::conflict(
                "Whoever first submitted under a name stays its maintainer.",
            ));
        }
        (Some((row, known)), false) => {
            entries::remove_maintainers(&mut store.db, &entry.name_key, &[row.person], store.now)
                .await?;
            let deed = say![
                "removed ",
                mention(&known.who),
                " as a maintainer of ",
                entry.link()
            ];
            (
                "algorithm.maintainer_removed",
                true,
                false,
                deed,
                row.person,
            )
        }
        (None, true) => {
            let person = person.filter(|known| known.facts.grant.is_some());
            let who = person
                .ok_or_else(|| Error::unknown("store user").at("username"))?
                .who;
            if entry_details.maintainers.len() >= MOST_MAINTAINERS {
                return Err(Error::conflict(format!(
                    "A name has at most {MOST_MAINTAINERS} maintainers."
                )));
            }
            entries::add_maintainer(&mut store.db, &entry.name_key, who.id, false, store.now)
                .await?;
            let deed = say!["made ", mention(&who), " a maintainer of ", entry.link()];
            ("algorithm.maintainer_added", false, true, deed, who.id)
        }
    };
    let record = Record::new(event, deed)
        .about(subject)
        .self_grant(maintains && store.me.is(subject));
    log.record(record.values(json!({"maintainer": before}), json!({"maintainer": after})));
    log.close_store(store, ()).await
}

/// The first to use a name becomes its maintainer.
async fn claim(store: &mut StoreView<'_>, name: &str) -> Result<()> {
    let key = entries::name_key(name);
    let me = store.my_id()?;
    let maintainers = entries::maintainers(&mut store.db, &[&key], store.now).await?;
    let maintainers: Vec<Id> = maintainers
        .iter()
        .map(|maintainer| maintainer.person)
        .collect();
    review::use_name(&store.me, &maintainers).map_err(|refusal| Error::from(refusal).at("name"))?;
    if maintainers.is_empty() {
        entries::add_maintainer(&mut store.db, &key, me, true, store.now).await?;
    }
    Ok(())
}

/// An invisible character would let a name pass for one that others maintain.
fn name(text: &str) -> Result<String> {
    if text.contains(input::is_invisible) {
        Err(Error::invalid("name", "Remove the invisible characters."))
    } else {
        input::name(text)
    }
}

/// Executors hand this to a container runtime, so it holds nothing that a shell or an option parser
/// would read.
fn image(text: &str, digest: &str) -> Result<String> {
    let image = input::line("image", text, IMAGE_CHARS)?;
    let (name, pin) = image
        .split_once('@')
        .map_or((image.as_str(), None), |(name, pin)| (name, Some(pin)));
    let plain = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"._-:/".contains(&byte));
    if !plain
        || !name.starts_with(|first: char| first.is_ascii_alphanumeric())
        || name.contains("//")
    {
        return Err(Error::invalid(
            "image",
            "Write an image reference, such as registry.example.org/team/mean:1.2.",
        ));
    }
    if pin.is_some_and(|pin| !pin.eq_ignore_ascii_case(digest)) {
        return Err(Error::invalid(
            "image",
            "The digest after the @ differs from the entry's. Leave it out.",
        ));
    }
    Ok(image)
}

pub(super) fn code_url(text: &str) -> Result<String> {
    let url = Url::parse(&input::line("code_url", text, CODE_URL_CHARS)?).ok();
    let plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
    };
    let complaint =
        "Write an address that starts with https:// or http:// and holds no user name or password.";
    url.filter(plain)
        .map(String::from)
        .ok_or_else(|| Error::invalid("code_url", complaint))
}
