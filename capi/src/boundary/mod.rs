//! Where C's pointers become Rust's references, and Rust's failures become codes.
//!
//! Nothing outside this folder checks or casts a pointer. A handle's first 8 bytes tell its kind:
//! a magic number for a database, scratch or profile, and a tagged address for a stream. Each
//! `unsafe fn` here asks its caller for the crate's pointer rules, and for no more unless it says so.

pub mod compile_error;
pub mod memory;
pub mod scratch;
pub mod stream;

use crate::abi::*;
use crate::flavor::Length;
use libmfa::raw::Callback;
use libmfa::{AllocError, Image, LoadError, Mode, ScanError};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};
use std::slice;

/// An error code other than success.
#[derive(Clone, Copy)]
pub struct Failure(pub mfa_error_t);

pub type Result<T = ()> = std::result::Result<T, Failure>;

pub(crate) const INVALID: Failure = Failure(MFA_INVALID);

/// What every handle, and so every allocation, is aligned to.
const ALIGN: usize = 8;

impl From<ScanError> for Failure {
    fn from(error: ScanError) -> Self {
        Self(match error {
            ScanError::Stopped => MFA_SCAN_TERMINATED,
            ScanError::WrongMode | ScanError::CannotFind => MFA_DB_MODE_ERROR,
            ScanError::OutOfMemory => MFA_NOMEM,
            _ => MFA_INVALID,
        })
    }
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Self {
        Self(match error {
            LoadError::Newer | LoadError::OtherEngine => MFA_DB_VERSION_ERROR,
            LoadError::Misaligned => MFA_BAD_ALIGN,
            LoadError::OutOfMemory => MFA_NOMEM,
            _ => MFA_INVALID,
        })
    }
}

impl From<AllocError> for Failure {
    fn from(error: AllocError) -> Self {
        Self(match error {
            AllocError::OutOfMemory => MFA_NOMEM,
            AllocError::Misaligned => MFA_BAD_ALLOC,
        })
    }
}

/// The body of an exported function: no panic gets past it.
#[inline(always)]
pub fn guard(body: impl FnOnce() -> Result) -> mfa_error_t {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => MFA_SUCCESS,
        Ok(Err(Failure(code))) => code,
        Err(_) => MFA_UNKNOWN_ERROR,
    }
}

/// Where the caller wants a result. It may hold anything until it is set.
pub struct Out<T>(NonNull<T>);

impl<T> Out<T> {
    pub unsafe fn new(place: *mut T) -> Result<Self> {
        NonNull::new(place).map(Self).ok_or(INVALID)
    }

    pub fn set(&self, value: T) {
        // SAFETY: the caller of `new` vouched for the place.
        unsafe { self.0.write_unaligned(value) };
    }
}

impl<T> Out<*mut T> {
    /// A place for a new object, which is left null if the call fails.
    pub unsafe fn cleared(place: *mut *mut T) -> Result<Self> {
        // SAFETY: passed on from the caller.
        let out = unsafe { Self::new(place) }?;
        out.set(ptr::null_mut());
        Ok(out)
    }
}

/// Gives the caller a result that needs no freeing.
pub unsafe fn answer<T>(place: *mut T, value: T) -> Result {
    // SAFETY: passed on from the caller.
    unsafe { Out::new(place) }.map(|out| out.set(value))
}

/// The first 8 bytes of a handle of any kind.
#[inline(always)]
unsafe fn first_word<T>(handle: *const T) -> Result<u64> {
    let word = handle.cast::<u64>();
    if word.is_null() || !word.addr().is_multiple_of(ALIGN) {
        return Err(INVALID);
    }
    // SAFETY: the caller passes a live handle, and each kind starts with an initialised word.
    Ok(unsafe { word.read() })
}

/// The `#[repr(C)]` struct `T` behind a handle. Only a `T` may start with `magic`.
#[inline(always)]
pub unsafe fn with_magic<H, T>(handle: *const H, magic: u64) -> Result<*mut T> {
    // SAFETY: passed on from the caller.
    if unsafe { first_word(handle) }? == magic {
        Ok(handle.cast_mut().cast())
    } else {
        Err(INVALID)
    }
}

