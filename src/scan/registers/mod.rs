//! Runs the registers.

pub mod gap;
