//! The functions and types that Hyperscan lacks, and so the stand-in leaves out.

mod collect;
mod options;
mod profile;
mod query;
