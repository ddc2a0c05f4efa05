//! Finds where matches start, once the ordinary plan has found where they end.
//!
//! Those ends are the tail's goals. Often going back from one gives the start exactly, as for
//! `\w+\s+Holmes`. Otherwise an NFA that tracks starts runs from the restart to the goal.
//!
//! For `first.*last` there is no restart, so the ends of `first` are goals too. The match that they
//! begin is *parked* in the gap: it keeps its start, and needs no stepping until the next goal.

use super::nfa::walk::{NfaWalk, OWED, WAITS};
use super::rewind;
use crate::image::{Demand, Machine, Node, StateBit};
use crate::scan::context::Context;
use crate::scan::offsets::PlaceSet;
use crate::scan::stream::state::{AWAITS_END, REMEMBERS, State};
use crate::scan::window::{ORIGIN, Window};
use crate::simd::Isa;

/// A resting tail does not see the stream move on, so its starts count back from this offset.
const FAR_OFFSET: u64 = 1 << 55;
/// Walking up to this many bytes is quicker than finding the restart.
const NEAR: usize = 1;

struct Tracer<'a, 'w, 'f> {
    machine: Machine<'a>,
    window: &'a Window<'a>,
    state: State<'a>,
    node: &'a Node,
    demand: &'a Demand,
    walk: NfaWalk<'w, true>,
    /// Whether the walk stands where it has stepped to. If not, it holds only parked matches.
    is_walking: bool,
    /// Whether it has got to the window's end, and saved its state.
    has_stopped: bool,
    /// Matches that end before this place were reported in an earlier window.
    floor: usize,
    bytes_walked: usize,
    found: &'f mut dyn FnMut(usize, u64),
}

/// Calls `found` with the place where each match ends, and its start plus one.
#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    goals: &PlaceSet,
    space: &mut [u64],
    found: &mut impl FnMut(usize, u64),
) {
    let Context { machine, window, state, counting, .. } = context;
    let (machine, demand) = (*machine, &machine.demands()[node.demand]);
    let is_live = state.is_set(node.live);
    let mut goals = goals.after(ORIGIN - 1).peekable();
    let floor = if goals.peek() == Some(&ORIGIN) || is_live { ORIGIN } else { ORIGIN + 1 };
    if demand.is_exact != 0 && !is_live {
        for goal in &mut goals {
            let restart = rewind::restart(isa, machine, demand, window.text, window.known[0], goal);
            found(goal, exact_start(machine, window, demand, restart, goal));
        }
        if window.is_last() || node.live.is_none() {
            return;
        }
    }
    let walk = NfaWalk::new(machine, &machine.nfas()[node.nfa()], space).0;
    let (state, is_walking, has_stopped) = (State(state.0), false, false);
    let mut tracer = Tracer {
        machine,
        window,
        state,
        node,
        demand,
        walk,
        is_walking,
        has_stopped,
        floor,
        bytes_walked: 0,
        found,
    };
    tracer.wake(is_live);
    for goal in goals {
        tracer.serve(isa, goal);
    }
    tracer.finish(isa);
    counting.add(|stats| &mut stats.bytes_on_demand, tracer.bytes_walked);
}

/// The start, plus one, of a match that ends at `goal`, for a tail whose restart is exact.
#[inline(always)]
fn exact_start(
    machine: Machine<'_>,
    window: &Window<'_>,
    demand: &Demand,
    restart: usize,
    goal: usize,
) -> u64 {
    let start = match machine.classes().get(demand.first.index()) {
        Some(first) => (restart..goal).find(|&at| first.contains(window.byte(at))).unwrap_or(goal),
        None => restart,
    };
    window.offset(start).wrapping_add(1)
}

