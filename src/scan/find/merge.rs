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
use super::queue::{EntrantId, Turn, Turns};
use super::search::Searcher;
use super::starts::{self, Link, LinkId, Links, StartRange};
use super::task::{Located, SeriesState};
use crate::Flags;
use crate::image::find::{Sought, SoughtId};

/// The border is worked out at most once in this many bytes.
const STRIDE: usize = 256;

/// A pattern that takes part in this call.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entrant {
    pattern: SoughtId,
    /// The last link of its list, if that is not `head`.
    tail: LinkId,
    /// Its `Entrant::` bits.
    state: usize,
    progress: SeriesState,
    /// The first range in its list of starts to try.
    head: Link,
    located: Located,
}

impl Entrant {
    /// It has a turn in the queue. Only then does `head` hold anything.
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
        if self.head.next.is_none() { &mut self.head } else { links.get(self.tail) }
    }

    /// Its turn, once the starts that it has passed are dropped. `None` if it has no more.
    #[inline(always)]
    fn turn(&mut self, entrant: EntrantId, series: Series, links: &mut Links<'_>) -> Option<Turn> {
        let pattern = self.pattern;
        if self.is(Self::MATCHED) {
            let rank = if series == Series::Longest { usize::MAX - self.located.to } else { 0 };
            return Some(Turn { offset: self.located.from, rank, pattern, entrant });
        }
        while self.head.last < self.progress.next {
            if self.head.next.is_none() {
                self.state = 0;
                return None;
            }
            self.head = links.remove(self.head.next);
        }
        self.progress.next = self.progress.next.max(self.head.first);
        Some(Turn { offset: self.progress.next, rank: 0, pattern, entrant })
    }

    /// Moves on to where the set's one series stands. A match that it had found is looked for again
    /// if the series has passed its start, or if that changes what `\G` means.
    #[inline(always)]
    fn catch_up(&mut self, series: &SeriesState, sought: &Sought) {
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
    pub places: &'s mut [EntrantId],
    pub entrants: &'s mut [Entrant],
    pub turns: &'s mut [Turn],
    pub links: &'s mut [Link],
}

pub struct Merge<'a, 'f> {
    searcher: Searcher<'a>,
    on_found: &'a mut OnFound<'f>,
    series: Series,
    /// Where the one series stands, if the set has one.
    shared: SeriesState,
    /// For each pattern that takes part, its place in `entrants`. Other entries may be anything.
    places: &'a mut [EntrantId],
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
        let (shared, queue) = (SeriesState::default(), Turns::new(turns));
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
            let place = merge.place(pattern);
            merge.add(place, StartRange::ANYWHERE);
        }
        merge
    }

    /// The place of a pattern in `entrants`, where it is put if need be.
    #[inline(always)]
    fn place(&mut self, pattern: SoughtId) -> EntrantId {
        let place = &mut self.places[pattern.index()];
        if place.index() >= self.count || self.entrants[place.index()].pattern != pattern {
            *place = EntrantId::new(self.count);
            self.entrants[self.count] = Entrant { pattern, ..Entrant::zeroed() };
            self.count += 1;
        }
        *place
    }

    /// Takes in a hint that ends at `end`, and reports what is then in order.
    #[inline]
    pub fn hint(&mut self, pattern: SoughtId, end: usize) -> ControlFlow<()> {
        let data = self.searcher.data;
        let Some(sought) = pattern.get(self.searcher.patterns) else {
            return Continue(());
        };
        let place = self.place(pattern);
        let entrant = &mut self.entrants[place.index()];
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
    fn add(&mut self, place: EntrantId, StartRange { first, last, are_sure }: StartRange) {
        let (entrant, link) = (&mut self.entrants[place.index()], Link::new(first, last));
        if !entrant.is(Entrant::QUEUED) {
            entrant.head = link;
            entrant.state = Entrant::QUEUED | if are_sure { Entrant::SURE } else { 0 };
            let pattern = entrant.pattern;
            return self.queue.push(Turn { offset: first, rank: 0, pattern, entrant: place });
        }
        if entrant.tail(&mut self.links).last + 1 != first {
            if let Some(id) = self.links.add(link) {
                entrant.tail(&mut self.links).next = id;
                entrant.tail = id;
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
            let entrant = &mut self.entrants[turn.entrant.index()];
            entrant.catch_up(&self.shared, &self.searcher.patterns[turn.pattern]);
            let mut next = entrant.turn(turn.entrant, self.series, &mut self.links);
            if next == Some(turn) && !entrant.is(Entrant::MATCHED) {
                // In a shared series, try no start past another pattern's turn: that pattern's match
                // may cover it, and the work would be lost.
                let limit = self.queue.second_offset().min(self.border).max(turn.offset + 1) - 1;
                let last = if is_shared { entrant.head.last.min(limit) } else { entrant.head.last };
                self.searcher.select(turn.pattern);
                let are_sure = entrant.is(Entrant::SURE);
                if let Some(located) = self.searcher.next(&mut entrant.progress, last, are_sure) {
                    (entrant.located, entrant.state) = (located, entrant.state | Entrant::MATCHED);
                }
                next = entrant.turn(turn.entrant, self.series, &mut self.links);
            }
            if next == Some(turn) && entrant.is(Entrant::MATCHED) {
                self.report(turn)?;
            } else {
                self.queue.replace_first(next);
            }
        }
        Continue(())
    }

    /// Reports the match of the pattern whose turn it is.
    #[inline(always)]
    fn report(&mut self, turn: Turn) -> ControlFlow<()> {
        let entrant = &mut self.entrants[turn.entrant.index()];
        self.searcher.select(turn.pattern);
        let reporter = self.searcher.reporter();
        let marks = self.searcher.marks_of(&entrant.progress, &mut entrant.located);
        reporter.report(&entrant.located, marks, self.on_found)?;
        entrant.state &= !Entrant::MATCHED;
        entrant.progress.resume_after(&entrant.located);
        if self.searcher.sought.has(Flags::SINGLEMATCH) {
            entrant.progress.next = usize::MAX;
        }
        self.queue.replace_first(entrant.turn(turn.entrant, self.series, &mut self.links));
        if self.series == Series::PerPattern {
            return Continue(());
        }
        self.shared.resume_after(&entrant.located);
        // Other patterns catch up when their turn comes. With `\K` or `\G`, it may now come sooner.
        if self.searcher.finder.head.traits & (Sought::MOVES_START | Sought::RESUMES) != 0 {
            self.queue.change_all(|turn| {
                let entrant = &mut self.entrants[turn.entrant.index()];
                entrant.catch_up(&self.shared, &self.searcher.patterns[turn.pattern]);
                entrant.turn(turn.entrant, self.series, &mut self.links)
            });
        }
        Continue(())
    }
}
