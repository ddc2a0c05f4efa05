//! A few strings of which every match has one.
//!
//! A block that has none of them needs no scan. And an idle scan need not stop at an opener that is too
//! far from the next of them: in `the\s\w+ card`, it leaps from one `card` to just before the next.

use bytemuck::{Pod, Zeroable};

use super::{ColumnFilter, Rewind};

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Required {
    /// Passes where one of the strings may lie. It has no buckets if there are none.
    pub filter: ColumnFilter,
    /// From such a place back to where its match can have begun.
    pub way_back: Rewind,
    /// How far before an opener's place the place of its match's string can lie. `NONE` is no bound.
    pub behind: u32,
    /// Whether every match ends within `behind` bytes of that place. A scan that is not idle can then leap
    /// too, by forgetting what is under way.
    pub ends_soon: u32,
    /// If every match ends the data: how far before its end the place can lie, at most. Else `NONE`.
    pub near_end: u32,
    /// Whether the filter is quicker than the opening filter, and so runs before any opener is seen.
    pub goes_first: u32,
}
