//! The `mfa` command as a library. [`rules`], [`capture`] and [`saved`] work on bytes in memory, so
//! that benchmarks and fuzzers can use them. This crate's Rust API is not stable; the command is.

pub mod capture;
pub mod catalog;
mod command;
mod grep;
pub mod header;
mod input;
pub mod rules;
pub mod saved;
mod scan;
mod terminal;
mod text;

pub use command::run;
