//! The functions and types that Hyperscan lacks, and so the stand-in leaves out.

mod collect;
mod find;
mod find_list;
mod items;
mod options;
mod profile;
mod query;
