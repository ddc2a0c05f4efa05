//! Looks for the strings of which every match has one. `image::required` says what that spares.

use crate::image::{COLUMNS, ClassId, Machine, NONE};
use crate::scan::tails::rewind::after_last;
use crate::simd::Isa;
use crate::simd::kernels::columns::{ColumnSearch, Hot};

/// The search for a break reads up to this many bytes before where it stops.
const OVERREACH: usize = 64;

/// A bound in bytes. A chunk can be longer than `NONE`.
#[inline(always)]
fn bound(bytes: u32) -> usize {
    if bytes == NONE { usize::MAX } else { bytes as usize }
}

/// What the last search of a chunk found.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// The first place that passed, or the chunk's length.
    place: usize,
    /// No match that has its required string there, or later, begins before this.
    start: usize,
}

/// The searches of one chunk. Each goes on from beyond the last, so their time is linear.
pub struct RequiredSearch<'a> {
    pub machine: Machine<'a>,
    pub data: &'a [u8],
    /// Whether the chunk is the first of its stream, and whether more data may follow it.
    pub is_first: bool,
    pub may_go_on: bool,
    pub hot: &'a mut Hot,
    pub last: &'a mut Option<Sighting>,
}

impl RequiredSearch<'_> {
    /// The first place from `place` on at which a match can begin, or an opener can lead to one.
    #[inline(always)]
    pub fn leap<I: Isa>(&mut self, isa: I, place: usize) -> usize {
        let first = place.checked_sub(bound(self.machine.layout().required.behind));
        // A match that began in an earlier chunk may have had its required string there.
        let Some(first) = first.or(self.is_first.then_some(0)) else { return place };
        let sighting = match *self.last {
            Some(sighting) if sighting.place >= first => sighting,
            _ => self.search(isa, first, place),
        };
        place.max(sighting.start)
    }

    /// Whether the last search has shown that no match is under way at `place`.
    #[inline(always)]
    pub fn has_seen_past(&self, place: usize) -> bool {
        let required = &self.machine.layout().required;
        self.last.is_some_and(|sighting| sighting.start > place)
            && required.ends_soon != 0
            && place >= required.behind as usize
    }

    /// Whether the chunk, which is a whole block, has no required string.
    #[inline(always)]
    pub fn finds_none<I: Isa>(&mut self, isa: I) -> bool {
        self.search(isa, 0, 0).place == self.data.len()
    }

    /// Looks from `first` on, and goes back from what it finds as far as `floor`.
    #[inline(always)]
    fn search<I: Isa>(&mut self, isa: I, first: usize, floor: usize) -> Sighting {
        let (machine, data, required) = (self.machine, self.data, &self.machine.layout().required);
        let first = first.max(data.len().saturating_sub(bound(required.near_end)));
        let mut place = first;
        if let Some(filter) = ColumnSearch::new(isa, &required.filter, machine.column_buckets()) {
            let database = machine.image().preamble().checksum;
            self.hot.prepare(database, filter.record, data.len() - first);
            place = filter.find(self.hot, data, first);
        }
        let start = match self.may_go_on {
            false if place == data.len() => place,
            false => self.go_back(isa, place, floor),
            // The filter cannot tell of a place whose columns hang over the end.
            true => self.go_back(isa, place.min(data.len().saturating_sub(COLUMNS)), floor),
        };
        *self.last.insert(Sighting { place, start })
    }

    /// Where a match with its required string at `place` can have begun, if that is after `floor`.
    #[inline(always)]
    fn go_back<I: Isa>(&self, isa: I, place: usize, floor: usize) -> usize {
        let way_back = self.machine.layout().required.way_back;
        let furthest = floor.max(place.saturating_sub(bound(way_back.most)));
        let stop = furthest.max(OVERREACH);
        if way_back.breaks == ClassId::NONE || place <= stop {
            return furthest;
        }
        let start =
            after_last(isa, &self.machine.classes()[way_back.breaks], self.data, stop, place);
        if start > stop { start } else { furthest }
    }
}
