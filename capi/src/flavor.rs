//! All that libmfa does differently from the stand-in, whose choices are in `hs/flavor.rs`.

/// The type of a data length.
pub type Length = usize;

/// The release, as the version call gives it.
pub(crate) const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "\0");

/// Whether callers know `MFA_MATCH_UNCONFIRMED`.
pub(crate) const REPORTS_UNCONFIRMED: bool = true;

/// Whether an expression's start of match in stream mode is refused without a horizon.
pub(crate) const NEEDS_HORIZON: bool = false;

/// Whether callers know `MFA_MODE_FIND`.
pub(crate) const FINDS: bool = true;

/// Whether every pattern has `MFA_FLAG_PASS_INVALID_UTF8`.
pub(crate) const ALWAYS_PASSES_INVALID_UTF8: bool = false;

/// Whether a database's checksum is tested for a scratch that exists already, as for a new one.
pub(crate) const CHECKS_EVERY_DATABASE: bool = false;

/// Whether the calls that describe an expression take a combination.
pub(crate) const DESCRIBES_COMBINATIONS: bool = true;

/// The bits that a pattern's flags may have, if the compiler knows them.
pub(crate) const KNOWN_FLAGS: u32 = u32::MAX;
