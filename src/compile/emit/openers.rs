//! Tells which keywords are openers, and follows each along its pattern. See `image::opening`.

use super::wiring::{User, Wiring};
use crate::compile::split::plan::{Kind, Plan, Producer};
use crate::image::{NONE, Node, Opener, Role, Tables};

/// If a match of this report can go out with nothing noted: its length if its start is wanted, or
/// else `NONE`.
fn plain_width(tables: &Tables, report: u32) -> Option<u32> {
    let report = tables.reports[report as usize];
    (report.finished == NONE).then_some(())?;
    let Some(rule) = report.rule.get(&tables.rules) else { return Some(NONE) };
    let outlet = tables.outlets[rule.outlet];
    (rule.min_length == 0 && rule.has_role(Role::Ordinary) && outlet.quiet == 0).then_some(())?;
    if outlet.leftmost == 0 {
        Some(NONE)
    } else {
        (rule.width < u16::MAX.into()).then_some(rule.width)
    }
}

impl Wiring {
    /// Whether a user of a keyword can do anything while no register or tail remembers anything.
    fn is_opened(plan: &Plan, user: &User) -> bool {
        let User::Node(node) = *user else { return true };
        let node = &plan.nodes[node as usize];
        !matches!(node.kind, Kind::Join { .. }) || plan.is_head(node.inputs[0])
    }

    pub fn is_opener(&self, plan: &Plan, keyword: u32) -> bool {
        self.users(Producer::Keyword(keyword)).iter().any(|user| Self::is_opened(plan, user))
    }

    /// The record of an opener, but for its place in the filter.
    pub fn opener(&self, plan: &Plan, keyword: u32) -> Opener {
        let (head, demand, tail, report, width) = (NONE, NONE, NONE, NONE, NONE);
        let mut opener = Opener { keyword, lead: 0, bucket: 0, head, demand, tail, report, width };
        let only = |producer: Producer| match self.users(producer) {
            &[user] => Some(user),
            _ => None,
        };
        let mut next = only(Producer::Keyword(keyword));
        if let Some(User::Node(join)) = next
            && let Kind::Join { slack: 0, .. } = plan.nodes[join as usize].kind
            && let [Producer::Node(head)] = plan.nodes[join as usize].inputs[..]
            && let Kind::Tail { kind: Node::DFA, detail, .. } = plan.nodes[head as usize].kind
        {
            let record = plan.pool.tables.nodes[self.numbers[head as usize] as usize];
            (opener.head, opener.demand) = (detail, record.demand);
            next = only(Producer::Node(join));
        }
        if let Some(User::Node(tail)) = next
            && let Kind::Tail { kind: Node::DFA, entry: Node::FED, detail, .. } =
                plan.nodes[tail as usize].kind
        {
            opener.tail = detail;
            next = only(Producer::Node(tail));
        }
        if let Some(User::Report(report)) = next
            && let Some(width) = plain_width(&plan.pool.tables, report)
        {
            (opener.report, opener.width) = (report, width);
        }
        opener
    }
}
