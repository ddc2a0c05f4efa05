//! Puts the matches of several patterns in order of their starts.
//!
//! Hints come in order of their ends, so each pattern keeps a list of the starts that it has yet to
//! try. Now and then the reach of all hints together gives a *border*, before which no later hint
//! can add a start. Up to there, the pattern with the earliest start to try or match to report takes
//! a turn. Only the patterns whose hints occur take part, so a call costs nothing for the others.

use std::ops::ControlFlow::{self, Continue};

use bytemuck::{Pod, Zeroable};

use super::queue::{Queue, Turn};
use super::search::{Cursor, Hit, Searcher};
use super::space::Lists;
use super::starts::{self, Link, Links, Starts};
use super::{OnFound, Series};
use crate::Flags;
use crate::image::find::Sought;

/// The fewest bytes from one border's reckoning to the next.
const STRIDE: usize = 256;

/// A pattern that takes part in this call.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Member {
    pattern: usize,
    /// Its `Member::` bits.
    state: usize,
    cursor: Cursor,
    /// The first range of its list, and the number of the last if that is another.
    head: Link,
    tail: usize,
    hit: Hit,
}

impl Member {
    /// It has a turn, and so a list.
    const QUEUED: usize = 1;
    /// `hit` is its next match.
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
            let rank = if series == Series::Longest { usize::MAX - self.hit.to } else { 0 };
            return Some(Turn { offset: self.hit.from, rank, pattern });
        }
        while self.head.last < self.cursor.next {
            if self.head.next == Link::NONE {
                self.state = 0;
                return None;
            }
            self.head = links.remove(self.head.next);
        }
        self.cursor.next = self.cursor.next.max(self.head.first);
        Some(Turn { offset: self.cursor.next, rank: 0, pattern })
    }

    /// Moves on to where the set's one series stands. A match that it had found is looked for again
    /// if the series has passed its start, or if that changes what `\G` means.
    #[inline(always)]
    fn catch_up(&mut self, series: &Cursor, sought: &Sought) {
        let stays = self.hit.start >= series.origin && series.allows_end(self.hit.to);
        let (cursor, resumes) = (&mut self.cursor, sought.is(Sought::RESUMES));
        if cursor.follow(series) && (resumes || !stays) {
            self.state &= !Self::MATCHED;
            if resumes && cursor.next != usize::MAX {
                cursor.next = series.origin;
            }
        }
    }
}

pub struct Merge<'a, 'f> {
    searcher: Searcher<'a>,
    on_found: &'a mut OnFound<'f>,
    series: Series,
    /// Where the one series stands, if the set has one.
    shared: Cursor,
    /// For each pattern that takes part, its place in `members`. Other entries may be anything.
    places: &'a mut [usize],
    members: &'a mut [Member],
    count: usize,
    queue: Queue<'a>,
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
        Lists { places, members, turns, links }: Lists<'a>,
        on_found: &'a mut OnFound<'f>,
    ) -> Self {
        let links = Links::new(links, searcher.share_memory());
        let (shared, queue) = (Cursor::default(), Queue::new(turns));
        let (count, border, next_border) = (0, 0, STRIDE);
        let mut merge = Self {
            searcher,
            on_found,
            series,
            shared,
            places,
            members,
            count,
            queue,
            links,
            border,
            next_border,
        };
        for &pattern in merge.searcher.finder.unhinted() {
            let place = merge.place(pattern as usize);
            merge.add(place, Starts::ANYWHERE);
        }
        merge
    }

    /// The place of a pattern in `members`, where it is put if need be.
    #[inline(always)]
    fn place(&mut self, pattern: usize) -> usize {
        let place = self.places[pattern];
        if place < self.count && self.members[place].pattern == pattern {
            return place;
        }
        self.members[self.count] = Member { pattern, ..Member::zeroed() };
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
        let member = &mut self.members[place];
        let mut floor = member.cursor.next.max(self.border).max(self.shared.origin);
        if member.is(Member::QUEUED) {
            floor = floor.max(member.tail(&mut self.links).last.saturating_add(1));
        }
        if let Some(starts) = Starts::of_hint(sought, data, end, floor) {
            self.add(place, starts);
        }
        if end < self.next_border {
            return Continue(());
        }
        let reach = &self.searcher.finder.contents.reach;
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

    /// Adds starts at the end of a member's list.
    #[inline(always)]
    fn add(&mut self, place: usize, Starts { first, last, are_sure }: Starts) {
        let (member, link) = (&mut self.members[place], Link { first, last, next: Link::NONE });
        if !member.is(Member::QUEUED) {
            member.head = link;
            member.state = Member::QUEUED | if are_sure { Member::SURE } else { 0 };
            return self.queue.push(Turn { offset: first, rank: 0, pattern: member.pattern });
        }
        if member.tail(&mut self.links).last + 1 != first {
            if let Some(number) = self.links.add(link) {
                member.tail(&mut self.links).next = number;
                member.tail = number;
                return;
            }
            // With no room for a link, the starts in between are tried too.
            member.state &= !Member::SURE;
        }
        member.tail(&mut self.links).last = last;
    }

    fn take_turns(&mut self) -> ControlFlow<()> {
        let is_shared = self.series != Series::PerPattern;
        while let Some(turn) = self.queue.first().filter(|turn| turn.offset < self.border) {
            let member = &mut self.members[self.places[turn.pattern]];
            member.catch_up(&self.shared, &self.searcher.patterns[turn.pattern]);
            let mut next = member.turn(self.series, &mut self.links);
            if next == Some(turn) && !member.is(Member::MATCHED) {
                // In one series, a match past another pattern's start may be long and count for nothing.
                let limit = self.queue.second_offset().min(self.border).max(turn.offset + 1) - 1;
                let last = if is_shared { member.head.last.min(limit) } else { member.head.last };
                self.searcher.select(turn.pattern);
                let are_sure = member.is(Member::SURE);
                if let Some(hit) = self.searcher.next(&mut member.cursor, last, are_sure) {
                    (member.hit, member.state) = (hit, member.state | Member::MATCHED);
                }
                next = member.turn(self.series, &mut self.links);
            }
            if next == Some(turn) && member.is(Member::MATCHED) {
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
        let member = &mut self.members[self.places[pattern]];
        self.searcher.select(pattern);
        self.searcher.restore_groups(&member.cursor, &mut member.hit);
        self.searcher.report(&member.hit, self.on_found)?;
        member.state &= !Member::MATCHED;
        member.cursor.resume_after(&member.hit);
        if self.searcher.sought.has(Flags::SINGLEMATCH) {
            member.cursor.next = usize::MAX;
        }
        self.queue.replace_first(member.turn(self.series, &mut self.links));
        if self.series == Series::PerPattern {
            return Continue(());
        }
        self.shared.resume_after(&member.hit);
        // Other patterns catch up when their turn comes. With `\K` or `\G`, it may now come sooner.
        if self.searcher.finder.contents.traits & (Sought::MOVES_START | Sought::RESUMES) != 0 {
            self.queue.change_all(|turn| {
                let member = &mut self.members[self.places[turn.pattern]];
                member.catch_up(&self.shared, &self.searcher.patterns[turn.pattern]);
                member.turn(self.series, &mut self.links)
            });
        }
        Continue(())
    }
}
