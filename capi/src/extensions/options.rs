//! Compiling with options. A field of the options is read only if its bit is set, so a later release
//! can add fields at the end without breaking programs that were built against this one.

use super::profile::{self, mfa_profile_t};
use crate::abi::*;
use crate::api::request::{compiler, deliver, gather, qualify, set_bits};
use crate::boundary::compile_error::{invalid_argument, null};
use crate::boundary::{array, bytes};
use libmfa::{Budget, CompileError, Compiler, Pattern};
use std::ffi::{c_char, c_uint, c_ulonglong};

/// Pattern flag, for mfa_pattern_t only: no byte of the expression is special.
pub const MFA_FLAG_LITERAL: c_uint = 1 << 30;

/// mfa_compile_options_t: `profile` is set.
pub const MFA_OPTION_PROFILE: c_ulonglong = 1;
/// mfa_compile_options_t: `compile_memory` is set.
pub const MFA_OPTION_COMPILE_MEMORY: c_ulonglong = 2;
/// mfa_compile_options_t: `budget_memory` is set.
pub const MFA_OPTION_BUDGET_MEMORY: c_ulonglong = 4;
/// mfa_compile_options_t: `budget_steps` is set.
pub const MFA_OPTION_BUDGET_STEPS: c_ulonglong = 8;
/// mfa_compile_options_t: refuse the patterns that could raise MFA_MATCH_UNCONFIRMED.
pub const MFA_OPTION_REFUSE_UNCONFIRMED: c_ulonglong = 16;

/// One expression or literal for mfa_compile_patterns().
#[repr(C)]
pub struct mfa_pattern {
    /// The text, which may hold NUL bytes and need not end with one.
    pub expression: *const c_char,
    /// Bytes in the text.
    pub length: usize,
    /// Reported with each match.
    pub id: c_uint,
    /// MFA_FLAG_ bits.
    pub flags: c_uint,
    /// Further conditions, or NULL.
    pub ext: *const mfa_expr_ext_t,
}
pub type mfa_pattern_t = mfa_pattern;

/// Options of a whole compile. Only the fields named in `flags` are read.
#[repr(C)]
pub struct mfa_compile_options {
    /// MFA_OPTION_ bits.
    pub flags: c_ulonglong,
    /// A sample of traffic to tune for. It changes speed, never matches.
    pub profile: *const mfa_profile_t,
    /// Bytes of working memory past which the compile is refused.
    pub compile_memory: usize,
    /// Bytes that back-references and lookaround may hold, for each stream or scan.
    pub budget_memory: c_ulonglong,
    /// Steps that one such pattern may take for each byte of input.
    pub budget_steps: c_uint,
}
pub type mfa_compile_options_t = mfa_compile_options;

unsafe fn apply<'p>(
    mut compiler: Compiler<'p>,
    options: *const mfa_compile_options_t,
) -> Result<Compiler<'p>, CompileError> {
    let mut budget = Budget::default();
    // SAFETY: the caller vouches for `flags` and the fields that it names, and no other is read.
    unsafe {
        for bit in set_bits(if options.is_null() { 0 } else { (*options).flags }) {
            match bit {
                MFA_OPTION_PROFILE => {
                    let profile = profile::from_handle((*options).profile);
                    compiler = compiler.profile(&*profile.map_err(null("the profile"))?);
                }
                MFA_OPTION_COMPILE_MEMORY => {
                    compiler = compiler.memory_limit((*options).compile_memory)
                }
                MFA_OPTION_BUDGET_MEMORY => budget.memory = (*options).budget_memory,
                MFA_OPTION_BUDGET_STEPS => budget.steps_per_byte = (*options).budget_steps,
                MFA_OPTION_REFUSE_UNCONFIRMED => compiler = compiler.refuse_unconfirmed(true),
                _ => return Err(invalid_argument("unknown flag in the options")),
            }
        }
    }
    Ok(compiler.budget(budget))
}

/// Compiles `count` expressions and literals into one database, under `options`, which may be NULL.
/// `mode`, `db` and `error` are as for mfa_compile_ext_multi().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_compile_patterns(
    patterns: *const mfa_pattern_t,
    count: usize,
    mode: c_uint,
    options: *const mfa_compile_options_t,
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    unsafe {
        deliver(db, error, || {
            let given = array(patterns, count).map_err(null("patterns"))?;
            let patterns = gather(count, |index| {
                let mfa_pattern { expression, length, id, flags, ext } = given[index];
                let text = bytes(expression, length).map_err(null("the expression"))?;
                let mut pattern = Pattern::new(id, text);
                pattern.literal = flags & MFA_FLAG_LITERAL != 0;
                qualify(pattern, flags & !MFA_FLAG_LITERAL, ext)
            })?;
            apply(compiler(mode)?, options)?.compile(&patterns)
        })
    }
}
