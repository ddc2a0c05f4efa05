//! A database that owns its image.

use std::ops::Deref;

use crate::image::Image;
use crate::memory::Buffer;
use crate::{AllocError, LoadError};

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

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.size]
    }

    /// A checked copy of what this revision of the engine saved.
    pub(crate) fn copied(saved: &[u8]) -> Result<Self, LoadError> {
        let database = Self::written(saved.len(), |copy| copy.copy_from_slice(saved))
            .map_err(|_| LoadError::OutOfMemory)?;
        Image::from_bytes(database.bytes())?;
        Ok(database)
    }
}

impl Deref for Database {
    type Target = Image;

    #[inline(always)]
    fn deref(&self) -> &Image {
        // SAFETY: the words are aligned, and the compiler wrote them or `copied` checked them.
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
