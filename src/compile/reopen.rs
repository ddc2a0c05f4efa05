//! Opens a saved database, whichever revision of the engine saved it.

use super::Compiler;
use crate::image::upgrade::{Upgraded, can_upgrade, upgrade};
use crate::image::write::{Body, Pieces};
use crate::image::{ENGINE, Image, Preamble, saved_preamble, sources};
use crate::{Database, ErrorCode, LoadError};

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
            return Self::upgraded(preamble, saved);
        }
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
