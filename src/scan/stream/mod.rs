//! Streams: the safe kind that owns its memory, and the parts for callers who place it themselves.
//! Chunks go in one call at a time. `state` and `history` are what lasts between calls, and `saved` is
//! their form as bytes.

pub mod history;
pub mod saved;
pub mod state;

use std::ops::ControlFlow;

use super::chunk::Chunk;
use super::confirm::Confirmer;
use super::stream::state::{STOPPED, State};
use super::window::Follows;
use super::{Callback, Match, Scratch, chunk, outcome, save_stream};
use crate::image::Machine;
use crate::memory::{prove_room, try_box};
use crate::{AllocError, Image, LoadError, ScanError};

/// What a stream holds beyond its fixed state. It is one pointer wide, and stays empty unless the
/// database [needs confirmation](Image::needs_confirmation).
#[derive(Clone, Default)]
pub struct Held(pub(super) Option<Box<Confirmer>>);

impl Held {
    /// The bytes that it has allocated.
    pub fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |confirmer| confirmer.bytes())
    }

    /// Must come before a scan, so that one which cannot have a confirmer fails before any match.
    #[inline(always)]
    pub(super) fn prepare(&mut self, machine: Machine<'_>) -> Result<(), AllocError> {
        if !machine.watches().is_empty() && self.0.is_none() { self.allocate() } else { Ok(()) }
    }

    #[cold]
    fn allocate(&mut self) -> Result<(), AllocError> {
        try_box(Confirmer::default()).map(|confirmer| self.0 = Some(confirmer))
    }

    pub(super) fn confirmer(&mut self) -> &mut Confirmer {
        self.0.as_mut().expect("every scan prepares it")
    }

    /// A copy, or an error where `clone` would end the process.
    pub fn try_clone(&self) -> Result<Self, AllocError> {
        if self.0.is_some() {
            // Many of its lists may be so short that the allocator's own share doubles them.
            prove_room(2 * (self.bytes() + size_of::<Confirmer>()))?;
        }
        Ok(self.clone())
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        if let Some(confirmer) = &mut self.0 {
            confirmer.clear();
        }
    }
}

/// A stream whose parts live where the caller put them. Copying `state` and cloning `held` copies
/// the stream.
pub struct StreamParts<'a> {
    /// The database.
    pub image: &'a Image,
    /// [`Image::state_size`] bytes, at any alignment. All zeros are a fresh stream.
    pub state: &'a mut [u8],
    /// Where the database needs no confirmation, a temporary default will do.
    pub held: &'a mut Held,
}

impl StreamParts<'_> {
    /// Makes it a fresh stream, whatever its bytes were.
    #[inline]
    pub fn reset(&mut self) {
        State(self.state).reset();
        *self.held = Held::default();
    }

    /// Scans the next chunk.
    #[inline]
    pub fn scan(
        &mut self,
        data: &[u8],
        scratch: &mut Scratch,
        on_match: Callback<'_>,
    ) -> Result<(), ScanError> {
        self.feed(data, Follows::Unknown, scratch, on_match)
    }

    /// Reports the matches that the end of the data makes certain. A stopped stream has none. The
    /// stream counts as stopped from then until it is reset.
    #[inline]
    pub fn finish(
        &mut self,
        scratch: &mut Scratch,
        on_match: Callback<'_>,
    ) -> Result<(), ScanError> {
        if State(self.state).has(STOPPED) {
            return Ok(());
        }
        self.feed(&[], Follows::Nothing, scratch, on_match)
    }

    #[inline(always)]
    fn feed(
        &mut self,
        data: &[u8],
        follows: Follows,
        scratch: &mut Scratch,
        on_match: Callback<'_>,
    ) -> Result<(), ScanError> {
        let (machine, state) = (self.image.streaming()?, &mut State(self.state));
        if !scratch.serves(machine) {
            return Err(ScanError::ScratchTooSmall);
        }
        if state.has(STOPPED) {
            return Err(ScanError::Stopped);
        }
        let last = follows == Follows::Nothing;
        let idle = if last { !chunk::end_matters(machine, state) } else { data.is_empty() };
        if !idle {
            self.held.prepare(machine)?;
        }
        let flow = match idle {
            true => ControlFlow::Continue(()),
            false => Chunk {
                machine,
                state: State(state.0),
                held: self.held,
                data,
                follows,
                parts: &[],
                work: &mut scratch.work,
                on_match,
            }
            .scan(),
        };
        if last || flow.is_break() {
            state.raise(STOPPED, true);
        }
        outcome(flow)
    }
}

/// One flow's place in a database's patterns. Each call may bring another scratch or thread.
#[derive(Clone)]
pub struct Stream<'d> {
    image: &'d Image,
    state: Box<[u8]>,
    held: Held,
}

impl Image {
    /// A stream at offset 0. Not for a database compiled for block mode.
    pub fn open_stream(&self) -> Result<Stream<'_>, ScanError> {
        self.streaming()?;
        Ok(Stream { image: self, state: vec![0; self.state_size()].into(), held: Held::default() })
    }

    /// Resumes a stream that [`Stream::to_bytes`] saved under this database, in any process.
    pub fn load_stream(&self, saved: &[u8]) -> Result<Stream<'_>, LoadError> {
        let mut stream = self.open_stream().map_err(|_| LoadError::OtherDatabase)?;
        stream.parts().restore(saved)?;
        Ok(stream)
    }
}

impl Stream<'_> {
    fn parts(&mut self) -> StreamParts<'_> {
        StreamParts { image: self.image, state: &mut self.state, held: &mut self.held }
    }

    /// Scans the next chunk, calling `on_match` for each match that it makes certain. Returning
    /// `Break` stops the stream until it is reset.
    pub fn scan(
        &mut self,
        data: &[u8],
        scratch: &mut Scratch,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        self.parts().scan(data, scratch, Callback::new(&mut on_match))
    }

    /// Ends the stream, and reports the matches that the end of the data makes certain.
    pub fn close(
        mut self,
        scratch: &mut Scratch,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        self.parts().finish(scratch, Callback::new(&mut on_match))
    }

    /// Goes back to offset 0, reporting nothing.
    pub fn reset(&mut self) {
        self.parts().reset();
    }

    /// The bytes scanned so far.
    pub fn offset(&self) -> u64 {
        bytemuck::pod_read_unaligned(&self.state[..8])
    }

    /// The bytes that it holds beyond [`Image::state_size`]; at most the budget's memory.
    pub fn held_bytes(&self) -> usize {
        self.held.bytes()
    }

    /// The saved form, for [`Image::load_stream`].
    pub fn to_bytes(&self) -> Vec<u8> {
        save_stream(self.image, &self.state, &self.held)
    }
}

impl std::fmt::Debug for Stream<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stream").field("offset", &self.offset()).finish()
    }
}
