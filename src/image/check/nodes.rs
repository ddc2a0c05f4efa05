//! A sweep runs each node at most once and makes each join at most once, so it ends and has room
//! for its sets; and no node writes to state that is not its own.

use super::*;

/// Who takes a run of actions.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Actor {
    Keyword,
    /// A gap with a lookback. It yields offsets before the window, which only a join can take.
    JoinedGap,
    Leftmost,
    Other,
}

impl Checker<'_> {
    pub(super) fn is_report(&self, report: u32) -> bool {
        (report as usize) < self.machine.reports().len()
    }

    /// Whether a keyword's ends can be collected under this number.
    pub(super) fn is_collector(&self, holder: u32) -> bool {
        let number = (holder as usize).checked_sub(self.machine.nodes().len());
        number.is_some_and(|number| number < self.machine.uses().len())
    }

    pub(super) fn nodes(&self) -> Checked {
        let (machine, layout) = (self.machine, self.machine.layout());
        let mut joins = self.actions(layout.start, Actor::Other, 0)?
            + self.actions(layout.everywhere, Actor::Other, 0)?;
        for &uses in machine.uses() {
            joins += self.actions(uses, Actor::Keyword, 0)?;
        }
        let (mut sleepers, mut payload) = (0, u64::from(layout.state.payloads) * 8);
        for (number, node) in (0..).zip(machine.nodes()) {
            let (actor, bits) = self.node(node)?;
            joins += self.actions(node.actions, actor, number + 1)?;
            if node.live == NONE {
                ensure(node.kind == Node::GAP && bits == 0)?;
                continue;
            }
            ensure(*entry(machine.sleepers(), sleepers)? == number)?;
            ensure(node.live == layout.state.live * 8 + sleepers)?;
            ensure(u64::from(node.payload) == payload)?;
            (sleepers, payload) = (sleepers + 1, payload + bits);
        }
        ensure(sleepers as usize == machine.sleepers().len())?;
        ensure(payload.div_ceil(8) == layout.state.history.into())?;
        ensure(joins <= machine.joins().len())
    }

    /// Returns what kind of actor it is, and the bits of its payload.
    fn node(&self, node: &Node) -> Checked<(Actor, u64)> {
        let machine = self.machine;
        ensure(node.clauses >> MOST_CLAUSES == 0)?;
        ensure(node.gate < machine.layout().room.gates)?;
        ensure(self.are_optional_marks(node.finished, 1))?;
        ensure(
            node.entry <= if node.kind == Node::LEFTMOST { Node::TRACED } else { Node::ALWAYS },
        )?;
        Ok(match node.kind {
            Node::GAP => {
                let gap = entry(machine.gaps(), node.detail)?;
                self.gap(gap)?;
                let actor = if gap.lookback == 0 { Actor::Other } else { Actor::JoinedGap };
                (actor, gap.payload_bits())
            }
            Node::CHAIN => (Actor::Other, entry(machine.chains(), node.detail)?.len.into()),
            Node::DFA => (Actor::Other, entry(machine.dfas(), node.detail)?.state_bits.into()),
            _ => {
                let nfa = entry(machine.nfas(), node.detail)?;
                let (kind, actor) = match nfa.start_bits {
                    0 => (Node::NFA, Actor::Other),
                    _ => (Node::LEFTMOST, Actor::Leftmost),
                };
                ensure(node.kind == kind)?;
                (actor, nfa.payload_bits(machine.counters()))
            }
        })
    }

    fn gap(&self, gap: &Gap) -> Checked {
        ensure(is_optional(self.machine.classes(), gap.breaks))?;
        ensure(self.are_optional_marks(gap.status, 1))?;
        ensure(gap.lookback as usize <= LONGEST_KEYWORD && gap.past <= gap.lookback)?;
        let run_bits = u32::from(gap.run_bits);
        let most_run_bits = LONGEST_KEYWORD.next_power_of_two().ilog2();
        ensure(run_bits == 0 || run_bits <= most_run_bits && gap.past == 2 * run_bits)?;
        ensure(gap.min <= gap.max && u32::from(gap.age_bits) <= u32::BITS)?;
        ensure(u64::from(gap.young) <= u64::from(gap.min) + u64::from(gap.lookback))
    }

    /// They may feed the nodes from `later` on. Returns how many joins they make.
    fn actions(&self, actions: Span, actor: Actor, later: u32) -> Checked<usize> {
        let machine = self.machine;
        let mut joins = 0;
        for action in self.span(machine.actions(), actions)? {
            match (action.target(), actor) {
                (Target::Join(join), Actor::JoinedGap) => {
                    self.join(entry(machine.joins(), join)?, later)?;
                    joins += 1;
                }
                (Target::Test(join), Actor::Keyword) => {
                    let join = entry(machine.joins(), join)?;
                    ensure(self.are_marks(join.status, 1))?;
                    self.join(join, later)?;
                }
                (Target::Open { gate, .. }, Actor::Keyword) => {
                    ensure(gate < machine.layout().room.gates)?;
                }
                (Target::Feed(node), Actor::Keyword | Actor::Other) => {
                    ensure(node >= later && (node as usize) < machine.nodes().len())?;
                }
                (Target::Report(report), _) => {
                    ensure(actor != Actor::JoinedGap && self.is_report(report))?;
                }
                _ => ensure(false)?,
            }
        }
        Ok(joins)
    }

    fn join(&self, join: &Join, later: u32) -> Checked {
        ensure(self.is_collector(join.ends))?;
        self.actions(join.actions, Actor::Other, later).map(drop)
    }
}
