//! Image references, as far as they can be understood without asking a registry.

use std::str::FromStr;

use serde::Deserialize;

use crate::{db::store::entries::Entry, input::Digest};

/// `NAME` or `NAME@DIGEST`. The name includes the registry and the tag.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Image {
    pub name: String,
    pub digest: Option<Digest>,
}

impl FromStr for Image {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, digest) = match text.split_once('@') {
            Some((name, digest)) => (name, Some(digest.parse()?)),
            None => (text, None),
        };
        if name.is_empty() {
            return Err(
                "Write an image reference, such as registry.example.org/team/mean:1.2.".into(),
            );
        }
        Ok(Self {
            name: name.into(),
            digest,
        })
    }
}

impl TryFrom<String> for Image {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Image {
    /// Whether the entry has this name, and this digest if one is given.
    pub fn matches(&self, entry: &Entry) -> bool {
        image_name(entry).is_some_and(|name| without_latest(name) == without_latest(&self.name))
            && self
                .digest
                .as_deref()
                .is_none_or(|digest| digest == entry.digest)
    }
}

/// An image without a tag has the tag `latest`.
fn without_latest(name: &str) -> &str {
    name.strip_suffix(":latest").unwrap_or(name)
}

/// Without any digest, since a vantage6 server appends that itself.
pub fn image_name(entry: &Entry) -> Option<&str> {
    entry.image.as_ref()?.split('@').next()
}
