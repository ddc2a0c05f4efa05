//! Opens a saved database, which takes a compile if another revision of the engine saved it.

use super::Compiler;
use crate::image::{ENGINE, saved_preamble, sources};
use crate::{Database, ErrorCode, LoadError};

impl Database {
    /// Opens what [`Image::as_bytes`](crate::Image::as_bytes) gave, in this release or any earlier one. A database that
    /// another revision of the engine saved is compiled again from the patterns that it carries.
    pub fn from_bytes(saved: &[u8]) -> Result<Self, LoadError> {
        let preamble = saved_preamble(saved)?;
        if preamble.engine == ENGINE {
            return Self::copied(saved);
        }
        let patterns = sources::read(preamble.sources.of(saved)).ok_or(LoadError::Damaged)?;
        let compiler =
            Compiler::new(preamble.mode()).horizon(preamble.horizon()).budget(preamble.budget());
        compiler.compile(&patterns).map_err(|error| match error.code {
            ErrorCode::OutOfMemory => LoadError::OutOfMemory,
            _ if preamble.engine > ENGINE => LoadError::Newer,
            _ => LoadError::Damaged,
        })
    }
}
