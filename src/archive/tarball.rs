//! A tar.gz. Headers that describe the next one are read here and not by the `tar` crate, which would
//! take any size of them into memory, and pass over those that it does not know.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;
use tar::{Entry, EntryType, Header, PaxExtensions};

use super::{Listing, MOST_FILES, damaged, not_a_file};
use crate::error::Result;

const MOST_EXTENSION_BYTES: u64 = 16 << 10;
/// Headers and padding, for a file and a folder.
const OVERHEAD_BYTES: u64 = 8 << 10;
/// How the keys of extended headers begin that change neither a name nor a content.
const HARMLESS_KEYS: [&str; 15] = [
    "atime",
    "comment",
    "ctime",
    "gid",
    "gname",
    "mtime",
    "uid",
    "uname",
    "LIBARCHIVE.creationtime",
    "LIBARCHIVE.xattr.",
    "SCHILY.dev",
    "SCHILY.fflags",
    "SCHILY.ino",
    "SCHILY.nlink",
    "SCHILY.xattr.",
];

pub fn read(content: &[u8], listing: &mut Listing) -> Result<()> {
    let most = listing.most_unpacked + OVERHEAD_BYTES * MOST_FILES as u64;
    let mut stream = GzDecoder::new(content).take(most);
    let outcome = members(&mut stream, listing).and_then(|()| require_only_zeros(&mut stream));
    if stream.limit() == 0 {
        return Err(listing.too_large());
    }
    outcome?;
    require_only_zeros(stream.into_inner().into_inner())
}

/// Some unpackers stop at the end, and others go on.
fn require_only_zeros(rest: impl Read) -> Result<()> {
    let mut rest = BufReader::new(rest);
    loop {
        match rest.fill_buf().map_err(damaged)? {
            [] => return Ok(()),
            piece if piece.iter().any(|byte| *byte != 0) => {
                return Err(damaged("more follows after its end"));
            }
            piece => {
                let length = piece.len();
                rest.consume(length);
            }
        }
    }
}

fn members(stream: impl Read, listing: &mut Listing) -> Result<()> {
    let mut archive = tar::Archive::new(stream);
    let mut long_name: Option<Vec<u8>> = None;
    let mut is_extended = false;
    for entry in archive.entries().map_err(damaged)?.raw(true) {
        let mut entry = entry.map_err(|_| damaged("a header is not that of a tar"))?;
        require_plain(entry.header())?;
        let kind = entry.header().entry_type();
        if matches!(
            kind,
            EntryType::GNULongName | EntryType::XHeader | EntryType::XGlobalHeader
        ) {
            long_name = extension(&mut entry, kind)?;
            if is_extended || (kind == EntryType::XGlobalHeader && long_name.is_some()) {
                return Err(damaged("several extended headers describe one file"));
            }
            is_extended = kind != EntryType::XGlobalHeader;
            continue;
        }
        is_extended = false;
        let short_name = entry.header().path_bytes().into_owned();
        let path = long_name.take().unwrap_or_else(|| short_name.clone());
        let size = entry.size();
        match kind {
            EntryType::Directory => listing.folder(&path, size)?,
            // Python takes this old spelling for a folder, whatever the long name says.
            EntryType::Regular
                if short_name.ends_with(b"/") && entry.header().as_old().linkflag == [0] =>
            {
                return Err(damaged("a file is named like a folder"));
            }
            EntryType::Regular => {
                let executable = entry.header().mode().map_err(damaged)? & 0o111 != 0;
                listing.file(&path, executable, &mut entry)?;
            }
            _ => return Err(not_a_file(&path)),
        }
    }
    if is_extended {
        Err(damaged("it breaks off"))
    } else {
        Ok(())
    }
}

fn require_plain(header: &Header) -> Result<()> {
    // Where the other format has the start of the path, which some unpackers read in both.
    let is_gnu = header
        .as_gnu()
        .is_some_and(|gnu| gnu.atime.starts_with(&[0]));
    let is_octal = header
        .as_old()
        .size
        .iter()
        .all(|byte| b"01234567 \0".contains(byte));
    if (is_gnu || header.as_ustar().is_some()) && is_octal {
        Ok(())
    } else {
        Err(damaged("a header is not in the ustar, pax or GNU format"))
    }
}

/// The name that it gives to the next file, if any.
fn extension(entry: &mut Entry<'_, impl Read>, kind: EntryType) -> Result<Option<Vec<u8>>> {
    if entry.size() > MOST_EXTENSION_BYTES {
        return Err(damaged("an extended header has more than 16 KiB"));
    }
    let mut content = Vec::new();
    io::copy(entry, &mut content).map_err(damaged)?;
    if kind == EntryType::GNULongName {
        return Ok(Some(content.strip_suffix(&[0]).unwrap_or(&content).into()));
    }
    let mut path = None;
    for record in PaxExtensions::new(&content) {
        let record = record.map_err(damaged)?;
        match record.key().map_err(damaged)? {
            "path" if path.is_none() => path = Some(record.value_bytes().into()),
            // It goes with a link, which is refused by its name.
            "linkpath" => {}
            key if HARMLESS_KEYS.iter().any(|start| key.starts_with(start)) => {}
            key => return Err(damaged(format!("an extended header sets {key}"))),
        }
    }
    Ok(path)
}
