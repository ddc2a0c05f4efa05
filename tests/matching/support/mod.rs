//! Generators, oracles and the driver that the tests share. None of it uses the library's insides.

pub mod case;
pub mod drive;
pub mod finding;
pub mod generate;
pub mod inputs;
pub mod pcre2;
pub mod property;
pub mod reference;
pub mod tree;

use std::collections::BTreeMap;

/// The right answer for one pattern: each end of a match, with the least start for that end.
pub type Spans = BTreeMap<usize, usize>;

pub fn pick<T: Clone>(rng: &mut fastrand::Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

pub fn one_in(rng: &mut fastrand::Rng, times: usize) -> bool {
    rng.usize(..times) == 0
}
