//! The cost model: every estimate and threshold by which the compiler chooses among plans. They
//! change speed and size, never matches.
//!
//! `prior` says how often bytes and strings are expected. `prices` says what each piece of a scan
//! costs, and `thresholds` where one plan gives way to another. `cycles` has the rougher figures that an
//! explanation shows. The scanner's own tuning stays beside its loops, since it imports nothing from here.

pub mod cycles;
pub mod prices;
pub mod prior;
pub mod thresholds;
