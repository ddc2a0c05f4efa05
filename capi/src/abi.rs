//! The types and constants that libmfa shares with Hyperscan. No value or layout here may change.

use std::ffi::{c_char, c_int, c_uint, c_ulonglong, c_void};

/// What most functions return: MFA_SUCCESS, or one of the negative codes.
pub type mfa_error_t = c_int;

/// The call did its work.
pub const MFA_SUCCESS: mfa_error_t = 0;
/// A null pointer, a handle of the wrong kind, a scratch that is too small for the database, or
/// saved bytes that are damaged or foreign.
pub const MFA_INVALID: mfa_error_t = -1;
/// An allocation failed.
pub const MFA_NOMEM: mfa_error_t = -2;
/// The callback stopped this scan, or an earlier scan of the same stream.
pub const MFA_SCAN_TERMINATED: mfa_error_t = -3;
/// A compile was refused; the mfa_compile_error_t says why.
pub const MFA_COMPILER_ERROR: mfa_error_t = -4;
/// Another release saved the bytes, and this call cannot use them.
pub const MFA_DB_VERSION_ERROR: mfa_error_t = -5;
/// Never returned by libmfa: a database runs on any CPU.
pub const MFA_DB_PLATFORM_ERROR: mfa_error_t = -6;
/// The database was compiled for another mode than the call's.
pub const MFA_DB_MODE_ERROR: mfa_error_t = -7;
/// A database does not start at a multiple of 8 bytes.
pub const MFA_BAD_ALIGN: mfa_error_t = -8;
/// An allocator hook returned memory that does not start at a multiple of 8 bytes.
pub const MFA_BAD_ALLOC: mfa_error_t = -9;
/// Another call, in this thread or another, is using the scratch.
pub const MFA_SCRATCH_IN_USE: mfa_error_t = -10;
/// Never returned by libmfa: it needs no particular instruction set.
pub const MFA_ARCH_ERROR: mfa_error_t = -11;
/// The caller's buffer is too small.
pub const MFA_INSUFFICIENT_SPACE: mfa_error_t = -12;
/// A fault inside libmfa. Close the stream, if the call had one.
pub const MFA_UNKNOWN_ERROR: mfa_error_t = -13;

/// Pattern flag: letters match in either case.
pub const MFA_FLAG_CASELESS: c_uint = 1;
/// Pattern flag: `.` matches a newline too.
pub const MFA_FLAG_DOTALL: c_uint = 2;
/// Pattern flag: `^` and `$` match at every line.
pub const MFA_FLAG_MULTILINE: c_uint = 4;
/// Pattern flag: only the earliest match of this id is reported.
pub const MFA_FLAG_SINGLEMATCH: c_uint = 8;
/// Pattern flag: the pattern may match the empty string.
pub const MFA_FLAG_ALLOWEMPTY: c_uint = 16;
/// Pattern flag: pattern and input are UTF-8.
pub const MFA_FLAG_UTF8: c_uint = 32;
/// Pattern flag: character classes and word boundaries follow Unicode properties.
pub const MFA_FLAG_UCP: c_uint = 64;
/// Pattern flag: a regular superset of the pattern will do, with extra matches but none missing.
pub const MFA_FLAG_PREFILTER: c_uint = 128;
/// Pattern flag: matches carry their leftmost start.
pub const MFA_FLAG_SOM_LEFTMOST: c_uint = 256;
/// Pattern flag: the expression is a formula over other patterns' ids, such as `(1 | 2) & !3`.
pub const MFA_FLAG_COMBINATION: c_uint = 512;
/// Pattern flag: matches feed combinations and are not reported.
pub const MFA_FLAG_QUIET: c_uint = 1024;
/// Pattern flag: in UTF-8 mode, `.*` and `.+` also pass over bytes that are not valid UTF-8.
pub const MFA_FLAG_PASS_INVALID_UTF8: c_uint = 1 << 14;

