//! An entry beside the last approved version, word by word.

use std::time::Duration;

use similar::{ChangeTag, TextDiff};

use crate::access::views::store::Entry;

/// After this, the marks get coarser instead of the page slower.
const TIME_FOR_ONE_FIELD: Duration = Duration::from_millis(200);

pub struct Row {
    pub label: &'static str,
    pub changed: bool,
    pub earlier: Vec<Span>,
    pub later: Vec<Span>,
}

pub struct Span {
    pub text: String,
    /// Only this side has it.
    pub marked: bool,
}

pub fn rows(earlier: &Entry, later: &Entry) -> Vec<Row> {
    let fields = |entry: &Entry| {
        [
            entry.image.clone().unwrap_or_default(),
            entry.digest.clone(),
            entry.code_url.clone().unwrap_or_default(),
            entry.description.clone(),
        ]
    };
    let pairs = fields(earlier).into_iter().zip(fields(later));
    ["Image", "Digest", "Link", "Description"]
        .into_iter()
        .zip(pairs)
        .filter(|(_, (old, new))| !old.is_empty() || !new.is_empty())
        .map(|(label, (old, new))| row(label, &old, &new))
        .collect()
}

fn row(label: &'static str, old: &str, new: &str) -> Row {
    let mut row = Row {
        label,
        changed: old != new,
        earlier: Vec::new(),
        later: Vec::new(),
    };
    for change in TextDiff::configure()
        .timeout(TIME_FOR_ONE_FIELD)
        .diff_words(old, new)
        .iter_all_changes()
    {
        if change.tag() != ChangeTag::Insert {
            extend(
                &mut row.earlier,
                change.value(),
                change.tag() == ChangeTag::Delete,
            );
        }
        if change.tag() != ChangeTag::Delete {
            extend(
                &mut row.later,
                change.value(),
                change.tag() == ChangeTag::Insert,
            );
        }
    }
    row
}

/// Marked words with only a space between them get one mark.
fn extend(spans: &mut Vec<Span>, text: &str, marked: bool) {
    if marked
        && let [.., before, gap] = spans.as_mut_slice()
        && before.marked
        && gap.text == " "
    {
        before.text.push(' ');
        spans.pop();
    }
    match spans.last_mut() {
        Some(last) if last.marked == marked => last.text.push_str(text),
        _ => spans.push(Span {
            text: text.into(),
            marked,
        }),
    }
}
