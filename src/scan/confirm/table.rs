//! A hash table from short slices of words to a word, which empties in constant time.
//!
//! It is emptied at every offset and must grow through the [`Meter`]; the standard map allows
//! neither. No key may be a proper prefix of another.

use std::mem;

use super::meter::{Exhausted, Meter, Metered, heap};

#[derive(Clone, Copy, Default)]
struct Slot {
    /// The slot is in use if this equals the table's era, so a new era empties every slot.
    era: u32,
    hash: u32,
    row: u32,
}

#[derive(Clone, Default)]
pub struct Table {
    /// Open addressing, a power of two in size, at most half full.
    slots: Vec<Slot>,
    /// Each row is a value and then its key.
    rows: Vec<u64>,
    len: usize,
    era: u32,
}

fn hash(key: &[u64]) -> u32 {
    let mix = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    (key.iter().fold(0x243f_6a88_85a3_08d3, mix) >> 20) as u32
}

impl Table {
    pub fn bytes(&self) -> usize {
        heap(&self.slots) + heap(&self.rows)
    }

    /// The bytes that the entries need.
    pub fn bytes_in_use(&self) -> usize {
        self.rows.len() * 8 + self.len * 2 * size_of::<Slot>()
    }

    pub fn clear(&mut self) {
        if self.len > 0 {
            self.len = 0;
            self.rows.clear();
            self.era = self.era.checked_add(1).unwrap_or_else(|| {
                self.slots.fill(Slot::default());
                1
            });
        }
    }

    /// The row of `key`, or else the free slot where it belongs.
    #[inline]
    fn find(&self, key: &[u64], hash: u32) -> Result<usize, usize> {
        debug_assert!(self.slots.len().is_power_of_two() && 2 * self.len <= self.slots.len());
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        loop {
            let slot = self.slots[at];
            if slot.era != self.era {
                return Err(at);
            }
            if slot.hash == hash && self.rows[slot.row as usize + 1..].starts_with(key) {
                return Ok(slot.row as usize);
            }
            at = (at + 1) & mask;
        }
    }

    pub fn get(&self, key: &[u64]) -> Option<u64> {
        (self.len > 0).then(|| self.find(key, hash(key)).ok().map(|row| self.rows[row]))?
    }

    /// The value of `key`, which is `u64::MAX` if it is new.
    #[inline]
    pub fn entry(&mut self, key: &[u64], meter: &mut Meter) -> Metered<&mut u64> {
        if self.len * 2 >= self.slots.len() {
            self.grow(meter)?;
        }
        let hash = hash(key);
        let row = match self.find(key, hash) {
            Ok(row) => row,
            Err(free) => {
                let row = u32::try_from(self.rows.len()).map_err(|_| Exhausted)?;
                meter.reserve(&mut self.rows, key.len() + 1)?;
                self.rows.push(u64::MAX);
                self.rows.extend_from_slice(key);
                self.slots[free] = Slot { era: self.era, hash, row };
                self.len += 1;
                row as usize
            }
        };
        Ok(&mut self.rows[row])
    }

    #[cold]
    fn grow(&mut self, meter: &mut Meter) -> Metered {
        let (mut slots, size) = (Vec::new(), (self.slots.len() * 2).max(8));
        meter.reserve(&mut slots, size)?;
        slots.resize(size, Slot::default());
        self.era = self.era.max(1);
        for slot in self.slots.iter().filter(|slot| slot.era == self.era) {
            let mut at = slot.hash as usize & (size - 1);
            while slots[at].era == self.era {
                at = (at + 1) & (size - 1);
            }
            slots[at] = *slot;
        }
        meter.free(mem::replace(&mut self.slots, slots));
        Ok(())
    }
}
