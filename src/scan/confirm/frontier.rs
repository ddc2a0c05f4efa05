//! The paths of undecided sub-matches that have reached the end of the data.
//!
//! Each blocked thread vouches for one path that keeps its question open. While no path matches
//! and no such path dies, every question is still open, so a new chunk costs a walk of these paths
//! over its own bytes, however far back the questions were asked.

use std::mem;

use super::machine::Machine;
use super::meter::{Meter, Metered, heap};

/// Names an open path. Those inside a run rank higher, as they are likely to stay open longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lead(pub u64);

impl Lead {
    /// A path that is not on the frontier.
    pub const NONE: Self = Self(0);
    const IN_RUN: u64 = 1 << 56;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Yes,
    No,
    /// More data will tell; this path, at least, is still open.
    Later(Lead),
}

/// Words before each path's thread: whether it is vouched for, and the address of its `Sub`.
const HEAD: usize = 2;

#[derive(Clone, Default)]
pub struct Frontier {
    paths: Vec<u64>,
}

impl Frontier {
    pub fn bytes(&self) -> usize {
        heap(&self.paths)
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    pub fn clear(&mut self) {
        self.paths.clear();
    }

    pub fn add(
        &mut self,
        origin: u64,
        thread: &[u64],
        in_run: bool,
        meter: &mut Meter,
    ) -> Metered<Lead> {
        let at = self.paths.len() as u64;
        meter.reserve(&mut self.paths, HEAD + thread.len())?;
        self.paths.extend([0, origin].iter().chain(thread));
        Ok(Lead(at + 1 + if in_run { Lead::IN_RUN } else { 0 }))
    }

    /// Notes that a question is open for as long as this path is. False if it is not here.
    pub fn vouch(&mut self, lead: Lead) -> bool {
        let at = (lead.0 % Lead::IN_RUN).checked_sub(1);
        at.and_then(|at| self.paths.get_mut(at as usize)).map(|vouched| *vouched = 1).is_some()
    }

    /// Moves the paths, whose threads have `width` words, over new data. `follow` takes one, with
    /// the address of its `Sub`, as far as it goes. True if every question is sure to be still open.
    pub fn advance(
        &mut self,
        machine: &mut Machine,
        width: usize,
        mut follow: impl FnMut(&mut Machine, &mut Self, u64, &mut [u64]) -> Option<Answer>,
    ) -> bool {
        let mut paths = mem::take(&mut self.paths);
        let open = paths.chunks_exact_mut(HEAD + width).all(|path| {
            let (vouched, origin) = (path[0] != 0, path[1]);
            match follow(machine, self, origin, &mut path[HEAD..]) {
                Some(Answer::Later(lead)) => !vouched || self.vouch(lead),
                Some(Answer::No) => !vouched,
                Some(Answer::Yes) | None => false,
            }
        });
        machine.meter.free(paths);
        open
    }
}
