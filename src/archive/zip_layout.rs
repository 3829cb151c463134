//! A zip names each file twice: before its data, and in a directory at the end. Unpackers read one or
//! the other. This checks that both say the same, and that nothing lies between the files.
//!
//! The offsets are those of PKWARE's APPNOTE, section 4.3.

use super::{Listing, MOST_FILES, damaged, names, refusal};
use crate::error::{Error, Result};

pub const END: &[u8] = b"PK\x05\x06";
const END_BYTES: usize = 22;
/// A comment of 64 KiB may follow the end, and `unzip` looks some way further back than that.
const SEARCHED_BYTES: usize = 128 << 10;

const ENCRYPTED: u16 = 0x41;
const SIZES_FOLLOW: u16 = 0x08;
const UTF8: u16 = 0x800;
const DEFLATE: u16 = 8;

const UNIX: usize = 3;
/// DOS, Windows under three numbers, and macOS. `unzip` takes no mode from these.
const OTHER_SYSTEMS: [usize; 5] = [0, 10, 11, 14, 19];
/// `unzip` skips a file that asks for more than version 4.6.
const NEWEST_VERSION: usize = 46;
/// The one internal attribute in use. Another makes `unzip` drop the mode.
const TEXT: u16 = 1;

const ZIP64: u16 = 0x0001;
const UNICODE_PATH: u16 = 0x7075;
/// Extra fields that can make a link of a file.
const LINKING: [u16; 3] = [0x000d, 0x6c78, 0x756e];

pub struct Record<'a> {
    pub name: &'a [u8],
    pub is_utf8: bool,
    pub is_deflated: bool,
    pub is_from_unix: bool,
    pub size: u32,
    pub attributes: u32,
    pub data: &'a [u8],
}

#[derive(Clone, Copy)]
struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn slice(self, at: usize, length: usize) -> Result<&'a [u8]> {
        self.0
            .get(at..at.saturating_add(length))
            .ok_or_else(|| damaged("it breaks off"))
    }

    fn number(self, at: usize, length: usize) -> Result<usize> {
        let bytes = self.slice(at, length)?.iter().rev();
        Ok(bytes.fold(0, |sum, byte| sum << 8 | usize::from(*byte)))
    }

    fn short(self, at: usize) -> Result<u16> {
        Ok(self.number(at, 2)? as u16)
    }
}

/// Where an unpacker would find the end of a zip.
pub fn end_of(content: &[u8]) -> Option<usize> {
    let skipped = content.len().saturating_sub(SEARCHED_BYTES);
    let position = content
        .split_at(skipped)
        .1
        .windows(END.len())
        .rposition(|window| window == END)?;
    Some(skipped + position)
}

fn no_zip64() -> Error {
    refusal(
        "This is a ZIP64, which only far larger archives need. Pack it again into a file, and not through a pipe.",
    )
}

/// In the order of the directory.
pub fn records(content: &[u8]) -> Result<Vec<Record<'_>>> {
    let zip = Bytes(content);
    let end = end_of(content).ok_or_else(|| damaged("it breaks off"))?;
    let count = zip.number(end + 10, 2)?;
    let start = zip.number(end + 16, 4)?;
    if zip.slice(end.saturating_sub(20), 4)? == b"PK\x06\x07" {
        return Err(no_zip64());
    }
    if count > 2 * MOST_FILES {
        return Err(Listing::too_many());
    }
    let is_whole = zip.number(end + 4, 4)? == 0
        && zip.number(end + 8, 2)? == count
        && start + zip.number(end + 12, 4)? == end
        && end + END_BYTES + zip.number(end + 20, 2)? == content.len();
    if !is_whole {
        return Err(damaged("its directory is not where it says"));
    }

    let mut records = Vec::new();
    let mut stretches = Vec::new();
    let mut at = start;
    for _ in 0..count {
        let (record, stretch, next) = record(zip, at)?;
        records.push(record);
        stretches.push(stretch);
        at = next;
    }
    stretches.sort_unstable();
    let covered = stretches
        .iter()
        .try_fold(0, |reached, (from, to)| (*from == reached).then_some(*to));
    if at != end || covered != Some(start) {
        return Err(damaged(
            "its files overlap, or it holds something that its directory leaves out",
        ));
    }
    Ok(records)
}

