//! One file as numbered rows, with what was removed since the earlier version between them.

use std::time::Instant;

use similar::{Algorithm, ChangeTag, capture_diff_slices_deadline};

use super::colours::{self, Piece};

/// Unchanged lines that are kept on each side of one that matters.
const CONTEXT: usize = 3;

pub enum Row {
    Line(Line),
    /// So many unchanged lines.
    Folded(usize),
}

pub struct Line {
    /// The numbers in both versions. An added line lacks the first, and a removed one the second.
    pub earlier: Option<usize>,
    pub present: Option<usize>,
    pub tag: ChangeTag,
    pub pieces: Vec<Piece>,
}

impl Line {
    pub fn hidden_characters(&self) -> usize {
        self.pieces.iter().filter(|piece| piece.is_hidden()).count()
    }

    /// Its class, its sign, and that sign in words.
    pub fn marks(&self) -> (&'static str, &'static str, &'static str) {
        match self.tag {
            ChangeTag::Equal => ("", "", ""),
            ChangeTag::Insert => ("added", "+", "Added"),
            ChangeTag::Delete => ("removed", "−", "Removed"),
        }
    }
}

pub fn whole(path: &str, source: &str, deadline: Instant) -> Vec<Line> {
    let line = |(pieces, number)| Line {
        earlier: None,
        present: Some(number),
        tag: ChangeTag::Equal,
        pieces,
    };
    colours::lines(path, source, deadline)
        .into_iter()
        .zip(1..)
        .map(line)
        .collect()
}

/// From the deadline on, it marks more lines as changed than it would have to, and never fewer.
pub fn difference(path: &str, earlier: &str, present: &str, deadline: Instant) -> Vec<Line> {
    // With their endings, so that a change of those shows too.
    let old: Vec<&str> = earlier.split_inclusive('\n').collect();
    let new: Vec<&str> = present.split_inclusive('\n').collect();
    let steps = capture_diff_slices_deadline(Algorithm::Patience, &old, &new, Some(deadline));
    let new_pieces = colours::lines(path, present, deadline);
    let old_pieces = colours::lines(path, earlier, deadline);

    let mut lines = Vec::new();
    for change in steps.iter().flat_map(|step| step.iter_changes(&old, &new)) {
        let pieces = match (change.new_index(), change.old_index()) {
            (Some(index), _) => new_pieces.get(index),
            (None, index) => index.and_then(|index| old_pieces.get(index)),
        };
        lines.push(Line {
            earlier: change.old_index().map(|index| index + 1),
            present: change.new_index().map(|index| index + 1),
            tag: change.tag(),
            pieces: pieces.cloned().unwrap_or_default(),
        });
    }
    lines
}

/// Folds the lines that are far from any change, hidden character and `pinned` line.
pub fn fold(lines: Vec<Line>, pinned: &[usize]) -> Vec<Row> {
    let matters = |line: &Line| {
        line.tag != ChangeTag::Equal
            || line.hidden_characters() > 0
            || line.present.is_some_and(|number| pinned.contains(&number))
    };
    let matter: Vec<bool> = lines.iter().map(matters).collect();
    let mut rows = Vec::new();
    for (index, line) in lines.into_iter().enumerate() {
        let mut near = index.saturating_sub(CONTEXT)..=index + CONTEXT;
        if near.any(|other| matter.get(other) == Some(&true)) {
            rows.push(Row::Line(line));
        } else if let Some(Row::Folded(count)) = rows.last_mut() {
            *count += 1;
        } else {
            rows.push(Row::Folded(1));
        }
    }
    rows
}
