//! Questions about the library, a database or a stream. None of them changes or copies anything.

use crate::abi::*;
use crate::boundary::stream::StreamRef;
use crate::boundary::{self, Out, answer, database_handle, guard, image};
use libmfa::{Image, Mode, Simd};
use std::ffi::{CStr, c_char, c_uint, c_ulonglong};
use std::ptr;

/// Names the instruction set that scans use: "portable", "neon", "sse", "avx2" or "avx512". It is
/// the CPU's best, unless the environment variable MFA_SIMD names a lower one. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn mfa_simd_level() -> *const c_char {
    let names = [c"portable", c"neon", c"sse", c"avx2", c"avx512"];
    let is_chosen = |name: &&CStr| name.to_bytes() == Simd::detect().name().as_bytes();
    names.into_iter().find(is_chosen).unwrap_or_default().as_ptr()
}

/// Checks a saved database and uses it where it lies, in a read-only mapped file for example. The
/// bytes must stay as they are while `*db` is in use. Do not pass it to mfa_free_database().
///
/// Gives MFA_BAD_ALIGN unless `bytes` is a multiple of 8, and MFA_DB_VERSION_ERROR if another
/// revision of the engine saved it; mfa_deserialize_database() loads both.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_database_in_place(
    bytes: *const c_char,
    length: usize,
    db: *mut *const mfa_database_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let db = Out::new(db)?;
        db.set(ptr::null());
        db.set(database_handle(Image::from_bytes(boundary::bytes(bytes, length)?)?));
        Ok(())
    })
}

/// Gives the mode of a database: MFA_MODE_BLOCK, MFA_MODE_STREAM or MFA_MODE_VECTORED, and with
/// the first perhaps MFA_MODE_FIND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_database_mode(
    db: *const mfa_database_t,
    mode: *mut c_uint,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let image = image(db)?;
        let bits = match image.mode() {
            Mode::Block if image.can_find() => MFA_MODE_BLOCK | MFA_MODE_FIND,
            Mode::Block => MFA_MODE_BLOCK,
            Mode::Stream => MFA_MODE_STREAM,
            Mode::Vectored => MFA_MODE_VECTORED,
        };
        answer(mode, bits)
    })
}

/// Gives the budget that a database was compiled with: see mfa_compile_options_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_database_budget(
    db: *const mfa_database_t,
    memory: *mut c_ulonglong,
    steps: *mut c_uint,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let budget = image(db)?.budget();
        answer(memory, budget.memory)?;
        answer(steps, budget.steps_per_byte)
    })
}

/// Gives the bytes that a stream holds now beyond mfa_stream_size(). Only back-references and
/// lookaround hold any, and never more than the budget.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_stream_held_size(
    stream: *const mfa_stream_t,
    size: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { answer(size, StreamRef::from_handle(stream)?.held_bytes()) })
}
