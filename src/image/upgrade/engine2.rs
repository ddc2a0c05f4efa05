//! The records of revision 2 of the engine, where they differ from today's. They never change.

use bytemuck::{Pod, Zeroable};

use crate::image::{Span, StateLayout};

pub const ENGINE: u16 = 2;

/// What followed the preamble in all but the one-literal image.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Contents {
    pub state: StateLayout,
    /// The scratch's sizes, which are worked out again.
    pub measures: [u32; 11],
    pub start: Span,
    pub everywhere: Span,
    pub matches_at_end: u32,
    pub shortest: u32,
    pub text: u32,
    pub stride: u32,
    pub wants_zeros: u32,
    pub labels: u32,
    pub sieves: Span,
    pub shuffles: Span,
    pub sieve_members: Span,
    pub keywords: Span,
    pub reports: Span,
    pub bounds: Span,
    pub gram_filter: Span,
    pub gram_buckets: Span,
    pub gram_entries: Span,
    pub graph: Span,
    pub graph_outputs: Span,
    pub prefix_filter: Span,
    pub prefix_buckets: Span,
    pub prefixes: Span,
    pub nodes: Span,
    pub uses: Span,
    pub actions: Span,
    pub gaps: Span,
    pub joins: Span,
    pub chains: Span,
    pub steps: Span,
    pub dfas: Span,
    pub nfas: Span,
    pub counters: Span,
    pub classes: Span,
    pub sleepers: Span,
    pub rules: Span,
    pub outlets: Span,
    pub latecomers: Span,
    pub combinations: Span,
    pub watches: Span,
    pub confirm_starts: Span,
    pub confirm_words: Span,
    pub lists: Span,
    pub words: Span,
    pub tables: Span,
}
