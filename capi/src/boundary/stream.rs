//! A stream handle is one allocation, as small as it can be, since there may be millions:
//!
//! ```text
//! header: u64 | held: raw::Held, only if the database needs confirmation | state bytes
//! ```
//!
//! The header is the address of the database, with `TAG` in two of its three low bits. No other
//! handle's first word has both. While a call changes the stream the tag is off, so a callback that
//! passes the stream back in is refused. The third bit is `HAS_HELD`, so that a stream can be freed
//! after its database.

use super::memory::STREAM;
use super::{ALIGN, INVALID, Result, first_word, image};
use crate::abi::mfa_stream_t;
use libmfa::Image;
use libmfa::raw::{Held, StreamParts, try_save_stream};
use std::{ptr, slice};

const TAG: u64 = 0b101;
const HAS_HELD: u64 = 0b010;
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
                *stream.header |= HAS_HELD;
            }
            stream.state().write_bytes(0, image.state_size());
        }
        Ok(stream)
    }

    #[inline(always)]
    pub unsafe fn from_handle(handle: *const mfa_stream_t) -> Result<Self> {
        // SAFETY: a live handle with the tag is a stream's, and the caller keeps its database alive.
        unsafe {
            let address = idle_header(handle)? & !(TAG | HAS_HELD);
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

    /// Fails if there is no memory for a copy of what the stream holds.
    pub fn check_room_for_copy(self) -> Result {
        Ok(self.read(|_, held| held.try_clone().map(drop))?)
    }

    /// Takes on the state of `from`, which is another stream of the same database. After a failure
    /// it is as it was.
    pub fn copy_from(self, from: Self) -> Result {
        assert!(self.header != from.header && ptr::eq(self.image, from.image));
        from.read(|state, held| {
            self.change(|to| {
                *to.held = held.try_clone()?;
                to.state.copy_from_slice(state);
                Ok(())
            })
        })
    }

    pub fn save(self) -> Result<Vec<u8>> {
        Ok(self.read(|state, held| try_save_stream(self.image, state, held))?)
    }

    pub fn held_bytes(self) -> usize {
        self.read(|_, held| held.bytes())
    }
}

/// The header of a stream that no call is changing.
#[inline(always)]
unsafe fn idle_header(handle: *const mfa_stream_t) -> Result<u64> {
    const { assert!(Image::SIGNATURE & TAG != TAG) };
    // SAFETY: passed on from the caller.
    let header = unsafe { first_word(handle) }?;
    if header & TAG == TAG { Ok(header) } else { Err(INVALID) }
}

/// Frees a stream, and does not read its database. Unless this fails, neither the handle nor a
/// `StreamRef` of it may be used again.
#[inline(always)]
pub unsafe fn free(handle: *mut mfa_stream_t) -> Result {
    // SAFETY: a live handle with the tag is a block from `open`, which says if it has a `Held`.
    unsafe {
        if idle_header(handle)? & HAS_HELD != 0 {
            handle.byte_add(HEADER).cast::<Held>().drop_in_place();
        }
        STREAM.free(handle);
    }
    Ok(())
}
