//! Sets of bytes: the alphabet of every automaton in the crate.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

use bytemuck::{Pod, Zeroable};

/// A set of byte values. Bit `b % 64` of word `b / 64` stands for byte `b`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct ByteSet(pub [u64; 4]);

impl ByteSet {
    pub const EMPTY: Self = Self([0; 4]);
    pub const ALL: Self = Self([!0; 4]);
    /// `[0-9A-Z_a-z]`.
    pub const WORD: Self = Self([0x03ff_0000_0000_0000, 0x07ff_fffe_87ff_fffe, 0, 0]);

    pub const fn one(byte: u8) -> Self {
        let mut words = [0; 4];
        words[byte as usize / 64] = 1 << (byte % 64);
        Self(words)
    }

    /// The bytes from `low` to `high`, both included.
    pub fn range(low: u8, high: u8) -> Self {
        (low..=high).collect()
    }

    /// One byte of a literal: both cases of it where `caseless` and it is an ASCII letter.
    pub fn of_literal(byte: u8, caseless: bool) -> Self {
        if caseless { Self::one(byte).with_both_cases() } else { Self::one(byte) }
    }

    /// The set with the other case of each of its ASCII letters added.
    pub fn with_both_cases(mut self) -> Self {
        const UPPER: u64 = 0x07ff_fffe;
        let letters = (self.0[1] | self.0[1] >> 32) & UPPER;
        self.0[1] |= letters | letters << 32;
        self
    }

    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 != 0
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::EMPTY
    }

    pub fn intersects(&self, other: &Self) -> bool {
        !(*self & *other).is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        (*self & !*other).is_empty()
    }

    /// The bits in which all members agree, and the members' values there.
    pub fn common_bits(&self) -> (u8, u8) {
        let (ones, zeros) =
            self.iter().fold((0xff, 0xff), |(ones, zeros), byte| (ones & byte, zeros & !byte));
        (ones | zeros, ones)
    }

    /// The members, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = u8> + use<> {
        let (mut words, mut at) = (self.0, 0);
        std::iter::from_fn(move || {
            while *words.get(at)? == 0 {
                at += 1;
            }
            let bit = words[at].trailing_zeros() as usize;
            words[at] &= words[at] - 1;
            Some((at * 64 + bit) as u8)
        })
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self::EMPTY;
        bytes.into_iter().for_each(|byte| set.insert(byte));
        set
    }
}

impl BitOr for ByteSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }
}

impl BitOrAssign for ByteSet {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl BitAnd for ByteSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] & other.0[i]))
    }
}

impl Not for ByteSet {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

/// Writes the set in pattern syntax, in printable ASCII.
impl fmt::Display for ByteSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn show(byte: u8, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            match byte {
                _ if br"\[](){}.*+?|^$-".contains(&byte) => write!(f, "\\{}", char::from(byte)),
                b' '..=b'~' => write!(f, "{}", char::from(byte)),
                _ => write!(f, "\\x{byte:02x}"),
            }
        }
        let (open, members) = match self.len() {
            256 => return f.write_str("."),
            1 => return self.iter().try_for_each(|byte| show(byte, f)),
            0 | 129.. => ("[^", !*self),
            _ => ("[", *self),
        };
        f.write_str(open)?;
        let mut bytes = members.iter().peekable();
        while let Some(low) = bytes.next() {
            let mut high = low;
            while let Some(next) = bytes.next_if(|&next| next - 1 == high) {
                high = next;
            }
            show(low, f)?;
            if high > low {
                f.write_str(if high - low > 1 { "-" } else { "" })?;
                show(high, f)?;
            }
        }
        f.write_str("]")
    }
}

impl fmt::Debug for ByteSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
