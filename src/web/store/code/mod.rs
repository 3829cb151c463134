//! The files of an archive, for a page: the tree, and as many of them as one page takes.

mod colours;
pub mod rows;
pub mod tree;

use std::time::{Duration, Instant};

use similar::ChangeTag;

use self::rows::Row;
use crate::{
    access::views::store::{
        StoreView,
        entries::Comment,
        files::{Code, CodeFile, FileChange, Texts},
    },
    archive::text,
    web::prelude::*,
};

/// A page ends with the file that reaches one of these.
const PAGE_BYTES: usize = 256 << 10;
const PAGE_FILES: usize = 100;
/// After this, the page loses colours instead of getting slower.
const TIME_FOR_A_PAGE: Duration = Duration::from_secs(3);

pub struct CodeListing {
    pub code: Code,
    pub shown: Vec<ShownFile>,
    /// How many files there are to read, and how many of them came on earlier pages.
    pub total: usize,
    pub from: usize,
    /// One file was asked for, and is shown whole.
    pub is_single: bool,
    comments: Vec<Comment>,
    /// The file and line at which the form for a comment stands.
    writing: Option<(usize, Option<usize>)>,
    path: String,
    query: Params,
}

pub struct ShownFile {
    /// In `code.files`.
    pub index: usize,
    pub rows: Vec<Row>,
    pub is_difference: bool,
    pub added: usize,
    pub removed: usize,
    pub hidden_characters: usize,
    pub has_windows_endings: bool,
    pub ending_changes: Vec<&'static str>,
}

/// What laying out one file takes, away from the database.
struct Loaded {
    index: usize,
    path: String,
    texts: Texts,
    is_difference: bool,
    /// `None` to show every line.
    pinned: Option<Vec<usize>>,
}

impl Loaded {
    fn lay_out(self, deadline: Instant) -> ShownFile {
        let earlier = self.texts.earlier.unwrap_or_default();
        let present = self.texts.present.unwrap_or_default();
        let lines = if self.is_difference {
            rows::difference(&self.path, &earlier, &present, deadline)
        } else {
            rows::whole(&self.path, &present, deadline)
        };
        let count = |tag| lines.iter().filter(|line| line.tag == tag).count();
        let kept = lines.iter().filter(|line| line.present.is_some());
        ShownFile {
            index: self.index,
            is_difference: self.is_difference,
            added: count(ChangeTag::Insert),
            removed: count(ChangeTag::Delete),
            hidden_characters: kept.map(rows::Line::hidden_characters).sum(),
            has_windows_endings: text::has_windows_endings(&present),
            ending_changes: ending_changes(&earlier, &present),
            rows: match self.pinned.filter(|_| self.is_difference) {
                Some(pinned) => rows::fold(lines, &pinned),
                None => lines.into_iter().map(Row::Line).collect(),
            },
        }
    }
}

/// Why lines that look the same are marked as changed.
fn ending_changes(earlier: &str, present: &str) -> Vec<&'static str> {
    let mut changes = Vec::new();
    if earlier.is_empty() || present.is_empty() {
        return changes;
    }
    if text::has_windows_endings(earlier) != text::has_windows_endings(present) {
        changes.push("Its line endings have changed.");
    }
    match (earlier.ends_with('\n'), present.ends_with('\n')) {
        (true, false) => changes.push("Its last line has lost its line break."),
        (false, true) => changes.push("Its last line has gained a line break."),
        _ => {}
    }
    changes
}

fn line_of(comment: &Comment) -> Option<usize> {
    usize::try_from(comment.line?).ok()
}

impl CodeListing {
    /// It takes the view in order to give its connection back before the slow part.
    pub async fn new(
        mut store: StoreView<'_>,
        code: Code,
        shell: &Shell,
        comments: &[Comment],
    ) -> Result<Self> {
        let query = &shell.query;
        let mut due: Vec<(usize, &CodeFile)> = code.files.iter().enumerate().collect();
        let single = query.raw("path").map(|path| code.file(path)).transpose()?;
        match single {
            Some(only) => due.retain(|(_, file)| file.listed.path == only.listed.path),
            None => due.retain(|(_, file)| file.change != Some(FileChange::Same)),
        }
        due.sort_by_key(|(_, file)| file.change);
        let from = query
            .optional("from")?
            .filter(|from| *from < due.len())
            .unwrap_or(0);
        let line = query.optional("line")?;
        let writing = query.optional("on")?.map(|index| (index, line));

        let mut loaded = Vec::new();
        let mut bytes = 0;
        for &(index, file) in due.iter().skip(from).take(PAGE_FILES) {
            let mut texts = code.texts(&mut store, file).await?;
            // A file that has become unreadable must not look as if it had been emptied.
            if file.listed.unread.is_some() {
                texts.earlier = None;
            }
            bytes += texts
                .earlier
                .iter()
                .chain(&texts.present)
                .map(String::len)
                .sum::<usize>();
            let path = file.listed.path.clone();
            let commented = comments
                .iter()
                .filter(|comment| comment.path.as_ref() == Some(&path));
            let pinned = commented.filter_map(line_of).chain(line).collect();
            loaded.push(Loaded {
                index,
                path,
                texts,
                is_difference: file.differs(),
                pinned: single.is_none().then_some(pinned),
            });
            if bytes >= PAGE_BYTES {
                break;
            }
        }
        drop(store);

        let laying_out = tokio::task::spawn_blocking(move || {
            let deadline = Instant::now() + TIME_FOR_A_PAGE;
            loaded
                .into_iter()
                .map(|file| file.lay_out(deadline))
                .collect()
        });
        Ok(Self {
            shown: laying_out.await.map_err(Error::internal)?,
            total: due.len(),
            from,
            is_single: single.is_some(),
            comments: comments.to_vec(),
            writing,
            path: shell.path.clone(),
            query: query.only(&["path", "from"]),
            code,
        })
    }