/// Mode: one buffer at a time, with mfa_scan().
pub const MFA_MODE_BLOCK: c_uint = 1;
/// Another name for MFA_MODE_BLOCK.
pub const MFA_MODE_NOSTREAM: c_uint = 1;
/// Mode: flows of chunks, with mfa_scan_stream().
pub const MFA_MODE_STREAM: c_uint = 2;
/// Mode: several buffers read as if joined, with mfa_scan_vector().
pub const MFA_MODE_VECTORED: c_uint = 4;
/// With MFA_MODE_BLOCK: the database serves mfa_find() as well as mfa_scan().
pub const MFA_MODE_FIND: c_uint = 8;
/// With MFA_MODE_STREAM: starts of matches are always exact. This is the default.
pub const MFA_MODE_SOM_HORIZON_LARGE: c_uint = 1 << 24;
/// With MFA_MODE_STREAM: starts are exact for matches shorter than 4 GiB less one byte.
pub const MFA_MODE_SOM_HORIZON_MEDIUM: c_uint = 1 << 25;
/// With MFA_MODE_STREAM: starts are exact for matches shorter than 65,535 bytes.
pub const MFA_MODE_SOM_HORIZON_SMALL: c_uint = 1 << 26;

/// The `from` of a match that started beyond the horizon.
pub const MFA_OFFSET_PAST_HORIZON: u64 = u64::MAX;
/// In a callback's flags: a budget ran out, so this may or may not be a match.
pub const MFA_MATCH_UNCONFIRMED: c_uint = 1;

/// mfa_expr_ext_t: `min_offset` is set.
pub const MFA_EXT_FLAG_MIN_OFFSET: c_ulonglong = 1;
/// mfa_expr_ext_t: `max_offset` is set.
pub const MFA_EXT_FLAG_MAX_OFFSET: c_ulonglong = 2;
/// mfa_expr_ext_t: `min_length` is set.
pub const MFA_EXT_FLAG_MIN_LENGTH: c_ulonglong = 4;
/// mfa_expr_ext_t: `edit_distance` is set.
pub const MFA_EXT_FLAG_EDIT_DISTANCE: c_ulonglong = 8;
/// mfa_expr_ext_t: `hamming_distance` is set.
pub const MFA_EXT_FLAG_HAMMING_DISTANCE: c_ulonglong = 16;

/// Compile error: the expression is not valid PCRE2 syntax.
pub const MFA_COMPILE_SYNTAX: c_int = 1;
/// Compile error: valid PCRE2 that libmfa refuses, such as recursion, callouts and verbs.
pub const MFA_COMPILE_UNSUPPORTED: c_int = 2;
/// Compile error: the pattern matches the empty string and lacks MFA_FLAG_ALLOWEMPTY.
pub const MFA_COMPILE_MATCHES_EMPTY: c_int = 3;
/// Compile error: an argument is null or unknown, or some do not go together.
pub const MFA_COMPILE_INVALID_ARGUMENT: c_int = 4;
/// Compile error: a documented limit was passed; the message names it.
pub const MFA_COMPILE_LIMIT: c_int = 5;
/// Compile error: a combination's formula is malformed or names an unsuitable id.
pub const MFA_COMPILE_COMBINATION: c_int = 6;
/// Compile error: the pattern could raise MFA_MATCH_UNCONFIRMED, which the caller ruled out.
pub const MFA_COMPILE_NEEDS_CONFIRMATION: c_int = 7;
/// Compile error: an allocation failed, or an allocator hook returned misaligned memory.
pub const MFA_COMPILE_OUT_OF_MEMORY: c_int = 8;

/// CPU feature: AVX2.
pub const MFA_CPU_FEATURES_AVX2: c_ulonglong = 4;
/// CPU feature: AVX-512BW.
pub const MFA_CPU_FEATURES_AVX512: c_ulonglong = 8;
/// CPU feature: AVX-512VBMI.
pub const MFA_CPU_FEATURES_AVX512VBMI: c_ulonglong = 16;

/// CPU family: none in particular. The other families are accepted, and mean the same.
pub const MFA_TUNE_FAMILY_GENERIC: c_uint = 0;
pub const MFA_TUNE_FAMILY_SNB: c_uint = 1;
pub const MFA_TUNE_FAMILY_IVB: c_uint = 2;
pub const MFA_TUNE_FAMILY_HSW: c_uint = 3;
pub const MFA_TUNE_FAMILY_SLM: c_uint = 4;
pub const MFA_TUNE_FAMILY_BDW: c_uint = 5;
pub const MFA_TUNE_FAMILY_SKL: c_uint = 6;
pub const MFA_TUNE_FAMILY_SKX: c_uint = 7;
pub const MFA_TUNE_FAMILY_GLM: c_uint = 8;
pub const MFA_TUNE_FAMILY_ICL: c_uint = 9;
pub const MFA_TUNE_FAMILY_ICX: c_uint = 10;

