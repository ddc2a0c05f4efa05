//! The formats, and how a file's content tells which it is in. A file that shows no other
//! format's marks is a list of expressions, since any line can be one.

use super::source::{Line, Source};
use super::{clamav, l7, lists, snort, zeek};
use std::path::Path;

/// Lines that are looked at.
const SAMPLE: usize = 200;

/// A kind of rule file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Format {
    /// One regular expression a line
    Patterns,
    /// One fixed string a line
    Literals,
    /// Lines of id:/regex/flags{ext}
    Hyperscan,
    /// Snort 2 rules
    Snort2,
    /// Snort 3 rules
    Snort3,
    /// Suricata rules
    Suricata,
    /// l7-filter .pat files
    L7,
    /// Zeek signatures
    Zeek,
    /// ClamAV .ndb signatures
    Clamav,
}

impl Format {
    /// The name that `--format` takes.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

pub(super) fn recognise(source: &Source) -> Format {
    let lines: Vec<Line> = source.lines().take(SAMPLE).collect();
    let count = |marked: fn(&[u8]) -> bool| lines.iter().filter(|line| marked(&line.text)).count();
    let mostly = |marked| count(marked) * 2 >= lines.len().max(1);
    let name = source.name.to_lowercase();
    let has = |mark: &str| memchr::memmem::find(&source.text, mark.as_bytes()).is_some();
    if mostly(lists::looks_like_hyperscan) {
        Format::Hyperscan
    } else if count(snort::looks_like_rule) > 0 {
        snort::dialect(source)
    } else if count(zeek::starts_signature) > 0 && count(|l| l.trim_ascii().ends_with(b"}")) > 0 {
        Format::Zeek
    } else if mostly(clamav::looks_like_signature) || name.ends_with(".ndb") {
        Format::Clamav
    } else if l7_name(source).is_some_and(|protocol| Path::new(&name).ends_with(protocol + ".pat"))
        || has("# Pattern attributes:")
        || count(l7::is_for_userspace) > 0
    {
        Format::L7
    } else {
        Format::Patterns
    }
}

/// The protocol's name in lower case, if this is a `.pat` file of a name and one more line.
pub(super) fn l7_name(source: &Source) -> Option<String> {
    let lines: Vec<Line> = source.lines().take(3).collect();
    let name = l7::name(&lines.first()?.text).ok()?;
    (lines.len() == 2 && source.name.to_lowercase().ends_with(".pat")).then(|| name.to_lowercase())
}
