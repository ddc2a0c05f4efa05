//! Which bytes of a vector passed a test.
//!
//! x86 has one instruction that packs a bit for each byte. NEON has none: its quick way gives four
//! bits for each byte, and packing takes several steps more. So ask a [`Mask`] the narrowest
//! question that will do, and call [`bits`](Mask::bits) only to build a bitmap.

use super::write;

/// A yes or no for each byte of a vector. Bytes are numbered from the lowest address.
pub trait Mask: Copy {
    /// How many bytes it answers for.
    const BYTES: usize;
    /// How many bits each byte has in [`spread`](Self::spread): 1 or 4.
    const SPACING: usize;

    /// `SPACING` ones for each byte that passed, and zeros elsewhere.
    fn spread(self) -> u64;
    /// One bit for each byte that passed, and zeros elsewhere.
    fn bits(self) -> u64;
    /// The bytes that did not pass.
    fn inverse(self) -> Self;

    #[inline(always)]
    fn any(self) -> bool {
        self.spread() != 0
    }

    /// Whether one of the first `len` bytes passed. `len` is at most `BYTES`, and less than 64.
    #[inline(always)]
    fn any_before(self, len: usize) -> bool {
        match Self::SPACING {
            1 => self.spread() & !(!0 << len) != 0,
            _ => self.first() < len,
        }
    }

    /// The first byte that passed, or at least `BYTES` if none did.
    #[inline(always)]
    fn first(self) -> usize {
        self.spread().trailing_zeros() as usize / Self::SPACING
    }

    /// One more than the last byte that passed, or 0 if none did.
    #[inline(always)]
    fn after_last(self) -> usize {
        (64 - self.spread().leading_zeros() as usize) / Self::SPACING
    }

    /// The bytes that passed, in order.
    #[inline(always)]
    fn iter(self) -> Passed {
        let one_each = u64::MAX / ((1 << Self::SPACING) - 1);
        Passed { word: self.spread() & one_each, spacing: Self::SPACING }
    }

    /// One bit for each of 64 bytes, given the `64 / BYTES` masks that cover them. The rest of
    /// `parts` is ignored. NEON packs four masks in little more time than one.
    #[inline(always)]
    fn join(parts: [Self; 4]) -> u64 {
        let mut word = 0;
        for part in 0..64 / Self::BYTES {
            word |= parts[part].bits() << (part * Self::BYTES);
        }
        word
    }

    /// Stores what [`join`](Self::join) gives.
    #[inline(always)]
    fn join_into(parts: [Self; 4], word: &mut u64) {
        *word = Self::join(parts);
    }
}

/// Evaluates `$mask` for the vector at each offset `$at` of 64 bytes, for [`Mask::join`]. A closure
/// in its place might be left out of line.
macro_rules! parts {
    ($isa:ident, |$at:ident| $mask:expr) => {{
        let mut parts = [$isa.nonzero_bytes($isa.splat(0)); 4];
        let width = size_of_val(&$isa.splat(0));
        for part in 0..64 / width {
            let $at = part * width;
            parts[part] = $mask;
        }
        parts
    }};
}
pub(crate) use parts;

/// See [`Mask::iter`].
pub struct Passed {
    word: u64,
    spacing: usize,
}

impl Iterator for Passed {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.word == 0 {
            return None;
        }
        let byte = self.word.trailing_zeros() as usize / self.spacing;
        self.word &= self.word - 1;
        Some(byte)
    }
}

/// A mask that is already one bit for each of `BYTES` bytes. Its higher bits are zero.
#[derive(Clone, Copy)]
pub struct Packed<const BYTES: usize>(pub u64);

impl<const BYTES: usize> Mask for Packed<BYTES> {
    const BYTES: usize = BYTES;
    const SPACING: usize = 1;

    #[inline(always)]
    fn spread(self) -> u64 {
        self.0
    }
    #[inline(always)]
    fn bits(self) -> u64 {
        self.0
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        Self(self.0 ^ !0 >> (64 - BYTES))
    }
    // A store for each part is cheaper than shifting them together.
    #[inline(always)]
    fn join_into(parts: [Self; 4], word: &mut u64) {
        let out = bytemuck::bytes_of_mut(word);
        for part in 0..64 / BYTES {
            let (bits, out) = (parts[part].0, &mut out[part * BYTES / 8..]);
            match BYTES {
                64 => write(bits, out),
                32 => write(bits as u32, out),
                _ => write(bits as u16, out),
            }
        }
    }
}
