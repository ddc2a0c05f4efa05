//! Passes a window's keywords on, then runs the nodes that are awake, in order, and passes on what
//! each yields.

use super::context::Context;
use super::flow::Flow;
use super::offsets::places;
use super::registers::{file, gap};
use super::report::queue::{Event, Hit, Queue};
use super::stream::state::{ANY_LIVE, ANY_RESTING, State};
use super::tails::{chain, dfa, head, nfa, rewind, starts};
use super::window::ORIGIN;
use crate::image::{
    Action, BoundsId, Join, JoinId, Machine, NONE, Node, NodeEntry, NodeId, NodeKind, Report, Span,
    Target, Uses,
};
use crate::simd::{Isa, Mask, apart};

pub struct Sweep<'a> {
    pub context: Context<'a>,
    pub flow: &'a mut Flow,
    pub queue: &'a mut Queue,
    pub nodes: &'a [Node],
    pub actions: &'a [Action],
    pub nfa_space: &'a mut [u64],
}

/// A set that is being passed on, and places between which its members lie.
#[derive(Clone, Copy)]
struct Given {
    slot: usize,
    first: usize,
    last: usize,
}

/// Whether any node has work in the window from offset `base` on, even if no keyword is found.
#[inline(always)]
pub fn has_work_of_its_own(machine: Machine<'_>, base: u64, state: &State<'_>) -> bool {
    let layout = machine.layout();
    state.has(ANY_LIVE | ANY_RESTING)
        | (layout.everywhere.len != 0)
        | (base == 0) & (layout.start.len != 0)
}

