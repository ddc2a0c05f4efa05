//! Turns the arguments of a compile call into the compiler's, refusing every bit that has no
//! meaning, so that a later release can give it one.

use crate::abi::*;
use crate::boundary::compile_error::{guard_compile, invalid_argument, null};
use crate::boundary::memory::DATABASE;
use crate::boundary::{Out, array, bytes, string};
use crate::flavor::{
    ALWAYS_PASSES_INVALID_UTF8, FINDS, KNOWN_FLAGS, NEEDS_HORIZON, REPORTS_UNCONFIRMED,
};
use libmfa::{
    AllocError, CompileError, Compiler, Database, ErrorCode, Flags, Horizon, Mode, Pattern, limits,
};
use std::ffi::{c_char, c_uint};

type Result<T> = std::result::Result<T, CompileError>;

const HORIZONS: c_uint =
    MFA_MODE_SOM_HORIZON_LARGE | MFA_MODE_SOM_HORIZON_MEDIUM | MFA_MODE_SOM_HORIZON_SMALL;

/// A compiler for the MFA_MODE_ bits in `bits`.
pub fn compiler<'p>(bits: c_uint) -> Result<Compiler<'p>> {
    let finding = if FINDS { bits & MFA_MODE_FIND } else { 0 };
    let mode = match bits & !(HORIZONS | finding) {
        MFA_MODE_BLOCK => Mode::Block,
        MFA_MODE_STREAM => Mode::Stream,
        MFA_MODE_VECTORED => Mode::Vectored,
        _ => return Err(invalid_argument("mode must be one of BLOCK, STREAM and VECTORED")),
    };
    let horizon = match (mode, bits & HORIZONS) {
        (_, 0) | (Mode::Stream, MFA_MODE_SOM_HORIZON_LARGE) => Horizon::Large,
        (Mode::Stream, MFA_MODE_SOM_HORIZON_MEDIUM) => Horizon::Medium,
        (Mode::Stream, MFA_MODE_SOM_HORIZON_SMALL) => Horizon::Small,
        _ => return Err(invalid_argument("mode may have one SOM_HORIZON, and only with STREAM")),
    };
    Ok(Compiler::new(mode)
        .horizon(horizon)
        .finding(finding != 0)
        .refuse_unconfirmed(!REPORTS_UNCONFIRMED))
}

/// Each bit that is set in `bits`, alone.
pub fn set_bits(bits: u64) -> impl Iterator<Item = u64> {
    (0..u64::BITS - bits.leading_zeros()).map(move |at| bits & (1 << at)).filter(|&bit| bit != 0)
}

/// Gives `pattern` the flags in `bits` and the conditions in `ext`, which may be null.
pub unsafe fn qualify(
    pattern: Pattern<'_>,
    bits: c_uint,
    ext: *const mfa_expr_ext_t,
) -> Result<Pattern<'_>> {
    let flags = Flags::from_bits(bits).filter(|_| bits & KNOWN_FLAGS == bits);
    let mut flags = flags.ok_or_else(|| invalid_argument("unknown flag"))?;
    let may_be_utf8 = flags.contains(Flags::UTF8) || pattern.text.starts_with(b"(*");
    if ALWAYS_PASSES_INVALID_UTF8 && may_be_utf8 {
        flags |= Flags::PASS_INVALID_UTF8;
    }
    let mut pattern = pattern.with_flags(flags);
    if ext.is_null() {
        return Ok(pattern);
    }
    // SAFETY: the caller vouches for `flags` and the fields that it names, and no other is read.
    unsafe {
        for bit in set_bits((*ext).flags) {
            match bit {
                MFA_EXT_FLAG_MIN_OFFSET => pattern.min_offset = (*ext).min_offset,
                MFA_EXT_FLAG_MAX_OFFSET => pattern.max_offset = (*ext).max_offset,
                MFA_EXT_FLAG_MIN_LENGTH => pattern.min_length = (*ext).min_length,
                MFA_EXT_FLAG_EDIT_DISTANCE => pattern.edit_distance = (*ext).edit_distance,
                MFA_EXT_FLAG_HAMMING_DISTANCE => pattern.hamming_distance = (*ext).hamming_distance,
                _ => return Err(invalid_argument("unknown flag in the extended parameters")),
            }
        }
    }
    Ok(pattern)
}

