//! Runs the nodes that are awake in a window, in order, and passes on what each yields.

use super::flow::Flow;
use super::offsets::{Offsets, places};
use super::queue::{Event, Queue};
use super::state::{ANY_LIVE, State};
use super::window::{Classes, ORIGIN, Window};
use super::{chain, dfa, gap, nfa};
use crate::image::{EVERYWHERE, Join, Machine, NONE, Node, START, Target};
use crate::simd::{Isa, Job};

/// What a register or tail works with.
pub struct Context<'a, 's> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub state: &'a mut State<'s>,
    pub classes: Classes<'a>,
}

pub struct Sweep<'a, 's> {
    pub context: Context<'a, 's>,
    pub flow: &'a mut Flow,
    pub queue: &'a mut Queue,
    pub nfa_space: &'a mut [u64],
}

/// Wakes the nodes whose live bits are set, testing a vector of bits at a time.
struct WakeLive<'a> {
    bits: &'a [u8],
    sleepers: &'a [u32],
    flow: &'a mut Flow,
}

impl Job for WakeLive<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        for (block, bytes) in self.bits.chunks(I::BYTES).enumerate() {
            for at in places(0, isa.nonzero_bytes(isa.load_partial(bytes))) {
                for bit in places(0, bytes[at].into()) {
                    if let Some(&node) = self.sleepers.get((block * I::BYTES + at) * 8 + bit) {
                        self.flow.wake(node);
                    }
                }
            }
        }
    }
}

/// Whether any node has work in a window.
#[inline(always)]
pub fn is_needed(
    machine: Machine<'_>,
    window: &Window<'_>,
    state: &State<'_>,
    flow: &Flow,
) -> bool {
    let [start, everywhere, ..] = machine.nodes() else { return false };
    flow.any_awake()
        || state.has(ANY_LIVE)
        || everywhere.actions.len != 0
        || window.base == 0 && start.actions.len != 0
}

impl Sweep<'_, '_> {
    /// `out` is working space.
    pub fn run(mut self, out: &mut Offsets) {
        let Context { machine, window, .. } = self.context;
        let (nodes, layout) = (machine.nodes(), &machine.layout.state);
        self.context.state.prepare(layout);
        if self.context.state.has(ANY_LIVE) {
            self.context.state.head().flags &= !ANY_LIVE;
            let bits = &self.context.state.0[layout.live as usize..layout.marks as usize];
            self.context.classes.level.run(WakeLive {
                bits,
                sleepers: machine.sleepers(),
                flow: self.flow,
            });
        }
        out.clear();
        if window.base == 0 {
            out.insert(ORIGIN);
            self.pass_on(START, &nodes[START as usize], out);
        }
        if nodes[EVERYWHERE as usize].actions.len != 0 {
            if window.end > ORIGIN {
                out.fill(ORIGIN + 1, window.end);
            }
            self.pass_on(EVERYWHERE, &nodes[EVERYWHERE as usize], out);
        }
        while let Some(number) = self.flow.next(nodes.len()) {
            let node = &nodes[number as usize];
            out.clear();
            match node.kind {
                Node::JOIN => self.join(&machine.joins()[node.detail as usize], out),
                Node::PASS => out.add_all(self.flow.set(number).unwrap_or(&Offsets::EMPTY)),
                _ => self.step(number, node, out),
            }
            if !out.is_empty() {
                self.pass_on(number, node, out);
            }
        }
    }

    #[inline(always)]
    fn pass_on(&mut self, number: u32, node: &Node, out: &Offsets) {
        let mut kept = false;
        for action in node.actions.of(self.context.machine.actions()) {
            match action.target() {
                Target::Wake(next) => self.flow.wake(next),
                Target::Feed(next) => self.flow.given(next).add_all(out),
                Target::Report(report) => {
                    if let Some(place) = out.next(0) {
                        self.queue.add(
                            Event { start: 0, report, node: number, next: NONE, unconfirmed: 0 },
                            place,
                        );
                        if !std::mem::replace(&mut kept, true) {
                            self.flow.keep(number, out);
                        }
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn join(&self, join: &Join, out: &mut Offsets) {
        let starts = self.flow.set(join.gap);
        if starts.is_none() && !self.context.state.is_set(join.status) {
            return;
        }
        for (index, word) in self.flow.set(join.ends).unwrap_or(&Offsets::EMPTY).words() {
            for end in places(index, word) {
                if starts
                    .is_none_or(|starts| starts.contains(end.wrapping_sub(join.width as usize)))
                {
                    out.insert(end);
                }
            }
        }
    }

    /// Whether the first `clauses` of a node's gate are met.
    #[inline]
    fn is_open(&self, node: &Node, clauses: usize) -> bool {
        let mut gate = node.gate.of(self.context.machine.lists());
        for _ in 0..clauses {
            let Some((&count, rest)) = gate.split_first() else { break };
            let (clause, rest) = rest.split_at(count as usize);
            if clause.iter().all(|&keyword| self.flow.set(keyword).is_none()) {
                return false;
            }
            gate = rest;
        }
        true
    }

    fn step(&mut self, number: u32, node: &Node, out: &mut Offsets) {
        let Context { machine, window, .. } = self.context;
        if self.context.state.is_set(node.finished)
            || window.is_last() && !self.is_open(node, usize::MAX)
        {
            self.context.state.set_live(node.live, false);
            return self.flow.forget(number);
        }
        let detail = node.detail as usize;
        match node.kind {
            Node::CHAIN => {
                let steps = machine.chains()[detail].of(machine.steps());
                chain::run(
                    &mut self.context,
                    node,
                    steps,
                    self.flow.set(number).unwrap_or(&Offsets::EMPTY),
                    out,
                );
            }
            Node::GAP => {
                let gap = &machine.gaps()[detail];
                let asked = gap.lookback == 0 || self.is_open(node, 1);
                let given = self.flow.set(number).unwrap_or(&Offsets::EMPTY);
                gap::run(&mut self.context, node, gap, given, asked, out);
                if gap.lookback != 0 {
                    // Its joins are woken by their keywords, and come here to look.
                    if out.is_empty() {
                        self.flow.forget(number)
                    } else {
                        self.flow.keep(number, out)
                    }
                    out.clear();
                }
            }
            Node::DFA => {
                let dfa = &machine.dfas()[detail];
                self.thin(number, node, dfa.first);
                dfa::run(
                    &mut self.context,
                    node,
                    dfa,
                    self.flow.set(number).unwrap_or(&Offsets::EMPTY),
                    out,
                );
            }
            _ => {
                let nfa = &machine.nfas()[detail];
                self.thin(number, node, nfa.first);
                let given = self.flow.set(number).unwrap_or(&Offsets::EMPTY);
                let (context, space) = (&mut self.context, &mut *self.nfa_space);
                if node.kind == Node::NFA {
                    return nfa::run::<false>(context, node, nfa, given, space, |place, _| {
                        out.insert(place)
                    });
                }
                nfa::run::<true>(context, node, nfa, given, space, |place, start| {
                    for action in node.actions.of(machine.actions()) {
                        if let Target::Report(report) = action.target() {
                            self.queue.push(report, place, start);
                        }
                    }
                });
            }
        }
    }

    /// Where a tail was given many offsets, drops those at which no match can begin.
    #[inline]
    fn thin(&mut self, number: u32, node: &Node, first: u32) {
        let Context { machine, window, .. } = self.context;
        if node.entry == Node::FED
            && first != NONE
            && let Some(given) = self.flow.set_mut(number).filter(|given| given.is_dense())
        {
            given.keep(&self.context.classes.get(machine, window, first).words);
        }
    }
}
