//! The four allocators that a caller can replace. What they hand out is aligned to 8 and not null.

use super::{ALIGN, Out, Result};
use crate::abi::{mfa_alloc_t, mfa_free_t};
use libmfa::{AllocError, raw};
use std::ffi::{c_char, c_void};
use std::mem::transmute;
use std::ptr::fn_addr_eq;
use std::sync::atomic::{AtomicPtr, Ordering};

type Alloc = unsafe extern "C" fn(usize) -> *mut c_void;
type Free = unsafe extern "C" fn(*mut c_void);

unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn free(block: *mut c_void);
}

pub static DATABASE: Hooks = Hooks::new();
pub static MISC: Hooks = Hooks::new();
pub static SCRATCH: Hooks = Hooks::new();
pub static STREAM: Hooks = Hooks::new();

/// An `Alloc` and a `Free`, held so that using one takes a plain load.
pub struct Hooks {
    alloc: AtomicPtr<()>,
    free: AtomicPtr<()>,
}

impl Hooks {
    const fn new() -> Self {
        Self { alloc: AtomicPtr::new(malloc as *mut ()), free: AtomicPtr::new(free as *mut ()) }
    }

    /// The two must behave as `malloc` and `free` do, which a null one stands for.
    pub unsafe fn set(&self, alloc_func: mfa_alloc_t, free_func: mfa_free_t) -> Result {
        self.alloc.store(alloc_func.unwrap_or(malloc) as *mut (), Ordering::Release);
        self.free.store(free_func.unwrap_or(free) as *mut (), Ordering::Release);
        Ok(())
    }

    #[inline(always)]
    fn alloc_func(&self) -> Alloc {
        // SAFETY: only an `Alloc` is ever stored there.
        unsafe { transmute::<*mut (), Alloc>(self.alloc.load(Ordering::Acquire)) }
    }

    #[inline(always)]
    fn free_func(&self) -> Free {
        // SAFETY: only a `Free` is ever stored there.
        unsafe { transmute::<*mut (), Free>(self.free.load(Ordering::Acquire)) }
    }

    /// The same hooks for the engine, if any are set. Without them it can have zeroed pages from
    /// the system, which cost nothing until a scan touches them.
    pub fn allocator(&self) -> Option<raw::Allocator> {
        let (alloc_func, free_func) = (self.alloc_func(), self.free_func());
        let unset = fn_addr_eq(alloc_func, malloc as Alloc) && fn_addr_eq(free_func, free as Free);
        // SAFETY: the caller of `set` vouched for them.
        (!unset).then(|| unsafe { raw::Allocator::new(alloc_func, free_func) })
    }

    /// `size` bytes, not initialised.
    #[inline(always)]
    pub fn alloc<T>(&self, size: usize) -> std::result::Result<*mut T, AllocError> {
        const { assert!(align_of::<T>() <= ALIGN) };
        // SAFETY: the caller of `set` vouched for the hook.
        let block = unsafe { self.alloc_func()(size) };
        if block.is_null() {
            return Err(AllocError::OutOfMemory);
        }
        if !block.addr().is_multiple_of(ALIGN) {
            // SAFETY: the block has just come from these hooks.
            unsafe { self.free(block) };
            return Err(AllocError::Misaligned);
        }
        Ok(block.cast())
    }

    /// `block` must be null, or come from these hooks and not be used again.
    #[inline(always)]
    pub unsafe fn free<T>(&self, block: *mut T) {
        if !block.is_null() {
            // SAFETY: passed on from the caller.
            unsafe { self.free_func()(block.cast()) }
        }
    }

    /// A new block that holds `value`.
    pub fn place<T>(&self, value: T) -> std::result::Result<*mut T, AllocError> {
        let block = self.alloc::<T>(size_of::<T>())?;
        // SAFETY: the block has the size and alignment of a `T`.
        unsafe { block.write(value) };
        Ok(block)
    }

    /// A new block that holds a copy of `bytes`.
    pub fn copy<T>(&self, bytes: &[u8]) -> std::result::Result<*mut T, AllocError> {
        let block = self.alloc::<u8>(bytes.len())?;
        // SAFETY: the block is new, and as long as the bytes.
        unsafe { block.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(block.cast())
    }
}

/// Gives the caller a copy of `saved` from the misc allocator, and its length.
pub unsafe fn hand_over(saved: &[u8], bytes: *mut *mut c_char, length: *mut usize) -> Result {
    // SAFETY: passed on from the caller.
    let (bytes, length) = unsafe { (Out::cleared(bytes)?, Out::new(length)?) };
    bytes.set(MISC.copy(saved)?);
    length.set(saved.len());
    Ok(())
}
