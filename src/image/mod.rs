//! The compiled database: one relocatable run of plain data, where compiler and scanner meet.
//!
//! ```text
//! Preamble | Single, or Layout and its sections | sources | more text | padding | finding
//! ```
//!
//! The preamble and the sources keep their form in every release. All else belongs to one
//! revision of the engine; an image of a released revision is brought to this one by `upgrade`.
//! An `&Image` only ever points at bytes that the compiler wrote or that `check` has passed.

mod check;
mod columns;
pub mod confirm;
mod demand;
pub mod find;
pub mod grams;
mod graph;
pub mod ids;
mod keywords;
mod nodes;
mod opening;
mod registers;
mod reports;
mod required;
mod room;
mod sections;
pub mod sources;
mod state;
mod tails;
pub mod upgrade;
pub mod write;

use bytemuck::{Pod, Zeroable};

pub use check::{check, checksum, saved_preamble};
pub use columns::*;
pub use demand::*;
pub use graph::*;
pub use keywords::*;
pub use nodes::*;
pub use opening::*;
pub use registers::*;
pub use reports::*;
pub use required::*;
pub use sections::*;
pub use state::*;
pub use tails::*;

use crate::{Budget, Flags, Horizon, Mode, Pattern};

#[cfg(target_endian = "big")]
compile_error!("libmfa's images are little-endian");

/// Stands for "there is none" in a bound, or in an offset into a section. Each id has its own.
pub const NONE: u32 = u32::MAX;

pub const MAGIC: u32 = u32::from_le_bytes(*b"\x89MFA");
/// The version of the preamble and the sources.
pub const FORMAT: u16 = 1;
/// The revision of all else. Raise it whenever a section or the stream state changes its meaning.
pub const ENGINE: u16 = 4;
/// The most bytes that are scanned in one round.
pub const WINDOW: usize = 2944;
/// Zero bytes at the end of an image with keywords, so that a vector load of any text stays inside.
pub const PADDING: usize = 64;

