//! Patterns as grep takes them: every line of `-e` or `-f` is one, with no comments or escapes.

use crate::capture::is_capture;
use crate::terminal;
use crate::text::{self, printable};
use anyhow::{Result, bail};
use libmfa::{CompileError, Flags, Pattern};

/// Patterns that are numbered from 1, and where each came from.
#[derive(Default)]
pub struct PatternList {
    pub patterns: Vec<Pattern<'static>>,
    /// The index of each file's first pattern and the file's name, or `None` for an argument.
    sources: Vec<(usize, Option<String>)>,
}

impl PatternList {
    pub fn add_argument(&mut self, text: &[u8]) {
        self.add(None, text);
    }

    /// Takes the file as grep does, and warns where that is seldom what its author meant.
    pub fn add_file(&mut self, name: String, bytes: &[u8]) -> Result<()> {
        if let Some(kind) = text::archive(bytes).or(is_capture(bytes).then_some("capture")) {
            bail!("{name}: this is a {kind} file, not a list of patterns");
        }
        let first = self.patterns.len();
        if !bytes.is_empty() {
            self.add(Some(name.clone()), bytes.strip_suffix(b"\n").unwrap_or(bytes));
        }
        let warn = |doubt: &str, applies: fn(&[u8]) -> bool| {
            if let Some(index) = self.patterns[first..].iter().position(|p| applies(&p.text)) {
                let line = index + 1;
                terminal::warn(format_args!("{name}:{line}: {doubt}; see --format"));
            }
        };
        warn("a blank line is a pattern that matches every line", <[u8]>::is_empty);
        warn("the carriage return is part of the pattern", |text| text.ends_with(b"\r"));
        warn("the byte order mark is part of the pattern", |text| {
            text.starts_with("\u{feff}".as_bytes())
        });
        warn("a NUL byte is part of the pattern, as if the file were UTF-16", |t| t.contains(&0));
        Ok(())
    }

    fn add(&mut self, file: Option<String>, text: &[u8]) {
        self.sources.push((self.patterns.len(), file));
        for line in text.split(|&byte| byte == b'\n') {
            self.patterns.push(Pattern::new(self.patterns.len() as u32 + 1, line).into_owned());
        }
    }

    /// Sets how every pattern is read.
    pub fn read_as(&mut self, literal: bool, flags: Flags) {
        for pattern in &mut self.patterns {
            (pattern.literal, pattern.flags) = (literal, flags);
        }
    }

    /// The error's message, with the pattern that it blames and its place.
    pub fn explain(&self, error: &CompileError) -> String {
        let Some(index) = error.pattern else { return error.message.clone() };
        let source = self.sources.iter().rfind(|(first, _)| *first <= index);
        let place = match source {
            Some((first, Some(name))) => format!("{name}:{}: ", index - first + 1),
            _ => String::new(),
        };
        let text = &self.patterns[index].text;
        let shown = printable(&text[..text.len().min(200)]);
        format!("{place}{}, at byte {} of `{shown}`", error.message, error.offset)
    }
}

/// Whether the locale's characters are UTF-8. The variables are read in POSIX's order.
pub fn locale_is_utf8() -> bool {
    let mut names = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().filter_map(std::env::var_os);
    names.find(|name| !name.is_empty()).is_some_and(|name| {
        name.to_string_lossy().to_ascii_lowercase().replace('-', "").contains("utf8")
    })
}
