//! Matches thousands of regular expressions at once, over blocks and streams.
//!
//! Compile [`Pattern`]s into a [`Database`], make a [`Scratch`] for each thread, and scan:
//!
//! ```
//! use std::ops::ControlFlow;
//! use libmfa::{Compiler, Flags, Mode, Pattern, Scratch};
//!
//! let database = Compiler::new(Mode::Stream).compile(&[
//!     Pattern::new(1, r"user=\w+&pass=").with_flags(Flags::CASELESS),
//!     Pattern::literal(2, "/etc/passwd"),
//! ])?;
//! let mut scratch = Scratch::new(&database);
//! let mut found = Vec::new();
//! let mut note = |hit: libmfa::Match| {
//!     found.push((hit.id, hit.to));
//!     ControlFlow::Continue(())
//! };
//! let mut stream = database.open_stream()?;
//! stream.scan(b"GET /?USER=bo", &mut scratch, &mut note)?;
//! stream.scan(b"b&pass=../etc/passwd", &mut scratch, &mut note)?;
//! stream.close(&mut scratch, &mut note)?;
//! assert_eq!(found, [(1, 20), (2, 33)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The syntax is PCRE2's. A pattern matches at an offset if any way of matching it ends there, and
//! every such offset is reported once, in order, however the input is cut. [`Image::find`] gives
//! matches that do not overlap instead, with their groups, and [`Image::replace`] replaces them.
//!
//! Imports run one way: `syntax` <- `hir` <- `compile` -> `image` <- `scan` -> `simd`. The words that
//! are our own are in docs/glossary.md.
#![warn(missing_docs)]

mod byteset;
mod compile;
mod database;
mod error;
mod hir;
mod image;
pub mod limits;
mod memory;
mod pattern;
mod profile;
mod published;
mod scan;
mod simd;
mod syntax;

pub use compile::{Compiler, Explanation, PatternInfo, PatternPlan, Totals, Tuning};
pub use database::Database;
pub use error::{AllocError, CompileError, ErrorCode, LoadError, ScanError};
pub use image::Image;
pub use pattern::{Budget, Flags, Horizon, Mode, Pattern};
pub use profile::Profile;
pub use scan::{FindOptions, Found, Match, Scratch, Series, Stats, Stream};
pub use simd::Simd;

/// For bindings that manage memory themselves.
pub mod raw {
    pub use crate::memory::{Allocator, prove_room};
    pub use crate::scan::ScratchRoom as Room;
    pub use crate::scan::{
        Callback, Handler, Held, SharedRoom, StreamParts, save_stream, try_save_stream,
    };
}

/// The version of this library.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
