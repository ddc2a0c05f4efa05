//! A stream's state: a fixed header, then the parts that [`StateLayout`] places, packed to the bit.
//!
//! Only the header is written when a stream opens. The bits are cleared when first needed, so a flow
//! that raises no event never pays for the number of patterns.

use bytemuck::{Pod, Zeroable};

use crate::image::{FIELD_BITS, Machine, STATE_HEADER_BYTES, Span, StateBit, StateLayout};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct StateHeader {
    /// Bytes scanned so far.
    pub offset: u64,
    flags: StreamFlags,
    /// How far back the filters must start again, to meet keywords that were cut off.
    pub reopen: u16,
}

const _: () = assert!(size_of::<StateHeader>() == STATE_HEADER_BYTES[0] as usize);

/// Stands in `reopen` for "the last bytes were skipped, so any keyword may have begun in them".
pub const AFTER_SKIP: u16 = u16::MAX;

/// Facts about a whole stream, a bit for each.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct StreamFlags(u8);

impl std::ops::BitOr for StreamFlags {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The callback asked for no more.
pub const STOPPED: StreamFlags = StreamFlags(1);
/// The bits have been cleared.
const PREPARED: StreamFlags = StreamFlags(2);
/// Some live bit may be set.
pub const ANY_LIVE: StreamFlags = StreamFlags(4);
/// Some bit of the late planes may be set.
pub const ANY_LATE: StreamFlags = StreamFlags(8);
/// Some keyword or tail may yield if the data ends here.
pub const AWAITS_END: StreamFlags = StreamFlags(16);
/// Some status bit of the register file may be set.
pub const ANY_RESTING: StreamFlags = StreamFlags(32);
/// Something is remembered for good: a final status bit, or a parked start.
pub const REMEMBERS: StreamFlags = StreamFlags(64);
/// Every id has reported the one match that it may.
pub const EXHAUSTED: StreamFlags = StreamFlags(128);

/// Cuts `bits` bits into fields, as (first bit, width).
#[inline(always)]
pub fn fields(bits: u32) -> impl Iterator<Item = (u32, u32)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let width = (bits - at).min(FIELD_BITS);
        at += width;
        (width != 0).then_some((at - width, width))
    })
}

pub struct State<'a>(pub &'a mut [u8]);

