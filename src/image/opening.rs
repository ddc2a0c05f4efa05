//! What can wake an idle scan.
//!
//! A scan is *idle* while no register or tail remembers anything. Most keywords only test a
//! register, so they mean nothing then. The rest are *openers*: `foo` in `foo.*bar`. An idle scan
//! passes over its input, with no window set up, until an opener may lie there. The first steps of a
//! chain that starts everywhere count as an opener too: `<\w` in `<\w+>`.
//!
//! Even then a window is often more than is needed. Where the openers are few, each has an [`Opener`]
//! record, by which the idle scan compares it, and runs its head and its tail, in the caller's buffer.

use bytemuck::{Pod, Zeroable};

use super::{ColumnFilter, DemandId, DfaId, KeywordId, ReportId};

/// The most [`Opener`] records.
pub const MOST_LISTED_OPENERS: usize = 64;
/// The most that [`Opening::span`] can be.
pub const OPENING_SPAN: usize = *super::HISTORY.end();
/// How many of the data's first bytes [`Opening::first_bytes`] has a set for.
pub const FIRST_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Opening {
    /// 0 if the database is never idle, or its openers are too common to be worth a filter. Also 0
    /// with a combination, a confirmed pattern, or a tuning with no filter.
    pub is_usable: u32,
    /// Passes where an opener that is not anchored may lie.
    pub filter: ColumnFilter,
    /// Whether some openers are the first steps of chains that always run.
    pub has_chains: u32,
    /// An opener ends within so many bytes of its place. A stream's history is no shorter.
    pub span: u32,
    /// No opener counts if it ends after this offset, unless it is anchored. `NONE` is no limit.
    pub limit: u32,
    /// If every match ends the data: how far before its end one can start, at most. Else `NONE`.
    pub near_end: u32,
    /// What is anchored to the start of the data is over after so many bytes, unless a node is live.
    /// 0 if nothing is.
    pub anchored: u32,
    /// In `words`: a set for each of the data's first bytes, outside which nothing anchored matches.
    pub first_bytes: u32,
}

/// An opener, and as much of its pattern as runs in a straight line from it: a head that it asks, a
/// tail that it feeds, and a report. `\w+\s+Holmes\s+\w` has all three. Each may be `NONE`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Opener {
    pub keyword: KeywordId,
    /// How far into the keyword the filter's place lies.
    pub inset: u16,
    /// The bit of its bucket.
    pub bucket: u16,
    pub head: DfaId,
    /// The head's.
    pub demand: DemandId,
    pub tail: DfaId,
    /// With `NONE`, whatever gets this far needs a window.
    pub report: ReportId,
    /// The length of each match, if its start is reported. Else `NONE`.
    pub width: u32,
}
