//! Snort 2, Snort 3 and Suricata rules. They are one language but for the old `http_*` keywords,
//! which come after their content in Snort 2 and Suricata, and before it in Snort 3.

mod chain;
mod content;
mod keywords;
mod pcre;
mod syntax;

pub(super) use syntax::looks_like_rule;

use super::format::Format;
use super::problem::{Fault, fault};
use super::rule::{self, Condition, Findings, Rule};
use super::source::Source;
use crate::text::unicode;
use chain::Chain;
use content::Content;
use keywords::{Role, role};
use pcre::Pcre;
use std::collections::BTreeMap;
use syntax::{Keyword, Parsed};

const PAYLOAD: &str = "";

/// A test on one buffer, or a move of its cursor.
enum Step {
    Content(Content),
    Pcre(Pcre),
    Jump,
    Rewind,
}

pub(super) fn read(found: &mut Findings<'_>, snort3: bool) {
    for line in syntax::split(found.source) {
        let outcome = syntax::parse(&line.text).and_then(|parsed| {
            translate(&parsed, spelling(&parsed).map_or(snort3, |own| own == Format::Snort3))
        });
        found.add(&line, outcome);
    }
}

/// The dialect of a file's rules, for those that do not show their own.
pub(super) fn dialect(source: &Source) -> Format {
    let rules = syntax::split(source);
    let parsed = rules.iter().take(1000).filter_map(|line| syntax::parse(&line.text).ok());
    let shown: Vec<Format> = parsed.filter_map(|parsed| spelling(&parsed)).collect();
    let snort3 = shown.iter().filter(|&&format| format == Format::Snort3).count();
    if snort3 * 2 > shown.len() {
        Format::Snort3
    } else if shown.contains(&Format::Suricata) {
        Format::Suricata
    } else {
        Format::Snort2
    }
}

/// The dialect that a rule's own spelling shows, if any does.
fn spelling(parsed: &Parsed<'_>) -> Option<Format> {
    let options = &parsed.options;
    let first = |wanted| options.iter().position(|option| role(option) == wanted);
    let last = |wanted| options.iter().rposition(|option| role(option) == wanted);
    let lists_modifiers = |option: &Keyword<'_>| {
        role(option) == Role::Content && !option.value.rest().trim_ascii_end().ends_with(b"\"")
    };
    let buffer_leads = first(Role::HttpBuffer)
        .is_some_and(|buffer| first(Role::Content).is_none_or(|content| buffer < content));
    if options.iter().any(|option| option.name.contains('.')) {
        Some(Format::Suricata)
    } else if parsed.header.len() < 7
        || buffer_leads
        || options.iter().any(|option| lists_modifiers(option) || option.name == "service")
    {
        Some(Format::Snort3)
    } else {
        let last_test = last(Role::Content).max(last(Role::Expression));
        (first(Role::Modifier).is_some() || last(Role::HttpBuffer) > last_test)
            .then_some(Format::Snort2)
    }
}

fn translate(parsed: &Parsed<'_>, snort3: bool) -> Result<Rule, Fault> {
    let mut rule = describe(parsed)?;
    let mut chains = BTreeMap::new();
    for (buffer, step) in steps(&parsed.options, snort3, &mut rule)? {
        let is_payload = buffer == PAYLOAD;
        if !is_payload {
            rule.leave_unevaluated(rule::BUFFERS);
        }
        let chain = chains.entry(buffer).or_insert_with(|| Chain::new(is_payload));
        match step {
            Step::Content(content) => chain.add_content(&content, &mut rule),
            Step::Pcre(pcre) => {
                chain.add_pcre(&pcre, &mut rule);
                rule.originals.push(pcre.original);
            }
            Step::Jump => chain.lose_position(),
            Step::Rewind => chain.finish(&mut rule),
        }
    }
    chains.values_mut().for_each(|chain| chain.finish(&mut rule));
    if !rule.conditions.is_empty() && rule.conditions.iter().all(|condition| condition.negated) {
        // Any payload is a candidate for a rule that only forbids.
        rule.conditions.push(Condition::built(".", 0));
    }
    Ok(rule)
}

/// A rule with its id, its message and what its header asks for, and no conditions yet.
fn describe(parsed: &Parsed<'_>) -> Result<Rule, Fault> {
    let mut rule = Rule::default();
    let value = |name| parsed.options.iter().find(|option| option.name == name).map(|o| o.value);
    let number = |name| {
        let Some(mut value) = value(name) else { return Ok(None) };
        let number: u64 = value.number(&format!("`{name}`"))?;
        value
            .expect_end(&format!("the value of `{name}`; is a `;` missing?"))
            .map(|()| Some(number))
    };
    rule.id = match (number("gid")?, number("sid")?) {
        (Some(gid @ 2..), Some(sid)) => Some(format!("{gid}:{sid}")),
        (_, sid) => sid.map(|sid| sid.to_string()),
    };
    if let Some(mut message) = value("msg") {
        rule.message = unicode(syntax::unescape(syntax::quoted(&mut message)?.1, false)?);
    }
    if parsed.header[0] == b"pass" {
        rule.leave_unevaluated("the pass action");
    }
    if parsed.header.get(1).is_some_and(|protocol| protocol != b"ip") {
        rule.leave_unevaluated(rule::PROTOCOL);
    }
    if [2, 3, 5, 6].iter().filter_map(|&at| parsed.header.get(at)).any(|field| field != b"any") {
        rule.leave_unevaluated(rule::ADDRESSES);
    }
    Ok(rule)
}

/// The rule's steps in order, each with the name of its buffer.
fn steps(
    options: &[Keyword<'_>],
    snort3: bool,
    rule: &mut Rule,
) -> Result<Vec<(String, Step)>, Fault> {
    let mut steps = Vec::new();
    let mut buffer = PAYLOAD.to_owned();
    for option in options {
        let own_buffer = |name: Option<&str>| name.unwrap_or(&buffer).to_owned();
        match role(option) {
            Role::Description => {}
            Role::Unevaluated(what) => rule.leave_unevaluated(what),
            Role::Content => {
                let buffer = own_buffer((option.name == "uricontent").then_some("http_uri"));
                steps.push((buffer, Step::Content(Content::new(option)?)));
            }
            Role::Expression => {
                let pcre = Pcre::new(option)?;
                steps.push((own_buffer(pcre.buffer), Step::Pcre(pcre)));
            }
            Role::Jump => {
                rule.leave_unevaluated(keywords::BYTE_TESTS);
                steps.push((buffer.clone(), Step::Jump));
            }
            Role::Modifier => last_content(&mut steps, option)?.1.modify(option)?,
            Role::HttpBuffer if !snort3 => {
                *last_content(&mut steps, option)?.0 = option.name.to_owned();
            }
            role @ (Role::HttpBuffer | Role::Buffer | Role::Payload) => {
                let name = if role == Role::Payload { PAYLOAD } else { option.name };
                // Suricata's `http.uri` is the `http_uri` that a pcre's `U` selects.
                buffer = name.replace('.', "_");
                steps.push((buffer.clone(), Step::Rewind));
            }
        }
    }
    Ok(steps)
}

/// The content that `modifier` belongs to, and its buffer.
fn last_content<'s>(
    steps: &'s mut [(String, Step)],
    modifier: &Keyword<'_>,
) -> Result<(&'s mut String, &'s mut Content), Fault> {
    for (buffer, step) in steps.iter_mut().rev() {
        if let Step::Content(content) = step {
            return Ok((buffer, content));
        }
    }
    fault(modifier.at, format!("`{}` needs a `content` before it", modifier.name))
}
