//! Scratch, and the scans that need no stream. Every argument is checked before the first match.

use crate::abi::*;
use crate::boundary::scratch::{ScratchCell, claim};
use crate::boundary::{Out, answer, array, callback, guard, image, image_for, input, intact_image};
use crate::flavor::{CHECKS_EVERY_DATABASE, Length};
use libmfa::Mode;
use std::ffi::{c_char, c_uint, c_void};

/// Makes `*scratch` serve `db` as well as the databases it served before. Set `*scratch` to NULL
/// for a new one. It costs little when the scratch is large enough, and on failure the scratch is
/// as it was. For a new scratch, a database that has been damaged in memory gives MFA_INVALID.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_alloc_scratch"))]
pub unsafe extern "C" fn mfa_alloc_scratch(
    db: *const mfa_database_t,
    scratch: *mut *mut mfa_scratch_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (out, given) = (Out::new(scratch)?, scratch.read_unaligned());
        let image =
            if given.is_null() || CHECKS_EVERY_DATABASE { intact_image(db) } else { image(db) }?;
        if !given.is_null() {
            return ScratchCell::from_handle(given)?.grow(image);
        }
        out.set(ScratchCell::allocate(image)?);
        Ok(())
    })
}

/// Makes a new scratch that serves the same databases as `src`. Many threads may clone one scratch
/// at once, even while it is in use.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_clone_scratch"))]
pub unsafe extern "C" fn mfa_clone_scratch(
    src: *const mfa_scratch_t,
    dest: *mut *mut mfa_scratch_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let dest = Out::cleared(dest)?;
        dest.set(ScratchCell::from_handle(src)?.duplicate()?);
        Ok(())
    })
}

/// Gives the bytes that a scratch takes.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_scratch_size"))]
pub unsafe extern "C" fn mfa_scratch_size(
    scratch: *const mfa_scratch_t,
    size: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { answer(size, ScratchCell::from_handle(scratch)?.size()) })
}

/// Frees a scratch. NULL is allowed.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_free_scratch"))]
pub unsafe extern "C" fn mfa_free_scratch(scratch: *mut mfa_scratch_t) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| if scratch.is_null() { Ok(()) } else { unsafe { ScratchCell::free(scratch) } })
}

/// Scans one buffer with a database of MFA_MODE_BLOCK, calling `on_event` with `context` for each
/// match. `on_event` may be NULL; `data` may not, even when `length` is 0. `flags` is unused here
/// and in every scan and stream call: pass 0.
///
/// Gives MFA_SCAN_TERMINATED if the callback stopped the scan.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_scan"))]
pub unsafe extern "C" fn mfa_scan(
    db: *const mfa_database_t,
    data: *const c_char,
    length: Length,
    flags: c_uint,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    let _ = flags;
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (data, scratch) = (input(data, length)?, ScratchCell::from_handle(scratch)?);
        let image = image_for(db, Mode::Block)?;
        Ok(image.scan_raw(data, &mut *scratch.claim()?, callback(on_event, context))?)
    })
}

/// Scans `count` buffers as if they were joined, with a database of MFA_MODE_VECTORED. Otherwise as
/// mfa_scan().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_scan_vector"))]
pub unsafe extern "C" fn mfa_scan_vector(
    db: *const mfa_database_t,
    data: *const *const c_char,
    length: *const Length,
    count: c_uint,
    flags: c_uint,
    scratch: *mut mfa_scratch_t,
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> mfa_error_t {
    let _ = flags;
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (starts, lengths) = (array(data, count as usize)?, array(length, count as usize)?);
        let parts = || starts.iter().zip(lengths).map(|(&start, &length)| input(start, length));
        parts().try_for_each(|part| part.map(drop))?;
        let (mut scratch, image) = (claim(scratch)?, image_for(db, Mode::Vectored)?);
        Ok(image.scan_vectored_raw(parts().flatten(), &mut scratch, callback(on_event, context))?)
    })
}
