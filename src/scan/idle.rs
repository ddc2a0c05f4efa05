//! Passes over input that an idle scan has no use for. `image::opening` says when that is.

use super::stream::state::{ANY_LATE, ANY_LIVE, ANY_RESTING, AWAITS_END, REMEMBERS, State};
use super::tails::rewind;
use super::window::{ORIGIN, Text};
use crate::byteset::ByteSet;
use crate::image::{FIRST_BYTES, Machine, NONE};
use crate::simd::kernels::opening::Columns;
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
    if offset >= opening.anchored.into() {
        return false;
    }
    let sets: &[ByteSet] =
        bytemuck::cast_slice(&machine.words()[opening.first_bytes as usize..][..4 * FIRST_BYTES]);
    offset != 0 || sets.iter().zip(data).all(|(set, &byte)| set.contains(byte))
}

/// How many bytes of `data`, which lies at `offset`, come before any opener can end. `text` has the
/// history before `ORIGIN`.
#[inline(always)]
pub fn before_opener<I: Isa>(
    isa: I,
    machine: Machine<'_>,
    offset: u64,
    text: &mut Text,
    data: &[u8],
) -> usize {
    let (opening, buckets) = (&machine.layout().opening, machine.opening_buckets());
    if may_be_anchored(machine, offset, data) {
        return 0;
    }
    if buckets.is_empty() || opening.limit != NONE && offset > opening.limit.into() {
        return data.len();
    }
    macro_rules! with_columns {
        ($count:literal) => {{
            let columns = Columns::<I, $count>::new(isa, buckets, opening.offsets);
            // An opener that ends in the data may have its place in the history.
            if offset != 0 {
                write(isa.load_partial(data), &mut text[ORIGIN..]);
                if (columns.passing(&text[ORIGIN - 64..]).leading_zeros()) < opening.span {
                    return 0;
                }
            }
            if opening.limit == NONE {
                return columns.find(data);
            }
            let room = (u64::from(opening.limit) - offset) as usize + 64;
            let near = &data[..data.len().min(room)];
            Some(columns.find(near)).filter(|&found| found < near.len()).unwrap_or(data.len())
        }};
    }
    match buckets.len() {
        1 => with_columns!(1),
        2 => with_columns!(2),
        3 => with_columns!(3),
        _ => with_columns!(4),
    }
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
