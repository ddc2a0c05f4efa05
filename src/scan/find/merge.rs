//! Puts the matches of several patterns in order of their starts.
//!
//! Hints come in order of their ends, so each pattern keeps a list of the starts that it has yet to
//! try. Now and then the reach of all hints together gives a *border*, before which no later hint
//! can add a start. Up to there, the pattern with the earliest start to try or match to report takes
//! a turn. Only the patterns whose hints occur take part, so a call costs nothing for the others.

use std::ops::ControlFlow::{self, Continue};

use bytemuck::{Pod, Zeroable};

use super::found::OnFound;
use super::options::Series;
use super::queue::{Turn, Turns};
use super::search::Searcher;
use super::starts::{self, Link, Links, StartRange};
use super::task::{Located, Progress};
use crate::Flags;
use crate::image::find::Sought;

/// The fewest bytes from one border's reckoning to the next.
const STRIDE: usize = 256;

/// A pattern that takes part in this call.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entrant {
    pattern: usize,
    /// Its `Entrant::` bits.
    state: usize,
    progress: Progress,
    /// The first range of its list, and the number of the last if that is another.
    head: Link,
    tail: usize,
    located: Located,
}

impl Entrant {
    /// It has a turn, and so a list.
    const QUEUED: usize = 1;
    /// `located` is its next match.
    const MATCHED: usize = 2;
    /// Every start in its list is a match.
    const SURE: usize = 4;

    #[inline(always)]
    fn is(&self, state: usize) -> bool {
        self.state & state != 0
    }

    #[inline(always)]
    fn tail<'a>(&'a mut self, links: &'a mut Links<'_>) -> &'a mut Link {
        if self.head.next == Link::NONE { &mut self.head } else { links.get(self.tail) }
    }

    /// Its turn, once the starts that it has passed are dropped. `None` if it has no more.
    #[inline(always)]
    fn turn(&mut self, series: Series, links: &mut Links<'_>) -> Option<Turn> {
        let pattern = self.pattern;
        if self.is(Self::MATCHED) {
            let rank = if series == Series::Longest { usize::MAX - self.located.to } else { 0 };
            return Some(Turn { offset: self.located.from, rank, pattern });
        }
        while self.head.last < self.progress.next {
            if self.head.next == Link::NONE {
                self.state = 0;
                return None;
            }
            self.head = links.remove(self.head.next);
        }
        self.progress.next = self.progress.next.max(self.head.first);
        Some(Turn { offset: self.progress.next, rank: 0, pattern })
    }

    /// Moves on to where the set's one series stands. A match that it had found is looked for again
    /// if the series has passed its start, or if that changes what `\G` means.
    #[inline(always)]
    fn catch_up(&mut self, series: &Progress, sought: &Sought) {
        let stays = self.located.start >= series.origin && series.allows_end(self.located.to);
        let (progress, resumes) = (&mut self.progress, sought.is(Sought::RESUMES));
        if progress.follow(series) && (resumes || !stays) {
            self.state &= !Self::MATCHED;
            if resumes && progress.next != usize::MAX {
                progress.next = series.origin;
            }
        }
    }
}

/// What the merge works in. The arrays hold anything at first, and are empty for a lone pattern.
pub struct MergeSpace<'s> {
    pub places: &'s mut [usize],
    pub entrants: &'s mut [Entrant],
    pub turns: &'s mut [Turn],
    pub links: &'s mut [Link],
}

pub struct Merge<'a, 'f> {
    searcher: Searcher<'a>,
    on_found: &'a mut OnFound<'f>,
    series: Series,
    /// Where the one series stands, if the set has one.
    shared: Progress,
    /// For each pattern that takes part, its place in `entrants`. Other entries may be anything.
    places: &'a mut [usize],
    entrants: &'a mut [Entrant],
    count: usize,
    queue: Turns<'a>,
    links: Links<'a>,
    border: usize,
    /// The end of a hint from which the border is next worked out.
    next_border: usize,
}

impl<'a, 'f> Merge<'a, 'f> {
    #[inline(always)]
    pub fn new(
        mut searcher: Searcher<'a>,
        series: Series,
        MergeSpace { places, entrants, turns, links }: MergeSpace<'a>,
        on_found: &'a mut OnFound<'f>,
    ) -> Self {
        let links = Links::new(links, searcher.share_memory());
        let (shared, queue) = (Progress::default(), Turns::new(turns));
        let (count, border, next_border) = (0, 0, STRIDE);
        let mut merge = Self {
            searcher,
            on_found,
            series,
            shared,
            places,
            entrants,
            count,
            queue,
            links,
            border,
            next_border,
        };
        for &pattern in merge.searcher.finder.unhinted() {
            let place = merge.place(pattern as usize);
            merge.add(place, StartRange::ANYWHERE);
        }
        merge
    }

    /// The place of a pattern in `entrants`, where it is put if need be.
    #[inline(always)]
    fn place(&mut self, pattern: usize) -> usize {
        let place = self.places[pattern];
        if place < self.count && self.entrants[place].pattern == pattern {
            return place;
        }
        self.entrants[self.count] = Entrant { pattern, ..Entrant::zeroed() };
        self.places[pattern] = self.count;
        self.count += 1;
        self.count - 1
    }

