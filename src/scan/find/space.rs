//! What finding works in. Nothing that one call leaves there changes what the next one finds.

use bytemuck::Pod;

use super::lockstep::Heap;
use super::merge::{Entrant, MergeSpace};
use super::queue::{EntrantId, Turn};
use super::search::SearchSpace;
use super::starts::Link;
use super::walk::ChoicePoint;
use crate::image::find::Finder;
use crate::memory::Buffer;

/// How many choices the backtracker can keep open. A match that needs more goes in lockstep.
const CHOICES: usize = 8192;
/// How many ranges of starts can wait before more are taken from the heap.
const LINKS: usize = 4096;

/// The part of a scratch that only finding uses.
#[derive(Default)]
pub struct FindSpace {
    /// Cut into arrays anew for each call, by the needs of its database.
    pub words: Buffer<usize>,
    heap: Heap,
}

/// The words that so many records take.
#[inline(always)]
const fn words<T>(count: usize) -> usize {
    (count * size_of::<T>()).div_ceil(size_of::<usize>())
}

/// How many patterns, and how many links, the merge needs room for.
#[inline(always)]
fn merged(finder: Finder<'_>) -> (usize, usize) {
    match finder.head.patterns.len {
        1 => (0, 0),
        patterns => (patterns as usize, LINKS),
    }
}

#[inline(always)]
pub fn words_for(finder: Finder<'_>) -> usize {
    let (patterns, links) = merged(finder);
    let lists =
        words::<EntrantId>(patterns) + words::<(Entrant, Turn)>(patterns) + words::<Link>(links);
    finder.head.registers as usize + words::<ChoicePoint>(CHOICES) + lists
}

#[inline(always)]
fn take<'s, T: Pod>(rest: &mut &'s mut [usize], count: usize) -> Option<&'s mut [T]> {
    bytemuck::cast_slice_mut(rest.split_off_mut(..words::<T>(count))?).get_mut(..count)
}

impl FindSpace {
    pub fn bytes(&self) -> usize {
        self.words.bytes() + self.heap.bytes()
    }

    /// `None` if it was not grown for this database.
    #[inline(always)]
    pub(super) fn parts(
        &mut self,
        finder: Finder<'_>,
    ) -> Option<(SearchSpace<'_>, MergeSpace<'_>)> {
        let ((patterns, links), rest) = (merged(finder), &mut &mut self.words[..]);
        let registers = take(rest, finder.head.registers as usize)?;
        let searching =
            SearchSpace { registers, choices: take(rest, CHOICES)?, heap: &mut self.heap };
        let merging = MergeSpace {
            places: take(rest, patterns)?,
            entrants: take(rest, patterns)?,
            turns: take(rest, patterns)?,
            links: take(rest, links)?,
        };
        Some((searching, merging))
    }

    /// Ends a call.
    #[inline]
    pub(super) fn tidy(&mut self) {
        self.heap.clear();
    }
}
