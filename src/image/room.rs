//! The figures of a layout that follow from the sections. The compiler writes them and the check
//! works them out again, so a scan always has room, and no image asks for more than it can use.

use super::*;

/// The most events that the tails which track starts may raise in a window, unless that would make it
/// shorter than `LEAST_WINDOW` bytes. It bounds the size of a scratch.
const MOST_DENSE_EVENTS: usize = 1 << 18;
const LEAST_WINDOW: usize = 128;

impl Layout {
    /// Fills in all that follows from `sections` and the state's layout. Returns `false` if some
    /// figure is too large for a [`Room`].
    #[must_use]
    pub fn measure(&mut self, sections: &Sections<'_>) -> bool {
        let Sections { keywords, nodes, uses, .. } = *sections;
        let is_report = |action: &Action| matches!(action.target(), Target::Report(_));
        let leftmost = nodes.iter().filter(|node| node.kind == NodeKind::LEFTMOST);
        // Each of these can raise an event at every offset, so with many the window is made smaller.
        let dense: usize = leftmost.map(|node| node.actions.len as usize).sum();
        let window = (MOST_DENSE_EVENTS / dense.max(1)).clamp(LEAST_WINDOW, WINDOW);
        let direct = keywords.iter().map(|keyword| keyword.action).filter(is_report).count();
        let sets = sections.actions.iter().copied().filter(is_report).count();
        let keyword_events = (direct * WINDOW).min(2 * WINDOW).max(direct);
        let late = 4 * sections.latecomers.len();
        let gates = 1 + nodes.iter().filter(|node| node.clauses != 0).count();
        let classes = sections.classes.len() + sections.char_classes.len();
        let mut fits = true;
        let mut figure = |count: usize| {
            fits &= count < 1 << 31;
            count as u32
        };
        self.window = window as u32;
        self.keyword_events = figure(keyword_events);
        self.room = Room {
            events: figure(keyword_events + sets + late + dense * (window + 2) + 1),
            sets: figure(uses.len() + 2 * nodes.len() + sections.joins.len() + 4),
            holders: figure(nodes.len() + uses.len()),
            gates: figure(gates.max(sections.joins.len())),
            classes: figure(if nodes.is_empty() { 0 } else { classes }),
            gathered: figure(sections.outlets.len() + sections.combinations.len()),
            nfa_words: figure(
                sections.nfas.iter().map(|nfa| nfa.space(sections.counters)).max().unwrap_or(0),
            ),
            state_bytes: self.state.size,
        };
        let may_be_empty = |node: &Node| match node.kind {
            NodeKind::DFA => {
                sections.dfas.get(node.dfa().index()).is_some_and(|dfa| dfa.first.is_none())
            }
            NodeKind::NFA | NodeKind::LEFTMOST => {
                sections.nfas.get(node.nfa().index()).is_some_and(|nfa| nfa.first.is_none())
            }
            _ => false,
        };
        self.matches_at_end =
            nodes.iter().any(|node| node.entry == NodeEntry::ALWAYS && may_be_empty(node)).into();
        let history = self.state.size.saturating_sub(self.state.history);
        self.gates = gates as u32;
        self.longest = keywords.iter().map(|keyword| keyword.len.into()).max().unwrap_or(0);
        self.reach = self.longest.max(history);
        fits
    }
}
