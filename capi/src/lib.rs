//! The C API. One source gives two libraries, so that they cannot drift apart.
//!
//! Built plainly it is libmfa, and exports `mfa_*`. Built with `cfg(stand_in)` it is libhs: each
//! function takes the `hs_*` name written above it, `extensions` is left out, and `flavor` comes
//! from `hs/flavor.rs`. The doc comments of `abi`, `api` and `extensions` become `include/mfa.h`.
//!
//! # The pointer rules
//!
//! Every exported function trusts its caller for this much, and checks the rest. A pointer is null
//! or points to what its type and length say, except that any live handle may be passed for any
//! other. A database outlives every use of its streams but closing them with no callback, and its
//! bytes do not change. A stream or profile is used by one thread at a time.
//! Callbacks and allocator hooks return normally.

#![allow(non_camel_case_types)]
// The stand-in overrides `no_mangle` with `export_name`, and calls fewer helpers.
#![cfg_attr(stand_in, allow(unused_attributes, dead_code))]

#[allow(dead_code, reason = "some constants are there only for the header")]
mod abi;
mod api;
mod boundary;
#[cfg(not(stand_in))]
mod extensions;
#[cfg_attr(stand_in, path = "../hs/flavor.rs")]
mod flavor;
