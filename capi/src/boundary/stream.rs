//! A stream handle is one allocation, as small as it can be, since there may be millions:
//!
//! ```text
//! header: u64 | held: raw::Held, only if the database needs confirmation | state bytes
//! ```
//!
//! The header is the address of the database with `TAG` in its three low bits, which no other
//! handle's first word has, a database's perhaps excepted. While a call changes the stream the tag
//! is off, so a callback that passes the stream back in is refused.

use super::memory::STREAM;
use super::{ALIGN, INVALID, Result, first_word, image};
use crate::abi::mfa_stream_t;
use libmfa::Image;
use libmfa::raw::{Held, StreamParts, save_stream};
use std::{ptr, slice};

const TAG: u64 = 0b101;
const HEADER: usize = size_of::<u64>();

/// A handle that was an idle stream's when it was checked.
#[derive(Clone, Copy)]
pub struct StreamRef<'a> {
    header: *mut u64,
    pub image: &'a Image,
}

/// Bytes in the allocation of each stream of this database.
#[inline(always)]
pub fn size(image: &Image) -> usize {
    state_offset(image) + image.state_size()
}

#[inline(always)]
fn state_offset(image: &Image) -> usize {
    const { assert!(align_of::<Held>() <= ALIGN) };
    HEADER + if image.needs_confirmation() { size_of::<Held>() } else { 0 }
}

/// Puts the tag back, however the call ends.
struct Untagged(*mut u64);

impl Drop for Untagged {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: an untagged stream cannot be closed, so the header is still there.
        unsafe { *self.0 |= TAG };
    }
}

impl<'a> StreamRef<'a> {
    /// A fresh stream, which lives until `free`.
    #[inline(always)]
    pub fn open(image: &'a Image) -> Result<Self> {
        let stream = Self { header: STREAM.alloc(size(image))?, image };
        // SAFETY: the three parts fill the new block. All zeroes are a fresh state.
        unsafe {
            stream.header.write(image.as_bytes().as_ptr().expose_provenance() as u64 | TAG);
            if let Some(held) = stream.held() {
                held.write(Held::default());
            }
            stream.state().write_bytes(0, image.state_size());
        }
        Ok(stream)
    }

    #[inline(always)]
    pub unsafe fn from_handle(handle: *const mfa_stream_t) -> Result<Self> {
        // SAFETY: past the two checks the handle is a stream's, and its database outlives it.
        unsafe {
            let address = first_word(handle)? ^ TAG;
            if !address.is_multiple_of(ALIGN as u64) || Image::from_ptr(handle.cast()).is_some() {
                return Err(INVALID);
            }
            let image = image(ptr::with_exposed_provenance(address as usize))?;
            Ok(Self { header: handle.cast_mut().cast(), image })
        }
    }

    pub fn handle(self) -> *mut mfa_stream_t {
        self.header.cast()
    }

    #[inline(always)]
    fn held(self) -> Option<*mut Held> {
        self.image.needs_confirmation().then(|| self.header.wrapping_byte_add(HEADER).cast())
    }

    #[inline(always)]
    fn state(self) -> *mut u8 {
        self.header.wrapping_byte_add(state_offset(self.image)).cast()
    }

    /// Lends the stream's parts to `change`, which must not use this `StreamRef`.
    #[inline(always)]
    pub fn change<T>(self, change: impl FnOnce(&mut StreamParts<'_>) -> T) -> T {
        // It stays empty, so there is nothing to drop.
        let mut spare = std::mem::ManuallyDrop::new(Held::default());
        // SAFETY: with the tag off, no other call can get at the parts.
        unsafe {
            *self.header &= !TAG;
            let _retag = Untagged(self.header);
            let state = slice::from_raw_parts_mut(self.state(), self.image.state_size());
            let held = self.held().map_or(&mut *spare, |held| &mut *held);
            change(&mut StreamParts { image: self.image, state, held })
        }
    }

    /// Only reads, so that many threads can copy one stream at once.
    fn read<T>(self, read: impl FnOnce(&[u8], &Held) -> T) -> T {
        let spare = Held::default();
        // SAFETY: the stream is idle, and `open` initialised both parts.
        unsafe {
            let state = slice::from_raw_parts(self.state(), self.image.state_size());
            read(state, self.held().map_or(&spare, |held| &*held))
        }
    }

    /// Takes on the state of `from`, which is another stream of the same database.
    pub fn copy_from(self, from: Self) {
        assert!(self.header != from.header && ptr::eq(self.image, from.image));
        from.read(|state, held| {
            self.change(|to| {
                to.state.copy_from_slice(state);
                to.held.clone_from(held);
            })
        });
    }

    pub fn save(self) -> Vec<u8> {
        self.read(|state, held| save_stream(self.image, state, held))
    }

    pub fn held_bytes(self) -> usize {
        self.read(|_, held| held.bytes())
    }

    /// Neither the handle nor a copy of this `StreamRef` may be used again.
    #[inline(always)]
    pub unsafe fn free(self) {
        // SAFETY: `open` made the block and its `Held`.
        unsafe {
            if let Some(held) = self.held() {
                held.drop_in_place();
            }
            STREAM.free(self.header);
        }
    }
}