    pub fn files_shown(&self) -> impl Iterator<Item = (&ShownFile, &CodeFile)> {
        self.shown
            .iter()
            .filter_map(|shown| Some((shown, self.code.files.get(shown.index)?)))
    }

    pub fn tree(&self) -> Vec<tree::Node<'_>> {
        let shown: Vec<&str> = self
            .files_shown()
            .map(|(_, file)| file.listed.path.as_str())
            .collect();
        tree::nodes(&self.code.files, &shown)
    }

    /// "2 changed, 1 added and 4 the same", or else "7 files".
    pub fn summary(&self) -> String {
        if self.code.earlier.is_none() {
            return counted(self.code.files.len(), "file");
        }
        let mut parts = Vec::new();
        for &change in FileChange::ALL {
            match self
                .code
                .files
                .iter()
                .filter(|file| file.change == Some(change))
                .count()
            {
                0 => {}
                count if parts.is_empty() => parts.push(format!(
                    "{} {}",
                    counted(count, "file"),
                    change.label().to_lowercase()
                )),
                count => parts.push(format!("{count} {}", change.label().to_lowercase())),
            }
        }
        parts.join(", ")
    }

    pub fn unread(&self) -> Vec<&CodeFile> {
        let is_unread = |file: &&CodeFile| file.listed.unread.is_some() && !file.is_removed();
        self.code.files.iter().filter(is_unread).collect()
    }

    pub fn whole_file(&self, file: &CodeFile) -> String {
        Params::default()
            .with("path", &file.listed.path)
            .url(&self.path)
    }

    /// On this page if it is here.
    pub fn file_link(&self, index: &usize, file: &CodeFile) -> String {
        if self.shown.iter().any(|shown| shown.index == *index) {
            anchor(*index, None)
        } else {
            self.whole_file(file)
        }
    }

    pub fn comment_link(&self, comment: &Comment) -> Option<String> {
        let mut files = self.code.files.iter().enumerate();
        let (index, file) =
            files.find(|(_, file)| Some(&file.listed.path) == comment.path.as_ref())?;
        let is_here = self.shown.iter().any(|shown| shown.index == index);
        let page = if is_here {
            String::new()
        } else {
            self.whole_file(file)
        };
        Some(page + &anchor(index, line_of(comment)))
    }

    pub fn next_page(&self) -> Option<String> {
        let next = self.from + self.shown.len();
        (next < self.total).then(|| Params::default().with("from", next).url(&self.path))
    }

    pub fn comments_at(&self, file: &CodeFile, line: &Option<usize>) -> Vec<&Comment> {
        let is_here = |comment: &&Comment| {
            line_of(comment) == *line && comment.path.as_ref() == Some(&file.listed.path)
        };
        self.comments.iter().filter(is_here).collect()
    }

    /// This page, with the form for a comment at that place.
    pub fn write_link(&self, shown: &ShownFile, line: &Option<usize>) -> String {
        let line_number = line.map(|line| line.to_string()).unwrap_or_default();
        self.query
            .with("on", shown.index)
            .with("line", line_number)
            .url(&self.path)
            + &anchor(shown.index, *line)
    }

    pub fn is_writing_at(&self, shown: &ShownFile, line: &Option<usize>) -> bool {
        self.writing == Some((shown.index, *line))
    }
}

/// The page that the form was on, without the form and at the new comment.
pub fn after_commenting(back: &str, comment: &Comment) -> String {
    let (path, query) = back.split_once('?').unwrap_or((back, ""));
    let query = Params::parse(query.as_bytes()).unwrap_or_default();
    let file = query
        .optional("on")
        .ok()
        .flatten()
        .filter(|_| comment.path.is_some());
    let place = file
        .map(|file| anchor(file, line_of(comment)))
        .unwrap_or_default();
    query.without(&["on", "line"]).url(path) + &place
}

fn anchor(file: usize, line: Option<usize>) -> String {
    match line {
        Some(line) => format!("#f{file}-{line}"),
        None => format!("#f{file}"),
    }
}