/// A run of records in a section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    /// Appends `items` to `section` and says where they went.
    pub fn append<T>(section: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Self {
        let start = section.len();
        section.extend(items);
        Self { start: start as u32, len: (section.len() - start) as u32 }
    }

    #[inline(always)]
    pub fn of<T>(self, section: &[T]) -> &[T] {
        &section[self.start as usize..self.start as usize + self.len as usize]
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Preamble {
    pub magic: u32,
    pub format: u16,
    pub engine: u16,
    /// Of every byte but these eight. It also names the database in a saved stream.
    pub checksum: u64,
    pub size: u32,
    /// Bytes of the image.
    pub sources: Span,
    pub steps_per_byte: u32,
    pub memory_budget: u64,
    /// An index into `MODES`.
    pub mode: u8,
    /// An index into `HORIZONS`.
    pub horizon: u8,
    /// Whether a `Single` follows, not a `Layout`.
    pub single: u8,
    /// The exclusive or of the bytes of `size`, so that a damaged size is seen before it is used.
    pub size_parity: u8,
    /// The offset of the part for [finding](find), or 0 if it was compiled without.
    pub finding: u32,
}

pub const MODES: [Mode; 3] = [Mode::Block, Mode::Stream, Mode::Vectored];
pub const HORIZONS: [Horizon; 3] = [Horizon::Small, Horizon::Medium, Horizon::Large];

impl Preamble {
    pub fn parity_of(size: u32) -> u8 {
        size.to_le_bytes().into_iter().fold(0, |parity, byte| parity ^ byte)
    }

    pub fn mode(&self) -> Mode {
        MODES[usize::from(self.mode)]
    }

    pub fn horizon(&self) -> Horizon {
        HORIZONS[usize::from(self.horizon)]
    }

    pub fn budget(&self) -> Budget {
        Budget { memory: self.memory_budget, steps_per_byte: self.steps_per_byte }
    }
}

/// The whole program of a block database that has one literal with no offset bounds.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Single {
    pub id: u32,
    /// Bytes of the image.
    pub text: Span,
    /// The offsets of the text's rarest bytes.
    pub rare: [u16; 3],
    pub flags: u16,
}

impl Single {
    #[inline(always)]
    pub fn has(&self, flag: Flags) -> bool {
        u32::from(self.flags) & flag.bits() != 0
    }
}

/// A compiled database, borrowed. Its bytes are also its saved form.
///
/// It is immutable, and any number of threads may scan with it at once.
#[repr(transparent)]
pub struct Image([u8]);

pub enum Program<'a> {
    Single(&'a Single),
    Machine(Machine<'a>),
}

impl Image {
    /// The first eight bytes of every image that this release can scan.
    pub const SIGNATURE: u64 = MAGIC as u64 | (FORMAT as u64) << 32 | (ENGINE as u64) << 48;

    /// # Safety
    /// `bytes` are aligned to 8, and the compiler wrote them or their sections lie inside them.
    #[inline(always)]
    pub(crate) unsafe fn new_unchecked(bytes: &[u8]) -> &Self {
        // SAFETY: `Image` is a transparent wrapper.
        unsafe { &*(std::ptr::from_ref(bytes) as *const Self) }
    }

    /// The image that starts at `start`, or `None` if this release's signature is not there.
    ///
    /// # Safety
    /// `start` is aligned to 8 and has 8 readable bytes. If they are that signature, they
    /// begin an image that stays unchanged for `'a`: a copy of [`as_bytes`](Self::as_bytes), or
    /// bytes that [`from_bytes`](Self::from_bytes) accepted.
    #[inline(always)]
    pub unsafe fn from_ptr<'a>(start: *const u8) -> Option<&'a Self> {
        // SAFETY: the caller promises these reads, and that the size is an image's true size.
        unsafe {
            (start.cast::<u64>().read() == Self::SIGNATURE).then(|| {
                let size = (*start.cast::<Preamble>()).size as usize;
                Self::new_unchecked(std::slice::from_raw_parts(start, size))
            })
        }
    }

    /// Whether the image at `start` is still as it was written. It takes time in proportion to its size.
    ///
    /// # Safety
    /// `start` is as [`from_ptr`](Self::from_ptr) asks, but for accidental damage after the signature.
    pub unsafe fn is_intact(start: *const u8) -> bool {
        // SAFETY: every image has a preamble, and its size is used only once its parity agrees.
        unsafe {
            let Preamble { size, size_parity, checksum: sum, .. } = *start.cast();
            size_parity == Preamble::parity_of(size)
                && size as usize >= size_of::<Preamble>()
                && sum == checksum(std::slice::from_raw_parts(start, size as usize))
        }
    }

    /// The saved form. The same patterns and options give the same bytes, on every CPU.
    #[inline(always)]
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The mode that it was compiled for.
    #[inline(always)]
    pub fn mode(&self) -> Mode {
        self.preamble().mode()
    }

    /// What its back-references, lookaround and atomic groups may spend.
    pub fn budget(&self) -> Budget {
        self.preamble().budget()
    }

    /// The patterns that it was compiled from. An expression that is a plain string comes back
    /// as a [literal](Pattern::literal).
    pub fn patterns(&self) -> Vec<Pattern<'_>> {
        sources::read(self.preamble().sources.of(&self.0)).unwrap_or_default()
    }

    /// Bytes of fixed state in each of its streams.
    #[inline(always)]
    pub fn state_size(&self) -> usize {
        match self.program() {
            Program::Single(_) => 0,
            Program::Machine(machine) => machine.layout().state.size as usize,
        }
    }

    /// Whether any pattern works under the [budget](Self::budget), so that a stream may hold more
    /// than its fixed state and a match may be unconfirmed.
    #[inline(always)]
    pub fn needs_confirmation(&self) -> bool {
        matches!(self.program(), Program::Machine(machine) if !machine.watches().is_empty())
    }

    /// The checksum by which a saved stream names it.
    pub(crate) fn lineage(&self) -> u64 {
        match self.program() {
            Program::Machine(machine) if machine.layout().lineage != [0; 2] => {
                bytemuck::cast(machine.layout().lineage)
            }
            _ => self.preamble().checksum,
        }
    }

    #[inline(always)]
    pub(crate) fn preamble(&self) -> &Preamble {
        // SAFETY: every image is aligned and starts with a preamble.
        unsafe { &*self.0.as_ptr().cast() }
    }

    #[inline(always)]
    pub(crate) fn program(&self) -> Program<'_> {
        // SAFETY: the record that `single` names follows the preamble in every image.
        unsafe {
            match self.preamble().single {
                0 => Program::Machine(Machine::new(self)),
                _ => Program::Single(&*self.0.as_ptr().add(size_of::<Preamble>()).cast()),
            }
        }
    }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Image").field("mode", &self.mode()).field("bytes", &self.0.len()).finish()
    }
}
