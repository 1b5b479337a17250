//! Reads a text file in UTF-8, UTF-16 or a legacy code page, with any style of line ends.

use super::InputError;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The largest allowed size of a lock, machine or scenario file.
const MAX_SOURCE_BYTES: u64 = 1 << 20;

/// A decoded file, whose lines end in `\n`.
#[derive(Clone, Debug)]
pub struct TextFile {
    /// The name that messages use for the file.
    pub name: String,
    pub text: String,
    /// The path that the file was read from. It is `None` for a built-in, or for text that came from memory.
    pub path: Option<PathBuf>,
    /// Whether some line was neither UTF-8 nor UTF-16, and was read as Windows-1252.
    pub is_legacy: bool,
}

impl TextFile {
    pub fn read(path: &Path) -> Result<TextFile, InputError> {
        Self::read_up_to(path, MAX_SOURCE_BYTES)
    }

    /// Reads at most `max_bytes`, so that a device or a huge file is refused before it fills the memory.
    pub fn read_up_to(path: &Path, max_bytes: u64) -> Result<TextFile, InputError> {
        let unreadable = |cause| InputError::io("read", path, &cause);
        let name = path.display().to_string();
        let file = std::fs::File::open(path).map_err(unreadable)?;
        let mut bytes = Vec::new();
        let stated_size = file.metadata().map_err(unreadable)?.len();
        if stated_size > max_bytes
            || file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > max_bytes
        {
            return Err(too_large(&name, max_bytes));
        }
        let text = decode(&bytes)
            .ok_or_else(|| InputError::new(format!("{name} is not a text file")).hint("save it as UTF-8 text"))?;
        Ok(TextFile { name, text, path: Some(path.to_owned()), is_legacy: is_legacy(&bytes) })
    }

    pub fn in_memory(name: &str, text: &str) -> Result<TextFile, InputError> {
        if text.len() as u64 > MAX_SOURCE_BYTES {
            return Err(too_large(name, MAX_SOURCE_BYTES));
        }
        Ok(TextFile { name: name.to_owned(), text: unify_line_ends(text), path: None, is_legacy: false })
    }

    /// The folder that paths inside this file are relative to.
    pub fn folder(&self) -> &Path {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }

    /// Returns the argument that would open this file again from the current folder: its path or its built-in name.
    pub fn reference(&self) -> &str {
        if self.path.is_some() { &self.name } else { self.stem() }
    }

    pub fn stem(&self) -> &str {
        Path::new(&self.name).file_stem().and_then(|stem| stem.to_str()).unwrap_or(&self.name)
    }

    pub fn base_name(&self) -> &str {
        Path::new(&self.name).file_name().and_then(|name| name.to_str()).unwrap_or(&self.name)
    }

    /// Returns the `#` comment at the top of the file, joined into one paragraph.
    pub fn opening_comment(&self) -> String {
        self.text.lines().map_while(|line| line.strip_prefix('#')).map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// The first sentence of the opening comment.
    pub fn summary(&self) -> String {
        let comment = self.opening_comment();
        // A full stop after a single letter marks an author's initial, and does not end the sentence.
        let ends_sentence = |&(at, _): &(usize, &str)| {
            comment[..at].rsplit(' ').next().is_some_and(|word| word.len() > 1 || word == "N")
        };
        let end = comment.match_indices(". ").find(ends_sentence).map_or(comment.len(), |(at, _)| at + 1);
        comment[..end].to_owned()
    }

    pub fn parse_json<T: serde::de::DeserializeOwned>(&self) -> Result<T, InputError> {
        serde_json::from_str(&self.text).map_err(|cause| {
            let line = self.text.lines().nth(cause.line().saturating_sub(1)).unwrap_or("");
            if self.is_legacy && !line[..line.ceil_char_boundary(cause.column().min(line.len()))].is_ascii() {
                let (name, number) = (&self.name, cause.line());
                return InputError::new(format!(
                    "{name} is not UTF-8, and line {number} cannot be read: save it as UTF-8"
                ));
            }
            InputError::new(format!("{}: {cause}", self.name))
        })
    }

    /// Makes `error` point at `span`. If a wrong guess of the encoding may be the cause, the error says that instead.
    pub fn locate(&self, error: InputError, span: Range<usize>) -> InputError {
        let error = if self.may_be_garbled(&span) {
            InputError::new("this file is not UTF-8")
                .hint(format!("save it as UTF-8; read as Windows-1252, it gives: {}", error.message()))
        } else {
            error
        };
        error.at(&self.name, &self.text, span)
    }

    /// Whether a character whose encoding was guessed lies within `span`, or before it on the same line.
    fn may_be_garbled(&self, span: &Range<usize>) -> bool {
        let [start, end] = [span.start, span.end].map(|at| self.text.floor_char_boundary(at));
        let before = self.text[..start].rsplit('\n').next().unwrap_or("");
        // A span over several lines is not examined, because it may include comments, where garbled text is harmless.
        let within = self.text.get(start..end).filter(|within| !within.contains('\n')).unwrap_or("");
        self.is_legacy && !(before.is_ascii() && within.is_ascii())
    }
}

/// Whether a file is neither UTF-8 nor UTF-16, so that its non-ASCII characters can only be guessed.
pub fn has_legacy_code_page(path: &Path) -> bool {
    std::fs::read(path).is_ok_and(|bytes| is_legacy(&bytes))
}

fn is_legacy(bytes: &[u8]) -> bool {
    let is_utf16 = bytes.contains(&0);
    !is_utf16 && std::str::from_utf8(bytes).is_err()
}

fn too_large(name: &str, max_bytes: u64) -> InputError {
    InputError::new(format!("{name} is larger than the limit of {} MiB", max_bytes >> 20))
}

fn decode(bytes: &[u8]) -> Option<String> {
    let (marked, mark_length) = Encoding::for_bom(bytes).unzip();
    let body = &bytes[mark_length.unwrap_or(0)..];
    let text = match marked.or_else(|| unmarked_utf16(body)) {
        Some(encoding) if encoding != encoding_rs::UTF_8 => {
            encoding.decode_without_bom_handling_and_without_replacement(body)?.into_owned()
        }
        // A line that is not UTF-8 is in some legacy code page. A wrong guess mostly garbles only a comment or
        // a title. But in Shift-JIS, GBK and Big5 a character can end in the byte of `\`, which breaks a string.
        _ => body
            .split_inclusive(|&byte| byte == b'\n')
            .map(|line| match std::str::from_utf8(line) {
                Ok(utf8) => utf8.into(),
                Err(_) => WINDOWS_1252.decode_without_bom_handling(line).0,
            })
            .collect(),
    };
    (!text.contains('\0')).then(|| unify_line_ends(&text))
}

/// Detects UTF-16 that has no byte order mark. Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len() / 4;
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

fn unify_line_ends(text: &str) -> String {
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\n", "\n").replace(['\r', '\u{2028}', '\u{2029}'], "\n")
}
