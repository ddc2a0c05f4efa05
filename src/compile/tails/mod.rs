//! Builds tails. A row of items goes in, and the record of a small automaton comes out.

pub mod approximate;
pub mod dfa;
pub mod glushkov;
pub mod nfa;
pub mod slots;
