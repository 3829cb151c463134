//! Descriptions as HTML that runs nothing and loads nothing.

use std::{fmt, sync::LazyLock};

use ammonia::{Builder, UrlRelative};
use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd, html};

static SANITISER: LazyLock<Builder<'static>> = LazyLock::new(|| {
    let tags = "a blockquote br code del em h3 hr li ol p pre strong table tbody td th thead tr ul";
    let mut builder = Builder::default();
    builder
        .tags(tags.split(' ').collect())
        .url_schemes(["http", "https", "mailto"].into());
    builder
        .url_relative(UrlRelative::Deny)
        .link_rel(Some("nofollow noopener noreferrer"));
    builder
});

pub struct Markdown(String);

impl Markdown {
    pub fn new(source: &str) -> Self {
        let events = Parser::new_ext(
            source,
            Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH,
        )
        .map(tame);
        let mut unchecked = String::new();
        html::push_html(&mut unchecked, events);
        Self(SANITISER.clean(&unchecked).to_string())
    }
}

/// HTML is shown as the text that it is, an image becomes a link, and headings go below the page's
/// own.
fn tame(event: Event<'_>) -> Event<'_> {
    match event {
        Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
        Event::Start(Tag::Image {
            link_type,
            dest_url,
            title,
            id,
        }) => Event::Start(Tag::Link {
            link_type,
            dest_url,
            title,
            id,
        }),
        Event::End(TagEnd::Image) => Event::End(TagEnd::Link),
        Event::Start(Tag::Heading { .. }) => Event::Start(Tag::Heading {
            level: HeadingLevel::H3,
            id: None,
            classes: Vec::new(),
            attrs: Vec::new(),
        }),
        Event::End(TagEnd::Heading(_)) => Event::End(TagEnd::Heading(HeadingLevel::H3)),
        other => other,
    }
}

/// The first paragraph, as plain text.
pub fn summary(source: &str) -> String {
    const MOST_CHARS: usize = 160;
    let paragraph = Parser::new(source).skip_while(|event| *event != Event::Start(Tag::Paragraph));
    let mut text = String::new();
    for event in paragraph.take_while(|event| *event != Event::End(TagEnd::Paragraph)) {
        match event {
            Event::Text(words) | Event::Code(words) => text.push_str(&words),
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            _ => {}
        }
    }
    if text.chars().count() > MOST_CHARS {
        text.chars().take(MOST_CHARS).chain(['…']).collect()
    } else {
        text
    }
}

impl fmt::Display for Markdown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl askama::filters::HtmlSafe for Markdown {}
