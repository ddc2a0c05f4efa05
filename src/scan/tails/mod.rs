//! Runs the tails. The offsets at which one may start go in, and those at which it ends come out.

pub mod chain;
pub mod dfa;
pub mod nfa;
