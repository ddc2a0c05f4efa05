//! A window's matches, until they are delivered.
//!
//! A *hit* is a report at one place and nothing more. Hits come nearly in order, so they are cheap to
//! sort. An *event* can also carry a start, or a whole set of ends. Events are filed in a list for each
//! place, so they come out in order with no sorting.

use bytemuck::{Pod, Zeroable};

use crate::image::{Action, NONE, Report, ReportId};
use crate::memory::Buffer;
use crate::scan::offsets::PlaceSet;
use crate::scan::window::PLACES;

/// An action, and the one place that it is taken at. They are ordered by place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Hit(u64);

impl Hit {
    #[inline(always)]
    pub fn new(action: Action, place: usize) -> Self {
        Self((place as u64) << 32 | u64::from(bytemuck::cast::<_, u32>(action)))
    }

    #[inline(always)]
    pub fn action(self) -> Action {
        bytemuck::cast(self.0 as u32)
    }

    #[inline(always)]
    pub fn place(self) -> usize {
        (self.0 >> 32) as usize
    }
}

/// One match, or all the ends of a node. In that case it is filed under each of them in turn.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Event {
    /// The start plus one; 0 where that is unknown or past the horizon.
    pub start: u64,
    pub report: ReportId,
    /// The slot of the set, or `NONE`.
    pub set: u32,
    /// Its place, until it is filed; then the next event at the same place, or `NONE`.
    pub next: u32,
    pub unconfirmed: u32,
}

/// The first event of each place. It means something only if its place is `occupied`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Files {
    occupied: PlaceSet,
    firsts: [u32; PLACES],
}

#[derive(Default)]
pub struct Queue {
    /// Each one's action is a report.
    pub hits: Buffer<Hit>,
    pub events: Buffer<Event>,
    /// One element.
    pub files: Buffer<Files>,
    /// How many hits and events were added, whether or not there was room.
    pub hit_count: usize,
    pub len: usize,
}

impl Queue {
    #[inline(always)]
    pub fn clear(&mut self) {
        (self.hit_count, self.len) = (0, 0);
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.hit_count | self.len == 0
    }

    /// Where the next hits go. Once there are too many to deliver, they overwrite others.
    #[inline(always)]
    pub fn room_for_hits<const N: usize>(&mut self) -> &mut [Hit; N] {
        let first = self.hit_count.min(self.hits.len() - N);
        self.hits[first..].first_chunk_mut().expect("there are spare hits")
    }

    #[inline(always)]
    pub fn add_hit(&mut self, hit: Hit) {
        self.hits[self.hit_count] = hit;
        self.hit_count += 1;
    }

    #[inline(always)]
    pub fn push(&mut self, report: ReportId, place: usize, start: u64) {
        self.add(Event { start, report, set: NONE, next: NONE, unconfirmed: 0 }, place);
    }

    #[inline(always)]
    pub fn add(&mut self, event: Event, place: usize) {
        if let Some(slot) = self.events.get_mut(self.len) {
            *slot = Event { next: place as u32, ..event };
        }
        self.len += 1;
    }

    /// Puts the hits in order of place. They mostly are already, so this is an insertion sort, which
    /// gives way to a general one before it can take quadratic time.
    #[inline(always)]
    pub fn sort_hits(&mut self) {
        let hits = &mut self.hits[..self.hit_count];
        let mut moves = 64 + 4 * hits.len();
        for i in 1..hits.len() {
            let (hit, mut at) = (hits[i], i);
            if hits[i - 1].place() <= hit.place() {
                continue;
            }
            while at > 0 && hits[at - 1].place() > hit.place() {
                (hits[at], at) = (hits[at - 1], at - 1);
            }
            hits[at] = hit;
            moves = moves.saturating_sub(i - at);
            if moves == 0 {
                return hits.sort_unstable();
            }
        }
        debug_assert!(hits.is_sorted_by_key(|hit| hit.place()));
    }

    /// Makes events of the hits whose reports have rules.
    #[inline(always)]
    pub fn part_hits(&mut self, reports: &[Report]) {
        for i in 0..std::mem::take(&mut self.hit_count) {
            let (hit, report) = (self.hits[i], self.hits[i].action().report());
            if reports[report].rule.is_none() {
                self.add_hit(hit);
            } else {
                self.push(report, hit.place(), 0);
            }
        }
    }

    /// Files every event under its place.
    #[inline(always)]
    pub fn file_all(&mut self) {
        self.files[0].occupied.clear();
        for event in 0..self.len.min(self.events.len()) {
            self.file(event as u32, self.events[event].next as usize);
        }
    }

    #[inline(always)]
    pub fn file(&mut self, event: u32, place: usize) {
        let files = &mut self.files[0];
        let first = std::mem::replace(&mut files.firsts[place % PLACES], event);
        self.events[event as usize].next =
            if files.occupied.contains(place) { first } else { NONE };
        files.occupied.insert(place);
    }

    /// The first place that has events.
    #[inline(always)]
    pub fn first(&self) -> Option<usize> {
        self.files[0].occupied.next(0)
    }

    /// Takes the first place that has events, and the first of them.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(usize, u32)> {
        let files = &mut self.files[0];
        files.occupied.pop().map(|place| (place, files.firsts[place % PLACES]))
    }
}
