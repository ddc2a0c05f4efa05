//! What can wake an idle scan.
//!
//! A scan is *idle* while no register or tail remembers anything. Most keywords only test a
//! register, so they mean nothing then. The rest are *openers*: `foo` in `foo.*bar`. An idle scan
//! passes over its input, with no window set up, until an opener may lie there.

use bytemuck::{Pod, Zeroable};

/// The most bytes at a place that the opening filter looks at.
pub const OPENING_COLUMNS: usize = 4;
/// Those bytes lie among so many in a row.
pub const OPENING_WIDTH: usize = 16;
/// The most that [`Opening::span`] can be.
pub const OPENING_SPAN: usize = 64;
/// How many of the data's first bytes [`Opening::first_bytes`] has a set for.
pub const FIRST_BYTES: usize = 4;

/// The `opening_buckets` section has the buckets that allow each byte, for each of `offsets`. A
/// place passes if some bucket allows all of them.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Opening {
    /// 0 if the database is never idle, or its openers are too common to be worth a filter.
    pub is_usable: u32,
    /// From a place to each byte that the filter looks at.
    pub offsets: [u8; OPENING_COLUMNS],
    /// An opener ends within so many bytes of its place. A stream's history is no shorter.
    pub span: u32,
    /// No opener counts if it ends after this offset, except at the start. `NONE` is no limit.
    pub limit: u32,
    /// What is anchored to the start of the data is over after so many bytes, unless a node is live.
    /// 0 if nothing is.
    pub anchored: u32,
    /// In `words`: a set for each of the data's first bytes, outside which nothing anchored matches.
    pub first_bytes: u32,
}
