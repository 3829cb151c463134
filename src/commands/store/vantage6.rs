//! Checks and keeps what vantage6 says of an entry, as part of submitting or editing it.

use std::collections::HashSet;

use serde_json::Value;

use super::{entries::code_url, judge};
use crate::{
    access::views::store::{StoreView, vantage6::image_name},
    commands::prelude::*,
    db::store::{
        entries::{self, Entry},
        vantage6::{self, Argument, Details, Function},
    },
};

const DETAILS_BYTES: usize = 128 * 1024;
/// Of functions, and of a function's arguments, databases and visualizations.
const MOST_ITEMS: usize = 100;
const NAME_CHARS: usize = 200;
const VERSION_CHARS: usize = 50;

/// For a caller who has been found to submit or edit the entry. A change counts as an edit, so a
/// verdict on what stood there before is refused.
pub(super) async fn describe(
    store: &mut StoreView<'_>,
    log: &mut Log,
    entry: Entry,
    details: Option<Details>,
) -> Result<Entry> {
    let Some(details) = details else {
        return Ok(entry);
    };
    if image_name(&entry).is_none() {
        return Err(Error::invalid(
            "vantage6",
            "vantage6 runs images, and this entry has none.",
        ));
    }
    let details = checked(details)?;
    let before = vantage6::details_of(&mut store.db, entry.id).await?;
    if before.as_ref() == Some(&details) {
        return Ok(entry);
    }
    vantage6::set_details(&mut store.db, entry.id, &details).await?;
    let deed = say!["described the vantage6 functions of ", judge::named(&entry)];
    let record = Record::new("algorithm.described", deed).about(entry.id);
    log.record(record.values(json!(before), json!(details)));
    entries::edit(&mut store.db, entry.id, &entry.text(), store.now).await
}

fn checked(mut details: Details) -> Result<Details> {
    details.vantage6_version =
        input::line("vantage6_version", &details.vantage6_version, VERSION_CHARS)?;
    if let Some(url) = &mut details.documentation_url {
        *url = code_url(url).map_err(|error| error.at("documentation_url"))?;
    }
    check_count("functions", details.functions.len())?;
    check_names(
        "functions",
        details.functions.iter().map(|function| &function.name),
    )?;
    for (place, function) in details.functions.iter_mut().enumerate() {
        check_function(&format!("functions[{place}]"), function)?;
    }
    let json = json!(details);
    if json.to_string().len() > DETAILS_BYTES {
        return Err(Error::invalid(
            "functions",
            "These are larger than the limit of 128 KiB.",
        ));
    }
    check_texts("", &json)?;
    Ok(details)
}

fn check_function(field: &str, function: &mut Function) -> Result<()> {
    if !function.complete_types() {
        return Err(Error::invalid(
            field,
            "Give a `type` (4.x) or a `step_type` (5.x). If you give both, they must agree.",
        ));
    }
    let arguments = format!("{field}.arguments");
    check_count(&arguments, function.arguments.len())?;
    check_count(&format!("{field}.databases"), function.databases.len())?;
    check_count(
        &format!("{field}.ui_visualizations"),
        function.ui_visualizations.len(),
    )?;
    check_names(
        &arguments,
        function.arguments.iter().map(|argument| &argument.name),
    )?;
    for (place, argument) in function.arguments.iter().enumerate() {
        if let Some(complaint) = argument_fault(argument, &function.arguments) {
            return Err(Error::invalid(&format!("{arguments}[{place}]"), complaint));
        }
    }
    Ok(())
}

/// A default or a condition that is only half given would be kept, but not shown to reviewers.
fn argument_fault(argument: &Argument, all: &[Argument]) -> Option<&'static str> {
    let is_given = |value: &Option<Value>| value.as_ref().is_some_and(|value| value != "");
    if is_given(&argument.default_value) && !argument.has_default_value {
        return Some("A `default_value` needs `has_default_value`.");
    }
    match argument
        .conditional_on
        .as_deref()
        .filter(|name| !name.is_empty())
    {
        None if argument.conditional_operator.is_some()
            || is_given(&argument.conditional_value) =>
        {
            Some("A condition needs `conditional_on`.")
        }
        Some(_) if argument.conditional_operator.is_none() => {
            Some("A condition needs a `conditional_operator`.")
        }
        Some(name) if name == argument.name || all.iter().all(|other| other.name != name) => {
            Some("`conditional_on` must name another argument of this function.")
        }
        _ => None,
    }
}

fn check_count(field: &str, count: usize) -> Result<()> {
    if count > MOST_ITEMS {
        return Err(Error::invalid(field, format!("Give at most {MOST_ITEMS}.")));
    }
    Ok(())
}

/// A hub takes the first function with a name, so no two may be alike, or look alike.
fn check_names<'a>(field: &str, names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    for (place, name) in names.enumerate() {
        let field = format!("{field}[{place}].name");
        if !(1..=NAME_CHARS).contains(&name.len())
            || !name.bytes().all(|byte| byte.is_ascii_graphic())
        {
            return Err(Error::invalid(
                &field,
                format!(
                    "Write the name as in the code: 1 to {NAME_CHARS} ASCII characters, without spaces."
                ),
            ));
        }
        if !seen.insert(name) {
            return Err(Error::invalid(&field, format!("{name} is given twice.")));
        }
    }
    Ok(())
}

/// Every text, at any depth. One that changes its direction could read otherwise than it is kept.
fn check_texts(field: &str, value: &Value) -> Result<()> {
    let check = |text: &str| {
        if text.contains(|c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')) {
            return Err(Error::invalid(
                field,
                "Remove the characters that change the text's direction.",
            ));
        }
        input::prose(field, text).map(drop)
    };
    match value {
        Value::String(text) => check(text)?,
        Value::Array(items) => {
            for (place, item) in items.iter().enumerate() {
                check_texts(&format!("{field}[{place}]"), item)?;
            }
        }
        Value::Object(members) => {
            for (key, member) in members {
                check(key)?;
                check_texts(format!("{field}.{key}").trim_start_matches('.'), member)?;
            }
        }
        _ => {}
    }
    Ok(())
}
