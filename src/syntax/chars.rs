//! Sets of code points.
//!
//! Code points below 256 are bits, so a pattern about bytes allocates nothing here. The rest are
//! ranges, which are put in order only when something needs the order.

use crate::byteset::ByteSet;

pub const LAST: u32 = 0x10_ffff;

#[derive(Clone, Debug, Default)]
pub struct Chars {
    pub low: ByteSet,
    high: Vec<(u32, u32)>,
}

impl Chars {
    /// The code points of these ranges, both ends included.
    pub fn of(ranges: &[(u32, u32)]) -> Self {
        ranges.iter().copied().collect()
    }

    pub fn add(&mut self, first: u32, last: u32) {
        (first..=last.min(255)).for_each(|code| self.low.insert(code as u8));
        if last > 255 {
            self.high.push((first.max(256), last));
        }
    }

    pub fn add_all(&mut self, other: &Self) {
        self.low |= other.low;
        self.high.extend_from_slice(&other.high);
    }

    pub fn with(mut self, other: &Self) -> Self {
        self.add_all(other);
        self
    }

    pub fn without(self, other: &Self) -> Self {
        self.complement().with(other).complement()
    }

    pub fn complement(mut self) -> Self {
        self.normalize();
        let (mut high, mut next) = (Vec::with_capacity(self.high.len() + 1), 256);
        for (first, last) in self.high {
            high.extend((next < first).then(|| (next, first - 1)));
            next = last + 1;
        }
        high.extend((next <= LAST).then_some((next, LAST)));
        Self { low: !self.low, high }
    }

    /// How many ranges above 255 are held: the measure of what an operation on the set costs.
    pub fn high_ranges(&self) -> usize {
        self.high.len()
    }

    /// The members as rising ranges that do not touch.
    pub fn into_ranges(mut self) -> Vec<(u32, u32)> {
        self.high.extend(self.low.iter().map(|byte| (byte.into(), byte.into())));
        self.normalize();
        self.high
    }

    /// Sorts the ranges above 255, and joins those that touch.
    fn normalize(&mut self) {
        // The stable sort is linear on the few sorted runs that a union leaves.
        self.high.sort();
        self.high.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + 1;
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
    }
}

impl From<ByteSet> for Chars {
    fn from(low: ByteSet) -> Self {
        Self { low, high: Vec::new() }
    }
}

impl FromIterator<(u32, u32)> for Chars {
    fn from_iter<I: IntoIterator<Item = (u32, u32)>>(ranges: I) -> Self {
        let mut chars = Self::default();
        ranges.into_iter().for_each(|(first, last)| chars.add(first, last));
        chars
    }
}
