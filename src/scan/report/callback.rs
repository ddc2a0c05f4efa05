//! Where matches go.
//!
//! It has the shape of a C callback, so that a C caller's function is called with nothing between.

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::ops::ControlFlow;

use crate::scan::Match;

/// Takes a match's id, `from`, `to` and flags, and a context. Any result but 0 stops the scan.
pub type Handler = unsafe extern "C" fn(u32, u64, u64, u32, *mut c_void) -> c_int;
/// The same, for a closure, which may panic.
type Unwinding = unsafe extern "C-unwind" fn(u32, u64, u64, u32, *mut c_void) -> c_int;

/// A function that hears of matches.
#[derive(Debug)]
pub struct Callback<'a> {
    function: Unwinding,
    context: *mut c_void,
    borrow: PhantomData<&'a mut ()>,
}

impl<'a> Callback<'a> {
    /// The flag that a [`Handler`] gets with a match that is [unconfirmed](Match::unconfirmed).
    pub const UNCONFIRMED: u32 = 1;

    /// Calls a closure.
    #[inline(always)]
    pub fn new<F: FnMut(Match) -> ControlFlow<()>>(closure: &'a mut F) -> Self {
        unsafe extern "C-unwind" fn call<F: FnMut(Match) -> ControlFlow<()>>(
            id: u32,
            from: u64,
            to: u64,
            flags: u32,
            closure: *mut c_void,
        ) -> c_int {
            // SAFETY: the context is the closure that the callback borrows.
            let closure = unsafe { &mut *closure.cast::<F>() };
            closure(Match { id, from, to, unconfirmed: flags != 0 }).is_break().into()
        }
        let context = std::ptr::from_mut(closure).cast();
        Self { function: call::<F>, context, borrow: PhantomData }
    }

    /// Calls a C function.
    ///
    /// # Safety
    /// `handler` may be called with `context` throughout `'a`.
    #[inline(always)]
    pub unsafe fn from_c(handler: Handler, context: *mut c_void) -> Self {
        // SAFETY: a function that cannot unwind may be called as one that can.
        let function = unsafe { std::mem::transmute::<Handler, Unwinding>(handler) };
        Self { function, context, borrow: PhantomData }
    }

    #[inline(always)]
    pub(in crate::scan) fn reborrow(&mut self) -> Callback<'_> {
        Callback { ..*self }
    }

    #[inline(always)]
    pub(in crate::scan) fn call(
        &mut self,
        Match { id, from, to, unconfirmed }: Match,
    ) -> ControlFlow<()> {
        let flags = Self::UNCONFIRMED * u32::from(unconfirmed);
        // SAFETY: both constructors pair the function with its context.
        match unsafe { (self.function)(id, from, to, flags, self.context) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}
