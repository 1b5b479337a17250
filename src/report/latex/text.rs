//! Text that can be measured and broken into lines before it is written as LaTeX.

use super::characters::{Glyph, Width};
use crate::report::text::{joined, printable};
use unicode_normalization::UnicodeNormalization;

pub struct Text(Vec<Glyph>);

impl Text {
    pub fn new(text: &str) -> Text {
        // No line may end inside `N = 3`, where its figure would run into the next column's.
        let tied = printable(text).replace(" = ", "\u{a0}=\u{a0}");
        Text(tied.nfc().map(Glyph::new).collect())
    }

    pub fn source(&self) -> String {
        let mut source = String::new();
        for glyph in &self.0 {
            // Two hyphens would be set as one dash.
            if glyph.character == '-' && source.ends_with('-') {
                source += "{}";
            }
            source += &glyph.source;
        }
        source
    }

    pub fn width(&self) -> Width {
        width_of(&self.0)
    }

    /// Returns the width of the longest word, which is the narrowest column that breaks no word.
    pub fn longest_word(&self) -> Width {
        self.words().map(|word| width_of(without_trailing_spaces(word))).max().unwrap_or(0)
    }

    /// Splits the text wherever a line may end: after a space, a hyphen or an underscore.
    fn words(&self) -> impl Iterator<Item = &[Glyph]> {
        self.0.split_inclusive(|glyph| matches!(glyph.character, ' ' | '-' | '_'))
    }

    /// Breaks the text into one or more lines within `width`. A word is broken only if it is wider than a line.
    pub fn lines(&self, width: Width) -> Vec<Text> {
        let mut lines = Vec::new();
        let mut line: Vec<Glyph> = Vec::new();
        for word in self.words() {
            let word_fits = width_of(without_trailing_spaces(word)) <= width;
            for piece in word.chunks(if word_fits { word.len() } else { 1 }) {
                let needed = width_of(without_trailing_spaces(piece));
                if !line.is_empty() && needed > 0 && width_of(&line) + needed > width {
                    lines.push(std::mem::take(&mut line));
                }
                line.extend_from_slice(piece);
            }
        }
        lines.push(line);
        lines.iter().map(|line| Text(without_trailing_spaces(line).to_vec())).collect()
    }

    /// Breaks the text as [`Self::lines`] does, but cuts it to `most` lines and marks the cut with an ellipsis.
    pub fn at_most_lines(&self, width: Width, most: usize) -> Vec<Text> {
        let mut lines = self.lines(width);
        if lines.len() > most {
            lines.truncate(most - 1);
            lines.push(Text::new("..."));
        }
        lines
    }

    /// Returns the source of a paragraph that LaTeX itself breaks into lines. Words wider than `width` may break.
    pub fn paragraph_source(&self, width: Width) -> String {
        let mut words = Vec::new();
        for word in self.0.split(|glyph| glyph.character == ' ') {
            words.push(joined(Text(word.to_vec()).lines(width).iter().map(Text::source), "\\allowbreak\n"));
        }
        words.retain(|word| !word.is_empty());
        // TeX cannot read a very long line of source, so each line gets only a few words.
        joined(words.chunks(16).map(|words| words.join(" ")), "\n    ")
    }
}

fn width_of(glyphs: &[Glyph]) -> Width {
    glyphs.iter().fold(0, |width, glyph| width.saturating_add(glyph.width))
}

fn without_trailing_spaces(glyphs: &[Glyph]) -> &[Glyph] {
    let last = glyphs.iter().rposition(|glyph| glyph.character != ' ');
    last.map_or(&[], |last| &glyphs[..=last])
}
