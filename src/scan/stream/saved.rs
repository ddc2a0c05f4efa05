//! The saved form of a stream: a header, the state with its runs of zeros squeezed out, and what
//! the stream held. It belongs to one database, named by that database's checksum.

use bytemuck::{Pod, Zeroable};

use super::state::State;
use crate::LoadError;
use crate::image::{ENGINE, Image, checksum};
use crate::scan::confirm::Confirmer;
use crate::scan::{Held, StreamParts};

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
pub fn save_stream(image: &Image, state: &[u8], held: &Held) -> Vec<u8> {
    let header = Header {
        magic: MAGIC,
        format: FORMAT,
        engine: ENGINE,
        checksum: 0,
        database: image.lineage(),
    };
    let mut saved = bytemuck::bytes_of(&header).to_vec();
    let mut state = state.to_vec();
    if let Ok(machine) = image.streaming() {
        State(&mut state).scrub(machine);
    }
    for run in state.chunk_by(|a, b| *a == 0 && *b == 0).flat_map(|run| run.chunks(256)) {
        saved.push(run[0]);
        saved.extend((run[0] == 0).then_some((run.len() - 1) as u8));
    }
    if let Some(confirmer) = &held.0 {
        confirmer.save(&mut saved);
    }
    let sum = checksum(&saved);
    saved[8..16].copy_from_slice(&sum.to_le_bytes());
    saved
}

fn expand(bytes: &mut &[u8], size: usize) -> Option<Vec<u8>> {
    let mut state = Vec::with_capacity(size);
    while state.len() < size {
        let byte = *bytes.split_off_first()?;
        let count = if byte == 0 { usize::from(*bytes.split_off_first()?) + 1 } else { 1 };
        state.resize(state.len() + count, byte);
    }
    (state.len() == size).then_some(state)
}

impl StreamParts<'_> {
    /// Becomes the saved stream. After a failure it is as it was.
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
        if header.checksum != checksum(saved) {
            return Err(LoadError::Damaged);
        }
        let machine = self.image.streaming().map_err(|_| LoadError::OtherDatabase)?;
        if header.database != self.image.lineage() {
            return Err(LoadError::OtherDatabase);
        }
        let mut state = expand(&mut rest, self.state.len()).ok_or(LoadError::Damaged)?;
        let offset = State(&mut state).head().offset;
        if !State(&mut state).is_sound() {
            return Err(LoadError::Damaged);
        }
        let confirmer = match rest {
            [] => None,
            _ if machine.watches().is_empty() => return Err(LoadError::Damaged),
            _ => Some(
                Confirmer::load(rest, machine.confirm_programs(), offset)
                    .ok_or(LoadError::Damaged)?,
            ),
        };
        self.state.copy_from_slice(&state);
        *self.held = Held(confirmer.map(Box::new));
        Ok(())
    }
}
