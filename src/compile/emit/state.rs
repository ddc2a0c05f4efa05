//! Lays out a stream's state, and writes the nodes and outlets that it belongs to.

use super::demands;
use super::outlets::Outlets;
use super::wiring::Wiring;
use crate::CompileError;
use crate::compile::PatternEntry;
use crate::compile::intake::limit;
use crate::compile::registers::file;
use crate::compile::split::plan::Plan;
use crate::image::{Layout, STATE_BITS, STATE_HEADER_BYTES, StateBit};

/// Hands out the bits of a stream's state, in order.
pub struct StateBits(u64);

impl StateBits {
    pub fn take(&mut self, bits: u64) -> StateBit {
        self.0 += bits;
        StateBit((self.0 - bits) as u32)
    }

    /// Moves on to a whole byte, and returns its number.
    pub fn byte(&mut self) -> u32 {
        self.0 = self.0.next_multiple_of(8);
        (self.0 / 8) as u32
    }
}

/// Writes the nodes and the outlets, and hands out a stream's state to them in the order of
/// [`StateLayout`](crate::image::StateLayout).
pub fn lay_out(
    plan: &mut Plan,
    entries: &[PatternEntry],
    lookbacks: &[u32],
    outlets: Outlets<'_>,
    layout: &mut Layout,
) -> Result<Wiring, CompileError> {
    let header = STATE_HEADER_BYTES[usize::from(!plan.pool.tables.prefixes.is_empty())];
    let (bits, state) = (&mut StateBits(8 * u64::from(header)), &mut layout.state);
    state.live = bits.byte();
    let wiring = Wiring::new(plan, entries, lookbacks, bits);
    state.marks = bits.byte();
    let tables = &mut plan.pool.tables;
    file::take_final_bits(tables, bits);
    demands::take_resting_bits(tables, bits);
    outlets.write(tables, bits);
    layout.register_file = file::take_status_bits(tables, bits);
    state.late = bits.byte();
    bits.take(2 * tables.latecomers.len().next_multiple_of(8) as u64);
    state.payloads = bits.byte();
    Wiring::take_payloads(plan, bits);
    file::take_lanes(&mut plan.pool.tables, &mut layout.register_file, bits);
    if bits.0 >= STATE_BITS {
        return Err(limit("a stream's state would be above the limit of 256 MiB".into()));
    }
    state.history = bits.byte();
    state.size = state.history + plan.history as u32;
    Ok(wiring)
}
