//! Measures and rewrites of a pattern's tree. A tree goes in, and a fact about it or a plainer tree
//! comes out.

pub mod chars;
pub mod items;
pub mod measure;
pub mod relax;
pub mod simplify;
