//! All that the stand-in does differently from libmfa, whose choices are in `src/flavor.rs`.

/// Hyperscan's data lengths are 32 bits wide.
pub type Length = std::ffi::c_uint;

/// Clients parse the first word, which is the Hyperscan release whose API this is.
pub(crate) const VERSION: &str = concat!("5.4.0 libmfa-", env!("CARGO_PKG_VERSION"), "\0");

/// Hyperscan's clients ignore a match's flags, and would take a candidate for a match.
pub(crate) const REPORTS_UNCONFIRMED: bool = false;

/// Hyperscan documents this refusal.
pub(crate) const NEEDS_HORIZON: bool = true;

/// Hyperscan has no such mode, and refuses its bit.
pub(crate) const FINDS: bool = false;
