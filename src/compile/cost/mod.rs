//! The cost model: every estimate and threshold by which the compiler chooses among plans.

pub mod prior;
