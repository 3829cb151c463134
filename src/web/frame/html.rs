//! How links, sentences, moments and permissions look. In a template: `{{ thing.html() }}`.

use askama::{Template, filters::HtmlSafe};

use crate::{
    access::views::matrix::Cell,
    moment::Moment,
    policy::{Action, Actions, Held, Word},
    sentence::{Explained, Link, LinkKind, Part, Sentence},
};

pub trait Html {
    fn html(&self) -> impl HtmlSafe;
}

#[derive(Template)]
#[template(path = "parts/sentence.html")]
struct Linked(Vec<Part>);

impl HtmlSafe for Linked {}

impl Html for Sentence {
    fn html(&self) -> impl HtmlSafe {
        Linked(self.0.clone())
    }
}

impl Html for Link {
    fn html(&self) -> impl HtmlSafe {
        Linked(vec![match self.kind {
            LinkKind::Everyone => Part::Text(super::fields::capitalised(&self.name)),
            _ => Part::Link(self.clone()),
        }])
    }
}

impl Html for Vec<Link> {
    fn html(&self) -> impl HtmlSafe {
        Linked(
            self.iter()
                .flat_map(|link| [Part::Text(", ".into()), Part::Link(link.clone())])
                .skip(1)
                .collect(),
        )
    }
}

#[derive(Template)]
#[template(path = "parts/reason.html")]
struct Reason<'a>(&'a Explained);

impl HtmlSafe for Reason<'_> {}

impl Html for Explained {
    fn html(&self) -> impl HtmlSafe {
        Reason(self)
    }
}

#[derive(Template)]
#[template(
    source = r#"<time datetime="{{ self.0.rfc3339() }}">{{ self.0 }}</time>"#,
    ext = "html"
)]
struct Time(Moment);

impl HtmlSafe for Time {}

impl Html for Moment {
    fn html(&self) -> impl HtmlSafe {
        Time(*self)
    }
}

/// Each action as a letter or two in a box, or as its word.
#[derive(Template)]
#[template(path = "parts/chips.html")]
struct Chips {
    cell: Cell,
    words: bool,
}

impl HtmlSafe for Chips {}

impl Chips {
    /// Each action with its style, and with the same said in words for those who cannot see that.
    fn each(&self) -> Vec<(Action, &'static str, &'static str)> {
        let Cell {
            actions,
            inherited,
            earlier,
        } = self.cell;
        let had = earlier.unwrap_or(actions);
        let style = |action| match (had.has(action), actions.has(action)) {
            (true, false) => (action, "lost", ", lost"),
            (false, _) => (action, "gained", ", gained"),
            _ if inherited.has(action) => (action, "inherited", ", inherited"),
            _ => (action, "", ""),
        };
        (actions | had).iter().map(style).collect()
    }
}

/// How the matrix abbreviates an action.
pub trait Chip {
    fn letters(self) -> &'static str;
    fn chip(self) -> impl HtmlSafe;
}

impl Chip for Action {
    fn letters(self) -> &'static str {
        match self {
            Self::Admin => "A",
            Self::Member => "M",
            Self::Delete => "X",
            Self::Owner => "M",
            Self::View => "V",
            Self::Edit => "E",
            Self::Run | Self::Read => "R",
            Self::ProvideData | Self::Download => "D",
            Self::ProvideAlgo => "A",
            Self::ConsumeResult => "C",
            Self::Write => "W",
            Self::Share => "S",
            Self::Process => "P",
        }
    }

    fn chip(self) -> impl HtmlSafe {
        Chips {
            cell: Cell {
                actions: self.into(),
                ..Cell::default()
            },
            words: false,
        }
    }
}

impl Html for Cell {
    fn html(&self) -> impl HtmlSafe {
        Chips {
            cell: *self,
            words: false,
        }
    }
}

impl Html for Held {
    fn html(&self) -> impl HtmlSafe {
        Chips {
            cell: Cell {
                actions: self.all(),
                inherited: self.inherited,
                earlier: None,
            },
            words: true,
        }
    }
}

impl Html for Actions {
    fn html(&self) -> impl HtmlSafe {
        Chips {
            cell: Cell {
                actions: *self,
                ..Cell::default()
            },
            words: true,
        }
    }
}

/// The class that colours a status.
pub trait Tone {
    fn tone(self) -> &'static str;
}
