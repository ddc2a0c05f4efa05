//! A scratch handle. Whoever sets `busy` has the scratch alone until they clear it.
//!
//! Setting it is an atomic swap, the only one on the scan path: with a load and a store, two threads
//! could both get in, and sharing a scratch must be an error rather than corruption.

use super::memory::SCRATCH;
use super::{Failure, Result, with_magic};
use crate::abi::{MFA_SCRATCH_IN_USE, mfa_scratch_t};
use libmfa::raw::{SharedRoom, prove_room};
use libmfa::{Image, Scratch};
use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

const MAGIC: u64 = u64::from_le_bytes(*b"\0scratch");
const IN_USE: Failure = Failure(MFA_SCRATCH_IN_USE);

#[repr(C)]
pub struct ScratchCell {
    magic: u64,
    busy: AtomicBool,
    /// The scratch's room and size, kept where they can be read during a scan.
    room: SharedRoom,
    size: AtomicUsize,
    scratch: UnsafeCell<Scratch>,
}

impl ScratchCell {
    fn create(scratch: Scratch) -> Result<*mut mfa_scratch_t> {
        let (busy, room, size) =
            (false.into(), SharedRoom::new(scratch.room()), scratch.size().into());
        Ok(SCRATCH.place(Self { magic: MAGIC, busy, room, size, scratch: scratch.into() })?.cast())
    }

    pub fn allocate(image: &Image) -> Result<*mut mfa_scratch_t> {
        // The process's first scratch reads the environment, for its instruction set.
        prove_room(256)?;
        let mut scratch = Scratch::default();
        scratch.try_grow(image, SCRATCH.allocator())?;
        Self::create(scratch)
    }

    #[inline(always)]
    pub unsafe fn from_handle<'a>(handle: *const mfa_scratch_t) -> Result<&'a Self> {
        // SAFETY: the caller passes a live handle, and no other kind starts with this number.
        unsafe { Ok(&*with_magic(handle, MAGIC)?) }
    }

    /// The handle must not be used again, unless this fails.
    pub unsafe fn free(handle: *mut mfa_scratch_t) -> Result {
        // SAFETY: the claim, never given back, shows that no scan is using the cell.
        unsafe {
            std::mem::forget(Self::from_handle(handle)?.claim()?);
            handle.cast::<Self>().drop_in_place();
            SCRATCH.free(handle);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn claim(&self) -> Result<Claim<'_>> {
        if self.busy.swap(true, Ordering::Acquire) { Err(IN_USE) } else { Ok(Claim(self)) }
    }

    pub fn grow(&self, image: &Image) -> Result {
        let mut scratch = self.claim()?;
        let before = scratch.room();
        let grown = scratch.try_grow(image, SCRATCH.allocator());
        // A failure may come after some parts have grown.
        if grown.is_err() || scratch.room() != before {
            self.room.set(scratch.room());
            self.size.store(scratch.size(), Ordering::Relaxed);
        }
        Ok(grown?)
    }

    /// Takes no claim: clients clone one prototype from many threads, and while it scans.
    pub fn duplicate(&self) -> Result<*mut mfa_scratch_t> {
        Self::create(Scratch::with_room(self.room.get(), SCRATCH.allocator())?)
    }

    pub fn size(&self) -> usize {
        size_of::<Self>() + self.size.load(Ordering::Relaxed)
    }
}

/// Sole use of a scratch.
pub struct Claim<'a>(&'a ScratchCell);

impl Deref for Claim<'_> {
    type Target = Scratch;
    #[inline(always)]
    fn deref(&self) -> &Scratch {
        // SAFETY: there is one claim at a time.
        unsafe { &*self.0.scratch.get() }
    }
}

impl DerefMut for Claim<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Scratch {
        // SAFETY: there is one claim at a time.
        unsafe { &mut *self.0.scratch.get() }
    }
}

impl Drop for Claim<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.busy.store(false, Ordering::Release);
    }
}

/// Checks a handle and takes sole use of its scratch.
#[inline(always)]
pub unsafe fn claim<'a>(handle: *mut mfa_scratch_t) -> Result<Claim<'a>> {
    // SAFETY: passed on from the caller.
    unsafe { ScratchCell::from_handle(handle) }?.claim()
}
