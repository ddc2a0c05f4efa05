//! Passes over input that an idle scan has no use for. `image::opening` says when that is.
//!
//! A chunk goes in, and the place from which it needs windows comes out. This file finds that place,
//! `lone` deals with the simple openers on the way, `required` leaps over those that can lead to no
//! match, and `skip` moves the stream there.

mod lone;
mod required;
mod skip;

use std::ops::ControlFlow::{self, Continue};

use super::offsets::places;
use super::stats::Counting;
use super::stream::state::{
    AFTER_SKIP, ANY_LATE, ANY_LIVE, ANY_RESTING, AWAITS_END, EXHAUSTED, REMEMBERS, State,
    StateHeader,
};
use super::tails::rewind;
use super::window::{ORIGIN, Text};
use super::{Callback, Match};
use crate::byteset::ByteSet;
use crate::image::{COLUMNS, FIRST_BYTES, Machine, NONE, OPENING_SPAN};
use crate::simd::kernels::columns::{BLOCK, ColumnSearch, Hot};
use crate::simd::{Isa, apart, copy_short};
use lone::LoneOutcome;
use required::RequiredSearch;
pub use required::Sighting;

/// Where the filter passes more often than once in so many bytes, a window deals with them faster.
const LONE_DISTANCE: usize = 96;
/// The most quiet bytes that count in judging that, so that a dense stretch is noticed soon.
const MOST_CREDIT: usize = 8 * LONE_DISTANCE;

/// The bytes by which the end of a skip first moves back from a long run. Each further move is twice as far.
const FIRST_RETREAT: usize = 32;

/// Whether nothing is under way, and the database has a way to skip input then.
#[inline(always)]
pub fn can_skip(machine: Machine<'_>, state: &State<'_>) -> bool {
    machine.layout().opening.is_usable != 0
        && !state.has(ANY_LIVE | ANY_LATE | AWAITS_END | ANY_RESTING | REMEMBERS)
}

/// Whether something that is anchored to the start may match in `data`, which lies at `offset`.
#[inline(always)]
fn may_be_anchored(machine: Machine<'_>, offset: u64, data: &[u8]) -> bool {
    let opening = &machine.layout().opening;
    if offset >= opening.anchored.into() || data.len() > opening.near_end as usize {
        return false;
    }
    let sets: &[ByteSet] =
        bytemuck::cast_slice(&machine.words()[opening.first_bytes as usize..][..4 * FIRST_BYTES]);
    offset != 0 || sets.iter().zip(data).all(|(set, &byte)| set.contains(byte))
}

/// Whether nothing can match in `data` or after it. If so, it only counts the bytes.
#[inline(always)]
pub fn count_if_exhausted(
    machine: Machine<'_>,
    state: &mut State<'_>,
    data: &[u8],
    counting: &mut Counting,
) -> bool {
    let (offset, limit) = (state.header().offset, machine.layout().opening.limit);
    let is_exhausted = state.has(EXHAUSTED)
        || offset >= limit.into()
            && limit != NONE
            && can_skip(machine, state)
            && !may_be_anchored(machine, offset, data);
    if is_exhausted {
        state.raise(EXHAUSTED, true);
        state.header().offset = offset + data.len() as u64;
        counting.add(|stats| &mut stats.bytes_skipped, data.len());
    }
    is_exhausted
}

/// Gives up most tries at skipping while they keep failing at once. That is common where the openers
/// include chains, whose first bytes may be on every line.
#[derive(Default)]
pub struct Patience {
    /// The tries in a row that have failed, and the chunks that have gone without one since.
    failures: u32,
}

impl Patience {
    /// While all fail, `LIMIT` chunks in every `RETRY` are tried.
    const LIMIT: u32 = 4;
    const RETRY: u32 = 32;

    #[inline(always)]
    pub fn allows_try(&mut self, machine: Machine<'_>) -> bool {
        let waits =
            machine.layout().opening.has_chains != 0 && self.failures % Self::RETRY >= Self::LIMIT;
        self.failures = self.failures.wrapping_add(waits.into());
        !waits
    }

