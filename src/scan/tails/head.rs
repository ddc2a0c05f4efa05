//! Runs a *head*: the part of a pattern before its rarest keyword. It is asked only whether it ends
//! where that keyword was seen to start.
//!
//! A keyword can straddle a window's border, so the next window may ask about the last `lookback`
//! bytes of this one. A head that stays live therefore saves its state that far before the end.

use super::{dfa, nfa, rewind};
use crate::image::{Demand, Node, NodeKind, StateBit};
use crate::scan::context::Context;
use crate::scan::offsets::PlaceSet;
use crate::scan::stream::state::State;
use crate::scan::window::{ORIGIN, Window};
use crate::simd::Isa;

/// Walking up to this many bytes is quicker than finding the restart.
const NEAR: usize = 4;

/// An automaton that starts a match at every offset that it passes.
pub trait Walker {
    /// Forgets all matches under way, at `place`.
    fn start(&mut self, window: &Window<'_>, place: usize);
    fn load(&mut self, state: &State<'_>, payload: StateBit);
    fn walk<I: Isa>(&mut self, isa: I, window: &Window<'_>, from: usize, to: usize);
    /// Whether a match ends at `place`, where it stands.
    fn accepts(&mut self, window: &Window<'_>, place: usize) -> bool;
    /// Returns whether there was anything to save.
    fn save(&self, state: &mut State<'_>, payload: StateBit) -> bool;
}

/// Yields those of `goals` at which the head ends.
#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    goals: &PlaceSet,
    space: &mut [u64],
    out: &mut PlaceSet,
) {
    let machine = context.machine;
    let demand = &machine.demands()[node.demand];
    if node.kind == NodeKind::DFA {
        let walker = dfa::HeadDfa::new(machine, &machine.dfas()[node.dfa()]);
        Head { node, demand, walker, at: None }.answer(isa, context, goals, out);
    } else {
        let walker = nfa::HeadNfa::new(machine, &machine.nfas()[node.nfa()], space);
        Head { node, demand, walker, at: None }.answer(isa, context, goals, out);
    }
}

struct Head<'a, W> {
    node: &'a Node,
    demand: &'a Demand,
    walker: W,
    /// Where the walker stands, if anywhere.
    at: Option<usize>,
}

impl<W: Walker> Head<'_, W> {
    #[inline(always)]
    fn answer<I: Isa>(
        &mut self,
        isa: I,
        context: &mut Context<'_>,
        goals: &PlaceSet,
        out: &mut PlaceSet,
    ) {
        let (window, node, lookback) = (context.window, self.node, self.demand.lookback as usize);
        let lagging = |place: usize| (place - lookback).max(window.floor());
        if context.state.is_set(node.live) {
            self.walker.load(&context.state, node.payload);
            self.at = Some(lagging(ORIGIN));
        }
        // The state has to be saved on the way, before the goals that lie beyond it.
        let mut pause = (!window.is_last() && node.live.is_some()).then(|| lagging(window.end));
        let mut goals = goals.after(window.floor() - 1);
        loop {
            let goal = goals.next().unwrap_or(usize::MAX);
            if let Some(place) = pause.take_if(|place| *place < goal) {
                self.pause(isa, context, place);
            }
            if goal == usize::MAX {
                return;
            }
            if self.go_to(isa, context, goal) && self.walker.accepts(&window, goal) {
                out.insert(goal);
            }
        }
    }

    /// Brings the walker to `goal`, unless it is past it.
    #[inline(always)]
    fn go_to<I: Isa>(&mut self, isa: I, context: &mut Context<'_>, goal: usize) -> bool {
        let window = &context.window;
        let mut from = self.at.unwrap_or(window.floor());
        if from > goal {
            return false;
        }
        if self.at.is_none() || from + NEAR < goal {
            let restart =
                rewind::restart(isa, context.machine, self.demand, window.text, from, goal);
            if self.at.is_none() || restart > from {
                from = from.max(restart);
                self.walker.start(window, from);
            }
        }
        self.walker.walk(isa, window, from, goal);
        context.counting.add(|stats| &mut stats.bytes_on_demand, goal - from);
        self.at = Some(goal);
        true
    }

    /// Sleeps if the history is enough to recover its state at `place`. Otherwise saves that state.
    #[inline(always)]
    fn pause<I: Isa>(&mut self, isa: I, context: &mut Context<'_>, place: usize) {
        let window = context.window;
        let kept = window.end.saturating_sub(self.demand.keep as usize);
        let floor = kept.saturating_sub(1).max(window.known[0]);
        let restart = rewind::restart(isa, context.machine, self.demand, window.text, floor, place);
        let is_live = restart.max(floor) < kept
            && self.go_to(isa, context, place)
            && self.walker.save(&mut context.state, self.node.payload);
        context.state.set_live(self.node.live, is_live);
    }
}