    /// Takes in a hint that ends at `end`, and reports what is then in order.
    #[inline]
    pub fn hint(&mut self, pattern: u32, end: usize) -> ControlFlow<()> {
        let data = self.searcher.data;
        let Some(sought) = self.searcher.patterns.get(pattern as usize) else {
            return Continue(());
        };
        let place = self.place(pattern as usize);
        let entrant = &mut self.entrants[place];
        let mut floor = entrant.progress.next.max(self.border).max(self.shared.origin);
        if entrant.is(Entrant::QUEUED) {
            floor = floor.max(entrant.tail(&mut self.links).last.saturating_add(1));
        }
        if let Some(starts) = StartRange::of_hint(sought, data, end, floor) {
            self.add(place, starts);
        }
        if end < self.next_border {
            return Continue(());
        }
        let reach = &self.searcher.finder.head.reach;
        self.border = starts::earliest(reach, data, end, self.border);
        // Where the border lags, it is worked out more seldom, so that the walks take linear time.
        self.next_border = end + STRIDE.max(end - self.border);
        self.take_turns()
    }

    /// Reports all that is left, once every hint is in.
    pub fn finish(&mut self) -> ControlFlow<()> {
        self.border = self.searcher.data.len() + 1;
        self.take_turns()
    }

    /// Adds starts at the end of an entrant's list.
    #[inline(always)]
    fn add(&mut self, place: usize, StartRange { first, last, are_sure }: StartRange) {
        let (entrant, link) = (&mut self.entrants[place], Link { first, last, next: Link::NONE });
        if !entrant.is(Entrant::QUEUED) {
            entrant.head = link;
            entrant.state = Entrant::QUEUED | if are_sure { Entrant::SURE } else { 0 };
            return self.queue.push(Turn { offset: first, rank: 0, pattern: entrant.pattern });
        }
        if entrant.tail(&mut self.links).last + 1 != first {
            if let Some(number) = self.links.add(link) {
                entrant.tail(&mut self.links).next = number;
                entrant.tail = number;
                return;
            }
            // With no room for a link, the starts in between are tried too.
            entrant.state &= !Entrant::SURE;
        }
        entrant.tail(&mut self.links).last = last;
    }

    fn take_turns(&mut self) -> ControlFlow<()> {
        let is_shared = self.series != Series::PerPattern;
        while let Some(turn) = self.queue.first().filter(|turn| turn.offset < self.border) {
            let entrant = &mut self.entrants[self.places[turn.pattern]];
            entrant.catch_up(&self.shared, &self.searcher.patterns[turn.pattern]);
            let mut next = entrant.turn(self.series, &mut self.links);
            if next == Some(turn) && !entrant.is(Entrant::MATCHED) {
                // In one series, a match past another pattern's start may be long and count for nothing.
                let limit = self.queue.second_offset().min(self.border).max(turn.offset + 1) - 1;
                let last = if is_shared { entrant.head.last.min(limit) } else { entrant.head.last };
                self.searcher.select(turn.pattern);
                let are_sure = entrant.is(Entrant::SURE);
                if let Some(located) = self.searcher.next(&mut entrant.progress, last, are_sure) {
                    (entrant.located, entrant.state) = (located, entrant.state | Entrant::MATCHED);
                }
                next = entrant.turn(self.series, &mut self.links);
            }
            if next == Some(turn) && entrant.is(Entrant::MATCHED) {
                self.report(turn.pattern)?;
            } else {
                self.queue.replace_first(next);
            }
        }
        Continue(())
    }

    /// Reports the match of the pattern whose turn it is.
    #[inline(always)]
    fn report(&mut self, pattern: usize) -> ControlFlow<()> {
        let entrant = &mut self.entrants[self.places[pattern]];
        self.searcher.select(pattern);
        let reporter = self.searcher.reporter();
        let marks = self.searcher.marks_of(&entrant.progress, &mut entrant.located);
        reporter.report(&entrant.located, marks, self.on_found)?;
        entrant.state &= !Entrant::MATCHED;
        entrant.progress.resume_after(&entrant.located);
        if self.searcher.sought.has(Flags::SINGLEMATCH) {
            entrant.progress.next = usize::MAX;
        }
        self.queue.replace_first(entrant.turn(self.series, &mut self.links));
        if self.series == Series::PerPattern {
            return Continue(());
        }
        self.shared.resume_after(&entrant.located);
        // Other patterns catch up when their turn comes. With `\K` or `\G`, it may now come sooner.
        if self.searcher.finder.head.traits & (Sought::MOVES_START | Sought::RESUMES) != 0 {
            self.queue.change_all(|turn| {
                let entrant = &mut self.entrants[self.places[turn.pattern]];
                entrant.catch_up(&self.shared, &self.searcher.patterns[turn.pattern]);
                entrant.turn(self.series, &mut self.links)
            });
        }
        Continue(())
    }
}
