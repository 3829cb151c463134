//! Source text as coloured pieces, with every character that a reader would miss spelled out.

use std::{sync::LazyLock, time::Instant};

use syntect::parsing::{ParseState, Scope, ScopeStack, SyntaxSet};

use crate::archive::text;

static SYNTAXES: LazyLock<SyntaxSet> = LazyLock::new(SyntaxSet::load_defaults_newlines);

/// The class for each scope of the grammars. The first that fits counts.
static CLASSES: LazyLock<Vec<(Scope, &str)>> = LazyLock::new(|| {
    let classes = [
        ("comment", "remark"),
        ("string", "quoted"),
        ("constant", "constant"),
        ("keyword.operator", ""),
        ("keyword", "keyword"),
        ("storage", "keyword"),
        ("entity.name", "name"),
        ("support.function", "name"),
    ];
    classes
        .into_iter()
        .filter_map(|(scope, class)| Some((Scope::new(scope).ok()?, class)))
        .collect()
});

/// Grammars are regular expressions, which can take long over a longer line.
const LONGEST_COLOURED: usize = 1000;
const HIDDEN: &str = "hidden-character";

#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// Empty for plain text.
    pub class: &'static str,
    pub text: String,
}

impl Piece {
    pub fn is_hidden(&self) -> bool {
        self.class == HIDDEN
    }
}

/// The pieces of each line. From the deadline on, or from a line that is too long, they are plain.
pub fn lines(path: &str, source: &str, deadline: Instant) -> Vec<Vec<Piece>> {
    let ending = path.rsplit(['/', '.']).next().unwrap_or_default();
    let mut parser = SYNTAXES
        .find_syntax_by_extension(ending)
        .map(ParseState::new);
    let mut scopes = ScopeStack::new();
    let mut lines = Vec::new();
    // Where endings are mixed, a carriage return is shown: after a backslash, it changes what a shell does.
    let shown: Vec<&str> = if text::has_windows_endings(source) {
        source.lines().collect()
    } else {
        source.split_terminator('\n').collect()
    };
    for line in shown {
        let is_affordable = line.len() <= LONGEST_COLOURED && Instant::now() < deadline;
        let coloured = parser
            .as_mut()
            .filter(|_| is_affordable)
            .and_then(|parser| colour(line, parser, &mut scopes));
        lines.push(coloured.unwrap_or_else(|| {
            parser = None;
            let mut pieces = Vec::new();
            append(&mut pieces, "", line);
            pieces
        }));
    }
    lines
}

fn colour(line: &str, parser: &mut ParseState, scopes: &mut ScopeStack) -> Option<Vec<Piece>> {
    let mut pieces = Vec::new();
    let mut done = 0;
    for (position, step) in parser.parse_line(&format!("{line}\n"), &SYNTAXES).ok()? {
        let position = position.min(line.len());
        append(&mut pieces, class(scopes), line.get(done..position)?);
        done = position;
        scopes.apply(&step).ok()?;
    }
    append(&mut pieces, class(scopes), line.get(done..)?);
    Some(pieces)
}

/// That of the innermost scope that has one.
fn class(scopes: &ScopeStack) -> &'static str {
    let of_scope = |scope: &Scope| CLASSES.iter().find(|(known, _)| known.is_prefix_of(*scope));
    scopes
        .as_slice()
        .iter()
        .rev()
        .find_map(of_scope)
        .map_or("", |(_, class)| class)
}

fn append(pieces: &mut Vec<Piece>, class: &'static str, text: &str) {
    for letter in text.chars() {
        if text::is_hidden(letter) {
            pieces.push(Piece {
                class: HIDDEN,
                text: text::code_point(letter),
            });
            continue;
        }
        match pieces.last_mut() {
            Some(last) if last.class == class => last.text.push(letter),
            _ => pieces.push(Piece {
                class,
                text: letter.into(),
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    fn shown(source: &str, time: Duration) -> Vec<String> {
        let spell = |piece: &super::Piece| format!("[{}|{}]", piece.class, piece.text);
        let lines = super::lines("a/fit.py", source, Instant::now() + time);
        lines
            .iter()
            .map(|line| line.iter().map(spell).collect())
            .collect()
    }

    #[test]
    fn hidden_characters_are_spelled_out_with_and_without_colours() {
        let source = "import os\r\n# a\rb\u{202e}\r\n";
        assert_eq!(
            shown(source, Duration::from_secs(3600)),
            [
                "[keyword|import][| os]",
                "[remark|# a][hidden-character|U+000D][remark|b][hidden-character|U+202E]"
            ]
        );
        assert_eq!(
            shown(source, Duration::ZERO),
            [
                "[|import os]",
                "[|# a][hidden-character|U+000D][|b][hidden-character|U+202E]"
            ]
        );
    }
}
