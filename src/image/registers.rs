//! The register file: where gaps rest while nothing asks about them.
//!
//! A gap that has only one source to remember does not stay live. It sets its status bit, and if the
//! source's age matters it leaves in a 16-bit lane the offset at which that source is due. The file
//! is cleared a word at a time and searched for due lanes a vector at a time, so such a gap costs
//! nothing of its own until a keyword asks about it, it is given a new source, or it is due.
//!
//! The status bits lie together in the stream's state. Those of location memories with lanes come
//! first, then those of tail counters with lanes, then masked status bits. Lane `i` belongs to bit `i`.

use bytemuck::{Pod, Zeroable};

use super::ClassId;

/// A lane holds an offset modulo twice this, so a source must be due within so many bytes.
pub const LANE_SPAN: u32 = 1 << 14;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct RegisterFile {
    /// The byte of state at which the status bits start. `resters` has the node of each.
    pub status: u32,
    /// The byte at which the lanes start.
    pub lanes: u32,
    /// How many lanes are location memories', and how many there are in all.
    pub locations: u32,
    pub lane_count: u32,
}

/// Some status bits of one 64-bit word of the file.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Statuses {
    pub mask: u64,
    pub word: u32,
    /// In `clearings`, the class of the bytes that clear them. Unused in `askings`.
    pub breaks: ClassId,
}
