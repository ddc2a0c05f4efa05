//! The most heap that a piece of work needs, for a program that installs [`Counting`].
//!
//! Counting is off outside [`peak`], so that it does not slow what is being timed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// While counting: bytes held now and at most, from the start of the work.
    static HELD: Cell<Option<(isize, isize)>> = const { Cell::new(None) };
}

pub struct Counting;

fn note(change: isize) {
    HELD.set(HELD.get().map(|(now, most)| (now + change, most.max(now + change))));
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        note(layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note(size as isize - layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        note(-(layout.size() as isize));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Bytes at the peak of this thread's work.
pub fn peak<T>(work: impl FnOnce() -> T) -> usize {
    HELD.set(Some((0, 0)));
    drop(work());
    HELD.take().map_or(0, |(_, most)| most as usize)
}
