//! Measures and rewrites of a pattern's tree. A tree goes in, and a fact about it or a plainer tree
//! comes out.
//!
//! A pattern passes through `relax`, which takes out what automata cannot match, then `simplify`,
//! then `items`, which flattens it into the sequence that is split. `measure` answers questions at
//! any of these steps, by the one walk in `walk`.

pub mod chars;
pub mod items;
pub mod measure;
pub mod relax;
pub mod simplify;
mod thresholds;
pub mod walk;
