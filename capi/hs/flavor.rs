//! All that the stand-in does differently from libmfa, whose choices are in `src/flavor.rs`.

/// Hyperscan's data lengths are 32 bits wide.
pub type Length = std::ffi::c_uint;

/// Clients parse the first word, which is the Hyperscan release whose API this is.
pub(crate) const VERSION: &str = concat!("5.4.0 libmfa-", env!("CARGO_PKG_VERSION"), "\0");

/// Hyperscan's clients ignore a match's flags, and would take a candidate for a match.
pub(crate) const REPORTS_UNCONFIRMED: bool = false;

/// Hyperscan documents this refusal, and does not apply it to literals.
pub(crate) const NEEDS_HORIZON: bool = true;

/// Hyperscan has no such mode, and refuses its bit.
pub(crate) const FINDS: bool = false;

/// Hyperscan's starred dot does, and its clients feed it dirty text.
pub(crate) const ALWAYS_PASSES_INVALID_UTF8: bool = true;

/// Clients map databases from files, and count on `hs_alloc_scratch` to refuse a damaged one.
pub(crate) const CHECKS_EVERY_DATABASE: bool = true;

/// Clients tell a combination from an expression by Hyperscan's refusal.
pub(crate) const DESCRIBES_COMBINATIONS: bool = false;

/// Hyperscan's own, of which the last is `HS_FLAG_QUIET`.
pub(crate) const KNOWN_FLAGS: u32 = 2 * crate::abi::MFA_FLAG_QUIET - 1;
