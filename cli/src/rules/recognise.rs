//! Tells a file's format by its content. A file that shows no format's marks is a list of
//! expressions, since any line can be one.

use super::foreign;
use super::format::Format;
use super::source::{RuleFile, RuleLine};
use super::{clamav, l7, lists, snort, zeek};
use crate::text::plain_name;
use std::path::Path;

/// Lines that are looked at.
const SAMPLE: usize = 200;

/// Whether the file is a plain list of expressions, and not a rule file in some format, read or not.
pub fn is_plain_list(name: &str, bytes: &[u8]) -> bool {
    RuleFile::new(name, bytes).map_or(true, |source| format(&source) == Ok(Format::Patterns))
}

/// Whether the file is a licence or a read-me, such as publishers put beside their rules.
pub fn is_paperwork(name: &str, bytes: &[u8]) -> bool {
    let Ok(source) = RuleFile::new(name, bytes) else { return false };
    foreign::is_paperwork(&source) && matches!(format(&source), Ok(Format::Patterns) | Err(_))
}

/// The file's format, or a description of the format that it has and that is not read.
pub(super) fn format(source: &RuleFile) -> Result<Format, &'static str> {
    let lines: Vec<RuleLine> = source.lines().take(SAMPLE).collect();
    let count = |marked: fn(&[u8]) -> bool| lines.iter().filter(|line| marked(&line.text)).count();
    let mostly = |marked| count(marked) * 2 >= lines.len().max(1);
    let name = plain_name(&source.name);
    Ok(if mostly(lists::looks_like_hyperscan) {
        Format::Hyperscan
    } else if mostly(clamav::looks_like_signature) || name.ends_with(".ndb") {
        Format::Clamav
    } else if mostly(snort::looks_like_rule) {
        snort::dialect(source)
    } else if let Some(description) = foreign::describe(source, &lines) {
        return Err(description);
    } else if count(snort::looks_like_rule) > 0 {
        snort::dialect(source)
    } else if count(zeek::starts_signature) > 0 && count(|l| l.trim_ascii().ends_with(b"}")) > 0 {
        Format::Zeek
    } else if l7_name(source).is_some_and(|protocol| Path::new(&name).ends_with(protocol + ".pat"))
        || source.has("# Pattern attributes:")
        || count(l7::is_for_userspace) > 0
    {
        Format::L7
    } else {
        Format::Patterns
    })
}

/// The protocol's name in lower case, if this is a `.pat` file of a name and one more line.
pub(super) fn l7_name(source: &RuleFile) -> Option<String> {
    let lines: Vec<RuleLine> = source.lines().take(3).collect();
    let name = l7::name(&lines.first()?.text).ok()?;
    (lines.len() == 2 && plain_name(&source.name).ends_with(".pat")).then(|| name.to_lowercase())
}
