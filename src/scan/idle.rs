//! Passes over input that an idle scan has no use for. `image::opening` says when that is.

use super::stats::Counting;
use super::stream::state::{
    AFTER_SKIP, ANY_LATE, ANY_LIVE, ANY_RESTING, AWAITS_END, EXHAUSTED, Head, REMEMBERS, State,
};
use super::tails::rewind;
use super::window::{ORIGIN, Text};
use crate::byteset::ByteSet;
use crate::image::{FIRST_BYTES, Machine, NONE, OPENING_COLUMNS, OPENING_SPAN};
use crate::simd::kernels::opening::{Filter, Hot};
use crate::simd::{Isa, write};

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
    let (offset, limit) = (state.head().offset, machine.layout().opening.limit);
    let is_exhausted = state.has(EXHAUSTED)
        || offset >= limit.into()
            && limit != NONE
            && can_skip(machine, state)
            && !may_be_anchored(machine, offset, data);
    if is_exhausted {
        state.head().flags |= EXHAUSTED;
        state.head().offset = offset + data.len() as u64;
        counting.add(|stats| &mut stats.bytes_skipped, data.len());
    }
    is_exhausted
}

/// How many bytes of `data`, which comes next in a stream, lie before any opener can end. `text` has
/// the history before `ORIGIN`.
#[inline(always)]
pub fn before_opener<I: Isa>(
    isa: I,
    machine: Machine<'_>,
    head: Head,
    hot: &mut Hot,
    text: &mut Text,
    data: &[u8],
) -> usize {
    let (opening, buckets) = (&machine.layout().opening, machine.opening_buckets());
    if may_be_anchored(machine, head.offset, data) {
        return 0;
    }
    if buckets.is_empty() || opening.limit != NONE && head.offset >= opening.limit.into() {
        return data.len();
    }
    let filter = Filter { isa, opening, buckets };
    if let Some(far) = data.len().checked_sub(opening.near_end as usize) {
        return far + filter.find(hot, &data[far..]);
    }
    // An opener that ends in the data may have its place in the history. If that was skipped, it has
    // only to be tried where its columns hung over the end.
    if head.offset != 0 {
        match data.first_chunk::<OPENING_COLUMNS>() {
            Some(first) => text[ORIGIN..][..OPENING_COLUMNS].copy_from_slice(first),
            None => write(isa.load_partial(data), &mut text[ORIGIN..]),
        }
        let mut left = (opening.span as usize).min(if head.reopen == AFTER_SKIP {
            OPENING_COLUMNS
        } else {
            OPENING_SPAN
        });
        while left != 0 {
            let block = text[ORIGIN - left..].first_chunk().expect("the text goes on");
            if filter.first_in(hot, block, left.min(64)).is_some() {
                return 0;
            }
            left = left.saturating_sub(64);
        }
    }
    let room = if opening.limit == NONE {
        usize::MAX
    } else {
        (u64::from(opening.limit) - head.offset) as usize
    };
    let near = &data[..data.len().min(room.saturating_add(OPENING_COLUMNS))];
    let found = filter.find(hot, near);
    if found < near.len() { found } else { data.len() }
}

/// The most of `skippable` after which no tail has to catch up, so that the history will do for all.
#[inline(always)]
pub fn before_long_runs<I: Isa>(isa: I, machine: Machine<'_>, skippable: &[u8]) -> usize {
    if machine.long_runs().is_empty() {
        return skippable.len();
    }
    let mut len = skippable.len();
    while len >= machine.layout().reach as usize + 64 {
        if !rewind::ends_in_long_run(isa, machine, &skippable[..len]) {
            return len;
        }
        len -= 32;
    }
    0
}