/// A database handle is the address of its image.
#[inline(always)]
pub unsafe fn image<'a>(db: *const mfa_database_t) -> Result<&'a Image> {
    // SAFETY: the signature only tells a database from the other kinds of handle. That the bytes
    // behind it were compiled or loaded, and have not changed since, is the caller's promise.
    unsafe { first_word(db).and_then(|_| Image::from_ptr(db.cast()).ok_or(INVALID)) }
}

/// The same for a database that may have been damaged since. It reads the whole of it.
pub unsafe fn intact_image<'a>(db: *const mfa_database_t) -> Result<&'a Image> {
    // SAFETY: the caller passes a live handle, and one with the signature has a whole preamble.
    // No reference to the rest is made until its size and checksum have been found to agree.
    unsafe {
        let is_intact = first_word(db)? == Image::SIGNATURE && Image::is_intact(db.cast());
        if is_intact { image(db) } else { Err(INVALID) }
    }
}

/// The image of a database that was compiled for `mode`.
#[inline(always)]
pub unsafe fn image_for<'a>(db: *const mfa_database_t, mode: Mode) -> Result<&'a Image> {
    // SAFETY: passed on from the caller.
    let image = unsafe { image(db) }?;
    if image.mode() == mode { Ok(image) } else { Err(Failure(MFA_DB_MODE_ERROR)) }
}

/// The handle of an image that stays where it is.
pub fn database_handle(image: &Image) -> *const mfa_database_t {
    image.as_bytes().as_ptr().cast()
}

/// Memory of the caller's in which a database is to be put.
pub fn database_place(db: *mut mfa_database_t) -> Result<*mut c_char> {
    match db.addr() {
        0 => Err(INVALID),
        address if address.is_multiple_of(ALIGN) => Ok(db.cast()),
        _ => Err(Failure(MFA_BAD_ALIGN)),
    }
}

/// An array, which may not be null even when it is empty.
#[inline(always)]
pub unsafe fn array<'a, T>(start: *const T, count: usize) -> Result<&'a [T]> {
    if start.is_null() || !start.is_aligned() || count > isize::MAX as usize / size_of::<T>() {
        return Err(INVALID);
    }
    // SAFETY: checked above, or vouched for by the caller.
    Ok(unsafe { slice::from_raw_parts(start, count) })
}

#[inline(always)]
pub unsafe fn bytes<'a>(start: *const c_char, length: usize) -> Result<&'a [u8]> {
    // SAFETY: passed on from the caller.
    unsafe { array(start.cast(), length) }
}

/// Input to scan.
#[inline(always)]
#[allow(clippy::unnecessary_cast, reason = "the stand-in's lengths are narrower")]
pub unsafe fn input<'a>(start: *const c_char, length: Length) -> Result<&'a [u8]> {
    // SAFETY: passed on from the caller.
    unsafe { bytes(start, length as usize) }
}

/// The bytes before a NUL.
pub unsafe fn string<'a>(start: *const c_char) -> Result<&'a [u8]> {
    // SAFETY: the caller vouches for a string that is not null.
    if start.is_null() { Err(INVALID) } else { Ok(unsafe { CStr::from_ptr(start) }.to_bytes()) }
}

/// Copies `bytes` to `place`, which is null or has room for them. The two may overlap, so `bytes` is
/// a pointer: a reference would promise that they do not change during the call.
pub unsafe fn copy_out(bytes: *const [u8], place: *mut c_char) -> Result {
    let place = NonNull::new(place).ok_or(INVALID)?;
    // SAFETY: the caller vouches for the bytes and the room, and holds no reference to either.
    unsafe { ptr::copy(bytes.cast::<u8>(), place.as_ptr().cast(), bytes.len()) };
    Ok(())
}

/// The caller's function, which may be null.
#[inline(always)]
pub unsafe fn callback<'a>(
    on_event: mfa_match_event_handler,
    context: *mut c_void,
) -> Callback<'a> {
    const { assert!(Callback::UNCONFIRMED == MFA_MATCH_UNCONFIRMED) };
    extern "C" fn ignore(_: u32, _: u64, _: u64, _: u32, _: *mut c_void) -> c_int {
        0
    }
    // SAFETY: the caller vouched for the function and its context.
    unsafe { Callback::from_c(on_event.unwrap_or(ignore), context) }
}
