//! The names in an archive: each leads to one place inside the folder, on any file system.

use std::collections::{HashMap, HashSet};

use icu_normalizer::ComposingNormalizerBorrowed;

use super::{refusal, text};
use crate::error::Result;

const PATH_BYTES: usize = 512;
const PART_BYTES: usize = 255;
const MOST_PARTS: usize = 32;

#[derive(Default)]
pub struct Names {
    files: HashSet<String>,
    /// How each is spelled.
    folders: HashMap<String, String>,
}

pub fn quoted(path: &[u8]) -> String {
    format!("“{:.200}”", text::escaped(&String::from_utf8_lossy(path)))
}

/// What is left of a path on a file system that ignores case and how accents are composed.
fn key(path: &str) -> String {
    let folded = path.to_uppercase().to_lowercase();
    ComposingNormalizerBorrowed::new_nfc()
        .normalize(&folded)
        .into_owned()
}

fn checked(raw: &[u8]) -> Result<&str> {
    let refuse = |cause: &str| Err(refusal(format!("The name {} {cause}.", quoted(raw))));
    let Ok(path) = str::from_utf8(raw) else {
        return refuse("is not UTF-8");
    };
    let path = path.strip_prefix("./").unwrap_or(path);
    let parts = || path.split('/');
    // `unzip` takes ";1" for a version, and drops it.
    let has_version = |part: &str| {
        part.rsplit_once(';')
            .is_some_and(|(_, rest)| rest.bytes().all(|byte| byte.is_ascii_digit()))
    };
    if path.starts_with('/') || parts().any(|part| part == "..") {
        refuse("leads out of the folder")
    } else if path.contains(|letter| text::is_hidden(letter) || "\\:\t\n".contains(letter)) {
        refuse("holds a backslash, a colon or an invisible character")
    } else if parts().any(|part| part.is_empty() || part.ends_with(['.', ' ']) || has_version(part))
    {
        refuse("has a part that is empty, or that ends in a dot, a space or a version such as ;1")
    } else if path.len() > PATH_BYTES
        || parts().count() > MOST_PARTS
        || parts().any(|part| part.len() > PART_BYTES)
    {
        refuse(&format!(
            "is too long: a path has at most {PATH_BYTES} bytes and {MOST_PARTS} parts, of {PART_BYTES} bytes each"
        ))
    } else {
        Ok(path)
    }
}

impl Names {
    pub fn file(&mut self, raw: &[u8]) -> Result<String> {
        let path = checked(raw)?;
        if let Some((folder, _)) = path.rsplit_once('/') {
            self.enter(folder)?;
        }
        let key = key(path);
        if self.folders.contains_key(&key) || !self.files.insert(key) {
            return Self::twice(path);
        }
        Ok(path.into())
    }

    pub fn folder(&mut self, raw: &[u8]) -> Result<()> {
        match raw.strip_suffix(b"/").unwrap_or(raw) {
            b"." => Ok(()),
            raw => self.enter(checked(raw)?),
        }
    }

    fn enter(&mut self, folder: &str) -> Result<()> {
        let outer = folder
            .match_indices('/')
            .map(|(slash, _)| folder.split_at(slash).0);
        for path in outer.chain([folder]) {
            let key = key(path);
            if self.files.contains(&key)
                || self.folders.entry(key).or_insert_with(|| path.into()) != path
            {
                return Self::twice(path);
            }
        }
        Ok(())
    }

    fn twice<T>(path: &str) -> Result<T> {
        Err(refusal(format!(
            "The name {} is used twice. Names that differ only in case count as one.",
            quoted(path.as_bytes())
        )))
    }
}
