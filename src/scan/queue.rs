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
    /// The next event at the same place, or `NONE`.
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
}

impl Queue {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
        self.files[0].occupied.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, report: u32, place: usize, start: u64) {
        self.add(Event { start, report, set: NONE, next: NONE, unconfirmed: 0 }, place);
    }

    #[inline(always)]
    pub fn add(&mut self, event: Event, place: usize) {
        if let Some(slot) = self.events.get_mut(self.len) {
            *slot = event;
            self.file(self.len as u32, place);
        }
        self.len += 1;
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
