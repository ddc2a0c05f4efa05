//! Turns untrusted bytes into an [`Image`], or says why not.
//!
//! Bytes that pass can be scanned without a panic, an access out of bounds or an endless loop,
//! whoever wrote them: every index names something that exists, every link leads onwards, and
//! every size is the one that the sections call for. Whether they find what their patterns say is
//! not checked, as that would take a compile. The check allocates nothing and takes linear time.

mod demands;
mod find;
mod keywords;
mod nodes;
mod registers;
mod reports;
mod tails;

use std::panic::Location;

use super::*;
use crate::LoadError;

/// The error says which test failed, for whoever changes the format.
type Checked<T = ()> = Result<T, &'static Location<'static>>;

#[track_caller]
fn ensure(holds: bool) -> Checked {
    if holds { Ok(()) } else { Err(Location::caller()) }
}

/// The record with this number.
#[track_caller]
fn record<T>(section: &[T], number: impl Into<u32>) -> Checked<&T> {
    section.get(number.into() as usize).ok_or(Location::caller())
}

/// Whether `number` is that of a record, or `NONE`.
fn is_optional<T>(section: &[T], number: impl Into<u32>) -> bool {
    let number = number.into();
    number == NONE || (number as usize) < section.len()
}

/// Whether `set`, which has just the words for `count` bits, has no bit beyond them.
fn has_only(set: &[u64], count: usize) -> bool {
    set.last().is_some_and(|last| last >> ((count - 1) % 64) <= 1)
}

/// Hashes all of `bytes` but the eight from offset 8, where every saved form keeps the result.
/// Any change within one 8-byte word changes it. It is no defence against forgery.
pub fn checksum(bytes: &[u8]) -> u64 {
    let mix =
        |sum: u64, word: u64| (sum ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let (blocks, rest) = bytes[16..].as_chunks::<32>();
    let mut last = [0; 32];
    last[..rest.len()].copy_from_slice(rest);
    let mut sums = [bytemuck::pod_read_unaligned(&bytes[..8]), bytes.len() as u64, 1, 2];
    for block in blocks.iter().chain([&last]) {
        let words: [u64; 4] = bytemuck::cast(*block);
        sums = std::array::from_fn(|i| mix(sums[i], words[i]));
    }
    sums.into_iter().fold(0, mix)
}

/// Checks what every release's saved database has in common.
pub fn saved_preamble(bytes: &[u8]) -> Result<Preamble, LoadError> {
    let magic = MAGIC.to_le_bytes();
    if bytes.is_empty() || !bytes.starts_with(&magic[..bytes.len().min(4)]) {
        return Err(LoadError::Foreign);
    }
    let preamble = bytes.get(..size_of::<Preamble>()).ok_or(LoadError::Damaged)?;
    let preamble: Preamble = bytemuck::pod_read_unaligned(preamble);
    if preamble.format > FORMAT {
        return Err(LoadError::Newer);
    }
    let whole = preamble.size as usize == bytes.len()
        && preamble.checksum == checksum(bytes)
        && usize::from(preamble.mode) < MODES.len()
        && usize::from(preamble.horizon) < HORIZONS.len()
        && u64::from(preamble.sources.start) + u64::from(preamble.sources.len)
            <= bytes.len() as u64;
    if whole { Ok(preamble) } else { Err(LoadError::Damaged) }
}

impl Image {
    /// Checks a saved database and uses it where it lies, as in a mapped file.
    pub fn from_bytes(bytes: &[u8]) -> Result<&Self, LoadError> {
        if saved_preamble(bytes)?.engine != ENGINE {
            return Err(LoadError::OtherEngine);
        }
        if !bytes.as_ptr().addr().is_multiple_of(8) {
            return Err(LoadError::Misaligned);
        }
        check(bytes).map_err(|_| LoadError::Damaged)
    }
}

/// The record that `bytes` start with.
#[track_caller]
fn leading<T: Pod>(bytes: &[u8]) -> Checked<&T> {
    let record = bytes.get(..size_of::<T>()).and_then(|bytes| bytemuck::try_from_bytes(bytes).ok());
    record.ok_or(Location::caller())
}

/// Checks all that [`saved_preamble`] does not.
pub fn check(bytes: &[u8]) -> Checked<&Image> {
    let preamble: &Preamble = leading(bytes)?;
    let body = &bytes[size_of::<Preamble>()..];
    ensure(sources::are_whole(preamble.sources.of(bytes)))?;
    if preamble.single == 0 {
        ensure(leading::<Layout>(body)?.fits(bytes.len()))?;
    } else {
        let Single { text, rare, .. } = *leading(body)?;
        ensure(preamble.mode() == Mode::Block)?;
        ensure(u64::from(text.start) + u64::from(text.len) <= bytes.len() as u64)?;
        ensure(rare.iter().all(|&at| u32::from(at) < text.len))?;
    }
    // SAFETY: the bytes are aligned, and hold their records and sections.
    let image = unsafe { Image::new_unchecked(bytes) };
    if let Program::Machine(machine) = image.program() {
        Checker { machine, allowance: (2 * bytes.len() as u64).into() }.run()?;
    }
    if preamble.finding != 0 {
        find::check(bytes, preamble.finding)?;
    }
    Ok(image)
}

struct Checker<'a> {
    machine: Machine<'a>,
    /// How many more records may be visited. Runs that overlap could otherwise make the check, and
    /// a scan, take quadratic time.
    allowance: std::cell::Cell<u64>,
}

