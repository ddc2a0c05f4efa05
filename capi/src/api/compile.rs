//! Compiling and inspecting patterns. Every form is a way of filling in `Columns`.

use super::request::{Columns, compiler, deliver, qualify};
use crate::abi::*;
use crate::boundary::compile_error::{self, guard_compile, invalid_argument, null};
use crate::boundary::memory::MISC;
use crate::boundary::{Out, guard, string};
use crate::flavor::DESCRIBES_COMBINATIONS;
use libmfa::{CompileError, Pattern};
use std::ffi::{c_char, c_uint};
use std::ptr;

/// A list of one expression. A null one makes a null list, so that no index is blamed.
fn list_of(expression: &*const c_char) -> *const *const c_char {
    if expression.is_null() { ptr::null() } else { expression }
}

/// Compiles one expression, whose id is 0. See mfa_compile_ext_multi().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_compile"))]
pub unsafe extern "C" fn mfa_compile(
    expression: *const c_char,
    flags: c_uint,
    mode: c_uint,
    platform: *const mfa_platform_info_t,
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe {
        mfa_compile_multi(list_of(&expression), &flags, ptr::null(), 1, mode, platform, db, error)
    }
}

/// Compiles several expressions into one database. See mfa_compile_ext_multi().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_compile_multi"))]
pub unsafe extern "C" fn mfa_compile_multi(
    expressions: *const *const c_char,
    flags: *const c_uint,
    ids: *const c_uint,
    elements: c_uint,
    mode: c_uint,
    platform: *const mfa_platform_info_t,
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe {
        mfa_compile_ext_multi(
            expressions,
            flags,
            ids,
            ptr::null(),
            elements,
            mode,
            platform,
            db,
            error,
        )
    }
}

/// Compiles `elements` NUL-terminated expressions into one database.
///
/// `flags` holds MFA_FLAG_ bits, `ids` what each match will report, and `ext` further conditions.
/// Each of the three may be NULL for all zeroes, as may an entry of `ext`, and `platform`. `mode` is
/// one of MFA_MODE_BLOCK, MFA_MODE_STREAM and MFA_MODE_VECTORED.
///
/// On success `*db` is for mfa_free_database() and `*error` is NULL. On MFA_COMPILER_ERROR `*db` is
/// NULL and `*error` is for mfa_free_compile_error().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_compile_ext_multi"))]
pub unsafe extern "C" fn mfa_compile_ext_multi(
    expressions: *const *const c_char,
    flags: *const c_uint,
    ids: *const c_uint,
    ext: *const *const mfa_expr_ext_t,
    elements: c_uint,
    mode: c_uint,
    platform: *const mfa_platform_info_t,
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    let columns = Columns { expressions, flags, ids, ext, lengths: None, count: elements };
    // SAFETY: the caller keeps the pointer rules.
    unsafe { deliver(db, error, || columns.compile(mode, platform)) }
}

/// Compiles one literal, whose id is 0. See mfa_compile_lit_multi().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_compile_lit"))]
pub unsafe extern "C" fn mfa_compile_lit(
    expression: *const c_char,
    flags: c_uint,
    len: usize,
    mode: c_uint,
    platform: *const mfa_platform_info_t,
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe {
        mfa_compile_lit_multi(
            list_of(&expression),
            &flags,
            ptr::null(),
            &len,
            1,
            mode,
            platform,
            db,
            error,
        )
    }
}

/// Compiles literals of `lens` bytes each. No byte is special, NUL included. The other arguments
/// are those of mfa_compile_ext_multi().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_compile_lit_multi"))]
pub unsafe extern "C" fn mfa_compile_lit_multi(
    expressions: *const *const c_char,
    flags: *const c_uint,
    ids: *const c_uint,
    lens: *const usize,
    elements: c_uint,
    mode: c_uint,
    platform: *const mfa_platform_info_t,
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    let (ext, lengths) = (ptr::null(), Some(lens));
    let literals = Columns { expressions, flags, ids, ext, lengths, count: elements };
    // SAFETY: the caller keeps the pointer rules.
    unsafe { deliver(db, error, || literals.compile(mode, platform)) }
}

/// Frees a compile error. NULL is allowed.
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_free_compile_error"))]
pub unsafe extern "C" fn mfa_free_compile_error(error: *mut mfa_compile_error_t) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { compile_error::free(error) })
}

/// Checks and describes one expression. See mfa_expression_ext_info().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_expression_info"))]
pub unsafe extern "C" fn mfa_expression_info(
    expression: *const c_char,
    flags: c_uint,
    info: *mut *mut mfa_expr_info_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe { mfa_expression_ext_info(expression, flags, ptr::null(), info, error) }
}

/// Checks and describes one expression under the conditions in `ext`, which may be NULL. An
/// expression that matches the empty string is described even without MFA_FLAG_ALLOWEMPTY.
///
/// `*info` comes from the misc allocator, and is the caller's to free. Errors are as for
/// mfa_compile_ext_multi().
#[unsafe(no_mangle)]
#[cfg_attr(stand_in, unsafe(export_name = "hs_expression_ext_info"))]
pub unsafe extern "C" fn mfa_expression_ext_info(
    expression: *const c_char,
    flags: c_uint,
    ext: *const mfa_expr_ext_t,
    info: *mut *mut mfa_expr_info_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe {
        let info = Out::cleared(info);
        guard_compile(error, || {
            let info = info.map_err(null("info"))?;
            let pattern = Pattern::new(0, string(expression).map_err(null("the expression"))?);
            let is_combination = flags & MFA_FLAG_COMBINATION != 0;
            if is_combination && !DESCRIBES_COMBINATIONS {
                return Err(invalid_argument("a logical combination cannot be described"));
            }
            let flags = if is_combination { flags } else { flags | MFA_FLAG_ALLOWEMPTY };
            let found = describe(&qualify(pattern, flags, ext)?)?;
            info.set(MISC.place(found)?);
            Ok(())
        })
    }
}

fn describe(pattern: &Pattern<'_>) -> Result<mfa_expr_info_t, CompileError> {
    let info = compiler(MFA_MODE_BLOCK)?.inspect(pattern).map_err(|mut refusal| {
        refusal.pattern = None; // As in Hyperscan: there is no list to index.
        refusal
    })?;
    Ok(mfa_expr_info {
        min_width: info.min_width,
        max_width: info.max_width.unwrap_or(c_uint::MAX),
        unordered_matches: info.unordered_matches.into(),
        matches_at_eod: info.matches_at_end.into(),
        matches_only_at_eod: info.matches_only_at_end.into(),
    })
}
