//! Passes a window's keywords on, then runs the nodes that are awake, in order, and passes on what
//! each yields.

use super::context::Context;
use super::flow::Flow;
use super::offsets::places;
use super::registers::gap;
use super::report::queue::{Event, Hit, Queue};
use super::stream::state::{ANY_LIVE, AWAITS_END, State};
use super::tails::{chain, dfa, nfa};
use super::window::ORIGIN;
use crate::image::{Action, Join, Machine, NONE, Node, Report, Span, Target};
use crate::simd::{Isa, Mask};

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
    state.has(ANY_LIVE) | (layout.everywhere.len != 0) | (base == 0) & (layout.start.len != 0)
}

impl Sweep<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(&mut self, isa: I) {
        let Context { machine, window, .. } = self.context;
        let (nodes, layout) = (machine.nodes(), machine.layout());
        self.context.state.prepare(&layout.state);
        self.flow.gates[..layout.room.gates as usize].fill(0);
        // So far, every set is a keyword's.
        for slot in 0..self.flow.used {
            let uses = machine.uses()[self.flow.sets[slot].owner as usize - nodes.len()];
            self.pass_on::<false>(uses, self.given(slot));
        }
        if self.context.state.has(ANY_LIVE) {
            self.wake_live(isa);
        }
        if window.base == 0 && layout.start.len != 0 {
            self.flow.with_new(None).1.insert(ORIGIN);
            let slot = self.flow.commit();
            self.pass_on::<true>(layout.start, Given { slot, first: ORIGIN, last: ORIGIN });
        }
        if layout.everywhere.len != 0
            && (window.end > ORIGIN || window.base == 0 || layout.matches_at_end != 0)
        {
            let (first, out) = (ORIGIN + usize::from(window.base != 0), self.flow.with_new(None).1);
            if first <= window.end {
                out.fill(first, window.end);
            }
            let slot = self.flow.commit();
            self.pass_on::<true>(
                layout.everywhere,
                Given { slot, first: ORIGIN, last: window.end },
            );
        }
        for block in 0..nodes.len().div_ceil(4096) {
            while let Some(number) = self.flow.next(block) {
                let node = &nodes[number as usize];
                if self.is_useless(node) {
                    self.context.state.set_live(node.live, false);
                } else if self.step(isa, number, node) {
                    let slot = self.flow.commit();
                    self.pass_on::<true>(node.actions, self.given(slot));
                }
            }
        }
    }

    /// Wakes the nodes whose live bits are set, testing a vector of bits at a time.
    #[inline(always)]
    fn wake_live<I: Isa>(&mut self, isa: I) {
        let Context { machine, state, .. } = &mut self.context;
        state.head().flags &= !(ANY_LIVE | AWAITS_END);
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
        clauses & !self.flow.gates[node.gate as usize] == 0
    }

    /// Whether a gap's offsets could be of use in this window. One with many joins has a gate to say.
    #[inline(always)]
    fn is_asked(&self, node: &Node) -> bool {
        let machine = self.context.machine;
        let wants = |action: &Action| match action.target() {
            Target::Join(join) => self.flow.slot(machine.joins()[join as usize].ends).is_some(),
            _ => true,
        };
        match node.clauses {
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
    fn is_in_reach(&self, node: &Node, given: Given) -> bool {
        let window = &self.context.window;
        given.last + usize::from(node.most) >= window.end
            && (!window.is_last() || given.first + usize::from(node.least) <= window.end)
    }

    /// `GATED`: all that opens a gate has been passed on.
    #[inline(always)]
    fn pass_on<const GATED: bool>(&mut self, actions: Span, given: Given) {
        let machine = self.context.machine;
        for action in actions.of(self.actions) {
            let join = |number: u32| &machine.joins()[number as usize];
            let (join, ends) = match action.target() {
                // These are a keyword's ends, and every start is allowed.
                Target::Test(number) if !GATED && self.context.state.bit(join(number).status) => {
                    (join(number), given)
                }
                Target::Join(number) if GATED => {
                    let Some(ends) = self.flow.slot(join(number).ends) else { continue };
                    let Some(ends) = self.join(join(number), given.slot, ends) else { continue };
                    (join(number), self.given(ends))
                }
                Target::Open { gate, clause } if !GATED => {
                    self.flow.gates[gate as usize] |= 1 << clause;
                    continue;
                }
                target => {
                    self.act::<GATED>(target, given);
                    continue;
                }
            };
            for action in join.actions.of(self.actions) {
                self.act::<GATED>(action.target(), ends);
            }
        }
    }

    #[inline(always)]
    fn act<const GATED: bool>(&mut self, target: Target, given: Given) {
        if let Target::Feed(number) = target {
            let node = &self.nodes[number as usize];
            if !(GATED && self.is_useless(node)) && self.is_in_reach(node, given) {
                self.flow.feed(number, given.slot);
            }
        } else if let Target::Report(report) = target
            && let Some(place) = self.flow.sets[given.slot].offsets.next(0)
        {
            let Report { finished, bounds, rule, .. } =
                self.context.machine.reports()[report as usize];
            // Often just the first offset counts, and a hit is cheaper than an event.
            if rule == NONE && (place == given.last || finished != NONE && bounds == 0) {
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
        out.clear();
        for (index, word) in old[ends].offsets.words() {
            let allowed = places(index, word)
                .filter(|end| starts.contains(end.wrapping_sub(join.width as usize)));
            out.add_word(index, allowed.fold(0, |word, end| word | 1 << (end % 64)));
        }
        (!out.is_empty()).then(|| self.flow.commit())
    }

    /// Runs a node, and returns whether it left anything in the flow's new set.
    #[inline(always)]
    fn step<I: Isa>(&mut self, isa: I, number: u32, node: &Node) -> bool {
        let asked = node.kind != Node::GAP || self.is_asked(node);
        let Self { context, flow, queue, nfa_space, .. } = self;
        let (given, out) = flow.with_new(flow.slot(number));
        let (machine, detail) = (context.machine, node.detail as usize);
        match node.kind {
            Node::CHAIN => {
                let steps = machine.chains()[detail].of(machine.steps());
                chain::run(isa, context, node, steps, given, out);
            }
            Node::GAP => {
                let gap = &machine.gaps()[detail];
                let asked = asked || gap.lookback == 0;
                gap::run(isa, context, node, gap, given, asked, out);
                return asked && !out.is_empty();
            }
            Node::DFA => dfa::run(isa, context, node, &machine.dfas()[detail], given, out),
            _ => {
                let nfa = &machine.nfas()[detail];
                let Context { window, state, classes, .. } = context;
                let skips = match node.entry {
                    Node::FED => given.is_dense(),
                    entry => entry != Node::GUARDED,
                };
                let (first, before) = if skips { (nfa.first, nfa.before) } else { (NONE, NONE) };
                let breaks = if node.entry == Node::TRACED { nfa.breaks } else { NONE };
                let [first, before, breaks] = classes.each(isa, [first, before, breaks]);
                let tail = nfa::Tail { machine, window, node, nfa, given, first, before, breaks };
                if node.kind == Node::NFA {
                    tail.run::<false>(state, nfa_space, &mut |place, _| out.insert(place));
                } else {
                    tail.run::<true>(state, nfa_space, &mut |place, start| {
                        for action in node.actions.of(machine.actions()) {
                            if let Target::Report(report) = action.target() {
                                queue.push(report, place, start);
                            }
                        }
                    });
                }
                state.raise(AWAITS_END, state.is_set(node.live));
            }
        }
        !out.is_empty()
    }
}
