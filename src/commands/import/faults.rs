//! What is wrong with a file, cell by cell.

use std::collections::BTreeSet;

use crate::{commands::prelude::*, sheets::column_letters};

const MOST_LISTED: usize = 100;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    /// As the spreadsheet numbers it.
    pub row: usize,
    column: usize,
    pub message: String,
}

impl Fault {
    pub fn letters(&self) -> String {
        column_letters(self.column)
    }
}

#[derive(Clone, Default)]
pub struct Faults {
    /// Those nearest the top.
    pub listed: BTreeSet<Fault>,
    pub total: usize,
}

impl Faults {
    pub(super) fn add(&mut self, row: usize, column: usize, message: String) {
        self.total += usize::from(self.listed.insert(Fault {
            row,
            column,
            message,
        }));
        if self.listed.len() > MOST_LISTED {
            self.listed.pop_last();
        }
    }

    pub fn summary(&self) -> String {
        let part = if self.total > MOST_LISTED {
            format!(" The first {MOST_LISTED} are listed.")
        } else {
            String::new()
        };
        format!(
            "The file has {} to mend, so none of it was imported.{part}",
            counted(self.total, "problem")
        )
    }
}

impl From<Faults> for Error {
    fn from(faults: Faults) -> Self {
        let reason = |fault: &Fault| {
            Explained::plain(
                "bad_cell",
                &format!(
                    "Row {}, column {}: {}",
                    fault.row,
                    fault.letters(),
                    fault.message
                ),
            )
        };
        Self::invalid("file", faults.summary()).because(faults.listed.iter().map(reason).collect())
    }
}
