//! The functions that Hyperscan has too, with its arguments, checks and error codes.

mod compile;
mod database;
mod library;
pub mod request;
mod scan;
mod stream;
