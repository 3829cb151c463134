//! CSV and its relatives.

use super::{Headings, Row, SHEET_COLUMNS, SHEET_ROWS, Table, refuse, table::Collector, too_large};
use crate::error::{Error, Result};

const SEPARATORS: [u8; 4] = *b",;\t|";
const SAMPLE_BYTES: usize = 64 * 1024;
const SAMPLE_ROWS: usize = 20;

pub fn read(text: &str, headings: Headings) -> Result<Table> {
    let (separator, text) = declared(text).unwrap_or_else(|| (likeliest(text, headings), text));
    let mut collector = Collector::new(headings);
    for row in rows(&regular(text, separator)?, separator) {
        if !collector.add(row?)? {
            break;
        }
    }
    collector.finish()?.ok_or_else(|| headings.missing())
}

/// Excel's `sep=;`, a line that it does not show and that therefore is not counted as a row.
fn declared(text: &str) -> Option<(u8, &str)> {
    let (line, rest) = text.split_once(['\r', '\n'])?;
    let rest = if text.get(line.len()..)?.starts_with("\r\n") {
        rest.get(1..)?
    } else {
        rest
    };
    let (word, separator) = line.trim_start_matches('"').split_once('=')?;
    let separator = separator.bytes().next().filter(u8::is_ascii)?;
    word.eq_ignore_ascii_case("sep")
        .then_some((separator, rest))
}

/// The separator under which the header names the most columns.
fn likeliest(text: &str, headings: Headings) -> u8 {
    let sample = text
        .get(..text.floor_char_boundary(SAMPLE_BYTES))
        .unwrap_or_default();
    let score = |separator: &u8| {
        let filled = rows(sample.as_bytes(), *separator)
            .flatten()
            .filter(|row| !row.cells.is_empty());
        filled
            .take(SAMPLE_ROWS)
            .map(|row| headings.score(&row))
            .max()
    };
    SEPARATORS
        .into_iter()
        .rev()
        .max_by_key(score)
        .unwrap_or(b',')
}

fn rows(text: &[u8], separator: u8) -> impl Iterator<Item = Result<Row>> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text);
    reader.into_records().zip(1..).map(|(record, number)| {
        let mut row = Row {
            number,
            cells: Vec::new(),
        };
        for (column, text) in record.map_err(Error::internal)?.iter().enumerate() {
            row.push(column, text, false);
        }
        Ok(row)
    })
}

/// Does what the parser does not: it keeps empty lines, so that rows are numbered as in a
/// spreadsheet, allows spaces before a quote, and refuses a quote left open, which would swallow
/// the rows below it.
fn regular(text: &str, separator: u8) -> Result<Vec<u8>> {
    let mut out = Vec::with_capacity(text.len());
    let mut row = 1;
    let mut column = 0;
    let mut at_start = true;
    let mut bytes = text.bytes().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            _ if byte == separator => {
                column += 1;
                at_start = true;
                out.push(byte);
            }
            b'\r' if bytes.peek() == Some(&b'\n') => {}
            b'\r' | b'\n' => {
                row += 1;
                column = 0;
                at_start = true;
                out.extend(if out.last().is_none_or(|last| *last == b'\n') {
                    &b"\"\"\n"[..]
                } else {
                    b"\n"
                });
            }
            b' ' if at_start => {}
            b'"' if at_start => {
                at_start = false;
                if !copy_quoted(&mut bytes, &mut out, separator) {
                    return Err(refuse(format!(
                        "Row {row}, column {} opens a quote (\") that is not closed at the end of its value. \
                         Close it or remove it.",
                        super::column_letters(column)
                    )));
                }
            }
            _ => {
                at_start = false;
                out.push(byte);
            }
        }
        if row > SHEET_ROWS + 1 || column >= SHEET_COLUMNS {
            return Err(too_large(format!(
                "At row {row}, the file has more rows or columns than a spreadsheet holds: \
                 {SHEET_ROWS} by {SHEET_COLUMNS}."
            )));
        }
    }
    Ok(out)
}

/// False if the quote never closes, or takes in a line break and then closes in the middle of a
/// value.
fn copy_quoted(
    bytes: &mut std::iter::Peekable<std::str::Bytes<'_>>,
    out: &mut Vec<u8>,
    separator: u8,
) -> bool {
    let mut several_lines = false;
    out.push(b'"');
    while let Some(byte) = bytes.next() {
        out.push(byte);
        several_lines |= matches!(byte, b'\r' | b'\n');
        if byte == b'"' {
            match bytes.next_if_eq(&b'"') {
                Some(doubled) => out.push(doubled),
                None => {
                    return !several_lines
                        || bytes
                            .peek()
                            .is_none_or(|next| [separator, b'\r', b'\n', b' '].contains(next));
                }
            }
        }
    }
    false
}
