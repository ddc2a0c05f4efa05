//! Saving, loading and describing databases. A database's saved form is its own bytes, and every
//! call that reads one goes through `open`, so they all agree on what it turns into.

use crate::abi::*;
use crate::boundary::memory::{DATABASE, MISC, hand_over};
use crate::boundary::{self, Failure, Out, Result, answer, copy_out, database_place, guard, image};
use crate::flavor::{REPORTS_UNCONFIRMED, VERSION};
use libmfa::raw::prove_room;
use libmfa::{Database, Image, LoadError, Mode};
use std::ffi::c_char;
use std::ops::Deref;
use std::ptr;

/// A saved database that has been checked.
enum Opened<'a> {
    InPlace(&'a Image),
    Copied(Database),
}

impl Deref for Opened<'_> {
    type Target = Image;

    fn deref(&self) -> &Image {
        match self {
            Self::InPlace(image) => image,
            Self::Copied(database) => database,
        }
    }
}

/// Checks saved bytes. Those of another engine revision are brought to this one, which gives the
/// same image each time, so a size found in one call holds for the next.
unsafe fn open<'a>(bytes: *const c_char, length: usize) -> Result<Opened<'a>> {
    // SAFETY: passed on from the caller.
    let saved = unsafe { boundary::bytes(bytes, length) }?;
    let opened = match Image::from_bytes(saved) {
        Err(LoadError::Misaligned | LoadError::OtherEngine) => {
            Opened::Copied(Database::from_bytes(saved)?)
        }
        in_place => Opened::InPlace(in_place?),
    };
    if opened.needs_confirmation() && !REPORTS_UNCONFIRMED {
        return Err(Failure(MFA_DB_PLATFORM_ERROR));
    }
    Ok(opened)
}

/// In Hyperscan's words, which clients parse. Clients also name cache files after it, so it
/// differs from Hyperscan's, and depends on nothing but the release and the mode.
fn describe(image: &Image, info: &Out<*mut c_char>) -> Result {
    let release = VERSION.split([' ', '\0']).next().unwrap_or_default();
    let mode = match image.mode() {
        Mode::Block => "BLOCK",
        Mode::Stream => "STREAM",
        Mode::Vectored => "VECTORED",
    };
    prove_room(256)?;
    info.set(MISC.copy(format!("Version: {release} Features: LIBMFA Mode: {mode}\0").as_bytes())?);
    Ok(())
}

/// Frees a database from a compile call or mfa_deserialize_database(). NULL is allowed. Its
/// streams can then only be closed, with no callback.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_free_database"))]
pub unsafe extern "C" fn mfa_free_database(db: *mut mfa_database_t) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        if !db.is_null() {
            image(db)?;
            DATABASE.free(db);
        }
        Ok(())
    })
}

/// Gives the bytes that a database takes.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_database_size"))]
pub unsafe extern "C" fn mfa_database_size(
    db: *const mfa_database_t,
    size: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { answer(size, image(db)?.as_bytes().len()) })
}

/// Describes a database, as in "Version: 0.1.0 Features: LIBMFA Mode: STREAM". `*info` comes from the misc
/// allocator, and is the caller's to free.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_database_info"))]
pub unsafe extern "C" fn mfa_database_info(
    db: *const mfa_database_t,
    info: *mut *mut c_char,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let info = Out::cleared(info)?;
        describe(image(db)?, &info)
    })
}

/// Saves a database. The same patterns give the same bytes, which load on any CPU and in later
/// releases. `*bytes` comes from the misc allocator, and is the caller's to free.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_serialize_database"))]
pub unsafe extern "C" fn mfa_serialize_database(
    db: *const mfa_database_t,
    bytes: *mut *mut c_char,
    length: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { hand_over(image(db)?.as_bytes(), bytes, length) })
}

/// Loads a saved database, from any address, into memory from the database allocator. One that
/// an earlier release saved is upgraded, so that its saved streams resume.
///
/// Damaged, truncated and foreign bytes give MFA_INVALID, and a newer format MFA_DB_VERSION_ERROR.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_deserialize_database"))]
pub unsafe extern "C" fn mfa_deserialize_database(
    bytes: *const c_char,
    length: usize,
    db: *mut *mut mfa_database_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let db = Out::cleared(db)?;
        db.set(DATABASE.copy(open(bytes, length)?.as_bytes())?);
        Ok(())
    })
}

/// Loads a saved database into the caller's memory at `db`, which starts at a multiple of 8 bytes
/// and has the size that mfa_serialized_database_size() gives. That may be more than `length`.
/// Do not pass the result to mfa_free_database().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_deserialize_database_at"))]
pub unsafe extern "C" fn mfa_deserialize_database_at(
    bytes: *const c_char,
    length: usize,
    db: *mut mfa_database_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let place = database_place(db)?;
        match open(bytes, length)? {
            // The place may overlap the saved bytes, so the copy uses the caller's own pointer.
            Opened::InPlace(_) => copy_out(ptr::slice_from_raw_parts(bytes.cast(), length), place),
            Opened::Copied(database) => copy_out(database.as_bytes(), place),
        }
    })
}

/// Gives the bytes that a saved database will take once this release has loaded it, or 0 on failure.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_serialized_database_size"))]
pub unsafe extern "C" fn mfa_serialized_database_size(
    bytes: *const c_char,
    length: usize,
    size: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        answer(size, 0)?;
        answer(size, open(bytes, length)?.as_bytes().len())
    })
}

/// Gives what mfa_database_info() will say of a saved database once it is loaded.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_serialized_database_info"))]
pub unsafe extern "C" fn mfa_serialized_database_info(
    bytes: *const c_char,
    length: usize,
    info: *mut *mut c_char,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let info = Out::cleared(info)?;
        let database = open(bytes, length)?;
        describe(&database, &info)
    })
}
