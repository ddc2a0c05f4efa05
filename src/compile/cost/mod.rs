//! The cost model: every estimate and threshold by which the compiler chooses among plans. They
//! change speed and size, never matches.
//!
//! `prior` says how often bytes and strings are expected. `prices` says what each piece of a scan
//! costs, and `thresholds` where one plan gives way to another.

pub mod prices;
pub mod prior;
pub mod thresholds;