impl Checker<'_> {
    fn run(&self) -> Checked {
        self.state()?;
        self.keywords()?;
        self.tails()?;
        self.demands()?;
        self.register_file()?;
        self.nodes()?;
        self.reports()?;
        let (layout, mut measured) = (self.machine.layout(), *self.machine.layout());
        ensure(measured.measure(&self.machine.sections()))?;
        ensure(bytemuck::bytes_of(layout) == bytemuck::bytes_of(&measured))
    }

    /// The parts of a stream's state lie in order, and none is larger than its use.
    fn state(&self) -> Checked {
        let machine = self.machine;
        let StateLayout { live, marks, late, payloads, history, size } = machine.layout().state;
        ensure([live, marks, late, payloads, history, size].is_sorted())?;
        ensure(live == STATE_HEADER_BYTES[usize::from(!machine.prefixes().is_empty())])?;
        ensure((marks - live) as usize == machine.sleepers().len().div_ceil(8))?;
        let outlet_bits = (2 + 2 * Outlet::MEMO_BITS as usize) * machine.outlets().len();
        let most_marks = machine.nodes().len() + machine.reports().len() + outlet_bits + 8;
        ensure((late - marks) as usize <= most_marks.div_ceil(8))?;
        ensure((payloads - late) as usize == 2 * machine.latecomers().len().div_ceil(8))?;
        ensure(u64::from(history) * 8 <= STATE_BITS)?;
        let finishers = machine.layout().finishers;
        ensure(finishers.len == 0 || self.are_marks(StateBit(finishers.start), finishers.len))?;
        ensure(machine.prefixes().is_empty() || (size - history) as usize >= PREFIX_HISTORY)?;
        ensure(HISTORY.contains(&((size - history) as usize)))
    }

    /// The `len` records from `start`, which the caller may go through once.
    #[track_caller]
    fn records<'s, T>(&self, section: &'s [T], start: u32, len: usize) -> Checked<&'s [T]> {
        let left = self.allowance.get().checked_sub(len as u64);
        self.allowance.set(left.ok_or(Location::caller())?);
        section.get(start as usize..).and_then(|rest| rest.get(..len)).ok_or(Location::caller())
    }

    #[track_caller]
    fn span<'s, T>(&self, section: &'s [T], span: Span) -> Checked<&'s [T]> {
        self.records(section, span.start, span.len as usize)
    }

    /// The map at this offset gives every byte one of `columns`.
    #[track_caller]
    fn byte_map(&self, offset: u32, columns: std::ops::Range<usize>) -> Checked {
        let map = self.machine.tables().get(offset as usize..).and_then(<[u8]>::first_chunk::<256>);
        let (least, most) = (map.ok_or(Location::caller())?.iter())
            .fold((u8::MAX, 0), |(least, most), &column| (least.min(column), most.max(column)));
        ensure(columns.end <= 256 && columns.start <= least.into() && columns.end > most.into())
    }

    /// Whether the `count` state bits from `bit` are all marks.
    fn are_marks(&self, bit: StateBit, count: u32) -> bool {
        let StateLayout { marks, late, .. } = self.machine.layout().state;
        bit.0 >= marks * 8 && bit.0.saturating_add(count) <= late * 8
    }

    fn are_optional_marks(&self, bit: StateBit, count: u32) -> bool {
        bit.is_none() || self.are_marks(bit, count)
    }
}
