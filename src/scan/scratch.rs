//! Working memory for scans. Nothing that one scan leaves in it changes what the next one finds.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use super::Held;
use super::classes::ClassBits;
use super::find::FindSpace;
use super::flow::Flow;
use super::idle::Patience;
use super::keywords::{Candidates, PROPOSALS, Proposals};
use super::report::Gathered;
use super::report::queue::Queue;
use super::stats::{Counting, Stats};
use super::window::Text;
use crate::AllocError;
use crate::image::{Image, Machine, Program, Room};
use crate::memory::{Allocator, Buffer};
use crate::simd::kernels::columns::Hot;
use crate::simd::{Level, Simd};

/// The parts whose size is the same for every database.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Fixed {
    pub text: Text,
    pub candidates: Candidates,
    pub proposals: Proposals,
}

/// What a scan works in, apart from the state of its stream.
#[derive(Default)]
pub struct Work {
    pub level: Level,
    /// One element.
    pub fixed: Buffer<Fixed>,
    pub flow: Flow,
    pub queue: Queue,
    pub gathered: Buffer<Gathered>,
    pub classes: Buffer<ClassBits>,
    pub nfa_space: Buffer<u64>,
    /// Counts the windows that ran any node.
    pub round: u64,
    /// Counts the offsets at which anything was gathered.
    pub turn: u64,
    pub counting: Counting,
    /// The hot columns of the opening filter, and of the filter of required strings.
    pub hot: Hot,
    pub hot_required: Hot,
    pub patience: Patience,
}

/// Memory for one scan at a time. One scratch can be grown to serve any number of databases; a
/// default one holds nothing yet.
#[derive(Default)]
pub struct Scratch {
    pub(super) work: Work,
    /// The stream that a block or vectored scan runs as.
    pub(super) state: Buffer<u8>,
    pub(super) held: Held,
    pub(super) finding: FindSpace,
    room: Room,
}

/// How much a scratch has room for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct ScratchRoom {
    scanning: Room,
    finding_words: usize,
}

impl Scratch {
    /// A scratch for `database`.
    ///
    /// # Panics
    /// If there is no memory for it.
    pub fn new(database: &Image) -> Self {
        let mut scratch = Self::default();
        scratch.grow(database);
        scratch
    }

    /// Makes it serve `database` too. That takes no time where it already does.
    ///
    /// # Panics
    /// If there is no memory for it.
    pub fn grow(&mut self, database: &Image) {
        self.try_grow(database, None).expect("no memory for a scratch");
    }

    /// Like [`grow`](Self::grow), with memory from `allocator` or else Rust's. After a failure it
    /// serves what it served before.
    #[inline]
    pub fn try_grow(
        &mut self,
        database: &Image,
        allocator: Option<Allocator>,
    ) -> Result<(), AllocError> {
        if database.can_find() {
            self.grow_for_finding(database, allocator)?;
        }
        match database.program() {
            Program::Machine(machine) if !self.serves(machine) => {
                self.reserve(machine.layout().room, allocator)
            }
            _ => Ok(()),
        }
    }

    /// What it has room for.
    pub fn room(&self) -> ScratchRoom {
        ScratchRoom { scanning: self.room, finding_words: self.finding.words.len() }
    }

    /// A scratch with that much room, with memory from `allocator` or else Rust's.
    pub fn with_room(room: ScratchRoom, allocator: Option<Allocator>) -> Result<Self, AllocError> {
        let mut scratch = Self::default();
        if room.scanning != Room::default() {
            scratch.reserve(room.scanning, allocator)?;
        }
        scratch.finding.words.reserve(room.finding_words, allocator)?;
        Ok(scratch)
    }

    /// Another scratch for the same databases, with memory from `allocator` or else Rust's.
    pub fn try_clone(&self, allocator: Option<Allocator>) -> Result<Self, AllocError> {
        let mut clone = Self::with_room(self.room(), allocator)?;
        clone.work.level = self.work.level;
        Ok(clone)
    }

