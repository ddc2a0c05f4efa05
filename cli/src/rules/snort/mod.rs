//! Snort 2, Snort 3 and Suricata rules. They are one language but for a few points, such as the old
//! `http_*` keywords, which come after their content in Snort 2 and Suricata, and before it in
//! Snort 3. A rule's options become steps, and the steps on each buffer become conditions.

mod buffer;
mod chain;
mod content;
mod header;
mod keywords;
mod lookback;
mod pcre;
mod size;
mod steps;
mod syntax;

pub(super) use syntax::looks_like_rule;

use super::format::Format;
use super::problem::Fault;
use super::rule::{self, Condition, Findings, Rule, Subject};
use super::source::RuleFile;
use crate::catalog::{NameForm, NameTest};
use crate::text::unicode;
use buffer::InspectedBuffer;
use chain::OptionChain;
use keywords::{Role, role};
use size::Size;
use std::collections::BTreeMap;
use steps::BufferStep;
use syntax::{ParsedRule, RuleOption};

/// `dialect` is that of the file as a whole.
pub(super) fn read(found: &mut Findings<'_>, dialect: Format) {
    for line in syntax::live_lines(found.source) {
        // Variables also hold paths, which no header can use.
        let Some((name, value)) = syntax::variable(&line.text) else { continue };
        found.variables.extend(crate::header::variable(name, &unicode(value)));
    }
    for line in syntax::split(found.source) {
        let outcome = syntax::parse(&line.text).and_then(|parsed| {
            // Suricata reads Snort 2's spelling too.
            let own = spelling(&parsed)
                .filter(|&own| (own, dialect) != (Format::Snort2, Format::Suricata));
            translate(&parsed, own.unwrap_or(dialect))
        });
        found.add(&line, outcome);
    }
}

/// The dialect of a file's rules, for those that do not show their own.
pub(super) fn dialect(source: &RuleFile) -> Format {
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
fn spelling(parsed: &ParsedRule<'_>) -> Option<Format> {
    let options = &parsed.options;
    let first = |wanted| options.iter().position(|option| role(option) == wanted);
    let last = |wanted| options.iter().rposition(|option| role(option) == wanted);
    let lists_modifiers = |option: &RuleOption<'_>| {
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
        let is_application =
            !["ip", "tcp", "udp", "icmp"].contains(&&*header::word(parsed.header.get(1)));
        let modifier_follows = first(Role::Modifier).or(first(Role::FastPattern)).is_some();
        (modifier_follows || last(Role::HttpBuffer) > last_test).then_some(if is_application {
            Format::Suricata
        } else {
            Format::Snort2
        })
    }
}

fn translate(parsed: &ParsedRule<'_>, dialect: Format) -> Result<Rule, Fault> {
    let mut rule = describe(parsed)?;
    let mut buffers: BTreeMap<InspectedBuffer, Vec<BufferStep>> = BTreeMap::new();
    for (buffer, step) in steps::read(&parsed.options, dialect, &mut rule)? {
        buffers.entry(buffer).or_default().push(step);
    }
    for (buffer, steps) in &buffers {
        match buffer.name_form() {
            Some(form) => add_name_test(buffer, form, steps, &mut rule),
            None => add_stream_tests(buffer, steps, &mut rule),
        }
    }
    require_something(&mut rule);
    header::read(parsed, &mut rule);
    Ok(rule)
}

/// Any payload is a candidate for a rule that only forbids.
fn require_something(rule: &mut Rule) {
    if !rule.conditions.is_empty() && rule.conditions.iter().all(|condition| condition.negated) {
        rule.conditions.push(Condition::built(".", 0));
    }
}

/// Adds the steps as tests on the stream. For any buffer but the payload they are loosened.
fn add_stream_tests(buffer: &InspectedBuffer, steps: &[BufferStep], rule: &mut Rule) {
    if !buffer.is_payload() {
        rule.leave_unevaluated(rule::BUFFERS);
    }
    if steps.iter().any(BufferStep::requires_text) {
        rule.undecoded = rule.undecoded.take().or(buffer.undecoded().map(str::to_owned));
    }
    let mut chain = OptionChain::new(buffer.is_payload());
    for step in steps {
        match step {
            BufferStep::Size(_) => rule.leave_unevaluated(rule::SIZES),
            _ => step.adapted(buffer, buffer.has_dot_prefix()).add_to(&mut chain, rule),
        }
    }
    chain.finish(rule);
}

/// Adds the steps as a test on a DNS name, and as tests on the stream for inputs such as logs,
/// which hold names as text.
fn add_name_test(buffer: &InspectedBuffer, form: NameForm, steps: &[BufferStep], rule: &mut Rule) {
    let (mut exact, mut chain, mut lengths) =
        (Rule::default(), OptionChain::new(true), (0, u16::MAX));
    for step in steps {
        match step {
            BufferStep::Size(Some(Size::Between(least, most))) => {
                lengths = (lengths.0.max(*least), lengths.1.min(*most));
            }
            _ => step.adapted(buffer, false).add_to(&mut chain, &mut exact),
        }
    }
    chain.finish(&mut exact);
    require_something(&mut exact);
    if exact.conditions.is_empty() {
        return add_stream_tests(buffer, steps, rule);
    }
    let mut loose = Rule::default();
    add_stream_tests(buffer, steps, &mut loose);
    let with = |subject| move |condition| Condition { subject, ..condition };
    rule.conditions.extend(loose.conditions.into_iter().map(with(Subject::StreamForName)));
    rule.conditions.extend(exact.conditions.into_iter().map(with(Subject::Name(rule.names.len()))));
    rule.originals.extend(exact.originals);
    rule.unevaluated.extend(exact.unevaluated);
    rule.unevaluated_in_files.extend(loose.unevaluated);
    rule.names.push(NameTest { form, lengths, ..NameTest::default() });
}

/// A rule with its id and its message, and no conditions yet.
fn describe(parsed: &ParsedRule<'_>) -> Result<Rule, Fault> {
    let mut rule = Rule { is_silent: header::is_silent(parsed), ..Rule::default() };
    let value =
        |name: &str| parsed.options.iter().find(|option| option.name == name).map(|o| o.value);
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
        rule.message = unicode(syntax::message(syntax::quoted(&mut message)?.1));
    }
    if header::word(parsed.header.first()) == "pass" && rule.is_silent {
        rule.leave_unevaluated("the pass action");
    }
    Ok(rule)
}
