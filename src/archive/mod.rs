//! Reads an archive of code into the files that an unpacker would write. Unpackers disagree about
//! unusual archives, so any that could be read in two ways is refused.

mod names;
mod tarball;
pub mod text;
mod zip_layout;
mod zipped;

use std::io::{self, Read};

use sha2::{Digest, Sha256};

use self::{names::Names, text::Unread};
use crate::{
    error::{Error, Result},
    sentence::bytes,
};

pub const MOST_BYTES: u64 = 32 << 20;
pub const MOST_FILES: usize = 2000;
const MOST_UNPACKED: u64 = 128 << 20;
/// How many times its own size an archive may unpack to, unless that is little.
const MOST_EXPANSION: u64 = 100;
const LITTLE: u64 = 16 << 20;
/// Of all readable files together. They are held in memory until they are stored.
const MOST_TEXT: u64 = 16 << 20;

/// Formats by their first bytes, or for tar its mark, that would pass for a single file.
const OTHER_FORMATS: [(&str, usize, &[u8]); 6] = [
    ("an uncompressed tar", 257, b"ustar\0"),
    ("an uncompressed tar", 257, b"ustar  \0"),
    ("xz", 0, b"\xfd7zXZ\0"),
    ("bzip2", 4, b"1AY&SY"),
    ("Zstandard", 0, b"\x28\xb5\x2f\xfd"),
    ("7z", 0, b"7z\xbc\xaf\x27\x1c"),
];

pub struct Member {
    pub path: String,
    pub size: u64,
    pub digest: String,
    pub executable: bool,
    pub text: Result<String, Unread>,
}

fn refusal(cause: impl Into<String>) -> Error {
    Error::invalid("file", cause.into())
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    refusal(format!(
        "The archive is damaged, or could be unpacked in more than one way: {:.200}. Pack it again with zip or tar.",
        text::escaped(&cause)
    ))
}

fn not_a_file(path: &[u8]) -> Error {
    refusal(format!(
        "{} is a link or a special file. An archive holds only files and folders.",
        names::quoted(path)
    ))
}

/// In the order of their paths.
pub fn read(content: &[u8], filename: &str) -> Result<Vec<Member>> {
    let mut listing = Listing::for_archive_of(content.len() as u64);
    if content.starts_with(b"PK\x03\x04") || content.starts_with(zip_layout::END) {
        require_named(filename, "zip", &["zip", "whl", "pyz", "jar"])?;
        zipped::read(content, &mut listing)?;
    } else if zip_layout::end_of(content).is_some() {
        // Python would run the zip at its end, and not what the reviewer sees.
        return Err(damaged("it does not begin as a zip, and ends as one"));
    } else if content.starts_with(b"\x1f\x8b") {
        require_named(filename, "tar.gz", &["gz", "tgz"])?;
        tarball::read(content, &mut listing)?;
    } else {
        require_single(content, filename)?;
        listing.file(filename.as_bytes(), false, content)?;
    }
    if listing.members.is_empty() {
        return Err(refusal("The archive holds no file."));
    }
    listing
        .members
        .sort_by(|one, other| one.path.cmp(&other.path));
    Ok(listing.members)
}

/// Whoever goes by the name would read it another way: a shell runs the comment of a zip named `fit.sh`.
fn require_named(filename: &str, format: &str, endings: &[&str]) -> Result<()> {
    match filename.to_lowercase().rsplit_once('.') {
        Some((_, ending)) if !endings.contains(&ending) => Err(refusal(format!(
            "This is a {format}, and is named like something else. Give it a name that ends in .{format}."
        ))),
        _ => Ok(()),
    }
}

fn require_single(content: &[u8], filename: &str) -> Result<()> {
    for (format, at, mark) in OTHER_FORMATS {
        if content.get(at..).is_some_and(|rest| rest.starts_with(mark)) {
            return Err(refusal(format!(
                "This is {format}. Send a zip, a tar.gz or a single file."
            )));
        }
    }
    let name = filename.to_lowercase();
    if [".zip", ".gz", ".tgz", ".tar"]
        .iter()
        .any(|ending| name.ends_with(ending))
    {
        return Err(refusal(
            "The file is named like an archive, and is neither a zip nor a tar.gz.",
        ));
    }
    Ok(())
}

/// The files so far, held to the limits as they come.
struct Listing {
    members: Vec<Member>,
    names: Names,
    folders: usize,
    most_unpacked: u64,
    unpacked: u64,
    text: u64,
}

impl Listing {
    fn for_archive_of(size: u64) -> Self {
        Self {
            members: Vec::new(),
            names: Names::default(),
            folders: 0,
            most_unpacked: (size * MOST_EXPANSION).clamp(LITTLE, MOST_UNPACKED),
            unpacked: 0,
            text: 0,
        }
    }

    fn too_many() -> Error {
        refusal(format!(
            "An archive has at most {MOST_FILES} files, and as many folders."
        ))
    }

    fn too_large(&self) -> Error {
        refusal(format!(
            "It unpacks to more than {}. The limit is {MOST_EXPANSION} times the archive's size, and between {} and {}.",
            bytes(self.most_unpacked),
            bytes(LITTLE),
            bytes(MOST_UNPACKED)
        ))
    }

    fn folder(&mut self, path: &[u8], size: u64) -> Result<()> {
        self.folders += 1;
        if self.folders > MOST_FILES {
            return Err(Self::too_many());
        }
        if size > 0 {
            return Err(damaged(format!(
                "the folder {} has content of its own",
                names::quoted(path)
            )));
        }
        self.names.folder(path)
    }

    fn file(&mut self, path: &[u8], executable: bool, content: impl Read) -> Result<()> {
        if self.members.len() == MOST_FILES {
            return Err(Self::too_many());
        }
        let path = self.names.file(path)?;
        let mut content = content.take(self.most_unpacked - self.unpacked + 1);
        let mut start = Vec::new();
        (&mut content)
            .take(text::MOST_BYTES + 1)
            .read_to_end(&mut start)
            .map_err(damaged)?;
        let mut hasher = Sha256::new_with_prefix(&start);
        let size = start.len() as u64 + io::copy(&mut content, &mut hasher).map_err(damaged)?;
        self.unpacked += size;
        if self.unpacked > self.most_unpacked {
            return Err(self.too_large());
        }
        let text = text::decode(start);
        self.text += if text.is_ok() { size } else { 0 };
        if self.text > MOST_TEXT {
            return Err(refusal(format!(
                "An archive has at most {} of text to read.",
                bytes(MOST_TEXT)
            )));
        }
        let digest = format!("sha256:{}", hex::encode(hasher.finalize()));
        self.members.push(Member {
            path,
            size,
            digest,
            executable,
            text,
        });
        Ok(())
    }
}