pub struct mfa_database(());
/// Compiled patterns. Immutable, and shared by any number of threads.
pub type mfa_database_t = mfa_database;

pub struct mfa_scratch(());
/// Working memory for one scan at a time.
pub type mfa_scratch_t = mfa_scratch;

pub struct mfa_stream(());
/// One flow's state. It may meet another scratch or thread at every call.
pub type mfa_stream_t = mfa_stream;

/// Why a compile was refused. Free it with mfa_free_compile_error().
#[repr(C)]
pub struct mfa_compile_error {
    /// A sentence that names the cause, in printable ASCII.
    pub message: *mut c_char,
    /// The index of the pattern at fault, or -1 if none is.
    pub expression: c_int,
    /// One of the MFA_COMPILE_ codes.
    pub code: c_int,
    /// The byte offset of the fault in the pattern; 0 where the whole pattern is at fault.
    pub offset: usize,
}
pub type mfa_compile_error_t = mfa_compile_error;

/// A CPU to compile for. It is checked and otherwise ignored: every database runs on every CPU.
#[repr(C)]
pub struct mfa_platform_info {
    /// One of the MFA_TUNE_FAMILY_ values.
    pub tune: c_uint,
    /// MFA_CPU_FEATURES_ bits.
    pub cpu_features: c_ulonglong,
    pub reserved1: c_ulonglong,
    pub reserved2: c_ulonglong,
}
pub type mfa_platform_info_t = mfa_platform_info;

/// What mfa_expression_info() finds out about a pattern.
#[repr(C)]
pub struct mfa_expr_info {
    /// Bytes in the shortest match.
    pub min_width: c_uint,
    /// Bytes in the longest match, or UINT_MAX if there is no bound.
    pub max_width: c_uint,
    /// Whether a match can depend on what follows it, and so be reported late.
    pub unordered_matches: c_char,
    /// Whether the end of data can make a match.
    pub matches_at_eod: c_char,
    /// Whether only the end of data can.
    pub matches_only_at_eod: c_char,
}
pub type mfa_expr_info_t = mfa_expr_info;

/// Further conditions on one pattern. Only the fields named in `flags` are read.
#[repr(C)]
pub struct mfa_expr_ext {
    /// MFA_EXT_FLAG_ bits.
    pub flags: c_ulonglong,
    /// Matches that end before this offset are left out.
    pub min_offset: c_ulonglong,
    /// Matches that end after this offset are left out.
    pub max_offset: c_ulonglong,
    /// Matches shorter than this are left out.
    pub min_length: c_ulonglong,
    /// How many bytes of a match may be inserted, deleted or replaced.
    pub edit_distance: c_uint,
    /// How many bytes of a match may be replaced.
    pub hamming_distance: c_uint,
}
pub type mfa_expr_ext_t = mfa_expr_ext;

/// Called for each match, in order of `to`, the offset just past its last byte. `from` is 0 unless
/// the pattern has MFA_FLAG_SOM_LEFTMOST; `flags` is 0 or MFA_MATCH_UNCONFIRMED. Return 0 to go on,
/// or anything else to stop the scan. It must not throw or longjmp. It may call libmfa, with another
/// scratch and stream.
pub type mfa_match_event_handler = Option<
    unsafe extern "C" fn(
        id: c_uint,
        from: c_ulonglong,
        to: c_ulonglong,
        flags: c_uint,
        context: *mut c_void,
    ) -> c_int,
>;

/// Stands in for malloc(): returns NULL, or `size` bytes that start at a multiple of 8.
pub type mfa_alloc_t = Option<unsafe extern "C" fn(size: usize) -> *mut c_void>;
/// Stands in for free().
pub type mfa_free_t = Option<unsafe extern "C" fn(ptr: *mut c_void)>;
