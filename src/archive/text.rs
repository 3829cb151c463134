//! Which files can be shown as text, and which of their characters a reader would miss.

use crate::{input, policy::vocabulary};

pub const MOST_BYTES: u64 = 512 << 10;
const MOST_LINES: usize = 20_000;

vocabulary! {
    /// Why a file is not shown.
    Unread {
        Binary = "binary", "It is binary";
        Huge = "huge", "It has more than 512 KiB or 20,000 lines";
        Undecodable = "undecodable", "It is not UTF-8, or says that it is in another encoding";
    }
}

/// `start` is the whole file, or more of it than can be shown.
pub fn decode(start: Vec<u8>) -> Result<String, Unread> {
    if start.contains(&0) {
        return Err(Unread::Binary);
    }
    if start.len() as u64 > MOST_BYTES {
        return Err(Unread::Huge);
    }
    let text = String::from_utf8(start).map_err(|_| Unread::Undecodable)?;
    if text.lines().count() > MOST_LINES {
        Err(Unread::Huge)
    } else if text.lines().take(2).any(names_another_encoding) {
        Err(Unread::Undecodable)
    } else {
        Ok(text)
    }
}

/// Python and Ruby obey such a comment, and in UTF-7 what looks like a comment can be code.
fn names_another_encoding(line: &str) -> bool {
    let Some((_, comment)) = line.split_once('#') else {
        return false;
    };
    let mut named = comment.split("coding").skip(1).filter_map(|rest| {
        let is_part = |letter: char| letter.is_alphanumeric() || "-_.".contains(letter);
        rest.strip_prefix([':', '='])?
            .trim_start()
            .split(|letter| !is_part(letter))
            .next()
    });
    named.any(|name| {
        !["", "utf-8", "utf_8", "utf8", "ascii", "us-ascii"].contains(&&*name.to_lowercase())
    })
}

/// At every line that has an ending.
pub fn has_windows_endings(text: &str) -> bool {
    text.contains('\n') && text.matches("\r\n").count() == text.matches('\n').count()
}

/// It shows as nothing or as a plain space, or it moves other characters.
pub fn is_hidden(letter: char) -> bool {
    !matches!(letter, ' ' | '\t' | '\n')
        && (letter.is_control()
            || letter.is_whitespace()
            || input::is_invisible(letter)
            || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{fff9}'..='\u{fffb}'))
}

pub fn code_point(letter: char) -> String {
    format!("U+{:04X}", u32::from(letter))
}

/// For a message of one line.
pub fn escaped(text: &str) -> String {
    let spelled = |letter: char| {
        if is_hidden(letter) || letter.is_control() {
            format!("<{}>", code_point(letter))
        } else {
            letter.into()
        }
    };
    text.chars().map(spelled).collect()
}
