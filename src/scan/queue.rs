//! A window's matches, filed by the place where they end, so that they go out in order unsorted.

use bytemuck::{Pod, Zeroable};

use super::offsets::Offsets;
use super::window::PLACES;
use crate::image::NONE;
use crate::memory::Buffer;

/// One match, or a node's whole set of them, which moves on to each member in turn.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Event {
    /// The start plus one; 0 where that is unknown or past the horizon.
    pub start: u64,
    pub report: u32,
    /// The slot of the set, or `NONE`.
    pub set: u32,
    /// Its place, until it is filed; then the next event at the same place, or `NONE`.
    pub next: u32,
    pub unconfirmed: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Files {
    occupied: Offsets,
    heads: [u32; PLACES],
}

#[derive(Default)]
pub struct Queue {
    pub events: Buffer<Event>,
    /// One element.
    pub files: Buffer<Files>,
    /// How many events were added, whether or not there was room.
    pub len: usize,
    /// Whether any is a set.
    pub has_sets: bool,
}

impl Queue {
    #[inline(always)]
    pub fn clear(&mut self) {
        (self.len, self.has_sets) = (0, false);
    }

    #[inline(always)]
    pub fn push(&mut self, report: u32, place: usize, start: u64) {
        self.add(Event { start, report, set: NONE, next: NONE, unconfirmed: 0 }, place);
    }

    #[inline(always)]
    pub fn add(&mut self, event: Event, place: usize) {
        if let Some(slot) = self.events.get_mut(self.len) {
            *slot = Event { next: place as u32, ..event };
        }
        self.len += 1;
        self.has_sets |= event.set != NONE;
    }

    /// The events in order of place, if they are single matches and nearly in order already.
    #[inline(always)]
    pub fn sorted(&mut self) -> Option<&[Event]> {
        let events = self.events.get_mut(..self.len).filter(|_| !self.has_sets)?;
        let mut swaps = 16 + events.len();
        for mut i in 1..events.len() {
            while i > 0 && events[i - 1].next > events[i].next {
                swaps = swaps.checked_sub(1)?;
                events.swap(i - 1, i);
                i -= 1;
            }
        }
        Some(events)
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
        let head = std::mem::replace(&mut files.heads[place % PLACES], event);
        self.events[event as usize].next = if files.occupied.contains(place) { head } else { NONE };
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
        files.occupied.pop().map(|place| (place, files.heads[place % PLACES]))
    }
}
