//! A set of byte values.

use std::ops::{BitAnd, BitOr, Not};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bytes([u128; 2]);

impl Bytes {
    pub const NONE: Self = Self([0; 2]);
    pub const ALL: Self = Self([!0; 2]);

    pub fn one(byte: u8) -> Self {
        let mut halves = [0; 2];
        halves[usize::from(byte / 128)] = 1 << (byte % 128);
        Self(halves)
    }

    pub fn contains(self, byte: u8) -> bool {
        self.0[usize::from(byte / 128)] >> (byte % 128) & 1 == 1
    }

    pub fn is_subset(self, other: Self) -> bool {
        self & other == self
    }

    pub fn count(self) -> usize {
        (self.0[0].count_ones() + self.0[1].count_ones()) as usize
    }

    /// The members, in order.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..=255).filter(move |&byte| self.contains(byte))
    }

    /// The least member, if the set is one byte, or one ASCII letter in both cases.
    pub fn as_character(self) -> Option<u8> {
        let least = self.iter().next()?;
        self.is_subset(Self::from_iter([least, least.to_ascii_lowercase()])).then_some(least)
    }
}

impl FromIterator<u8> for Bytes {
    fn from_iter<I: IntoIterator<Item = u8>>(members: I) -> Self {
        members.into_iter().map(Self::one).fold(Self::NONE, BitOr::bitor)
    }
}

impl BitOr for Bytes {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}

impl BitAnd for Bytes {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        !(!self | !other)
    }
}

impl Not for Bytes {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0.map(Not::not))
    }
}
