//! Which nodes have work in this window, and the offsets that each was given.
//!
//! Nothing here is cleared between windows, so the cost follows the events and not the number of
//! nodes.

use super::offsets::Offsets;
use crate::memory::Buffer;

#[derive(Default)]
pub struct Flow {
    pub sets: Buffer<Offsets>,
    /// For each node, the number of its set. Numbers run on from window to window, and those up
    /// to `stale` belong to past windows.
    pub numbers: Buffer<u64>,
    /// A bit for each node that is to run, and a bit for each word of those that is not zero.
    pub awake: Buffer<u64>,
    pub summary: Buffer<u64>,
    stale: u64,
    used: usize,
    /// No word of `summary` before this one has a bit.
    cursor: usize,
    any_awake: bool,
}

impl Flow {
    #[inline(always)]
    pub fn begin(&mut self) {
        self.stale += self.used as u64;
        (self.used, self.cursor) = (0, 0);
        if self.any_awake {
            self.awake.fill(0);
            self.summary.fill(0);
            self.any_awake = false;
        }
    }

    #[inline(always)]
    pub fn any_awake(&self) -> bool {
        self.any_awake
    }

    #[inline(always)]
    pub fn wake(&mut self, node: u32) {
        let node = node as usize;
        self.awake[node / 64] |= 1 << (node % 64);
        self.summary[node / 4096] |= 1 << (node / 64 % 64);
        self.any_awake = true;
    }

    /// Takes the lowest of the first `nodes` nodes that is awake. Only later ones may be woken
    /// until this has returned `None`.
    #[inline(always)]
    pub fn next(&mut self, nodes: usize) -> Option<u32> {
        while self.summary[self.cursor] == 0 {
            self.cursor += 1;
            if self.cursor * 4096 >= nodes {
                self.any_awake = false;
                return None;
            }
        }
        let summary = &mut self.summary[self.cursor];
        let index = self.cursor * 64 + summary.trailing_zeros() as usize;
        let word = self.awake[index];
        self.awake[index] = word & (word - 1);
        *summary ^= u64::from(self.awake[index] == 0) << (index % 64);
        Some(index as u32 * 64 + word.trailing_zeros())
    }

    #[inline(always)]
    fn slot(&self, node: u32) -> Option<usize> {
        self.numbers[node as usize].checked_sub(self.stale + 1).map(|slot| slot as usize)
    }

    /// What a node was given or, once it has run, what it kept of its yield.
    #[inline(always)]
    pub fn set(&self, node: u32) -> Option<&Offsets> {
        self.slot(node).map(|slot| &self.sets[slot])
    }

    #[inline(always)]
    pub fn set_mut(&mut self, node: u32) -> Option<&mut Offsets> {
        self.slot(node).map(|slot| &mut self.sets[slot])
    }

    #[inline(always)]
    fn allot(&mut self, node: u32) -> usize {
        self.sets[self.used].clear();
        self.used += 1;
        self.numbers[node as usize] = self.stale + self.used as u64;
        self.used - 1
    }

    /// The set that a node is being given. Wakes the node.
    #[inline(always)]
    pub fn given(&mut self, node: u32) -> &mut Offsets {
        let slot = self.slot(node).unwrap_or_else(|| {
            self.wake(node);
            self.allot(node)
        });
        &mut self.sets[slot]
    }

    /// Replaces a node's set.
    #[inline]
    pub fn keep(&mut self, node: u32, offsets: &Offsets) {
        let slot = self.slot(node).unwrap_or_else(|| self.allot(node));
        self.sets[slot].clear();
        self.sets[slot].add_all(offsets);
    }

    /// Leaves a node with no set.
    #[inline(always)]
    pub fn forget(&mut self, node: u32) {
        self.numbers[node as usize] = 0;
    }
}
