//! A database that owns its image.

use std::ops::Deref;

use crate::image::{ENGINE, Image, saved_preamble, sources};
use crate::memory::Buffer;
use crate::{AllocError, Compiler, ErrorCode, LoadError};

/// A compiled set of patterns. All that it can do is done by the [`Image`] that it derefs to.
pub struct Database {
    words: Buffer<u64>,
    size: usize,
}

impl Database {
    /// `write` must fill the zeroed bytes with a sound image, or the caller must check them.
    pub(crate) fn written(size: usize, write: impl FnOnce(&mut [u8])) -> Result<Self, AllocError> {
        let mut words = Buffer::new(size.div_ceil(8), None)?;
        write(&mut bytemuck::cast_slice_mut(&mut words)[..size]);
        Ok(Self { words, size })
    }

    fn copied(bytes: &[u8]) -> Result<Self, AllocError> {
        Self::written(bytes.len(), |copy| copy.copy_from_slice(bytes))
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.size]
    }

    /// Opens what [`Image::as_bytes`] gave, in this release or any earlier one. A database that
    /// another revision of the engine saved is compiled again from the patterns that it carries.
    pub fn from_bytes(saved: &[u8]) -> Result<Self, LoadError> {
        let preamble = saved_preamble(saved)?;
        if preamble.engine == ENGINE {
            let database = Self::copied(saved).map_err(|_| LoadError::OutOfMemory)?;
            Image::from_bytes(database.bytes())?;
            return Ok(database);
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

impl Deref for Database {
    type Target = Image;

    #[inline(always)]
    fn deref(&self) -> &Image {
        // SAFETY: the words are aligned, and the compiler wrote them or `from_bytes` checked them.
        unsafe { Image::new_unchecked(self.bytes()) }
    }
}

impl Clone for Database {
    fn clone(&self) -> Self {
        Self::copied(self.bytes()).expect("no memory for a database")
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Image::fmt(self, f)
    }
}