/// The directory's record at `at`, the stretch that its file takes, and where the next record is.
fn record(zip: Bytes<'_>, at: usize) -> Result<(Record<'_>, (usize, usize), usize)> {
    let (flags, method) = (zip.short(at + 8)?, zip.short(at + 10)?);
    let name = zip.slice(at + 46, zip.number(at + 28, 2)?)?;
    let extra = zip.slice(at + 46 + name.len(), zip.number(at + 30, 2)?)?;
    let next = at + 46 + name.len() + extra.len() + zip.number(at + 32, 2)?;
    require_harmless(extra, name)?;
    if flags & ENCRYPTED != 0 || ![0, DEFLATE].contains(&method) {
        return Err(refusal(format!(
            "{} is encrypted, or compressed with something other than Deflate.",
            names::quoted(name)
        )));
    }
    let system = zip.number(at + 5, 1)?;
    let is_usual = (system == UNIX || OTHER_SYSTEMS.contains(&system))
        && zip.number(at + 6, 1)? <= NEWEST_VERSION
        && zip.short(at + 36)? <= TEXT;
    if !is_usual {
        return Err(damaged("it was packed by an unusual program"));
    }

    let local = zip.number(at + 42, 4)?;
    let local_name = zip.slice(local + 30, zip.number(local + 26, 2)?)?;
    let local_extra = zip.slice(local + 30 + local_name.len(), zip.number(local + 28, 2)?)?;
    require_harmless(local_extra, name)?;
    let data_at = local + 30 + local_name.len() + local_extra.len();
    let data = zip.slice(data_at, zip.number(at + 20, 4)?)?;
    let mut data_end = data_at + data.len();
    // The checksum and both sizes.
    let mut sums_at = local + 14;
    if flags & SIZES_FOLLOW != 0 {
        sums_at = data_end
            + if zip.slice(data_end, 4)? == b"PK\x07\x08" {
                4
            } else {
                0
            };
        data_end = sums_at + 12;
    }
    let agrees = zip.slice(at, 4)? == b"PK\x01\x02"
        && zip.slice(local, 4)? == b"PK\x03\x04"
        && (zip.short(local + 6)?, zip.short(local + 8)?) == (flags, method)
        && local_name == name
        && zip.slice(sums_at, 12)? == zip.slice(at + 16, 12)?;
    if !agrees {
        return Err(damaged(format!(
            "its two records of {} differ",
            names::quoted(name)
        )));
    }
    let record = Record {
        name,
        is_utf8: flags & UTF8 != 0,
        is_deflated: method == DEFLATE,
        is_from_unix: system == UNIX,
        size: zip.number(at + 24, 4)? as u32,
        attributes: zip.number(at + 38, 4)? as u32,
        data,
    };
    Ok((record, (local, data_end), next))
}

fn require_harmless(extra: &[u8], name: &[u8]) -> Result<()> {
    let fields = Bytes(extra);
    let mut at = 0;
    while at + 4 <= extra.len() {
        let value = fields.slice(at + 4, fields.number(at + 2, 2)?)?;
        match fields.short(at)? {
            ZIP64 => return Err(no_zip64()),
            UNICODE_PATH if value.get(5..) != Some(name) => {
                return Err(damaged(format!(
                    "{} has a second name",
                    names::quoted(name)
                )));
            }
            id if LINKING.contains(&id) => return Err(super::not_a_file(name)),
            _ => at += 4 + value.len(),
        }
    }
    Ok(())
}
