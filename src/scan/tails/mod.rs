//! Runs the tails. The offsets at which one may start go in, and those at which it ends come out.
//!
//! `chain`, `dfa` and `nfa` are the three kinds of automaton. `head` and `starts` drive the last two
//! on demand, from the places that `rewind` finds.

pub mod chain;
pub mod dfa;
pub mod head;
pub mod nfa;
pub mod rewind;
pub mod starts;