impl Sweep<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(&mut self, isa: I) {
        let Context { machine, window, .. } = self.context;
        self.context.state.prepare(&machine.layout().state);
        if machine.layout().gates > 1 {
            self.open_gates();
        }
        let any_rest = self.context.state.has(ANY_RESTING);
        self.pass_on_keywords(any_rest);
        if self.context.state.has(ANY_LIVE) {
            self.wake_live(isa);
        }
        if any_rest {
            apart!(isa, file::wake_due(isa, &self.context, self.flow));
        }
        if !window.is_last() {
            rewind::wake_for_long_runs(isa, machine, &window.text[..window.end], self.flow);
        }
        self.pass_on_origins();
        self.run_nodes(isa);
        if any_rest && !window.is_last() {
            apart!(isa, file::clear_spent(isa, &mut self.context));
        }
        if self.flow.rested_count != 0 {
            file::set_rested(&mut self.context, self.flow);
        }
    }

    /// The uses of the keyword whose ends are in `slot`.
    #[inline(always)]
    fn uses(&self, slot: usize) -> Uses {
        self.context.machine.uses()[self.flow.sets[slot].owner as usize - self.nodes.len()]
    }

    /// Notes the clauses that the window's keywords meet. This comes first, so that no node is fed in vain.
    #[inline(always)]
    fn open_gates(&mut self) {
        self.flow.gates[..self.context.machine.layout().gates as usize].fill(0);
        for slot in 0..self.flow.used {
            // These are the last of a keyword's actions.
            for action in self.uses(slot).actions.of(self.actions).iter().rev() {
                let Target::Open { gate, clause } = action.target() else { break };
                self.flow.gates[gate.index()] |= 1 << clause;
            }
        }
    }

    /// Takes the other actions of the keywords that were found. So far, every set is one's ends.
    #[inline(always)]
    fn pass_on_keywords(&mut self, any_rest: bool) {
        let machine = self.context.machine;
        for slot in 0..self.flow.used {
            let uses = self.uses(slot);
            self.pass_on::<true>(uses.actions, self.given(slot));
            if any_rest {
                let askings = uses.askings.of(machine.askings());
                file::wake_asked(machine, &self.context.state, askings, self.flow);
            }
        }
    }

    /// Gives offset 0, and every offset, to those that take them.
    #[inline(always)]
    fn pass_on_origins(&mut self) {
        let (window, layout) = (self.context.window, self.context.machine.layout());
        if window.base == 0 && layout.start.len != 0 {
            self.flow.with_new(None).1.insert(ORIGIN);
            let slot = self.flow.commit();
            self.pass_on::<false>(layout.start, Given { slot, first: ORIGIN, last: ORIGIN });
        }
        if layout.everywhere.len != 0
            && (window.end > ORIGIN || window.base == 0 || layout.matches_at_end != 0)
        {
            let (first, out) = (ORIGIN + usize::from(window.base != 0), self.flow.with_new(None).1);
            if first <= window.end {
                out.fill(first, window.end);
            }
            let slot = self.flow.commit();
            self.pass_on::<false>(
                layout.everywhere,
                Given { slot, first: ORIGIN, last: window.end },
            );
        }
    }

    /// Runs the nodes that are awake. Each may wake later ones.
    #[inline(always)]
    fn run_nodes<I: Isa>(&mut self, isa: I) {
        let nodes = self.nodes;
        for block in 0..nodes.len().div_ceil(4096) {
            while let Some(number) = self.flow.next(block) {
                let node = &nodes[number];
                if self.is_useless(node) {
                    self.context.state.set_live(node.live, false);
                } else if self.run_node(isa, number, node) {
                    let slot = self.flow.commit();
                    match node.entry {
                        NodeEntry::ON_DEMAND | NodeEntry::ASKED => {
                            self.make_asked_joins(number, slot)
                        }
                        _ => self.pass_on::<false>(node.actions, self.given(slot)),
                    }
                }
            }
        }
    }

    /// Wakes the nodes whose live bits are set, testing a vector of bits at a time.
    #[inline(always)]
    fn wake_live<I: Isa>(&mut self, isa: I) {
        let Context { machine, state, .. } = &mut self.context;
        state.lower(ANY_LIVE);
        let (layout, sleepers) = (&machine.layout().state, machine.sleepers());
        let (bits, len) = (&state.0[layout.live as usize..], (layout.marks - layout.live) as usize);
        for block in 0..len.div_ceil(I::BYTES) {
            let first = block * I::BYTES;
            let live = isa.nonzero_bytes(isa.load_partial(&bits[first..]));
            for at in live.iter().take_while(|at| first + at < len) {
                for bit in places(0, bits[first + at].into()) {
                    if let Some(&node) = sleepers.get((first + at) * 8 + bit) {
                        self.flow.wake(node);
                    }
                }
            }
        }
    }

    /// Whether these `clauses` of a node's gate are met.
    #[inline(always)]
    fn is_open(&self, node: &Node, clauses: u8) -> bool {
        clauses & !self.flow.gates[node.gate.index()] == 0
    }

    /// Whether a gap's offsets could be of use in this window.
    #[inline(always)]
    fn is_asked(&self, number: NodeId, node: &Node) -> bool {
        let machine = self.context.machine;
        let wants = |action: &Action| match action.target() {
            Target::Join(join) => self.flow.slot(machine.joins()[join].ends).is_some(),
            _ => true,
        };
        match node.clauses {
            _ if node.entry == NodeEntry::ASKED => self.flow.asked(number).is_some(),
            0 => node.actions.of(self.actions).iter().any(wants),
            _ => self.is_open(node, 1),
        }
    }

    /// Whether nothing can come of a node, now or later.
    #[inline(always)]
    fn is_useless(&self, node: &Node) -> bool {
        self.context.window.is_last() && !self.is_open(node, node.clauses)
            || self.context.state.is_set(node.finished)
    }

    #[inline(always)]
    fn given(&self, slot: usize) -> Given {
        let (first, last) = self.flow.sets[slot].offsets.extent().unwrap_or_default();
        Given { slot, first, last }
    }

    /// Whether the data could go on for long enough after a set, and end soon enough, for a node.
    #[inline(always)]
    fn has_room(&self, node: &Node, given: Given) -> bool {
        let window = &self.context.window;
        given.last + usize::from(node.most) >= window.end
            && (!window.is_last() || given.first + usize::from(node.least) <= window.end)
    }

    /// Takes `actions` on a set. With `OF_KEYWORD` it is a keyword's ends, and else a node's.
    #[inline(always)]
    fn pass_on<const OF_KEYWORD: bool>(&mut self, actions: Span, given: Given) {
        let machine = self.context.machine;
        for action in actions.of(self.actions) {
            let join = |number: JoinId| &machine.joins()[number];
            let (join, ends) = match action.target() {
                // These are a keyword's ends, and every start is allowed.
                Target::Test(number)
                    if OF_KEYWORD && self.context.state.is_set(join(number).status) =>
                {
                    (join(number), given)
                }
                Target::Test(number) if OF_KEYWORD => {
                    self.ask(number, join(number), given.slot);
                    continue;
                }
                Target::Join(number) if !OF_KEYWORD => {
                    let Some(ends) = self.flow.slot(join(number).ends) else { continue };
                    let Some(ends) = self.join(join(number), given.slot, ends) else { continue };
                    (join(number), self.given(ends))
                }
                Target::Open { .. } => break,
                target => {
                    self.act(target, given);
                    continue;
                }
            };
            for action in join.actions.of(self.actions) {
                self.act(action.target(), ends);
            }
        }
    }

    /// Has the node of a join make it, if that node runs. A head runs for that very reason.
    #[inline(always)]
    fn ask(&mut self, number: JoinId, join: &Join, ends: usize) {
        let Some(node) = self.nodes.get(join.node.index()) else { return };
        self.flow.ask(join.node, number);
        if node.entry == NodeEntry::ON_DEMAND && !self.context.state.is_set(node.finished) {
            let nearest = join.width as usize;
            self.flow.add_goals(join.node, ends, nearest, nearest + join.slack as usize);
        }
    }

    fn make_asked_joins(&mut self, node: NodeId, starts: usize) {
        let (joins, mut number) = (self.context.machine.joins(), self.flow.asked(node));
        while let Some(join) = joins.get(number.index()) {
            let ends = self.flow.slot(join.ends).and_then(|ends| self.join(join, starts, ends));
            if let Some(ends) = ends.map(|ends| self.given(ends)) {
                for action in join.actions.of(self.actions) {
                    self.act(action.target(), ends);
                }
            }
            number = self.flow.next_asked[number.index()];
        }
    }

    #[inline(always)]
    fn act(&mut self, target: Target, given: Given) {
        if let Target::Feed(holder) = target {
            let number = holder.node();
            let node = &self.nodes[number];
            if !self.is_useless(node) && self.has_room(node, given) {
                self.flow.feed(number, given.slot);
            }
        } else if let Target::Report(report) = target
            && let Some(place) = self.flow.sets[given.slot].offsets.next(0)
        {
            let Report { finished, bounds, rule, .. } = self.context.machine.reports()[report];
            // Often just the first offset counts, and a hit is cheaper than an event.
            if rule.is_none()
                && (place == given.last || finished.is_some() && bounds == BoundsId::ANY)
            {
                return self.queue.add_hit(Hit::new(Action::new(target), place));
            }
            let set = given.slot as u32;
            self.queue.add(Event { start: 0, report, set, next: NONE, unconfirmed: 0 }, place);
        }
    }

    /// The slot of those `ends` whose keyword begins at one of `starts`, if there are any.
    fn join(&mut self, join: &Join, starts: usize, ends: usize) -> Option<usize> {
        let (old, new) = self.flow.sets.split_at_mut(self.flow.used);
        let (starts, out) = (&old[starts].offsets, &mut new[0].offsets);
        let Context { machine, window, .. } = &self.context;
        let follows_gap = |start: usize| {
            let Some(source) = starts.previous(start) else { return false };
            let breaks = machine.classes().get(join.breaks.index());
            start - source <= join.slack as usize
                && breaks.is_none_or(|breaks| {
                    !(source..start).any(|at| breaks.contains(window.byte(at)))
                })
        };
        out.clear();
        for (index, word) in old[ends].offsets.words() {
            let allowed = places(index, word).filter(|end| {
                let start = end.wrapping_sub(join.width as usize);
                if join.slack == 0 { starts.contains(start) } else { follows_gap(start) }
            });
            out.add_word(index, allowed.fold(0, |word, end| word | 1 << (end % 64)));
        }
        (!out.is_empty()).then(|| self.flow.commit())
    }

    /// Runs a node, and returns whether it left anything in the flow's new set.
    #[inline(always)]
    fn run_node<I: Isa>(&mut self, isa: I, number: NodeId, node: &Node) -> bool {
        let asked = node.kind != NodeKind::GAP || self.is_asked(number, node);
        let Self { context, flow, queue, nfa_space, .. } = self;
        let (given, out) = flow.with_new(flow.slot(number.holder()));
        let machine = context.machine;
        if node.kind == NodeKind::GAP {
            context.counting.add(|stats| &mut stats.register_runs, 1);
            let gap = &machine.gaps()[node.gap()];
            let asked = asked || gap.lookback == 0;
            let rests = gap::run(isa, context, node, gap, given, asked, out);
            let yields = asked && !out.is_empty();
            if rests {
                flow.rested[flow.rested_count] = gap.status;
                flow.rested_count += 1;
            }
            return yields;
        }
        // A tail that finds starts makes its reports itself, since a set has no room for them.
        let report = &mut |place, start| {
            for action in node.actions.of(machine.actions()) {
                if let Target::Report(report) = action.target() {
                    queue.push(report, place, start);
                }
            }
        };
        if node.entry == NodeEntry::ON_DEMAND {
            context.counting.add(|stats| &mut stats.demand_runs, 1);
            match node.kind {
                NodeKind::LEFTMOST => {
                    apart!(isa, starts::run(isa, context, node, given, nfa_space, report))
                }
                _ => apart!(isa, head::run(isa, context, node, given, nfa_space, out)),
            }
            return !out.is_empty();
        }
        context.counting.add(|stats| &mut stats.tail_runs, 1);
        match node.kind {
            NodeKind::CHAIN => {
                chain::run(isa, context, node, &machine.chains()[node.chain()], given, out)
            }
            NodeKind::DFA => dfa::run(isa, context, node, &machine.dfas()[node.dfa()], given, out),
            NodeKind::NFA => {
                nfa::run::<I, false>(isa, context, node, given, nfa_space, &mut |place, _| {
                    out.insert(place)
                });
            }
            _ => nfa::run::<I, true>(isa, context, node, given, nfa_space, report),
        }
        !out.is_empty()
    }
}
