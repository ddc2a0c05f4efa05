//! For bindings, to which a callback is dear: a ready-made one that gathers matches into an array.
//! A list either holds every match it was given, or says in `error` why it does not.

use crate::abi::*;
use crate::boundary::memory::MISC;
use crate::boundary::scratch::claim;
use crate::boundary::{Failure, INVALID, Result, bytes, callback, guard, image};
use std::ffi::{c_char, c_int, c_uint, c_ulonglong, c_void};
use std::ptr::NonNull;

const FIRST_CAPACITY: usize = 64;

/// The arguments of one call of a mfa_match_event_handler.
#[repr(C)]
pub struct mfa_match {
    pub id: c_uint,
    pub flags: c_uint,
    pub from: c_ulonglong,
    pub to: c_ulonglong,
}
pub type mfa_match_t = mfa_match;

/// What mfa_collect_match() fills. Start with all zeroes, set `count` to 0 to use it again, and
/// pass `matches` to mfa_free_misc() when done.
#[repr(C)]
pub struct mfa_match_list {
    /// The matches, in the order reported.
    pub matches: *mut mfa_match_t,
    /// How many there are.
    pub count: usize,
    /// How many there is room for.
    pub capacity: usize,
    /// MFA_SUCCESS, or why the list could not grow and so stopped the scan.
    pub error: mfa_error_t,
    /// If not 0, `on_batch` is called whenever `count` reaches this, which bounds the list.
    pub batch: usize,
    /// Is given the list, takes its matches and sets `count` to 0. It may change `batch`. Any result
    /// but 0 stops the scan. What is left when the scan returns is the caller's to take.
    pub on_batch: Option<unsafe extern "C" fn(list: *mut c_void) -> c_int>,
}
pub type mfa_match_list_t = mfa_match_list;

/// The capacity that a full list grows to.
pub(super) fn larger(capacity: usize) -> usize {
    capacity.saturating_mul(2).max(FIRST_CAPACITY)
}

/// Moves `count` elements to a new array with room for `capacity`, or leaves them where they are.
/// `array` must come from the misc allocator, or be null and hold none.
#[cold]
pub(super) unsafe fn grow<T>(array: &mut *mut T, count: usize, capacity: usize) -> Result {
    let size = capacity.checked_mul(size_of::<T>()).ok_or(Failure(MFA_NOMEM))?;
    let larger = MISC.alloc::<T>(size)?;
    // SAFETY: the caller vouches for the old array, and the new one is no shorter.
    unsafe {
        if count > 0 {
            larger.copy_from_nonoverlapping(*array, count);
        }
        MISC.free(*array);
    }
    *array = larger;
    Ok(())
}

impl mfa_match_list {
    /// The list must be as the library left it, but for a lower `count`.
    #[inline(always)]
    unsafe fn push(&mut self, found: mfa_match) -> Result {
        // SAFETY: the array is the library's, and there is room once it has grown.
        unsafe {
            if self.count == self.capacity {
                let capacity = larger(self.capacity);
                grow(&mut self.matches, self.count, capacity)
                    .inspect_err(|failure| self.error = failure.0)?;
                self.capacity = capacity;
            }
            self.matches.add(self.count).write(found);
        }
        self.count += 1;
        Ok(())
    }
}

/// A mfa_match_event_handler that appends each match to the mfa_match_list_t that is its `context`,
/// growing it with the misc allocator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_collect_match(
    id: c_uint,
    from: c_ulonglong,
    to: c_ulonglong,
    flags: c_uint,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let list = context.cast::<mfa_match_list_t>().as_mut().ok_or(INVALID)?;
        list.push(mfa_match { id, flags, from, to })?;
        match list.on_batch {
            Some(take) if list.count == list.batch && take(context) != 0 => {
                Err(Failure(MFA_SCAN_TERMINATED))
            }
            _ => Ok(()),
        }
    })
}

/// As mfa_scan() with mfa_collect_match() and `list`, but takes a database of any mode. So one call
/// scans a whole buffer, where a stream would need two.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_scan_to_list(
    db: *const mfa_database_t,
    data: *const c_char,
    length: usize,
    scratch: *mut mfa_scratch_t,
    list: *mut mfa_match_list_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let list = NonNull::new(list).ok_or(INVALID)?;
        let collect = callback(Some(mfa_collect_match), list.as_ptr().cast());
        Ok(image(db)?.scan_raw(bytes(data, length)?, &mut *claim(scratch)?, collect)?)
    })
}

/// Frees a description, saved bytes or an array of a list, with the misc allocator. NULL is
/// allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_free_misc(block: *mut c_void) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe { MISC.free(block) };
    MFA_SUCCESS
}
