//! Profiles of traffic. A handle is a boxed `Cell`, whose magic number tells it from other handles.

use crate::abi::*;
use crate::boundary::memory::hand_over;
use crate::boundary::{self, Out, Result, guard, with_magic};
use libmfa::Profile;
use libmfa::raw::prove_room;
use std::ffi::c_char;

pub struct mfa_profile(());
/// What a sample of traffic looks like, for a compile to tune for.
pub type mfa_profile_t = mfa_profile;

const MAGIC: u64 = u64::from_le_bytes(*b"\0profile");
/// More than a profile or its saved form takes, whatever it has seen.
const ROOM: usize = 512 << 10;

#[repr(C, align(8))]
struct Cell {
    magic: u64,
    profile: Profile,
}

fn into_handle(profile: Profile) -> *mut mfa_profile_t {
    Box::into_raw(Box::new(Cell { magic: MAGIC, profile })).cast()
}

pub unsafe fn from_handle(handle: *const mfa_profile_t) -> Result<*mut Profile> {
    // SAFETY: the caller passes a live handle, and no other kind starts with this number.
    unsafe { Ok(&raw mut (*with_magic::<_, Cell>(handle, MAGIC)?).profile) }
}

/// Makes a profile that has seen no traffic, for mfa_free_profile().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_alloc_profile(profile: *mut *mut mfa_profile_t) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let profile = Out::cleared(profile)?;
        prove_room(ROOM)?;
        profile.set(into_handle(Profile::new()));
        Ok(())
    })
}

/// Adds a sample of traffic to a profile, which no other thread may be using.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_train_profile(
    profile: *mut mfa_profile_t,
    data: *const c_char,
    length: usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        (*from_handle(profile)?).train(boundary::bytes(data, length)?);
        Ok(())
    })
}

/// Saves a profile. `*bytes` comes from the misc allocator, and is the caller's to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_serialize_profile(
    profile: *const mfa_profile_t,
    bytes: *mut *mut c_char,
    length: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        prove_room(ROOM)?;
        hand_over(&(*from_handle(profile)?).to_bytes(), bytes, length)
    })
}

/// Loads a saved profile, for mfa_free_profile(). Damaged and foreign bytes give MFA_INVALID.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_deserialize_profile(
    bytes: *const c_char,
    length: usize,
    profile: *mut *mut mfa_profile_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let profile = Out::cleared(profile)?;
        prove_room(ROOM)?;
        profile.set(into_handle(Profile::from_bytes(boundary::bytes(bytes, length)?)?));
        Ok(())
    })
}

/// Frees a profile. NULL is allowed. Databases that were compiled with it do not need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_free_profile(profile: *mut mfa_profile_t) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        if !profile.is_null() {
            drop(Box::from_raw(with_magic::<_, Cell>(profile, MAGIC)?));
        }
        Ok(())
    })
}
