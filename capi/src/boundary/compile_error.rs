//! How a refusal reaches C. A caller who is told MFA_COMPILER_ERROR always gets an error to read:
//! one block from the misc allocator, or a static one where even that cannot be had.

use super::memory::MISC;
use super::{Failure, Out, copy_out, first_word, guard};
use crate::abi::*;
use libmfa::raw::prove_room;
use libmfa::{CompileError, ErrorCode};
use std::ffi::{c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

struct Shared(mfa_compile_error_t);
// SAFETY: neither the error nor its message is ever written to.
unsafe impl Sync for Shared {}

/// An error's first word is its message's address, which must not look like a stream's tag.
#[repr(align(8))]
struct Message([u8; 14]);

static OUT_OF_MEMORY: Message = Message(*b"out of memory\0");

/// Enough for any message about the arguments.
const MESSAGE_ROOM: usize = 2048;

static NO_MEMORY: Shared = Shared(mfa_compile_error {
    message: OUT_OF_MEMORY.0.as_ptr().cast_mut().cast(),
    expression: -1,
    code: MFA_COMPILE_OUT_OF_MEMORY,
    offset: 0,
});

fn no_memory() -> *mut mfa_compile_error_t {
    (&raw const NO_MEMORY.0).cast_mut()
}

pub fn invalid_argument(message: impl Into<String>) -> CompileError {
    CompileError::new(ErrorCode::InvalidArgument, 0, message)
}

/// For `map_err`: names the argument that a pointer check turned down.
pub fn null(argument: &str) -> impl Fn(Failure) -> CompileError {
    move |_| invalid_argument(format!("{argument} is NULL or invalid"))
}

/// The body of an exported function that compiles. Sets `*error`, to null on success.
pub unsafe fn guard_compile(
    error: *mut *mut mfa_compile_error_t,
    body: impl FnOnce() -> Result<(), CompileError>,
) -> mfa_error_t {
    guard(|| {
        // SAFETY: passed on from the caller.
        let error = unsafe { Out::cleared(error) }.map_err(|_| Failure(MFA_COMPILER_ERROR))?;
        let body = || prove_room(MESSAGE_ROOM).map_err(CompileError::from).and_then(|()| body());
        // Callers read the message after any failure, so a panic must leave one too.
        let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|_| {
            Err(CompileError::new(ErrorCode::Unsupported, 0, "internal fault in libmfa's compiler"))
        });
        outcome.map_err(|refusal| {
            error.set(export(&refusal).unwrap_or_else(|_| no_memory()));
            Failure(MFA_COMPILER_ERROR)
        })
    })
}

fn export(refusal: &CompileError) -> super::Result<*mut mfa_compile_error_t> {
    let text = refusal.message.as_bytes();
    if text.is_empty() {
        return Ok(no_memory());
    }
    let size = size_of::<mfa_compile_error_t>() + text.len() + 1;
    let error = MISC.alloc::<mfa_compile_error_t>(size)?;
    let expression = refusal.pattern.and_then(|index| c_int::try_from(index).ok()).unwrap_or(-1);
    let (code, offset) = (refusal.code as c_int, refusal.offset);
    // SAFETY: the block has room for the struct, and for the text and its NUL after it.
    unsafe {
        let message = error.add(1).cast::<c_char>();
        copy_out(text, message)?;
        message.add(text.len()).write(0);
        error.write(mfa_compile_error { message, expression, code, offset });
    }
    Ok(error)
}

/// `error` must be null, or come from `guard_compile` and not be used again.
pub unsafe fn free(error: *mut mfa_compile_error_t) -> super::Result {
    if error.is_null() || error == no_memory() {
        return Ok(());
    }
    // SAFETY: any handle has a first word, and only an error's points just past the struct.
    unsafe {
        first_word(error)?;
        if (*error).message != error.wrapping_add(1).cast() {
            return Err(super::INVALID);
        }
        MISC.free(error);
    }
    Ok(())
}
