//! The scanner. An image and chunks of input go in, and calls of the callback come out. It knows
//! nothing of the compiler. `chunk` is the place to start reading.
//!
//! A block or vectored scan is a stream whose state lives in the scratch, so every mode runs the
//! same code and gives the same matches.

mod chars;
mod chunk;
mod classes;
mod confirm;
mod context;
mod find;
mod flow;
mod idle;
mod keywords;
mod offsets;
mod registers;
mod report;
mod scratch;
mod stages;
mod stats;
mod stream;
mod sweep;
mod tails;
mod window;

use std::ops::ControlFlow::{self, Break, Continue};

pub use find::{FindOptions, Found, Series};
pub use report::callback::{Callback, Handler};
pub use scratch::{Scratch, ScratchRoom, SharedRoom};
pub use stats::Stats;
pub use stream::saved::{save_stream, try_save_stream};
pub use stream::{Held, Stream, StreamParts};

use crate::image::{Image, Machine, Program, Single};
use crate::simd::kernels::literal::Search;
use crate::{Flags, Mode, ScanError};
use chunk::Chunk;
use confirm::VectorPart;
use stream::state::State;
use window::Follows;

/// One match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Match {
    /// The pattern's id.
    pub id: u32,
    /// With [`Flags::SOM_LEFTMOST`], the least offset at which a match that ends here starts.
    /// Otherwise 0.
    pub from: u64,
    /// The offset just after the match's last byte.
    pub to: u64,
    /// Whether the [budget](crate::Budget) ran out before this could be confirmed or ruled out.
    pub unconfirmed: bool,
}

impl Match {
    /// The `from` of a match that started beyond the [horizon](crate::Horizon).
    pub const PAST_HORIZON: u64 = u64::MAX;
}

#[inline(always)]
fn outcome(flow: ControlFlow<()>) -> Result<(), ScanError> {
    if flow.is_break() { Err(ScanError::Stopped) } else { Ok(()) }
}

impl Image {
    /// Scans one block, calling `on_match` for each match in order of its end. Returning `Break`
    /// stops the scan. A database of any mode can do this.
    #[inline]
    pub fn scan(
        &self,
        data: &[u8],
        scratch: &mut Scratch,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        self.scan_raw(data, scratch, Callback::new(&mut on_match))
    }

    /// [`scan`](Self::scan), for bindings.
    #[inline(always)]
    pub fn scan_raw(
        &self,
        data: &[u8],
        scratch: &mut Scratch,
        on_match: Callback<'_>,
    ) -> Result<(), ScanError> {
        match self.program() {
            Program::Single(single) => outcome(self.scan_single(single, data, scratch, on_match)),
            Program::Machine(machine) => scan_block(machine, data, scratch, on_match),
        }
    }

    /// Scans `parts` as if they were joined. Not for a database compiled for block mode.
    pub fn scan_vectored<'d>(
        &self,
        parts: impl IntoIterator<Item = &'d [u8]>,
        scratch: &mut Scratch,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        self.scan_vectored_raw(parts, scratch, Callback::new(&mut on_match))
    }

    /// [`scan_vectored`](Self::scan_vectored), for bindings.
    pub fn scan_vectored_raw<'d>(
        &self,
        parts: impl IntoIterator<Item = &'d [u8]>,
        scratch: &mut Scratch,
        on_match: Callback<'_>,
    ) -> Result<(), ScanError> {
        let machine = self.streaming()?;
        let parts = parts.into_iter().filter(|part| !part.is_empty());
        if machine.watches().is_empty() {
            return scan_parts(machine, parts, &[], scratch, on_match);
        }
        confirm::with_offsets(parts, |placed| {
            scan_parts(machine, placed.iter().map(|&(_, part)| part), placed, scratch, on_match)
        })?
    }

    #[inline(always)]
    fn streaming(&self) -> Result<Machine<'_>, ScanError> {
        match self.program() {
            Program::Machine(machine) if self.mode() != Mode::Block => Ok(machine),
            _ => Err(ScanError::WrongMode),
        }
    }

    #[inline(always)]
    fn scan_single(
        &self,
        single: &Single,
        data: &[u8],
        scratch: &Scratch,
        mut on_match: Callback<'_>,
    ) -> ControlFlow<()> {
        if data.len() < single.text.len as usize {
            return Continue(());
        }
        let found = move |end: usize| {
            let (id, to) = (single.id, end as u64);
            let from =
                if single.has(Flags::SOM_LEFTMOST) { to - u64::from(single.text.len) } else { 0 };
            let flow = on_match.call(Match { id, from, to, unconfirmed: false });
            if flow.is_break() || single.has(Flags::SINGLEMATCH) {
                Break(flow)
            } else {
                Continue(())
            }
        };
        let (text, caseless) = (single.text.of(self.as_bytes()), single.has(Flags::CASELESS));
        let search = &mut Search { text, caseless, rare: &single.rare, data, found };
        scratch.work.level.run(search).break_value().unwrap_or(Continue(()))
    }
}

/// Opens the stream that lives in the scratch.
#[inline(always)]
fn begin<'s>(machine: Machine<'_>, scratch: &'s mut Scratch) -> Result<&'s mut Scratch, ScanError> {
    if !scratch.serves(machine) {
        return Err(ScanError::ScratchTooSmall);
    }
    State(&mut scratch.state).reset();
    scratch.held.clear();
    scratch.held.prepare(machine)?;
    Ok(scratch)
}

#[inline(always)]
fn scan_block(
    machine: Machine<'_>,
    data: &[u8],
    scratch: &mut Scratch,
    on_match: Callback<'_>,
) -> Result<(), ScanError> {
    let Scratch { work, state, held, .. } = begin(machine, scratch)?;
    if data.len() < machine.layout().shortest as usize {
        return Ok(());
    }
    outcome(
        Chunk {
            machine,
            state: State(state),
            held,
            data,
            follows: Follows::Nothing,
            parts: &[],
            work,
            on_match,
        }
        .scan(),
    )
}

/// Scans each of `chunks`, none of which is empty. `parts` are the same, where the confirmer needs them.
fn scan_parts<'d>(
    machine: Machine<'_>,
    chunks: impl Iterator<Item = &'d [u8]>,
    parts: &[VectorPart<'_>],
    scratch: &mut Scratch,
    mut on_match: Callback<'_>,
) -> Result<(), ScanError> {
    let Scratch { work, state, held, .. } = begin(machine, scratch)?;
    let mut chunks = chunks.peekable();
    loop {
        let data = chunks.next().unwrap_or_default();
        let follows = if chunks.peek().is_some() { Follows::More } else { Follows::Nothing };
        let (state, on_match) = (State(state), on_match.reborrow());
        outcome(Chunk { machine, state, held, data, follows, parts, work, on_match }.scan())?;
        if follows == Follows::Nothing {
            return Ok(());
        }
    }
}
