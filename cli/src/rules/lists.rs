//! The formats in which a line is one pattern: expressions, literals and Hyperscan's
//! `id:/regex/flags{ext}`. The pattern reaches the engine as it was written.

use super::cursor::TextCursor;
use super::problem::{Fault, Severity, fault};
use super::rule::{Condition, Findings, Rule};
use super::source::{RuleLine, is_blank_or_comment};
use crate::text::{counted, plain_name, unicode};
use libmfa::{Flags, Pattern};

pub(super) fn read_plain(found: &mut Findings<'_>, literal: bool) {
    let source = found.source;
    let lines: Vec<RuleLine> = if literal {
        // A literal may end in a backslash.
        source.raw_lines().filter(|line| !is_blank_or_comment(&line.text)).collect()
    } else {
        source.lines().collect()
    };
    for line in &lines {
        found.add(line, Ok(plain(&line.text, literal)));
    }
    warn_of_edge_space(found, &lines);
    // Text that is pasted from a web page brings these, and no editor shows them.
    warn(found, &lines, "a no-break or zero-width space is part of the pattern", |text| {
        str::from_utf8(text).ok()?.find(['\u{a0}', '\u{200b}'])
    });
    if lines.is_empty() && plain_name(&source.name).ends_with(".rules") {
        // Feeds have files in which every rule is commented out.
        return;
    }
    let comments: Vec<RuleLine> = source.raw_lines().filter(|l| l.text.starts_with(b"#")).collect();
    warn(found, &comments, "read as a comment; to match a leading `#`, write `\\#`", |text| {
        text.get(1).is_some_and(|byte| !b" \t#".contains(byte)).then_some(0)
    });
}

pub(super) fn plain(text: &[u8], literal: bool) -> Rule {
    let text = if literal && text.starts_with(b"\\#") { &text[1..] } else { text };
    let mut pattern = Pattern::new(0, text);
    pattern.literal = literal;
    let conditions = vec![Condition::verbatim(pattern, 0)];
    Rule { message: unicode(text), conditions, ..Rule::default() }
}

pub(super) fn warn_of_edge_space(found: &mut Findings<'_>, lines: &[RuleLine]) {
    warn(found, lines, "white space at the edge of a line is part of the pattern", |text| {
        let end = text.trim_ascii_end();
        let leading = text.first().is_some_and(u8::is_ascii_whitespace).then_some(0);
        leading.or((end.len() < text.len() && !end.ends_with(b"\\")).then_some(end.len()))
    });
}

/// Warns once, at the first of the lines in which `find` finds something.
pub(super) fn warn(
    found: &mut Findings<'_>,
    lines: &[RuleLine],
    message: &str,
    find: impl Fn(&[u8]) -> Option<usize>,
) {
    let mut places = lines.iter().filter_map(|line| Some((line, find(&line.text)?)));
    let Some((line, at)) = places.next() else { return };
    let message = match places.count() {
        0 => message.to_owned(),
        more => format!("{message} (and {})", counted(more, "more line")),
    };
    found.report(Severity::Warning, line, Fault { at, message });
}

pub(super) fn looks_like_hyperscan(line: &[u8]) -> bool {
    let mut cursor = TextCursor::new(line);
    cursor.skip_space().number::<u128>("").is_ok()
        && cursor.skip_space().eat(":")
        && cursor.skip_space().eat("/")
}

pub(super) fn hyperscan(line: &[u8]) -> Result<Rule, Fault> {
    let mut cursor = TextCursor::new(line);
    let id: u32 = cursor.skip_space().number("the id in `id:/regex/flags`")?;
    cursor.skip_space().expect(":", "after the id")?;
    cursor.skip_space().expect("/", "before the expression")?;
    let start = cursor.at;
    let Some(length) = memchr::memrchr(b'/', cursor.rest()) else {
        return fault(line.len(), "expected `/` after the expression");
    };
    let mut pattern = Pattern::new(id, &line[start..start + length]);
    cursor.at += length + 1;
    while let Some(letter) = cursor.peek().filter(u8::is_ascii_alphanumeric) {
        pattern.flags |= flag(letter, cursor.at)?;
        cursor.at += 1;
    }
    if cursor.skip_space().eat("{") {
        parameters(&mut cursor, &mut pattern)?;
    }
    cursor.skip_comments().expect_end("the flags")?;
    Ok(Rule {
        id: Some(id.to_string()),
        message: unicode(&pattern.text),
        conditions: vec![Condition::verbatim(pattern, start)],
        keeps_pattern_id: true,
        ..Rule::default()
    })
}

fn flag(letter: u8, at: usize) -> Result<Flags, Fault> {
    Ok(match letter {
        b'i' => Flags::CASELESS,
        b's' => Flags::DOTALL,
        b'm' => Flags::MULTILINE,
        b'H' => Flags::SINGLEMATCH,
        b'V' => Flags::ALLOWEMPTY,
        b'8' => Flags::UTF8,
        b'W' => Flags::UCP,
        b'P' => Flags::PREFILTER,
        b'L' => Flags::SOM_LEFTMOST,
        b'C' => Flags::COMBINATION,
        b'Q' => Flags::QUIET,
        // An instruction to Hyperscan's test tool, about the order of matches.
        b'O' => Flags::NONE,
        _ => return fault(at, "unknown flag; the flags are i s m H V 8 W P L C Q"),
    })
}

fn parameters(cursor: &mut TextCursor<'_>, pattern: &mut Pattern<'_>) -> Result<(), Fault> {
    while !cursor.skip_space().eat("}") {
        let (at, name) = (cursor.at, cursor.word());
        if name.is_empty() {
            return fault(at, "expected a parameter or `}`");
        }
        cursor.skip_space().expect("=", "after the parameter's name")?;
        cursor.skip_space();
        match name {
            "min_offset" => pattern.min_offset = cursor.number(name)?,
            "max_offset" => pattern.max_offset = cursor.number(name)?,
            "min_length" => pattern.min_length = cursor.number(name)?,
            "edit_distance" => pattern.edit_distance = cursor.number(name)?,
            "hamming_distance" => pattern.hamming_distance = cursor.number(name)?,
            _ => return fault(at, format!("unknown parameter `{name}`")),
        }
        cursor.skip_space().eat(",");
    }
    Ok(())
}
