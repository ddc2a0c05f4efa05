//! Tells which keywords are openers, and follows each along its pattern. See `image::opening`.

use super::wiring::{User, Wiring};
use crate::compile::split::plan::{Plan, PlanKind, Producer, Runner};
use crate::image::{DemandId, DfaId, KeywordId, NONE, NodeEntry, Opener, ReportId, Role, Tables};

/// If a match of this report can go out with nothing noted: its length if its start is wanted, or
/// else `NONE`.
fn plain_width(tables: &Tables, report: ReportId) -> Option<u32> {
    let report = tables.reports[report];
    (report.finished.is_none()).then_some(())?;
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
        let node = &plan.nodes[node];
        !matches!(node.kind, PlanKind::Join { .. }) || plan.is_head(node.inputs[0])
    }

    pub fn is_opener(&self, plan: &Plan, keyword: KeywordId) -> bool {
        self.users(Producer::Keyword(keyword)).iter().any(|user| Self::is_opened(plan, user))
    }

    /// The record of an opener, but for its place in the filter.
    pub fn opener(&self, plan: &Plan, keyword: KeywordId) -> Opener {
        let mut opener = Opener {
            keyword,
            inset: 0,
            bucket: 0,
            head: DfaId::NONE,
            demand: DemandId::NONE,
            tail: DfaId::NONE,
            report: ReportId::NONE,
            width: NONE,
        };
        let only = |producer: Producer| match self.users(producer) {
            &[user] => Some(user),
            _ => None,
        };
        let mut next = only(Producer::Keyword(keyword));
        if let Some(User::Node(join)) = next
            && let PlanKind::Join { slack: 0, .. } = plan.nodes[join].kind
            && let [Producer::Node(head)] = plan.nodes[join].inputs[..]
            && let PlanKind::Tail { runner: Runner::Dfa(dfa), .. } = plan.nodes[head].kind
        {
            let record = plan.pool.tables.nodes[self.node(head)];
            (opener.head, opener.demand) = (dfa, record.demand);
            next = only(Producer::Node(join));
        }
        if let Some(User::Node(tail)) = next
            && let PlanKind::Tail { runner: Runner::Dfa(dfa), entry: NodeEntry::FED, .. } =
                plan.nodes[tail].kind
        {
            opener.tail = dfa;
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
