//! The vector loops, each written once for every instruction set.

pub mod class;
pub mod columns;
pub mod compare;
pub mod grams;
pub mod lanes;
pub mod literal;
pub mod shuffle;