impl State<'_> {
    /// Makes any bytes a fresh stream.
    #[inline(always)]
    pub fn reset(&mut self) {
        *bytemuck::from_bytes_mut(&mut self.0[..STATE_HEADER_BYTES[1] as usize]) =
            [0u8; STATE_HEADER_BYTES[1] as usize];
    }

    #[inline(always)]
    pub fn header(&mut self) -> &mut StateHeader {
        bytemuck::from_bytes_mut(&mut self.0[..size_of::<StateHeader>()])
    }

    /// Whether any of `flags` is raised.
    #[inline(always)]
    pub fn has(&self, flags: StreamFlags) -> bool {
        self.0[std::mem::offset_of!(StateHeader, flags)] & flags.0 != 0
    }

    /// Raises `flag` if `condition` holds, and otherwise leaves it as it is.
    #[inline(always)]
    pub fn raise(&mut self, flag: StreamFlags, condition: bool) {
        self.header().flags.0 |= flag.0 * u8::from(condition);
    }

    #[inline(always)]
    pub fn lower(&mut self, flag: StreamFlags) {
        self.header().flags.0 &= !flag.0;
    }

    /// For exact and for caseless keywords, the longest `Prefix` that the data ends in, plus one.
    /// Only databases that have prefixes have this part.
    #[inline(always)]
    pub fn prefixes(&mut self) -> &mut [[u8; 4]; 2] {
        bytemuck::from_bytes_mut(
            &mut self.0[STATE_HEADER_BYTES[0] as usize..STATE_HEADER_BYTES[1] as usize],
        )
    }

    /// Must come before any use of a bit.
    #[inline(always)]
    pub fn prepare(&mut self, layout: &StateLayout) {
        if !self.has(PREPARED) && layout.live != layout.payloads {
            self.raise(PREPARED, true);
            self.0[layout.live as usize..layout.payloads as usize].fill(0);
        }
    }

    /// Whether a scrubbed state from outside can be scanned. Beyond the header, any bits will do,
    /// except that what was remembered at offset 0 could be reported before the start of the data.
    pub fn is_sound(&mut self) -> bool {
        /// No stream gets this far, and it leaves offsets room to grow without overflowing.
        const OFFSET_LIMIT: u64 = 1 << 62;
        let StateHeader { offset, .. } = *self.header();
        let is_blank = || self.0[size_of::<StateHeader>()..].iter().all(|&byte| byte == 0);
        offset < OFFSET_LIMIT && (offset != 0 || self.has(STOPPED) || is_blank())
    }

    /// Puts every node to sleep, and clears the register file.
    pub fn forget_nodes(&mut self, machine: Machine<'_>) {
        machine
            .sleepers()
            .iter()
            .for_each(|&node| self.set_live(machine.nodes()[node].live, false));
        let status = StateBit::of_byte(machine.layout().register_file.status);
        fields(machine.resters().len() as u32)
            .for_each(|(at, width)| self.set_field(status + at, width, 0));
        self.lower(ANY_LIVE | ANY_RESTING);
    }

    /// Zeroes all that means nothing, which may be left over from another flow.
    pub fn scrub(&mut self, machine: Machine<'_>) {
        let (layout, nodes) = (&machine.layout().state, machine.nodes());
        self.prepare(layout);
        if self.header().offset == 0 {
            self.0[layout.history as usize..].fill(0);
        }
        let file = &machine.layout().register_file;
        for (lane, &node) in (0..file.lane_count).zip(machine.resters()) {
            if !self.bit(StateBit::of_byte(file.status) + lane) && !self.is_set(nodes[node].live) {
                self.set_field(StateBit::of_byte(file.lanes) + 16 * lane, 16, 0);
            }
        }
        let mut end = StateBit::of_byte(file.lanes);
        for node in machine.sleepers().iter().rev().map(|&node| &nodes[node]) {
            let demand = machine.demands().get(node.demand.index());
            if !self.bit(node.live) && !demand.is_some_and(|demand| self.is_set(demand.resting)) {
                fields(end.0 - node.payload.0)
                    .for_each(|(at, width)| self.set_field(node.payload + at, width, 0));
            }
            end = node.payload;
        }
    }

    #[inline(always)]
    pub fn bit(&self, StateBit(bit): StateBit) -> bool {
        self.0[bit as usize / 8] >> (bit % 8) & 1 != 0
    }

    /// Whether all of these bits are set.
    pub fn are_all_set(&self, bits: Span) -> bool {
        fields(bits.len)
            .all(|(at, width)| self.field(StateBit(bits.start + at), width) == !(!0 << width))
    }

    /// Whether `bit` is a bit, not `NONE`, and is set.
    #[inline(always)]
    pub fn is_set(&self, bit: StateBit) -> bool {
        bit.is_some() && self.bit(bit)
    }

    #[inline(always)]
    pub fn set_bit(&mut self, StateBit(bit): StateBit, value: bool) {
        let byte = &mut self.0[bit as usize / 8];
        *byte = *byte & !(1 << (bit % 8)) | u8::from(value) << (bit % 8);
    }

    /// Sets or clears a node's live bit, if it has one.
    #[inline(always)]
    pub fn set_live(&mut self, bit: StateBit, live: bool) {
        if bit.is_some() {
            self.set_bit(bit, live);
            self.raise(ANY_LIVE, live);
        }
    }

    /// The eight bytes from the one that has `bit`. The history, which comes last, gives any field
    /// room for them.
    #[inline(always)]
    pub fn word(&self, StateBit(bit): StateBit) -> u64 {
        bytemuck::pod_read_unaligned(&self.0[bit as usize / 8..][..8])
    }

    #[inline(always)]
    pub fn field(&self, bit: StateBit, width: u32) -> u64 {
        self.word(bit) >> (bit.0 % 8) & !(!0 << width)
    }

    #[inline(always)]
    pub fn set_field(&mut self, bit: StateBit, width: u32, value: u64) {
        debug_assert!(width <= FIELD_BITS);
        let mask = !(!0 << width) << (bit.0 % 8);
        let word = self.word(bit) & !mask | value << (bit.0 % 8) & mask;
        self.0[bit.index() / 8..][..8].copy_from_slice(&word.to_le_bytes());
    }
}
