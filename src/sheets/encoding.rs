//! Turns the bytes of a text file into text, and asks where the code page is uncertain.

use std::{borrow::Cow, collections::HashSet};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{quoted, refuse};
use crate::error::{Error, Result};

/// The usual ones, with their names for people. Any label of the WHATWG Encoding Standard is taken.
pub const CODE_PAGES: [(&str, &str); 15] = [
    ("windows-1252", "Western European"),
    ("windows-1250", "Central European"),
    ("windows-1251", "Cyrillic"),
    ("windows-1253", "Greek"),
    ("windows-1254", "Turkish"),
    ("windows-1255", "Hebrew"),
    ("windows-1256", "Arabic"),
    ("windows-1257", "Baltic"),
    ("windows-1258", "Vietnamese"),
    ("windows-874", "Thai"),
    ("Shift_JIS", "Japanese"),
    ("GBK", "Simplified Chinese"),
    ("Big5", "Traditional Chinese"),
    ("EUC-KR", "Korean"),
    ("macintosh", "Western European, Mac"),
];

/// The detector is believed once it has seen this many bytes outside ASCII, in values that differ.
const ENOUGH_EVIDENCE: usize = 40;
const MOST_VALUES_SAMPLED: usize = 2000;
const SAMPLED_BYTES_OF_VALUE: usize = 200;

/// The text, and a remark if its code page was guessed. A file that shows itself to be Unicode
/// needs no label.
pub fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, Option<String>)> {
    let unknown = || {
        Error::invalid(
            "encoding",
            "There is no such encoding. Name one such as windows-1252.",
        )
    };
    let named =
        label.map(|label| Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown));
    let named = named.transpose()?;
    if let Some((marked, length)) =
        Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes).map(|found| (found, 0)))
    {
        return Ok((
            strictly(bytes.get(length..).unwrap_or_default(), marked)?,
            None,
        ));
    }
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Ok((text.into(), None));
    }
    if bytes.iter().take(1000).any(|byte| (1..=8).contains(byte)) || bytes.starts_with(b"%PDF") {
        return Err(refuse(
            "This is neither CSV nor XLSX. Save it as one of the two.",
        ));
    }
    match named {
        Some(encoding) => Ok((strictly(bytes, encoding)?, None)),
        None => guess(bytes),
    }
}

/// Headers are mostly ASCII, which in UTF-16 has a zero as every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(500);
    let little = pairs().filter(|pair| matches!(pair, [1..=255, 0])).count();
    let big = pairs().filter(|pair| matches!(pair, [0, 1..=255])).count();
    (little.max(big) * 3 > pairs().count()).then_some(if little > big {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

fn strictly<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> Result<Cow<'a, str>> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if !damaged {
        return Ok(text);
    }
    let (row, value) = first_value(&text, |c| c == char::REPLACEMENT_CHARACTER).unwrap_or_default();
    Err(refuse(format!(
        "Row {row} has a character that is not valid {}, in {value}. Type it again, and save the file as CSV UTF-8.",
        encoding.name()
    )))
}

fn guess(bytes: &[u8]) -> Result<(Cow<'_, str>, Option<String>)> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut seen = HashSet::new();
    let values = bytes
        .split(|byte| b",;\t\r\n".contains(byte))
        .filter(|value| !value.is_ascii());
    for value in values.filter(|value| value.len() <= SAMPLED_BYTES_OF_VALUE) {
        if seen.len() < MOST_VALUES_SAMPLED && seen.insert(value) {
            detector.feed(value, false);
            detector.feed(b"\n", false);
        }
    }
    // A code page's bytes are valid UTF-8 only by rare chance, so this is UTF-8 with a stray byte.
    if seen
        .iter()
        .filter(|value| std::str::from_utf8(value).is_ok())
        .count()
        * 3
        >= seen.len()
    {
        return Ok((strictly(bytes, UTF_8)?, None));
    }
    let likeliest = detector.guess(None, Utf8Detection::Deny);
    let text = strictly(bytes, likeliest)?;
    let sample = seen.iter().copied().collect::<Vec<_>>().join(&b'\n');
    let evidence = sample.iter().filter(|byte| !byte.is_ascii()).count();
    let sure = evidence >= ENOUGH_EVIDENCE || is_plainly_latin(&sample, likeliest);
    let shown = first_value(&text, is_doubtful).or_else(|| first_value(&text, |c| !c.is_ascii()));
    let (row, value) = shown.unwrap_or_default();
    let name = likeliest.name();
    let known = CODE_PAGES.iter().find(|(label, _)| *label == name);
    let name = known.map_or_else(
        || name.to_owned(),
        |(_, language)| format!("{language} ({name})"),
    );
    if !sure {
        return Err(Error::invalid(
            "encoding",
            format!(
                "The file is not in UTF-8, and has too few special letters to tell its code page. As {name}, \
                 row {row} has {value}. Choose the encoding, or save the file as CSV UTF-8."
            ),
        ));
    }
    Ok((
        text,
        Some(format!(
            "The file was read as {name}, so row {row} has {value}. If not, choose the encoding."
        )),
    ))
}

/// Not among the characters that the Western, Central European and Turkish code pages agree on.
fn is_doubtful(c: char) -> bool {
    !c.is_ascii() && !"\u{a0}’–ßáâäçéëíîóôöúüšÁÂÄÇÉËÍÎÓÔÖÚÜŠ".contains(c)
}

/// A few letters suffice if none is doubtful, or if they look Western and at most half are.
fn is_plainly_latin(sample: &[u8], likeliest: &'static Encoding) -> bool {
    let text = likeliest.decode_without_bom_handling(sample).0;
    let special = text.chars().filter(|c| !c.is_ascii()).count();
    let doubtful: Vec<char> = text.chars().filter(|c| is_doubtful(*c)).collect();
    // Turkish read as Western turns into these Icelandic letters.
    let western = |c: &char| c.is_alphabetic() && !"ðþýÐÞÝ".contains(*c);
    doubtful.is_empty()
        || (likeliest == WINDOWS_1252
            && doubtful.len() * 2 <= special
            && doubtful.iter().all(western))
}

/// The line and the value in which such a character first appears.
fn first_value(text: &str, is: fn(char) -> bool) -> Option<(usize, String)> {
    let mut lines = text
        .split(if text.contains('\n') { '\n' } else { '\r' })
        .zip(1..);
    let (row, value) = lines.find_map(|(line, row)| {
        Some((
            row,
            line.split([',', ';', '\t']).find(|it| it.contains(is))?,
        ))
    })?;
    Some((row, quoted(value.trim().trim_matches('"'))))
}
