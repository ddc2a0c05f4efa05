//! The sets of offsets in this window, who holds which, and which nodes have yet to run.
//!
//! A *holder* is a node, holding what it was given, or a keyword, holding its ends. A set is not
//! changed once it has been passed on, so giving it to a node copies nothing. Nothing here is
//! cleared between windows, so the cost follows the events and not the number of nodes.

use bytemuck::{Pod, Zeroable};

use super::offsets::PlaceSet;
use crate::image::{HolderId, JoinId, NodeId, StateBit};
use crate::memory::Buffer;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Set {
    pub offsets: PlaceSet,
    /// The holder that may still add to it, or `SHARED`.
    pub owner: u64,
    padding: [u64; 6],
}

const SHARED: u64 = u64::MAX;

#[derive(Default)]
pub struct Flow {
    pub sets: Buffer<Set>,
    /// For each holder, the number of its set. Numbers run on from window to window, and those
    /// under `first` belong to past windows.
    pub numbers: Buffer<u64>,
    /// A bit for each node that is to run, and a bit for each word of those that is not zero.
    pub awake: Buffer<u64>,
    pub summary: Buffer<u64>,
    /// For each gate, a bit for each of its clauses that is met.
    pub gates: Buffer<u8>,
    /// For each node, the last join that a keyword asked it for, and `first` at that time. For each
    /// join, the one that was asked for before it.
    pub first_asked: Buffer<[u64; 2]>,
    pub next_asked: Buffer<JoinId>,
    /// The status bits of the gaps that have gone to rest in this window.
    pub rested: Buffer<StateBit>,
    pub rested_count: usize,
    first: u64,
    /// How many sets this window has.
    pub used: usize,
}

impl Flow {
    #[inline(always)]
    pub fn begin(&mut self) {
        self.first += self.used as u64 + 1;
        self.used = 0;
    }

    #[inline(always)]
    pub fn wake(&mut self, node: NodeId) {
        let node = node.index();
        self.awake[node / 64] |= 1 << (node % 64);
        self.summary[node / 4096] |= 1 << (node / 64 % 64);
    }

    /// Takes the lowest node that is awake, among the 4096 of this block.
    #[inline(always)]
    pub fn next(&mut self, block: usize) -> Option<NodeId> {
        let summary = Some(&mut self.summary[block]).filter(|summary| **summary != 0)?;
        let index = block * 64 + summary.trailing_zeros() as usize;
        let word = self.awake[index];
        self.awake[index] = word & word.wrapping_sub(1);
        *summary ^= u64::from(self.awake[index] == 0) << (index % 64);
        Some(NodeId(index as u32 * 64 + word.trailing_zeros()))
    }

    /// Notes that a node is to make a join, if it runs.
    #[inline(always)]
    pub fn ask(&mut self, node: NodeId, join: JoinId) {
        self.next_asked[join.index()] = self.asked(node);
        self.first_asked[node.index()] = [join.0.into(), self.first];
    }

    /// The first join of a node's list, or `NONE`.
    #[inline(always)]
    pub fn asked(&self, node: NodeId) -> JoinId {
        let [join, first] = self.first_asked[node.index()];
        if first == self.first { JoinId(join as u32) } else { JoinId::NONE }
    }

    /// Gives a head, as goals, the places from `nearest` to `furthest` before each of the ends in
    /// `slot`, and wakes it.
    #[inline(always)]
    pub fn add_goals(&mut self, node: NodeId, slot: usize, nearest: usize, furthest: usize) {
        let own = self.slot(node.holder()).unwrap_or_else(|| self.allot(node.holder(), None));
        if let Ok([goals, ends]) = self.sets.get_disjoint_mut([own, slot]) {
            for end in ends.offsets.after(0) {
                goals.offsets.fill(end - furthest, end - nearest);
            }
        }
        self.wake(node);
    }

    /// Which of `sets` a holder has.
    #[inline(always)]
    pub fn slot(&self, holder: HolderId) -> Option<usize> {
        self.numbers[holder.index()].checked_sub(self.first).map(|slot| slot as usize)
    }

    /// A holder's set, if it has one, and an empty set to work in, which `commit` keeps.
    #[inline(always)]
    pub fn with_new(&mut self, slot: Option<usize>) -> (&PlaceSet, &mut PlaceSet) {
        let (old, new) = self.sets.split_at_mut(self.used);
        new[0].offsets.clear();
        (slot.map_or(&PlaceSet::EMPTY, |slot| &old[slot].offsets), &mut new[0].offsets)
    }

    /// Keeps the set that `with_new` gave, and returns its slot.
    #[inline(always)]
    pub fn commit(&mut self) -> usize {
        self.sets[self.used].owner = SHARED;
        self.used += 1;
        self.used - 1
    }

    /// Gives a holder a set of its own, that starts as a copy.
    #[inline(always)]
    fn allot(&mut self, holder: HolderId, copied: Option<usize>) -> usize {
        let (old, new) = self.with_new(copied);
        if copied.is_some() {
            new.add_all(old);
        }
        let slot = self.commit();
        self.sets[slot].owner = holder.0.into();
        self.numbers[holder.index()] = self.first + slot as u64;
        slot
    }

    /// Adds to a keyword's ends.
    #[inline(always)]
    pub fn collect(&mut self, holder: HolderId, place: usize) {
        let slot = self.slot(holder).unwrap_or_else(|| self.allot(holder, None));
        self.sets[slot].offsets.insert(place);
    }

    /// Gives a node the set in `slot`, on top of any that it has, and wakes it.
    #[inline(always)]
    pub fn feed(&mut self, node: NodeId, slot: usize) {
        match self.slot(node.holder()) {
            None => {
                self.numbers[node.index()] = self.first + slot as u64;
                self.wake(node);
            }
            Some(held) => self.merge(node, held, slot),
        }
    }

    fn merge(&mut self, node: NodeId, held: usize, slot: usize) {
        let own = if self.sets[held].owner == node.0.into() {
            held
        } else {
            self.allot(node.holder(), Some(held))
        };
        if let Ok([own, more]) = self.sets.get_disjoint_mut([own, slot]) {
            own.offsets.add_all(&more.offsets);
        }
    }
}
