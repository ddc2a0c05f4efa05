//! Matches thousands of regular expressions at once, over blocks and streams.
#![allow(unused, missing_docs)]

#[doc(hidden)] // For bench/, which generates inputs from syntax trees. Not part of the API.
pub mod byteset;
mod error;
pub mod limits;
mod pattern;
#[doc(hidden)] // As `byteset`.
pub mod syntax;
mod compile;
mod image;
mod scan;
mod skeleton;

pub use error::{AllocError, CompileError, ErrorCode, LoadError, ScanError};
pub use pattern::{Budget, Flags, Horizon, Mode, Pattern};
pub use skeleton::*;
