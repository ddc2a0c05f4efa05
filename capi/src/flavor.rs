//! All that libmfa does differently from the stand-in, whose choices are in `hs/flavor.rs`.

/// The type of a data length.
pub type Length = usize;

/// The release, as the version call gives it.
pub(crate) const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "\0");

/// Whether callers know `MFA_MATCH_UNCONFIRMED`.
pub(crate) const REPORTS_UNCONFIRMED: bool = true;

/// Whether start of match in stream mode is refused without a horizon.
pub(crate) const NEEDS_HORIZON: bool = false;

/// Whether callers know `MFA_MODE_FIND`.
pub(crate) const FINDS: bool = true;
