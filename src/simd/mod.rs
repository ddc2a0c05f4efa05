//! Vector kernels, each written once against [`Isa`] and compiled for every instruction set.
//! Bytes and an image's tables go in, and masks or places come out.
//!
//! A value of an `Isa` type proves that the CPU has its instructions: only [`Level::run`] makes
//! one, and a `Level` is only made by asking the CPU. That is why the kernels are safe code.

mod arch;
mod isa;
pub mod kernels;
mod mask;
#[cfg(test)]
mod tests;

use crate::published::Published;
use std::cmp::Ordering;
use std::hint::select_unpredictable;

pub(crate) use isa::apart;
pub use isa::{Isa, write};
pub use mask::Mask;
pub(crate) use mask::parts;

/// Hints that the bytes at `at` will be wanted. A hint reads nothing and cannot fault.
#[inline(always)]
pub fn prefetch(at: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, and it takes any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(at.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every 64-bit ARM CPU has the instruction, and it takes any address.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) at, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = at;
}

/// The same for the input some way on. It may lie past the caller's buffer, where its next chunk
/// often is.
#[inline(always)]
fn prefetch_after(at: *const u8) {
    prefetch(at.wrapping_add(3072));
}

/// Copies bytes. A short run is two pieces that may overlap, and is not worth a call.
#[inline(always)]
pub fn copy_short(to: &mut [u8], from: &[u8]) {
    #[inline(always)]
    fn ends<const N: usize>(to: &mut [u8], from: &[u8]) {
        let (to, last) = (&mut to[..from.len()], from.len() - N);
        to[..N].copy_from_slice(&from[..N]);
        to[last..].copy_from_slice(&from[last..]);
    }
    match from.len() {
        32..=64 => ends::<32>(to, from),
        16..32 => ends::<16>(to, from),
        8..16 => ends::<8>(to, from),
        4..8 => ends::<4>(to, from),
        65..=128 => ends::<64>(to, from),
        _ => to.copy_from_slice(from),
    }
}

/// The most that a filter reads in one step, and so of either end of the data from the copy.
pub const LONGEST_BLOCK: usize = 128;

/// The place of a window's first byte.
pub const ORIGIN: usize = 1024;
/// Places are less than this.
pub const PLACES: usize = 4096;
/// The bytes at each place, and a margin for the blocks that start near the last.
pub type Text = [u8; PLACES + LONGEST_BLOCK];
/// Room for a candidate at every place, and for the overshoot of a vector.
pub type Candidates = [u32; PLACES + 64];

/// Input by place. The filters read the caller's buffer itself where a block lies inside it, so
/// that waiting for memory overlaps their work; and a copy with margins near its ends.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub copy: &'a Text,
    /// From `ORIGIN` on.
    pub data: &'a [u8],
}

impl<'a> Places<'a> {
    /// The `len` bytes from `place`.
    #[inline(always)]
    fn block(&self, place: usize, len: usize) -> &'a [u8] {
        assert!(len <= LONGEST_BLOCK);
        let (place, in_data) = (place % PLACES, self.data.as_ptr().wrapping_sub(ORIGIN));
        let is_inside = place.wrapping_sub(ORIGIN) < self.data.len().saturating_sub(len - 1);
        prefetch_after(in_data.wrapping_add(place));
        let start =
            select_unpredictable(is_inside, in_data, self.copy.as_ptr()).wrapping_add(place);
        // SAFETY: the bytes lie in the data or else in the copy, whose margin is longer than they are.
        unsafe { std::slice::from_raw_parts(start, len) }
    }
}

/// An instruction set that scans can use. All give the same matches.
///
/// The order is `Portable < Neon < Sse < Avx2 < Avx512`, so `level >= Simd::Sse` means x86. As a
/// cap, a level allows any whose vectors are no wider: `Sse` allows `Neon`, and the reverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// Plain Rust, for any CPU.
    Portable,
    /// SSE4.2.
    Sse,
    /// AVX2 and BMI2.
    Avx2,
    /// AVX-512 F, BW, VL and VBMI.
    Avx512,
    /// NEON, on 64-bit ARM.
    Neon,
}

// Not derived: `Neon` is declared last, so that the others keep their discriminants.
impl Ord for Simd {
    fn cmp(&self, other: &Self) -> Ordering {
        let rank = |level| Self::ALL.iter().position(|each| each == level);
        rank(self).cmp(&rank(other))
    }
}

impl PartialOrd for Simd {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Simd {
    const ALL: [Self; 5] = [Self::Portable, Self::Neon, Self::Sse, Self::Avx2, Self::Avx512];

    /// The best that this CPU has, capped by the environment variable `MFA_SIMD` if that holds
    /// one of the [names](Self::name). The variable is read once.
    pub fn detect() -> Self {
        static CHOSEN: Published<Simd> = Published::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var("MFA_SIMD").unwrap_or_default();
            let cap =
                Self::ALL.into_iter().find(|level| level.name().eq_ignore_ascii_case(&wanted));
            Level::up_to(cap.unwrap_or(Self::Avx512)).0
        })
    }

    /// Every instruction set that this CPU has, whatever `MFA_SIMD` says.
    pub fn available() -> Vec<Self> {
        Self::ALL.into_iter().filter(|&level| arch::is_present(level)).collect()
    }

    /// `portable`, `neon`, `sse`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Neon => "neon",
            Self::Sse => "sse",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    /// The bytes that one instruction works on.
    fn width(self) -> usize {
        match self {
            Self::Portable => 8,
            Self::Neon | Self::Sse => 16,
            Self::Avx2 => 32,
            Self::Avx512 => 64,
        }
    }
}

/// Work that is generic over the instruction set. Mark `run` `#[inline(always)]`, and all that it
/// calls with the `Isa`, or the vector operations become function calls. So do some iterator
/// adapters, such as `zip` and `step_by`, which is why the kernels loop over plain ranges.
pub trait Job {
    type Output;
    fn run<I: Isa>(&mut self, isa: I) -> Self::Output;
}

/// An instruction set that this CPU is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Level(Simd);

impl Level {
    pub fn up_to(cap: Simd) -> Self {
        let is_usable = |level: &Simd| level.width() <= cap.width() && arch::is_present(*level);
        let best = Simd::ALL.into_iter().rfind(is_usable);
        Self(best.unwrap_or(Simd::Portable))
    }

    #[inline(always)]
    pub fn run<J: Job>(self, job: &mut J) -> J::Output {
        // SAFETY: `up_to` saw that the CPU has these instructions.
        unsafe { arch::run(self.0, job) }
    }
}

impl Default for Level {
    fn default() -> Self {
        Self(Simd::detect())
    }
}
