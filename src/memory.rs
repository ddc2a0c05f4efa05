//! Ways to take memory that fail with an error, where Rust's own would end the process: arrays that
//! can come from a C caller's allocator, boxes, and proofs that there is room.

use std::alloc::{self, Layout};
use std::ffi::c_void;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;

use crate::AllocError;

/// Shows that ordinary allocations of so many bytes in all would succeed now, by taking them and
/// giving them back. The pages are never touched, so it costs the same for any size.
pub fn prove_room(bytes: usize) -> Result<(), AllocError> {
    let mut room = Vec::<u8>::new();
    room.try_reserve_exact(bytes)?;
    // The optimiser may remove an allocation that nothing uses, and take it to have succeeded.
    std::hint::black_box(room.as_mut_ptr());
    Ok(())
}

/// `Box::new`, with an error where there is no memory.
pub fn try_box<T>(value: T) -> Result<Box<T>, AllocError> {
    const { assert!(size_of::<T>() != 0) };
    // SAFETY: the size is not zero, and a box owns a block of Rust's allocator with this layout.
    unsafe {
        let block = NonNull::new(alloc::alloc(Layout::new::<T>()).cast::<T>());
        let block = block.ok_or(AllocError::OutOfMemory)?;
        block.write(value);
        Ok(Box::from_raw(block.as_ptr()))
    }
}

/// A pair of functions that stand in for `malloc` and `free`.
#[derive(Clone, Copy, Debug)]
pub struct Allocator {
    alloc: unsafe extern "C" fn(usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
}

impl Allocator {
    /// Wraps the two functions.
    ///
    /// # Safety
    /// They behave as `malloc` and `free` do, on any thread, for as long as memory from them lives.
    pub unsafe fn new(
        alloc: unsafe extern "C" fn(usize) -> *mut c_void,
        free: unsafe extern "C" fn(*mut c_void),
    ) -> Self {
        Self { alloc, free }
    }
}

/// A fixed-length array of plain data, zeroed at first.
pub struct Buffer<T: Pod> {
    start: NonNull<T>,
    len: usize,
    /// The bytes of the allocation before `start`, where values need more alignment than it has.
    skipped: usize,
    /// `None` where Rust's allocator gave the memory.
    free: Option<unsafe extern "C" fn(*mut c_void)>,
}

// SAFETY: a buffer owns its plain data as a `Box` would, and `free` works on any thread.
unsafe impl<T: Pod> Send for Buffer<T> {}
// SAFETY: a shared buffer only gives shared access.
unsafe impl<T: Pod> Sync for Buffer<T> {}

impl<T: Pod> Buffer<T> {
    /// What is allocated for `len` values.
    fn layout(len: usize) -> Option<Layout> {
        let slack = align_of::<T>().saturating_sub(8);
        Layout::from_size_align(len.checked_mul(size_of::<T>())?.checked_add(slack)?, 8).ok()
    }

    pub fn new(len: usize, allocator: Option<Allocator>) -> Result<Self, AllocError> {
        if len == 0 {
            return Ok(Self::default());
        }
        let layout = Self::layout(len).ok_or(AllocError::OutOfMemory)?;
        let memory: *mut u8 = match allocator {
            // SAFETY: the size is not zero.
            None => unsafe { alloc::alloc_zeroed(layout) },
            // SAFETY: `alloc` behaves as `malloc` does.
            Some(hooks) => unsafe { (hooks.alloc)(layout.size()) }.cast(),
        };
        let memory = NonNull::new(memory).ok_or(AllocError::OutOfMemory)?;
        let is_aligned = memory.addr().get().is_multiple_of(8);
        let skipped =
            if is_aligned { memory.addr().get().wrapping_neg() % align_of::<T>() } else { 0 };
        // SAFETY: the layout has that much slack.
        let start = unsafe { memory.add(skipped) }.cast();
        let buffer = Self { start, len, skipped, free: allocator.map(|hooks| hooks.free) };
        if !is_aligned {
            return Err(AllocError::Misaligned);
        }
        if allocator.is_some() {
            // SAFETY: the memory is aligned and has room for `len` values.
            unsafe { start.write_bytes(0, len) };
        }
        Ok(buffer)
    }

    /// Makes room for `len` values. If it has to grow, the contents are lost.
    pub fn reserve(&mut self, len: usize, allocator: Option<Allocator>) -> Result<(), AllocError> {
        if len > self.len {
            *self = Self::new(len, allocator)?;
        }
        Ok(())
    }

    /// The size of its allocation.
    pub fn bytes(&self) -> usize {
        Self::layout(self.len).filter(|_| self.len > 0).map_or(0, |layout| layout.size())
    }
}

impl<T: Pod> Default for Buffer<T> {
    fn default() -> Self {
        Self { start: NonNull::dangling(), len: 0, skipped: 0, free: None }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the buffer owns `len` initialised values.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T: Pod> Drop for Buffer<T> {
    fn drop(&mut self) {
        let memory = self.start.as_ptr().cast::<u8>().wrapping_sub(self.skipped);
        match (self.free, Self::layout(self.len)) {
            // SAFETY: the memory came from the matching `alloc`.
            (Some(free), _) => unsafe { free(memory.cast()) },
            // SAFETY: the memory came from Rust's allocator, with this layout.
            (None, Some(layout)) if self.len > 0 => unsafe { alloc::dealloc(memory, layout) },
            _ => {}
        }
    }
}
