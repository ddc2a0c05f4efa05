//! What holds for the whole process: the version, the platform and the allocator hooks.

use crate::abi::*;
use crate::boundary::memory::{DATABASE, MISC, SCRATCH, STREAM};
use crate::boundary::{answer, guard};
use crate::flavor::VERSION;
use std::ffi::{c_char, c_ulonglong};

/// Gives the release, such as "0.1.0", as a static string.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_version"))]
pub extern "C" fn mfa_version() -> *const c_char {
    VERSION.as_ptr().cast()
}

/// Gives MFA_SUCCESS, since libmfa has a portable path for every CPU.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_valid_platform"))]
pub extern "C" fn mfa_valid_platform() -> mfa_error_t {
    MFA_SUCCESS
}

/// Describes this CPU.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_populate_platform"))]
pub unsafe extern "C" fn mfa_populate_platform(platform: *mut mfa_platform_info_t) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        // All zeroes is the generic family. The padding is cleared too, as clients use memcmp().
        answer(platform.cast(), [0u8; size_of::<mfa_platform_info_t>()])?;
        answer(&raw mut (*platform).cpu_features, cpu_features())
    })
}

fn cpu_features() -> c_ulonglong {
    #[cfg(target_arch = "x86_64")]
    return (u64::from(is_x86_feature_detected!("avx2")) * MFA_CPU_FEATURES_AVX2)
        | (u64::from(is_x86_feature_detected!("avx512bw")) * MFA_CPU_FEATURES_AVX512)
        | (u64::from(is_x86_feature_detected!("avx512vbmi")) * MFA_CPU_FEATURES_AVX512VBMI);
    #[cfg(not(target_arch = "x86_64"))]
    0
}

/// Sets all four allocators. NULL stands for malloc() or free().
///
/// An object is freed with the hook that is set at the time, so set hooks before anything is
/// allocated. A compile's working memory, a profile, and what a stream holds under its budget do
/// not come from the hooks.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_set_allocator"))]
pub unsafe extern "C" fn mfa_set_allocator(
    alloc_func: mfa_alloc_t,
    free_func: mfa_free_t,
) -> mfa_error_t {
    let all = [&DATABASE, &MISC, &SCRATCH, &STREAM];
    // SAFETY: the caller keeps the pointer rules.
    guard(|| all.iter().try_for_each(|hooks| unsafe { hooks.set(alloc_func, free_func) }))
}

/// Sets the allocator of databases. See mfa_set_allocator().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_set_database_allocator"))]
pub unsafe extern "C" fn mfa_set_database_allocator(
    alloc_func: mfa_alloc_t,
    free_func: mfa_free_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { DATABASE.set(alloc_func, free_func) })
}

/// Sets the allocator of compile errors, descriptions, saved bytes and match lists. See
/// mfa_set_allocator().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_set_misc_allocator"))]
pub unsafe extern "C" fn mfa_set_misc_allocator(
    alloc_func: mfa_alloc_t,
    free_func: mfa_free_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { MISC.set(alloc_func, free_func) })
}

/// Sets the allocator of scratch. See mfa_set_allocator().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_set_scratch_allocator"))]
pub unsafe extern "C" fn mfa_set_scratch_allocator(
    alloc_func: mfa_alloc_t,
    free_func: mfa_free_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { SCRATCH.set(alloc_func, free_func) })
}

/// Sets the allocator of streams. See mfa_set_allocator().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_set_stream_allocator"))]
pub unsafe extern "C" fn mfa_set_stream_allocator(
    alloc_func: mfa_alloc_t,
    free_func: mfa_free_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { STREAM.set(alloc_func, free_func) })
}
