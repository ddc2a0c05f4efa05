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

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct OldNode {
    pub kind: u8,
    pub entry: u8,
    pub rewind: u8,
    pub clauses: u8,
    pub gate: u32,
    pub detail: u32,
    pub live: u32,
    pub payload: u32,
    pub finished: u32,
    pub least: u16,
    pub most: u16,
    pub actions: Span,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct OldGap {
    pub breaks: u32,
    pub min: u32,
    pub max: u32,
    pub lookback: u32,
    pub past: u32,
    pub young: u32,
    pub oldest: u32,
    pub status: u32,
    pub keeps: u8,
    pub optional: u8,
    pub age_bits: u8,
    pub run_bits: u8,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct OldJoin {
    pub ends: u32,
    pub width: u32,
    pub status: u32,
    pub actions: Span,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct OldNfa {
    pub positions: u32,
    pub map: u32,
    pub columns: u32,
    pub sets: u32,
    pub jumps: u32,
    pub counters: Span,
    pub first: u32,
    /// For a tail that found starts on demand, the class of the bytes that no match has.
    pub breaks: u32,
    pub before: u32,
    pub start_bits: u32,
}
