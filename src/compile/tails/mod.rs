//! Builds tails. A row of items goes in, and the record of a small automaton comes out.
//!
//! `glushkov` makes the automaton, and `approximate` adds layers for errors. `dfa` or `nfa` writes it,
//! and `slots` shrinks the state of an NFA that tracks starts. Chains need none of this: see `split::chain`.

pub mod approximate;
pub mod dfa;
pub mod glushkov;
pub mod nfa;
pub mod slots;
