//! Finds the lanes of the register file that are due, 32 at a time.
//!
//! A lane holds minus the offset at which it is due, in 15 bits. Adding the present offset then
//! never carries into the next lane, so 32-bit addition serves, and bit 14 of the sum is the sign.

use crate::image::LANE_SPAN;
use crate::simd::{Isa, Mask, parts};

const MODULUS: u64 = 2 * LANE_SPAN as u64;

/// What a lane holds if it is due at `offset`.
#[inline(always)]
pub fn encode(offset: u64) -> u64 {
    offset.wrapping_neg() % MODULUS
}

/// How many bytes after `offset` a lane that is not due yet will be.
#[inline(always)]
pub fn time_left(lane: u64, offset: u64) -> u64 {
    lane.wrapping_add(offset).wrapping_neg() % MODULUS
}

/// Of the first 32 `lanes` that `wanted` has bits for, those that are due by `offset`. Lane `i` gives
/// bit `2 * i + 1`, that of its high byte.
#[inline(always)]
pub fn due<I: Isa>(isa: I, lanes: &[u8], wanted: u32, offset: u64) -> u64 {
    let both = |lane: u32| isa.splat32(lane * 0x1_0001);
    let (now, value, sign) =
        (both((offset % MODULUS) as u32), both(MODULUS as u32 - 1), both(LANE_SPAN));
    let passed = Mask::join(parts!(isa, |at| {
        let lanes = isa.and(isa.load_partial(&lanes[at.min(lanes.len())..]), value);
        isa.zero_bytes(isa.and(isa.add32(lanes, now), sign))
    }));
    let mut spread = u64::from(wanted);
    for shift in [16, 8, 4, 2, 1] {
        spread = (spread | spread << shift) & (u64::MAX / ((1 << shift) + 1));
    }
    passed & spread << 1
}
