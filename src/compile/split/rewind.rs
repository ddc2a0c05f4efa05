//! Works out the way back from a goal to its restart, for a tail that runs on demand. See
//! `image::demand`.

use crate::byteset::ByteSet;
use crate::compile::cost::prices::{LONG_RUNS, WINDOW_LENGTH};
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::*;
use crate::hir::items::Item;
use crate::syntax::UNBOUNDED;

/// One leg of a way back: over at most `most` bytes of `set`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Leg {
    pub set: ByteSet,
    pub most: u32,
    /// Whether every match has just that many bytes there, or so few that it hardly matters.
    pub is_rigid: bool,
}

/// All that a plan knows of a tail that runs on demand. The fields are those of `image::Demand`.
#[derive(Clone, Default)]
pub struct OnDemand {
    /// The restart is the earliest that any of them gives.
    pub ways: Vec<WayBack>,
    pub is_exact: bool,
    pub first: Option<ByteSet>,
    /// Each park's position, and the bytes of its gap.
    pub parks: Vec<(u32, ByteSet)>,
    pub lingering: Vec<std::ops::Range<u32>>,
}

/// The legs back through some items, the last item's first.
#[derive(Clone, Default)]
pub struct WayBack(pub Vec<Leg>);

impl WayBack {
    /// An `exact` way goes no further than a match does.
    pub fn new(items: &[Item<'_>], exact: bool) -> Self {
        let mut legs: Vec<Leg> = Vec::new();
        for item in items.iter().rev() {
            let (width, set) = (item.width(), item.alphabet());
            let is_rigid = width.fixed().is_some() || !exact && width.max <= SHORT_LEG;
            let is_full = !exact && legs.len() >= MOST_LEGS;
            match legs.last_mut() {
                _ if width.max == 0 => {}
                // A run that may be of any length takes in a neighbour that is made of its own bytes.
                Some(last) if !exact && last.most == UNBOUNDED && set.is_subset(&last.set) => {}
                Some(last) if !exact && width.max == UNBOUNDED && last.set.is_subset(&set) => {
                    *last = Leg { set, most: UNBOUNDED, is_rigid };
                }
                Some(last) if is_full || last.is_rigid && is_rigid => {
                    last.set |= set;
                    last.most = last.most.saturating_add(width.max);
                    last.is_rigid &= is_rigid;
                }
                _ => legs.push(Leg { set, most: width.max, is_rigid }),
            }
        }
        Self(legs)
    }

    /// The history in which it seldom has to catch up, if its goals lag by nothing.
    pub fn wanted_history(&self) -> usize {
        let bytes = |leg: &Leg| match leg.most {
            most if leg.is_rigid || leg.set.len() > UNBROKEN_CLASS && most != UNBOUNDED => most,
            most => most.min(RUN_ALLOWANCE),
        };
        self.0.iter().map(|leg| bytes(leg) as usize).sum::<usize>() + 1
    }

    /// The chance that a run of a leg's bytes goes on for one more.
    fn stay(leg: &Leg) -> f32 {
        Prior::general().run_goes_on(&leg.set)
    }

    /// The bytes from a restart to its goal, on average.
    pub fn expected_len(&self) -> f32 {
        let len = |leg: &Leg| match leg.is_rigid && leg.most <= 2 * SHORT_LEG {
            true => leg.most as f32,
            false => (1.0 / (1.0 - Self::stay(leg))).min(leg.most as f32),
        };
        self.0.iter().map(len).sum()
    }

    /// The bytes that catching up steps through for each byte of input, if the history has `room`.
    pub fn catching_up(&self, room: usize) -> f32 {
        let rigid: u32 = self
            .0
            .iter()
            .filter(|leg| leg.is_rigid && leg.most <= 2 * SHORT_LEG)
            .map(|leg| leg.most)
            .sum();
        let room = room.saturating_sub(rigid as usize).min(MOST_COUNTED_HISTORY);
        let flexible = self.0.iter().filter(|leg| leg.most > 2 * SHORT_LEG);
        if flexible.clone().map(|leg| leg.most as usize).sum::<usize>() <= room {
            return 0.0;
        }
        let each = room / flexible.clone().count();
        let chance = |leg: &Leg| (0..each).fold(1.0, |chance, _| chance * Self::stay(leg));
        let chance: f32 = flexible.filter(|leg| leg.most as usize > each).map(chance).sum();
        chance.min(1.0) * (room as f32 + self.expected_len()) / WINDOW_LENGTH + LONG_RUNS
    }
}
