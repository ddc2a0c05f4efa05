//! Opens a saved database, whichever revision of the engine saved it.

use super::Compiler;
use crate::image::upgrade::{Upgraded, can_upgrade, upgrade};
use crate::image::write::{Body, Pieces};
use crate::image::{ENGINE, Image, Preamble, saved_preamble, sources};
use crate::limits::COMPILE_OVERHEAD;
use crate::memory::prove_room;
use crate::{Database, ErrorCode, LoadError, Pattern};

/// An upgrade takes no more memory than this many copies of the saved database.
const UPGRADE_COPIES: usize = 4;
/// Memory for the list of patterns, for each byte of their saved sources. A pattern takes at least
/// three such bytes, and a growing list at most three times its size.
const LISTED_BYTE: usize = size_of::<Pattern<'_>>();

impl Database {
    /// Opens what [`Image::as_bytes`](crate::Image::as_bytes) gave, in this release or any earlier one. An earlier
    /// release's database keeps its plan, so that its saved streams resume; compile its
    /// [patterns](crate::Image::patterns) again for today's speed.
    pub fn from_bytes(saved: &[u8]) -> Result<Self, LoadError> {
        let preamble = saved_preamble(saved)?;
        if preamble.engine == ENGINE {
            return Self::copied(saved);
        }
        if can_upgrade(&preamble) {
            prove_room(
                saved.len().saturating_mul(UPGRADE_COPIES).saturating_add(COMPILE_OVERHEAD),
            )?;
            return Self::upgraded(preamble, saved);
        }
        prove_room((preamble.sources.len as usize).saturating_mul(LISTED_BYTE))?;
        let patterns = sources::read(preamble.sources.of(saved)).ok_or(LoadError::Damaged)?;
        let compiler =
            Compiler::new(preamble.mode()).horizon(preamble.horizon()).budget(preamble.budget());
        compiler.finding(preamble.finding != 0).compile(&patterns).map_err(|error| {
            match error.code {
                ErrorCode::OutOfMemory => LoadError::OutOfMemory,
                _ if preamble.engine > ENGINE => LoadError::Newer,
                _ => LoadError::Damaged,
            }
        })
    }

    fn upgraded(preamble: Preamble, saved: &[u8]) -> Result<Self, LoadError> {
        let Upgraded { layout, tables, text } = upgrade(&preamble, saved)?;
        let pieces = Pieces { preamble, body: Body::Machine(&layout, &tables), text };
        let size = pieces.size().ok_or(LoadError::Damaged)?;
        let database =
            Self::written(size, |bytes| pieces.write(bytes)).map_err(|_| LoadError::OutOfMemory)?;
        Image::from_bytes(database.as_bytes())?;
        Ok(database)
    }
}