    /// The bytes that it has allocated. A scan touches only those that its events need.
    pub fn size(&self) -> usize {
        let Work { fixed, flow, queue, gathered, classes, nfa_space, .. } = &self.work;
        let flow = [
            flow.sets.bytes(),
            flow.numbers.bytes(),
            flow.awake.bytes(),
            flow.summary.bytes(),
            flow.gates.bytes(),
            flow.first_asked.bytes(),
            flow.next_asked.bytes(),
            flow.rested.bytes(),
        ];
        let queue = [queue.hits.bytes(), queue.events.bytes(), queue.files.bytes()];
        let rest = [
            fixed.bytes(),
            gathered.bytes(),
            classes.bytes(),
            nfa_space.bytes(),
            self.state.bytes(),
            self.held.bytes(),
            self.finding.bytes(),
        ];
        flow.iter().chain(&queue).chain(&rest).sum()
    }

    /// Starts to count, from zero, where the work of its scans goes; or stops. A block database of
    /// one literal has no stages, and counts nothing.
    pub fn count(&mut self, on: bool) {
        self.work.counting = Counting(on.then(Stats::default));
    }

    /// What it has [counted](Self::count), if it is counting.
    pub fn stats(&self) -> Option<Stats> {
        self.work.counting.0
    }

    /// Makes scans with this scratch use the CPU's best instruction set up to `level`.
    pub fn limit_simd(&mut self, level: Simd) {
        self.work.level = Level::up_to(level);
    }

    #[inline(always)]
    pub(super) fn serves(&self, machine: Machine<'_>) -> bool {
        self.room.holds(&machine.layout().room)
    }

    fn reserve(&mut self, needed: Room, allocator: Option<Allocator>) -> Result<(), AllocError> {
        let Work { fixed, flow, queue, gathered, classes, nfa_space, .. } = &mut self.work;
        let holders = needed.holders as usize;
        fixed.reserve(1, allocator)?;
        queue.files.reserve(1, allocator)?;
        queue.hits.reserve(needed.events as usize + PROPOSALS, allocator)?;
        queue.events.reserve(needed.events as usize, allocator)?;
        flow.sets.reserve(needed.sets as usize, allocator)?;
        flow.numbers.reserve(holders, allocator)?;
        flow.awake.reserve(holders.div_ceil(64), allocator)?;
        flow.summary.reserve(holders.div_ceil(4096), allocator)?;
        flow.gates.reserve(needed.gates as usize, allocator)?;
        flow.first_asked.reserve(holders, allocator)?;
        flow.next_asked.reserve(needed.gates as usize, allocator)?;
        flow.rested.reserve(holders, allocator)?;
        gathered.reserve(needed.gathered as usize, allocator)?;
        classes.reserve(needed.classes as usize, allocator)?;
        nfa_space.reserve(needed.nfa_words as usize, allocator)?;
        self.state.reserve(needed.state_bytes as usize, allocator)?;
        self.room = self.room.max(needed);
        Ok(())
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        self.try_clone(None).expect("no memory for a scratch")
    }
}

impl std::fmt::Debug for Scratch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scratch").field("size", &self.size()).finish()
    }
}

/// A scratch's [`ScratchRoom`], which any thread may read while the scratch's owner sets it. It has no lock,
/// which the child of a `fork` could find held. Each figure only grows, so a read that overlaps a
/// write still has room for all that the scratch served before.
#[derive(Debug)]
pub struct SharedRoom([AtomicU32; FIGURES]);

const FIGURES: usize = size_of::<ScratchRoom>() / size_of::<u32>();

impl SharedRoom {
    /// One that holds `room`.
    pub fn new(room: ScratchRoom) -> Self {
        Self(bytemuck::cast::<_, [u32; FIGURES]>(room).map(AtomicU32::new))
    }

    /// Takes the room that the scratch has grown to.
    pub fn set(&self, room: ScratchRoom) {
        let figures = bytemuck::cast::<_, [u32; FIGURES]>(room);
        self.0.iter().zip(figures).for_each(|(shared, figure)| shared.store(figure, Relaxed));
    }

    /// The room.
    pub fn get(&self) -> ScratchRoom {
        bytemuck::cast(self.0.each_ref().map(|shared| shared.load(Relaxed)))
    }
}
