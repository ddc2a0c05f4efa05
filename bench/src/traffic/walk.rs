//! The traffic generator of the workload paper's section IV.
//!
//! With probability p_M the next byte is one that takes the deepest forward transition out of the
//! active states; otherwise it is random. Either way it completes no match, nor enters a state from
//! which every continuation would. A stream with no such byte left ends early.

use super::Corpus;
use crate::nfa::{ANYWHERE, AT_START, Nfa};
use crate::rules::Bytes;
use anyhow::{Result, ensure};
use fastrand::Rng;
use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub struct Walk {
    /// The probability of stepping deeper, p_M.
    pub malice: f64,
    /// Bytes in all. The last stream is cut to fit.
    pub bytes: usize,
    pub stream_lengths: RangeInclusive<usize>,
    /// A state that was stepped to within this many forward steps is not chosen again.
    pub history: usize,
    pub allow_matches: bool,
    pub seed: u64,
}

/// Generated streams, and how far into the automaton they went.
#[derive(Clone, Debug)]
pub struct Walked {
    pub corpus: Corpus,
    /// The depth of the deepest active state, averaged over the bytes.
    pub mean_depth: f64,
    pub max_depth: u32,
    pub mean_active_states: f64,
    pub states_visited: usize,
}

impl Walk {
    /// The paper's settings: streams of 5 KB to 1 MB, and no history.
    pub fn new(malice: f64, bytes: usize, seed: u64) -> Self {
        let stream_lengths = 5_000..=1_000_000;
        Self { malice, bytes, stream_lengths, history: 0, allow_matches: false, seed }
    }

    pub fn generate(&self, nfa: &Nfa) -> Result<Walked> {
        let mut walker = Walker::new(self, nfa);
        let (mut streams, mut left) = (Vec::new(), self.bytes);
        let (mut depths, mut max_depth, mut active) = (0u64, 0, 0);
        while left > 0 {
            let length = walker.rng.usize(self.stream_lengths.clone()).min(left);
            let mut stream = Vec::with_capacity(length);
            walker.active = vec![ANYWHERE, AT_START];
            while stream.len() < length
                && let Some(byte) = walker.choose()
            {
                stream.push(byte);
                let depth = walker.advance(byte);
                depths += u64::from(depth);
                max_depth = max_depth.max(depth);
                active += walker.active.len();
            }
            ensure!(!stream.is_empty(), "any input may match a rule; remove it, or allow matches");
            left -= stream.len();
            streams.push(stream);
        }
        Ok(Walked {
            corpus: Corpus::of(streams),
            mean_depth: depths as f64 / self.bytes.max(1) as f64,
            max_depth,
            mean_active_states: active as f64 / self.bytes.max(1) as f64,
            states_visited: walker.entered.iter().filter(|&&time| time > 0).count(),
        })
    }
}

struct Walker<'w> {
    walk: &'w Walk,
    nfa: &'w Nfa,
    rng: Rng,
    depths: Vec<u32>,
    /// For each state, the bytes that must not follow it.
    barred: Vec<Bytes>,
    active: Vec<u32>,
    spare: Vec<u32>,
    /// Bytes so far, and for each state that count when it was last entered.
    time: usize,
    entered: Vec<usize>,
    /// Forward steps so far, and for each state the count at which the history forgets it.
    steps: usize,
    remembered_until: Vec<usize>,
}

impl<'w> Walker<'w> {
    fn new(walk: &'w Walk, nfa: &'w Nfa) -> Self {
        let states = nfa.states.len();
        Self {
            walk,
            nfa,
            rng: Rng::with_seed(walk.seed),
            depths: nfa.depths(),
            barred: if walk.allow_matches { vec![Bytes::NONE; states] } else { barred(nfa) },
            active: Vec::new(),
            spare: Vec::new(),
            time: 0,
            entered: vec![0; states],
            steps: 0,
            remembered_until: vec![0; states],
        }
    }

    fn choose(&mut self) -> Option<u8> {
        let barred =
            self.active.iter().fold(Bytes::NONE, |all, &id| all | self.barred[id as usize]);
        let forward = (self.rng.f64() < self.walk.malice).then(|| self.step_forward(barred));
        let bytes = forward.flatten().unwrap_or(Bytes::ALL) & !barred;
        let guess = self.rng.u8(..);
        if bytes.contains(guess) {
            return Some(guess);
        }
        bytes.iter().nth(self.rng.usize(..bytes.count().max(1)))
    }

    /// The bytes of the deepest state one step ahead, ties being broken at random.
    fn step_forward(&mut self, barred: Bytes) -> Option<Bytes> {
        let (mut deepest, candidates) = (0, &mut self.spare);
        candidates.clear();
        self.steps += 1;
        for &id in self.active.iter().rev() {
            for &next in &self.nfa.state(id).next {
                let ahead = self.depths[next as usize];
                if next > id
                    && ahead >= deepest
                    && self.remembered_until[next as usize] < self.steps
                    && !self.nfa.state(next).bytes.is_subset(barred)
                {
                    if ahead > deepest {
                        candidates.clear();
                        deepest = ahead;
                    }
                    candidates.push(next);
                }
            }
        }
        let &chosen = self.rng.choice(candidates.iter())?;
        self.remembered_until[chosen as usize] = self.steps.saturating_add(self.walk.history);
        Some(self.nfa.state(chosen).bytes)
    }

    /// Consumes a byte, and returns the depth of the deepest active state.
    fn advance(&mut self, byte: u8) -> u32 {
        self.time += 1;
        self.spare.clear();
        for &next in self.active.iter().flat_map(|&id| &self.nfa.state(id).next) {
            if self.nfa.state(next).bytes.contains(byte) && self.entered[next as usize] != self.time
            {
                self.entered[next as usize] = self.time;
                self.spare.push(next);
            }
        }
        std::mem::swap(&mut self.active, &mut self.spare);
        self.active.iter().map(|&id| self.depths[id as usize]).max().unwrap_or(0)
    }
}

/// For each state, the bytes that lead to a match, or to a state that every byte leads on to one.
fn barred(nfa: &Nfa) -> Vec<Bytes> {
    let mut barred: Vec<_> = (nfa.states.iter())
        .map(|state| if state.accepts.is_empty() { Bytes::NONE } else { Bytes::ALL })
        .collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        // Most edges lead to later states, so going backwards settles nearly all in one pass.
        for (id, state) in nfa.states.iter().enumerate().rev() {
            let doomed = state.next.iter().filter(|&&next| barred[next as usize] == Bytes::ALL);
            let bytes = doomed.fold(barred[id], |all, &next| all | nfa.state(next).bytes);
            changed |= std::mem::replace(&mut barred[id], bytes) != bytes;
        }
    }
    barred
}
