//! For bindings, to which a callback is dear: a ready-made one that gathers matches into an array.
//! A list either holds every match it was given, or says in `error` why it does not.

use crate::abi::*;
use crate::boundary::memory::MISC;
use crate::boundary::{Failure, INVALID, Result, guard};
use std::ffi::{c_int, c_uint, c_ulonglong, c_void};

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

#[cold]
unsafe fn grow(list: &mut mfa_match_list_t) -> Result {
    let capacity = list.capacity.saturating_mul(2).max(FIRST_CAPACITY);
    let size = capacity.checked_mul(size_of::<mfa_match_t>()).ok_or(Failure(MFA_NOMEM))?;
    let larger = MISC.alloc::<mfa_match_t>(size)?;
    // SAFETY: the old array came from here and holds `count` matches, or is null and holds none.
    unsafe {
        if list.count > 0 {
            larger.copy_from_nonoverlapping(list.matches, list.count);
        }
        MISC.free(list.matches);
    }
    (list.matches, list.capacity) = (larger, capacity);
    Ok(())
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
    // SAFETY: the caller keeps the pointer rules, and there is room once the list has grown.
    guard(|| unsafe {
        let list = context.cast::<mfa_match_list_t>().as_mut().ok_or(INVALID)?;
        if list.count == list.capacity {
            grow(list).inspect_err(|failure| list.error = failure.0)?;
        }
        list.matches.add(list.count).write(mfa_match { id, flags, from, to });
        list.count += 1;
        match list.on_batch {
            Some(take) if list.count == list.batch && take(context) != 0 => {
                Err(Failure(MFA_SCAN_TERMINATED))
            }
            _ => Ok(()),
        }
    })
}

/// Frees a description, saved bytes or the array of a match list, with the misc allocator. NULL is
/// allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_free_misc(block: *mut c_void) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe { MISC.free(block) };
    MFA_SUCCESS
}
