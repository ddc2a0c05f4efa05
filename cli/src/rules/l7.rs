//! l7-filter's `.pat` files: a protocol's name, then its expression. As in the kernel's filter,
//! case is ignored and the expression sees the data without its NUL bytes.

use super::classic::{Dialect, translate};
use super::cursor::TextCursor;
use super::lists::warn_of_edge_space;
use super::problem::{Fault, fault};
use super::rule::{Condition, Findings, Rule};
use super::source::RuleLine;
use crate::text::unicode;
use libmfa::Flags;

/// Lines that give the userspace filter another spelling of the same protocol.
pub(super) fn is_for_userspace(line: &[u8]) -> bool {
    line.starts_with(b"userspace pattern=") || line.starts_with(b"userspace flags=")
}

pub(super) fn name(line: &[u8]) -> Result<&str, Fault> {
    let mut cursor = TextCursor::new(line);
    let name = cursor.skip_space().word();
    cursor.expect_end("the protocol's name").map(|()| name)
}

pub(super) fn read(found: &mut Findings<'_>) {
    let mut lines = found.source.lines().filter(|line| !is_for_userspace(&line.text));
    while let Some(first) = lines.next() {
        match (name(&first.text), lines.next()) {
            (Ok(name), Some(second)) => {
                found.add(&second, rule(name, &second));
                warn_of_edge_space(found, &[second]);
            }
            (Ok(_), None) => found.add(&first, fault(0, "no expression follows the name")),
            (Err(fault), _) => found.add(&first, Err(fault)),
        }
    }
}

fn rule(name: &str, line: &RuleLine) -> Result<Rule, Fault> {
    let expression = translate(&mut TextCursor::new(&line.text), Dialect::L7)?;
    let mut condition = Condition::built(&expression, 0);
    condition.pattern.flags |= Flags::CASELESS;
    let mut rule = Rule {
        id: Some(name.to_owned()),
        message: format!("looks like {}", unicode(name)),
        conditions: vec![condition],
        ..Rule::default()
    };
    rule.leave_unevaluated("l7-filter's window on both directions");
    Ok(rule)
}
