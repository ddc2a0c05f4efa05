//! Workload generators, peers and measurements for libmfa. See docs/workloads.md.
//!
//! This crate serves the `mfa-workload` and `mfa-race` commands; it is not a stable API.

pub mod command;
pub mod debian;
pub mod evaluation;
pub mod kernels;
pub mod layouts;
pub mod nfa;
pub mod picture;
pub mod race;
pub mod report;
pub mod rules;
pub mod tokenise;
pub mod traffic;
