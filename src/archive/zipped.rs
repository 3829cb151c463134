//! A zip.

use std::io::{self, Cursor, Read};

use flate2::bufread::DeflateDecoder;

use super::{Listing, damaged, names, not_a_file, refusal, zip_layout};
use crate::error::Result;

const KIND_BITS: u32 = 0o170_000;
const FILE: u32 = 0o100_000;
const FOLDER: u32 = 0o040_000;
/// The attributes of DOS for a volume's label and for a folder.
const DOS_NOT_A_FILE: u32 = 0x18;

pub fn read(content: &[u8], listing: &mut Listing) -> Result<()> {
    let records = zip_layout::records(content)?;
    for record in &records {
        if !record.name.is_ascii() && !record.is_utf8 {
            return Err(refusal(format!(
                "The zip does not say how the name {} is encoded, so unpackers would write different names. \
                 Rename it in ASCII, or send a tar.gz.",
                names::quoted(record.name)
            )));
        }
    }
    // The crate keeps only the last of two files with one name.
    let mut seen = names::Names::default();
    for record in records.iter().filter(|record| !record.name.ends_with(b"/")) {
        seen.file(record.name)?;
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(content)).map_err(damaged)?;
    for (index, record) in records.iter().enumerate() {
        let mode = record.attributes >> 16;
        match (mode & KIND_BITS, record.name.ends_with(b"/")) {
            (0 | FOLDER, true) => listing.folder(record.name, record.size.into())?,
            (0 | FILE, false) if record.attributes & DOS_NOT_A_FILE == 0 => {
                let file = archive.by_index(index).map_err(damaged)?;
                if file.name_raw() != record.name {
                    return Err(damaged("a folder is listed twice"));
                }
                let executable = record.is_from_unix && mode & 0o111 != 0;
                listing.file(record.name, executable, file)?;
            }
            _ => return Err(not_a_file(record.name)),
        }
        require_exact(record)?;
    }
    Ok(())
}

/// An unpacker that streams goes on where the compressed data ends, and could find a file there.
fn require_exact(record: &zip_layout::Record<'_>) -> Result<()> {
    let mut rest = record.data;
    let size = if record.is_deflated {
        let mut inflated = DeflateDecoder::new(&mut rest).take(u64::from(record.size) + 1);
        io::copy(&mut inflated, &mut io::sink()).map_err(damaged)?
    } else {
        std::mem::take(&mut rest).len() as u64
    };
    if size == u64::from(record.size) && rest.is_empty() {
        Ok(())
    } else {
        Err(damaged(format!(
            "{} is not as long as the zip says",
            names::quoted(record.name)
        )))
    }
}
