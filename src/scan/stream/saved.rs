//! The saved form of a stream: a header, the state with its runs of zeros squeezed out, and what
//! the stream held. It belongs to one database, named by that database's checksum.

use bytemuck::{Pod, Zeroable};

use super::state::State;
use crate::image::{ENGINE, Image, checksum};
use crate::memory::try_box;
use crate::scan::confirm::Confirmer;
use crate::scan::{Held, StreamParts};
use crate::{AllocError, LoadError};

const MAGIC: [u8; 4] = *b"\x89MFS";
const FORMAT: u16 = 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 4],
    format: u16,
    engine: u16,
    checksum: u64,
    database: u64,
}

/// The saved form of the stream that has these [parts](StreamParts).
///
/// # Panics
/// If there is no memory for it.
pub fn save_stream(image: &Image, state: &[u8], held: &Held) -> Vec<u8> {
    try_save_stream(image, state, held).expect("no memory for a saved stream")
}

/// Like [`save_stream`], with an error where there is no memory.
pub fn try_save_stream(image: &Image, state: &[u8], held: &Held) -> Result<Vec<u8>, AllocError> {
    let header = Header {
        magic: MAGIC,
        format: FORMAT,
        engine: ENGINE,
        checksum: 0,
        database: image.lineage(),
    };
    // At worst every other byte is a lone zero, which takes two.
    let mut saved = copy_with_room(bytemuck::bytes_of(&header), state.len() + state.len() / 2 + 1)?;
    let mut state = copy_with_room(state, 0)?;
    if let Ok(machine) = image.streaming() {
        State(&mut state).scrub(machine);
    }
    for run in state.chunk_by(|a, b| *a == 0 && *b == 0).flat_map(|run| run.chunks(256)) {
        saved.push(run[0]);
        saved.extend((run[0] == 0).then_some((run.len() - 1) as u8));
    }
    if let Some(confirmer) = &held.0 {
        confirmer.save(&mut saved)?;
    }
    let sum = checksum(&saved);
    saved[8..16].copy_from_slice(&sum.to_le_bytes());
    Ok(saved)
}

fn copy_with_room(bytes: &[u8], room: usize) -> Result<Vec<u8>, AllocError> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len() + room)?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

fn expand(bytes: &mut &[u8], size: usize) -> Result<Vec<u8>, LoadError> {
    let mut state = copy_with_room(&[], size)?;
    let mut take = || bytes.split_off_first().copied().ok_or(LoadError::Damaged);
    while state.len() < size {
        let byte = take()?;
        let count = if byte == 0 { usize::from(take()?) + 1 } else { 1 };
        if count > size - state.len() {
            return Err(LoadError::Damaged);
        }
        state.resize(state.len() + count, byte);
    }
    Ok(state)
}

impl StreamParts<'_> {
    /// Becomes the stream that `saved` begins with. After a failure it is as it was.
    pub fn restore(&mut self, saved: &[u8]) -> Result<(), LoadError> {
        if saved.is_empty() || !saved.starts_with(&MAGIC[..saved.len().min(4)]) {
            return Err(LoadError::Foreign);
        }
        let (header, mut rest) =
            saved.split_at_checked(size_of::<Header>()).ok_or(LoadError::Damaged)?;
        let header: Header = bytemuck::pod_read_unaligned(header);
        if header.format > FORMAT {
            return Err(LoadError::Newer);
        }
        // The saved form does not say how long it is, so its end is where the checksum agrees.
        let ends_before =
            |rest: &[u8]| header.checksum == checksum(&saved[..saved.len() - rest.len()]);
        let machine = match self.image.streaming() {
            Ok(machine) if header.database == self.image.lineage() => machine,
            _ if ends_before(&[]) => return Err(LoadError::OtherDatabase),
            _ => return Err(LoadError::Damaged),
        };
        let mut state = expand(&mut rest, self.state.len())?;
        let (offset, mut held) = (State(&mut state).header().offset, Held::default());
        if !State(&mut state).is_sound() {
            return Err(LoadError::Damaged);
        }
        if !ends_before(rest) {
            let confirmer = Confirmer::load(&mut rest, machine.confirm_programs(), offset)?;
            if machine.watches().is_empty() || !ends_before(rest) {
                return Err(LoadError::Damaged);
            }
            held = Held(Some(try_box(confirmer)?));
        }
        self.state.copy_from_slice(&state);
        *self.held = held;
        Ok(())
    }
}