    #[inline(always)]
    pub fn note(&mut self, has_failed: bool) {
        self.failures = if has_failed { self.failures.wrapping_add(1) } else { 0 };
    }
}

/// Places in a chunk that a skip has got to.
#[derive(Clone, Copy)]
pub struct Skipped {
    /// No opener that needs a window ends before this.
    pub quiet: usize,
    /// Every match that ends by this has been reported, so a window must not start earlier.
    pub settled: usize,
}

/// An idle scan on its way through a chunk.
pub struct Skipper<'a, 'c> {
    pub machine: Machine<'a>,
    pub data: &'a [u8],
    /// Whether more data may follow.
    pub may_go_on: bool,
    pub hot: &'a mut Hot,
    pub required: RequiredSearch<'a>,
    pub counting: &'a mut Counting,
    pub on_match: &'a mut Callback<'c>,
}

impl Skipper<'_, '_> {
    /// Goes on from `from`, where the stream stands. `text` has the history before `ORIGIN`.
    #[inline(always)]
    pub fn run<I: Isa>(
        &mut self,
        isa: I,
        header: StateHeader,
        text: &mut Text,
        from: usize,
    ) -> ControlFlow<(), Skipped> {
        let (machine, data) = (self.machine, self.data);
        let opening = &machine.layout().opening;
        let up_to = |quiet| Continue(Skipped { quiet, settled: from });
        if may_be_anchored(machine, header.offset, &data[from..]) {
            return up_to(from);
        }
        let is_past = opening.limit != NONE && header.offset >= opening.limit.into();
        let filter = ColumnSearch::new(isa, &opening.filter, machine.column_buckets());
        let Some(filter) = filter.filter(|_| !is_past) else { return up_to(data.len()) };
        self.hot.prepare(machine.image().preamble().checksum, filter.record, data.len() - from);
        let far = (data.len() - from).checked_sub(opening.near_end as usize);
        if far.is_none()
            && header.offset != 0
            && self.may_straddle(&filter, header, text, &data[from..])
            && !self.required.has_seen_past(from)
        {
            return up_to(from);
        }
        let mut end = data.len();
        if opening.limit != NONE {
            let room = (u64::from(opening.limit) - header.offset) as usize;
            end = end.min(from.saturating_add(room).saturating_add(COLUMNS));
        }
        let first = end.min(from + far.unwrap_or(0));
        let mut skipped = Skipped { quiet: self.next_opener(&filter, end, first), settled: from };
        if skipped.quiet == end && opening.has_chains != 0 && self.may_go_on {
            // A chain cannot start in the history, as a keyword can, so it has to see its first byte now.
            skipped.quiet = filter.first_cut_off(&data[..end], first);
        }
        if skipped.quiet < end && !machine.openers().is_empty() {
            let base = header.offset.wrapping_sub(from as u64);
            skipped = apart!(isa, self.pass_lone_openers(&filter, &data[..end], base, skipped))?;
        }
        Continue(Skipped {
            quiet: if skipped.quiet < end { skipped.quiet } else { data.len() },
            ..skipped
        })
    }

    /// The first place from `at` to `end` where an opener may lie that can lead to a match, or `end`.
    #[inline(always)]
    fn next_opener<I: Isa>(
        &mut self,
        filter: &ColumnSearch<'_, I>,
        end: usize,
        at: usize,
    ) -> usize {
        if self.machine.layout().required.filter.buckets.len == 0 {
            return filter.find(self.hot, &self.data[..end], at);
        }
        apart!(filter.isa, self.leapfrog(filter, end, at))
    }

    /// The same where there are required strings. Each filter goes on from where the other has got to,
    /// so the one whose strings are rarer in this data does most of the work.
    #[inline(always)]
    fn leapfrog<I: Isa>(
        &mut self,
        filter: &ColumnSearch<'_, I>,
        end: usize,
        mut at: usize,
    ) -> usize {
        let required = &self.machine.layout().required;
        let mut leaps = required.goes_first != 0;
        let behind = required.behind as usize;
        if leaps && !self.required.is_first && at < behind {
            // No leap can begin this early.
            leaps = behind.saturating_add(BLOCK) <= end
                && !filter.any_in(self.hot, &self.data[at..], behind - at);
            at = if leaps { behind } else { at };
        }
        let mut is_opener = false;
        loop {
            let next = if leaps { self.required.leap(filter.isa, at).min(end) } else { at };
            if next == end || next == at && is_opener {
                return next;
            }
            at = filter.find(self.hot, &self.data[..end], next);
            (leaps, is_opener) = (at < end, true);
        }
    }

