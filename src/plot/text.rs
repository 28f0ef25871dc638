//! Lines of text with italics and scripts, and their widths.

use crate::language::{greek_letter, split_name};
use serde::{Deserialize, Serialize};
use skrifa::instance::{LocationRef, Size};
use skrifa::{FontRef, MetadataProvider};

pub(super) const SCRIPT_SCALE: f64 = 0.72;

/// Words for an axis or a legend.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Label {
    /// A formula, whose names are typeset.
    pub formula: String,
    /// Text that stands as it is, after the formula.
    pub words: String,
}

impl Label {
    pub fn formula(formula: impl Into<String>) -> Self {
        Self { formula: formula.into(), words: String::new() }
    }

    pub fn words(words: impl Into<String>) -> Self {
        Self { formula: String::new(), words: words.into() }
    }

    pub fn is_empty(&self) -> bool {
        self.formula.is_empty() && self.words.is_empty()
    }

    pub fn typeset(&self) -> Text {
        let mut text = Text::default();
        let mut rest = self.formula.as_str();
        while let Some(first) = rest.chars().next() {
            let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
            let length = rest.find(|c| !in_word(c)).unwrap_or(rest.len()).max(first.len_utf8());
            let (word, after) = rest.split_at(length);
            let spell = |word: &str| greek_letter(word).map_or(word.to_owned(), String::from);
            let digits =
                after.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(after.len());
            if word == "^" && digits > 0 {
                (text, rest) = (text.and(&after[..digits], Style::Superscript), &after[digits..]);
                continue;
            } else if first.is_alphabetic() && !after.starts_with('(') {
                let (stem, index) = split_name(word);
                text = text.and(&spell(stem), Style::Italic).and(&spell(index), Style::Subscript);
            } else {
                text = text.and(
                    &word.replace('*', "·").replace('-', "−").replace('\'', "′"),
                    Style::Upright,
                );
            }
            rest = after;
        }
        let joint = if self.formula.is_empty() || self.words.is_empty() { "" } else { ", " };
        text.and(joint, Style::Upright).and(&self.words, Style::Upright)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Upright,
    Italic,
    Subscript,
    Superscript,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Text(pub Vec<(String, Style)>);

impl Text {
    pub fn plain(text: &str) -> Self {
        Self::default().and(text, Style::Upright)
    }

    pub fn and(mut self, text: &str, style: Style) -> Self {
        match self.0.last_mut() {
            _ if text.is_empty() => {}
            Some((last, same)) if *same == style => *last += text,
            _ => self.0.push((text.to_owned(), style)),
        }
        self
    }

    /// The width in the bundled font, which is as wide as any that a viewer is likely to put for it.
    pub fn width(&self, size: f64) -> f64 {
        let Ok(font) = FontRef::new(dejavu::sans::regular()) else { return 0.0 };
        let (glyphs, metrics) =
            (font.charmap(), font.glyph_metrics(Size::new(1.0), LocationRef::default()));
        let advance = |c: char| {
            glyphs.map(c).and_then(|glyph| metrics.advance_width(glyph)).map_or(1.0, f64::from)
        };
        let run = |(text, style): &(String, Style)| {
            let scale = if matches!(style, Style::Subscript | Style::Superscript) {
                SCRIPT_SCALE
            } else {
                1.0
            };
            scale * text.chars().map(advance).sum::<f64>()
        };
        size * self.0.iter().map(run).sum::<f64>()
    }

    /// The text, cut off with an ellipsis if it is wider than `room`.
    pub fn fitted(mut self, size: f64, room: f64) -> Self {
        if self.width(size) <= room {
            return self;
        }
        self.0.truncate(room as usize);
        self.0
            .iter_mut()
            .for_each(|(text, _)| *text = text.chars().take(room as usize / 2).collect());
        while self.width(size) > room - size
            && let Some((last, _)) = self.0.last_mut()
        {
            if last.pop().is_none() {
                self.0.pop();
            }
        }
        self.and("…", Style::Upright)
    }
}

/// Breaks text into lines no wider than `room`, within a word only if it is wider itself.
pub(super) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let width = |text: &str| Text::plain(text).width(size);
    let mut lines = Vec::new();
    for paragraph in text.split("\n\n") {
        let mut line = String::new();
        for word in paragraph.split_whitespace() {
            if !line.is_empty() && width(&format!("{line} {word}")) > room && width(word) <= room {
                lines.push(std::mem::take(&mut line));
            }
            for c in (!line.is_empty()).then_some(' ').into_iter().chain(word.chars()) {
                if word.len() > 20 && width(&format!("{line}{c}")) > room {
                    lines.push(std::mem::take(&mut line));
                }
                line.push(c);
            }
        }
        lines.extend((!line.is_empty()).then_some(line));
    }
    lines
}
