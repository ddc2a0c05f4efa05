//! Where things lie in a stream's state. `scan::stream::state` reads and writes it.

use bytemuck::{Pod, Zeroable};

use super::ids::id;

id! {
    /// One bit of a stream's state, counted from its start; or the first bit of a field.
    pub StateBit;
}

impl StateBit {
    /// While an image is being written: a bit that has yet to be handed out. No record can have this
    /// one, since it lies in the header.
    pub const WANTED: Self = Self(0);

    /// The first bit of a byte.
    #[inline(always)]
    pub fn of_byte(byte: u32) -> Self {
        Self(8 * byte)
    }
}

impl std::ops::Add<u32> for StateBit {
    type Output = Self;

    #[inline(always)]
    fn add(self, bits: u32) -> Self {
        Self(self.0 + bits)
    }
}

/// Where the parts of a stream's state lie, in bytes from its start. A header of fixed form comes
/// first. Then come the bits, which are all zero in a fresh stream; then the payloads of the nodes,
/// which mean something only while a node is live or rests; then history. The register file's status
/// bits end the marks, and its lanes end the payloads.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct StateLayout {
    /// One bit for each entry of `sleepers`.
    pub live: u32,
    /// Status bits, and the bits of finished ids and of matched operands.
    pub marks: u32,
    /// Two planes of equal size, for even and odd offsets, with a bit for each of `latecomers`.
    pub late: u32,
    pub payloads: u32,
    pub history: u32,
    pub size: u32,
}

/// The bytes of the header: without long keywords, and with them.
pub const STATE_HEADER_BYTES: [u32; 2] = [11, 19];

/// The bits of stream state before the history are fewer than this.
pub const STATE_BITS: u64 = 1 << 31;
/// The widest field of stream state.
pub const FIELD_BITS: u32 = 56;