/// The patterns that `read` gives for each index, with any refusal blamed on its index.
pub fn gather<'a>(
    count: usize,
    read: impl Fn(usize) -> Result<Pattern<'a>>,
) -> Result<Vec<Pattern<'a>>> {
    if count == 0 {
        return Err(invalid_argument("there are no patterns"));
    }
    if count > limits::PATTERNS {
        let message = format!("the pattern count is over the limit of {}", limits::PATTERNS);
        return Err(CompileError::new(ErrorCode::Limit, 0, message));
    }
    let mut patterns = Vec::new();
    patterns.try_reserve_exact(count).map_err(AllocError::from)?;
    for index in 0..count {
        patterns.push(read(index).map_err(|error| error.in_pattern(index))?);
    }
    Ok(patterns)
}

/// Hands the caller what `compile` makes, or its refusal.
pub unsafe fn deliver(
    db: *mut *mut mfa_database_t,
    error: *mut *mut mfa_compile_error_t,
    compile: impl FnOnce() -> Result<Database>,
) -> mfa_error_t {
    // SAFETY: passed on from the caller.
    unsafe {
        let db = Out::cleared(db);
        guard_compile(error, || {
            let db = db.map_err(null("db"))?;
            db.set(DATABASE.copy(compile()?.as_bytes())?);
            Ok(())
        })
    }
}

/// The parallel arrays of Hyperscan's compile calls. `flags`, `ids` and `ext` may be null.
pub struct Columns {
    pub expressions: *const *const c_char,
    pub flags: *const c_uint,
    pub ids: *const c_uint,
    pub ext: *const *const mfa_expr_ext_t,
    /// Present where the expressions are literals.
    pub lengths: Option<*const usize>,
    pub count: c_uint,
}

impl Columns {
    unsafe fn patterns<'a>(&self) -> Result<Vec<Pattern<'a>>> {
        let count = self.count as usize;
        // SAFETY: the caller vouches for each array that is not null, and for what it points to.
        unsafe {
            let expressions =
                array(self.expressions, count).map_err(null("the expression list"))?;
            let lengths = self.lengths.map(|lengths| array(lengths, count));
            let lengths = lengths.transpose().map_err(null("lens"))?;
            let (flags, ids) = (array(self.flags, count), array(self.ids, count));
            let ext = array(self.ext, count);
            gather(count, |index| {
                let (text, id) = (expressions[index], ids.map_or(0, |ids| ids[index]));
                let pattern = match lengths {
                    Some(all) => bytes(text, all[index]).map(|text| Pattern::literal(id, text)),
                    None => string(text).map(|text| Pattern::new(id, text)),
                };
                qualify(
                    pattern.map_err(null("the expression"))?,
                    flags.map_or(0, |flags| flags[index]),
                    ext.map_or(std::ptr::null(), |ext| ext[index]),
                )
            })
        }
    }

    pub unsafe fn compile(
        &self,
        mode: c_uint,
        platform: *const mfa_platform_info_t,
    ) -> Result<Database> {
        // SAFETY: passed on from the caller.
        let patterns = unsafe {
            check_platform(platform)?;
            self.patterns()?
        };
        if NEEDS_HORIZON
            && mode == MFA_MODE_STREAM
            && self.lengths.is_none()
            && let Some(index) = patterns.iter().position(|p| p.flags.contains(Flags::SOM_LEFTMOST))
        {
            let message = "SOM_LEFTMOST in stream mode needs a SOM_HORIZON mode flag";
            return Err(invalid_argument(message).in_pattern(index));
        }
        compiler(mode)?.compile(&patterns)
    }
}

unsafe fn check_platform(platform: *const mfa_platform_info_t) -> Result<()> {
    const KNOWN: u64 =
        MFA_CPU_FEATURES_AVX2 | MFA_CPU_FEATURES_AVX512 | MFA_CPU_FEATURES_AVX512VBMI;
    if platform.is_null() {
        return Ok(());
    }
    // SAFETY: the caller vouches for these two fields; the reserved ones may be unset.
    let (tune, features) = unsafe { ((*platform).tune, (*platform).cpu_features) };
    if tune > MFA_TUNE_FAMILY_ICX || features & !KNOWN != 0 {
        return Err(invalid_argument("the platform has an unknown tune value or CPU feature"));
    }
    Ok(())
}
