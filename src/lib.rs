//! Matches thousands of regular expressions at once, over blocks and streams.
#![allow(unused, missing_docs)]

mod byteset;
mod error;
pub mod limits;
mod pattern;
mod syntax;
mod compile;
mod image;
mod scan;
mod skeleton;

pub use error::{AllocError, CompileError, ErrorCode, LoadError, ScanError};
pub use pattern::{Budget, Flags, Horizon, Mode, Pattern};
pub use skeleton::*;