    /// Whether an opener that ends in `next` may have its place in the history.
    #[inline(always)]
    fn may_straddle<I: Isa>(
        &self,
        filter: &ColumnSearch<'_, I>,
        header: StateHeader,
        text: &mut Text,
        next: &[u8],
    ) -> bool {
        let room = &mut text[ORIGIN..][..COLUMNS];
        match next.first_chunk::<COLUMNS>() {
            Some(first) => room.copy_from_slice(first),
            None => {
                room.fill(0);
                copy_short(&mut room[..next.len()], next);
            }
        }
        // If the history was skipped, it has only to be tried where its columns hung over the end.
        let most = if header.reopen == AFTER_SKIP { COLUMNS } else { OPENING_SPAN };
        let count = most.min(self.machine.layout().opening.span as usize);
        filter.any_in(self.hot, &text[ORIGIN - count..], count)
    }

    /// Goes on past the openers that need no window, from the one at `quiet`, and reports their
    /// matches. `base` is the stream's offset at the start of `data`.
    #[inline(always)]
    fn pass_lone_openers<I: Isa>(
        &mut self,
        filter: &ColumnSearch<'_, I>,
        data: &[u8],
        base: u64,
        Skipped { quiet: mut place, mut settled }: Skipped,
    ) -> ControlFlow<(), Skipped> {
        let (machine, isa) = (self.machine, filter.isa);
        let mut credit = (place - settled + LONE_DISTANCE).min(MOST_CREDIT);
        while place < data.len() && credit >= LONE_DISTANCE {
            let mut next = place + 1;
            match lone::outcome(machine, filter, data, place, self.counting) {
                LoneOutcome::Nothing => {}
                LoneOutcome::NeedsWindow => break,
                LoneOutcome::Matches { opener, first, ends } => {
                    // A window may start here later, and can yield the offset before its first byte.
                    let over = first + ends.ilog2() as usize + 2;
                    if filter.any_in(self.hot, &data[next..], over - next)
                        || !can_start_after(isa, machine, &data[..over])
                    {
                        break;
                    }
                    self.counting.add_lone_event();
                    let report = &machine.reports()[opener.report];
                    for end in places(0, ends) {
                        let to = base.wrapping_add((first + end) as u64);
                        let from = if opener.width == NONE {
                            0
                        } else {
                            to.saturating_sub(opener.width.into())
                        };
                        if machine.allows(report, to) {
                            self.on_match.call(Match {
                                id: report.id,
                                from,
                                to,
                                unconfirmed: false,
                            })?;
                        }
                    }
                    (next, settled) = (over, over);
                }
            }
            let found = self.next_opener(filter, data.len(), next);
            (place, credit) = (found, (credit - LONE_DISTANCE + found - place).min(MOST_CREDIT));
        }
        Continue(Skipped { quiet: place, settled })
    }
}

/// Whether no tail would have to catch up after `bytes`, so that the history will do for all.
#[inline(always)]
fn can_start_after<I: Isa>(isa: I, machine: Machine<'_>, bytes: &[u8]) -> bool {
    machine.long_runs().is_empty()
        || bytes.len() >= machine.layout().reach as usize + 64
            && !rewind::ends_in_long_run(isa, machine, bytes)
}

/// The latest place of `data` that a skip can end at: `quiet`, unless a long run lies before that.
#[inline(always)]
pub fn end_of_skip<I: Isa>(isa: I, machine: Machine<'_>, data: &[u8], skipped: Skipped) -> usize {
    let (mut end, mut retreat) = (skipped.quiet, FIRST_RETREAT);
    while end > skipped.settled && !can_start_after(isa, machine, &data[..end]) {
        (end, retreat) = (end.saturating_sub(retreat), 2 * retreat);
    }
    end.max(skipped.settled)
}
