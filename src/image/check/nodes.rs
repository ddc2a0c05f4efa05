//! A sweep runs each node at most once and makes each join at most once, so it ends and has room
//! for its sets; and no node writes to state that is not its own.

use super::*;

/// Who takes a run of actions.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Actor {
    /// The keyword whose ends are collected under this number.
    Keyword(HolderId),
    /// A gap with a lookback, or a head. It yields offsets before the window, which only a join can take.
    JoinedGap,
    Leftmost,
    Other,
}

impl Checker<'_> {
    pub(super) fn is_report(&self, report: ReportId) -> bool {
        report.index() < self.machine.reports().len()
    }

    /// Whether a keyword's ends can be collected under this number.
    pub(super) fn is_collector(&self, holder: HolderId) -> bool {
        let number = holder.index().checked_sub(self.machine.nodes().len());
        number.is_some_and(|number| number < self.machine.uses().len())
    }

    pub(super) fn nodes(&self) -> Checked {
        let (machine, layout) = (self.machine, self.machine.layout());
        let mut joins = self.actions(layout.start, Actor::Other, 0)?
            + self.actions(layout.everywhere, Actor::Other, 0)?;
        for (holder, uses) in (machine.nodes().len() as u32..).map(HolderId).zip(machine.uses()) {
            joins += self.actions(uses.actions, Actor::Keyword(holder), 0)?;
            self.span(machine.askings(), uses.askings)?;
        }
        let (mut sleepers, mut payload) = (0, u64::from(layout.state.payloads) * 8);
        for (number, node) in (0..).zip(machine.nodes()) {
            let (actor, bits) = self.node(node)?;
            joins += self.actions(node.actions, actor, number + 1)?;
            if node.live.is_none() {
                ensure(node.kind == NodeKind::GAP && bits == 0 || self.always_sleeps(node))?;
                continue;
            }
            ensure(*record(machine.sleepers(), sleepers)? == NodeId(number))?;
            ensure(node.live == StateBit::of_byte(layout.state.live) + sleepers)?;
            ensure(u64::from(node.payload.0) == payload)?;
            (sleepers, payload) = (sleepers + 1, payload + bits);
        }
        ensure(sleepers as usize == machine.sleepers().len())?;
        ensure(payload.div_ceil(8) == layout.register_file.lanes.into())?;
        ensure(joins <= machine.joins().len())
    }

    fn always_sleeps(&self, node: &Node) -> bool {
        let demand = self.machine.demands().get(node.demand.index());
        node.entry == NodeEntry::ON_DEMAND
            && demand.is_some_and(|demand| (demand.keep, demand.resting) == (NONE, StateBit::NONE))
    }

    /// Returns what kind of actor it is, and the bits of its payload.
    fn node(&self, node: &Node) -> Checked<(Actor, u64)> {
        let machine = self.machine;
        ensure(node.clauses >> MOST_CLAUSES == 0)?;
        ensure(node.gate.0 < machine.layout().gates)?;
        ensure(self.are_optional_marks(node.finished, 1))?;
        let demand = match (node.kind, node.entry) {
            (NodeKind::DFA | NodeKind::NFA | NodeKind::LEFTMOST, NodeEntry::ON_DEMAND) => {
                Some(record(machine.demands(), node.demand)?)
            }
            (NodeKind::GAP, NodeEntry::ASKED)
            | (_, NodeEntry::FED | NodeEntry::GUARDED | NodeEntry::ALWAYS) => None,
            _ => return Err(Location::caller()),
        };
        let tail = if demand.is_some() { Actor::JoinedGap } else { Actor::Other };
        Ok(match node.kind {
            NodeKind::GAP => {
                let gap = record(machine.gaps(), node.detail)?;
                self.gap(gap)?;
                let actor = if gap.lookback == 0 { Actor::Other } else { Actor::JoinedGap };
                (actor, gap.payload_bits())
            }
            NodeKind::CHAIN => (tail, record(machine.chains(), node.detail)?.steps.len.into()),
            NodeKind::DFA => (tail, record(machine.dfas(), node.detail)?.state_bits.into()),
            _ => {
                let nfa = record(machine.nfas(), node.detail)?;
                let (kind, actor) = match nfa.start_bits {
                    0 => (NodeKind::NFA, tail),
                    _ => (NodeKind::LEFTMOST, Actor::Leftmost),
                };
                ensure(node.kind == kind)?;
                demand.map_or(Ok(()), |demand| self.starts_on_demand(demand, nfa))?;
                (actor, nfa.payload_bits(machine.counters()))
            }
        })
    }

    /// They may feed the nodes from `later` on. Returns how many joins they make.
    fn actions(&self, actions: Span, actor: Actor, later: u32) -> Checked<usize> {
        let machine = self.machine;
        let (mut joins, mut last_test) = (0, None);
        for action in self.span(machine.actions(), actions)? {
            match (action.target(), actor) {
                (Target::Join(join), Actor::JoinedGap) => {
                    self.join(record(machine.joins(), join)?, later)?;
                    joins += 1;
                }
                (Target::Test(number), Actor::Keyword(holder)) => {
                    // A join that was asked for twice would close its node's list into a ring.
                    let join = record(machine.joins(), number)?;
                    ensure(join.ends == holder && last_test.replace(number) < Some(number))?;
                    ensure(self.are_optional_marks(join.status, 1))?;
                    ensure(is_optional(machine.nodes(), join.node))?;
                    self.join(join, join.node.0.wrapping_add(1))?;
                    joins += usize::from(join.node.is_some());
                }
                (Target::Open { gate, .. }, Actor::Keyword(_)) => {
                    ensure(gate.0 < machine.layout().gates)?;
                }
                (Target::Feed(node), Actor::Keyword(_) | Actor::Other) => {
                    ensure(node.0 >= later && node.index() < machine.nodes().len())?;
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
        ensure(self.is_collector(join.ends) && is_optional(self.machine.classes(), join.breaks))?;
        ensure(join.width.saturating_add(join.slack) as usize <= LONGEST_KEYWORD)?;
        self.actions(join.actions, Actor::Other, later).map(drop)
    }
}