impl Tracer<'_, '_, '_> {
    fn wake(&mut self, is_live: bool) {
        if is_live {
            self.walk.resume(self.window, &self.state, self.node);
            (self.is_walking, self.floor) = (true, 0);
            // A look may have been left undecided here.
            self.walk_through(ORIGIN);
        } else if self.state.is_set(self.demand.resting) {
            self.walk.load(&self.state, self.node.payload, FAR_OFFSET);
        }
    }

    #[inline(always)]
    fn serve<I: Isa>(&mut self, isa: I, goal: usize) {
        let (window, at) = (self.window, self.walk.at);
        if self.has_stopped || self.is_walking && at > goal {
            return;
        }
        if !self.is_walking || at + NEAR < goal {
            let floor = if self.is_walking { at - 1 } else { window.known[0] };
            let restart = rewind::restart(isa, self.machine, self.demand, window.text, floor, goal);
            if self.demand.is_exact != 0 && (!self.is_walking || restart >= at) {
                self.walk.now.set.fill(0);
                self.is_walking = false;
                return (self.found)(
                    goal,
                    exact_start(self.machine, window, self.demand, restart, goal),
                );
            }
            self.approach(isa, restart);
        }
        self.walk_through(goal);
    }

    /// Whether some match is under way that going back from a later goal would not find again.
    fn lingers(&self) -> bool {
        let set = self.machine.words().get(self.demand.lingering as usize..);
        self.is_walking && set.is_some_and(|set| self.walk.meets(set))
    }

    /// Gets to `restart`, unless it is past it. It steps only while something lingers.
    #[inline(always)]
    fn approach<I: Isa>(&mut self, isa: I, restart: usize) {
        let (machine, restart) = (self.machine, restart.max(self.window.floor()));
        while self.walk.at < restart && !self.has_stopped && self.lingers() {
            self.walk_through(self.walk.at);
        }
        if self.has_stopped || self.is_walking && self.walk.at >= restart {
            return;
        }
        let (from, walk) = (self.walk.at.min(restart), &mut self.walk);
        walk.spare().fill(0);
        for park in self.demand.parks.of(machine.parks()) {
            let (word, bit) = (park.position as usize / 64, 1 << (park.position % 64));
            let is_kept = walk.now.set[word] & bit != 0
                && match machine.classes().get(park.breaks.index()) {
                    Some(breaks) => {
                        rewind::after_last(isa, breaks, self.window.text, from, restart) == from
                    }
                    None => true,
                };
            walk.spare()[word] |= if is_kept { bit } else { 0 };
        }
        walk.keep_spare();
        (walk.at, walk.is_busy) = (restart, !walk.is_empty());
    }

    /// Steps up to `goal` and one byte more, or until the window ends.
    #[inline(never)]
    fn walk_through(&mut self, goal: usize) {
        let (window, node, walk) = (self.window, self.node, &mut self.walk);
        let first = self.machine.classes().get(walk.tables.nfa.first.index());
        self.is_walking = true;
        while walk.at <= goal && !self.has_stopped {
            if let Some(first) = first.filter(|_| !walk.is_busy) {
                walk.at =
                    (walk.at..goal).find(|&at| first.contains(window.byte(at))).unwrap_or(goal);
            }
            walk.begin(window);
            let visit = walk.visit(window);
            if let Some(start) = visit.start.filter(|_| walk.at >= self.floor) {
                (self.found)(walk.at, start);
            }
            self.has_stopped = visit.stops;
            if !visit.stops {
                walk.step(window, &mut self.state, StateBit::NONE);
                let (floor, found) = (self.floor, &mut *self.found);
                walk.run_on(window, &mut |place, start| {
                    if place >= floor {
                        found(place, start)
                    }
                });
                self.bytes_walked += 1;
            } else if !window.is_last() {
                let is_live =
                    (walk.is_busy || visit.waits) && !walk.is_empty() || self.demand.keep == 0;
                if is_live && node.live.is_some() {
                    self.state.set_bit(node.payload + WAITS, visit.waits);
                    self.state.set_bit(node.payload + OWED, false);
                    walk.save(&mut self.state, node.payload, window.offset(walk.at));
                }
                self.state.set_live(node.live, is_live);
                self.state.raise(AWAITS_END, is_live);
                if self.demand.resting.is_some() {
                    self.state.set_bit(self.demand.resting, false);
                }
            }
        }
    }

    /// At the window's end: sleeps or rests if the history is enough, and otherwise catches up.
    #[inline(always)]
    fn finish<I: Isa>(&mut self, isa: I) {
        let (window, demand) = (self.window, self.demand);
        if self.has_stopped || window.is_last() && !self.lingers() {
            return;
        }
        let kept = window.end.saturating_sub(demand.keep as usize);
        let restart =
            rewind::restart(isa, self.machine, demand, window.text, window.known[0], window.end);
        let restart = restart.max(window.known[0]);
        if demand.is_exact != 0 {
            // Every match has been a goal.
            self.floor = usize::MAX;
        }
        self.approach(isa, restart);
        let can_break = demand.parks.of(self.machine.parks()).iter().any(|park| {
            park.breaks.is_some()
                && self.walk.now.set[park.position as usize / 64] >> (park.position % 64) & 1 != 0
        });
        // If it has stepped beyond the restart, it may have parked a match that must not be there yet
        // when the next window goes back to that place.
        let overlaps = self.is_walking && self.walk.at > restart && demand.is_exact == 0;
        if demand.keep == 0 || restart < kept || overlaps || can_break || self.lingers() {
            return self.walk_through(window.end);
        }
        if self.has_stopped {
            return;
        }
        self.state.set_live(self.node.live, false);
        if demand.resting.is_some() {
            // Only parked matches are kept, as if it had come to the restart from afar.
            self.is_walking = false;
            self.approach(isa, restart);
            self.walk.save(&mut self.state, self.node.payload, FAR_OFFSET);
            self.state.set_bit(demand.resting, self.walk.is_busy);
            self.state.raise(REMEMBERS, self.walk.is_busy);
        }
    }
}
