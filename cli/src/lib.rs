//! The `mfa` command as a library. [`rules`] and [`capture`] work on bytes in memory, so that
//! benchmarks and fuzzers can use them. This crate's Rust API is not stable; the command is.

pub mod capture;
pub mod catalog;
pub mod rules;
pub mod text;
