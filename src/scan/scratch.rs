//! Working memory for scans. Nothing that one scan leaves in it changes what the next one finds.

use bytemuck::{Pod, Zeroable};

use super::deliver::Gathered;
use super::flow::Flow;
use super::keywords::{Candidates, Proposals};
use super::offsets::Offsets;
use super::queue::Queue;
use super::window::{ClassCache, Text};
use super::{Held, nfa};
use crate::AllocError;
use crate::image::{Image, Machine, Program};
use crate::memory::{Allocator, Buffer};
use crate::simd::{Level, Simd};

/// The parts whose size is the same for every database.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Fixed {
    /// Room to start the text on a cache line.
    pub text: [u8; size_of::<Text>() + 64],
    pub candidates: Candidates,
    pub proposals: Proposals,
    pub out: Offsets,
    pub classes: ClassCache,
}

/// How many of each thing there is room for.
#[derive(Clone, Copy, Default)]
struct Room {
    events: usize,
    nodes: usize,
    gathered: usize,
    nfa_words: usize,
    state_bytes: usize,
}

impl Room {
    #[inline(always)]
    fn needed(machine: Machine<'_>) -> Self {
        let layout = machine.layout;
        Self {
            events: layout.events as usize,
            nodes: machine.nodes().len(),
            gathered: machine.outlets().len() + machine.combinations().len(),
            nfa_words: nfa::space(
                layout.nfa_positions as usize,
                layout.leftmost_positions as usize,
            ),
            state_bytes: layout.state.size as usize,
        }
    }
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
    pub nfa_space: Buffer<u64>,
    /// Counts the windows that ran any node.
    pub round: u64,
    /// Counts the offsets at which anything was gathered.
    pub turn: u64,
}

/// Memory for one scan at a time. One scratch can be grown to serve any number of databases; a
/// default one holds nothing yet.
#[derive(Default)]
pub struct Scratch {
    pub(super) work: Work,
    /// The stream that a block or vectored scan runs as.
    pub(super) state: Buffer<u8>,
    pub(super) held: Held,
    room: Room,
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
        match database.program() {
            Program::Machine(machine) if !self.serves(machine) => {
                self.reserve(Room::needed(machine), allocator)
            }
            _ => Ok(()),
        }
    }

    /// Another scratch for the same databases, with memory from `allocator` or else Rust's.
    pub fn try_clone(&self, allocator: Option<Allocator>) -> Result<Self, AllocError> {
        let mut clone = Self::default();
        clone.work.level = self.work.level;
        if self.room.events != 0 {
            clone.reserve(self.room, allocator)?;
        }
        Ok(clone)
    }

    /// The bytes that it has allocated. A scan touches only those that its events need.
    pub fn size(&self) -> usize {
        let Work { fixed, flow, queue, gathered, nfa_space, .. } = &self.work;
        let flow =
            flow.sets.bytes() + flow.numbers.bytes() + flow.awake.bytes() + flow.summary.bytes();
        let queue = queue.events.bytes() + queue.files.bytes();
        fixed.bytes()
            + flow
            + queue
            + gathered.bytes()
            + nfa_space.bytes()
            + self.state.bytes()
            + self.held.bytes()
    }

    /// Makes scans with this scratch use the CPU's best instruction set up to `level`.
    pub fn limit_simd(&mut self, level: Simd) {
        self.work.level = Level::up_to(level);
    }

    #[inline(always)]
    pub(super) fn serves(&self, machine: Machine<'_>) -> bool {
        let (room, needed) = (&self.room, Room::needed(machine));
        (needed.events <= room.events)
            & (needed.nodes <= room.nodes)
            & (needed.gathered <= room.gathered)
            & (needed.nfa_words <= room.nfa_words)
            & (needed.state_bytes <= room.state_bytes)
    }

    fn reserve(&mut self, needed: Room, allocator: Option<Allocator>) -> Result<(), AllocError> {
        let Work { fixed, flow, queue, gathered, nfa_space, .. } = &mut self.work;
        fixed.reserve(1, allocator)?;
        queue.files.reserve(1, allocator)?;
        queue.events.reserve(needed.events, allocator)?;
        flow.sets.reserve(needed.nodes, allocator)?;
        flow.numbers.reserve(needed.nodes, allocator)?;
        flow.awake.reserve(needed.nodes.div_ceil(64), allocator)?;
        flow.summary.reserve(needed.nodes.div_ceil(4096), allocator)?;
        gathered.reserve(needed.gathered, allocator)?;
        nfa_space.reserve(needed.nfa_words, allocator)?;
        self.state.reserve(needed.state_bytes, allocator)?;
        self.room = Room {
            events: queue.events.len(),
            nodes: flow.numbers.len(),
            gathered: gathered.len(),
            nfa_words: nfa_space.len(),
            state_bytes: self.state.len(),
        };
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
