//! Looks at what lies under the prefix, so that an admin can pick what to register.
//!
//! It goes level by level, so that the top of a storage too large to report is still whole.

use std::collections::VecDeque;

use anyhow::anyhow;
use remit_policy::storage::{GROUP_PARTS, SCHEMA};

use crate::{
    Gate,
    backend::{self, Entry, Span},
    protocol::{Finding, FindingKind, MOST_FINDINGS, Survey},
};

/// So that one huge folder leaves room for the others.
const MOST_IN_ONE_FOLDER: usize = 2000;
/// Of all paths together.
const MOST_BYTES: usize = 3 << 20;
/// The second is that of TileDB before 2.4.
const MARKS_OF_AN_ARRAY: [&str; 2] = [SCHEMA, "__array_schema.tdb"];
const MARKS_OF_A_GROUP: [&str; 2] = ["__group/", "__tiledb_group.tdb"];

pub async fn take(gate: &Gate) -> anyhow::Result<Survey> {
    let mut survey = Survey {
        findings: Vec::new(),
        complete: true,
    };
    let mut room = Room {
        findings: MOST_FINDINGS - 1,
        bytes: MOST_BYTES,
    };
    let mut waiting = VecDeque::from([gate.prefix.clone()]);
    while let Some(folder) = waiting.pop_front() {
        let (mut entries, more) = contents(gate, &folder).await?;
        let name = |entry: &Entry| {
            entry
                .path()
                .strip_prefix(&folder)
                .unwrap_or_default()
                .to_owned()
        };
        let has = |marks: [&str; 2]| entries.iter().any(|entry| marks.contains(&&*name(entry)));
        let kind = if has(MARKS_OF_AN_ARRAY) {
            FindingKind::Array
        } else if has(MARKS_OF_A_GROUP) {
            FindingKind::Group
        } else {
            FindingKind::Folder
        };
        match kind {
            FindingKind::Array => entries.clear(),
            FindingKind::Group => entries.retain(|entry| !GROUP_PARTS.contains(&&*name(entry))),
            FindingKind::Folder | FindingKind::File => {}
        }
        survey.complete &= !more || kind == FindingKind::Array;
        for entry in entries {
            if !room.take(entry.path()) {
                survey.complete = false;
                break;
            }
            match entry {
                Entry::Folder(path) => waiting.push_back(path),
                Entry::Object(path, object) => survey.findings.push(Finding {
                    path,
                    kind: FindingKind::File,
                    bytes: Some(object.size),
                }),
            }
        }
        if folder != gate.prefix || kind != FindingKind::Folder {
            survey.findings.push(Finding {
                path: folder,
                kind,
                bytes: None,
            });
        }
    }
    Ok(survey)
}

struct Room {
    findings: usize,
    bytes: usize,
}

impl Room {
    fn take(&mut self, path: &str) -> bool {
        let fits = self.findings > 0 && self.bytes >= path.len();
        if fits {
            self.findings -= 1;
            self.bytes -= path.len();
        }
        fits
    }
}

/// What is directly in the folder, and whether there is more than that.
async fn contents(gate: &Gate, folder: &str) -> anyhow::Result<(Vec<Entry>, bool)> {
    let mut entries: Vec<Entry> = Vec::new();
    loop {
        let after = entries.last().map(Entry::end).unwrap_or_default();
        let span = Span {
            prefix: folder,
            after: &after,
            by_folder: true,
            most: backend::MOST_LISTED,
        };
        let listed = gate
            .backend
            .list(span)
            .await
            .map_err(|error| anyhow!(backend::cause(&error)))?;
        let has_ended = !listed.more || listed.entries.is_empty();
        entries.extend(listed.entries);
        if has_ended || entries.len() >= MOST_IN_ONE_FOLDER {
            entries.retain(|entry| entry.path() != folder && gate.holds(entry.path()));
            return Ok((entries, listed.more));
        }
    }
}
