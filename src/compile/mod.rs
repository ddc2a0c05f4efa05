//! The compiler. Patterns go in, and a database comes out. `build` takes them through the stages:
//!
//! 1. `intake` parses and simplifies each pattern, and has `confirm` write a program if it needs one.
//! 2. `split` cuts it into the keywords, gaps and tails of a plan, and `tails` builds the automata.
//! 3. `keywords` and `registers` choose how the keywords are found and the gaps remembered.
//! 4. `emit` writes the image.
//!
//! `cost` holds the estimates by which they choose. `allowance` and `stack` keep a compile within its
//! memory. `find` adds the part for finding, `explain` describes a plan, and `reopen` opens a saved database.

mod allowance;
mod build;
pub mod confirm;
mod cost;
mod emit;
mod entry;
mod explain;
mod find;
mod hash;
mod intake;
mod keywords;
mod registers;
mod reopen;
mod split;
mod stack;
mod tails;

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

pub use explain::{Explanation, PatternPlan, Totals};
pub use intake::inspect::PatternInfo;

use crate::syntax::Expr;
use crate::{Budget, CompileError, Database, Horizon, Mode, Pattern, Profile, limits};
use emit::state::StateBits;
use entry::{PatternEntry, Shape};
use stack::with_enough_stack;

/// Which ideas of the q-gram paper a compile uses. They change speed, never matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tuning {
    /// A register or tail does no more than it must for the next chunk, or nothing in a block,
    /// until up to this many later keywords of its pattern have been seen. 0 turns that off.
    pub theta: usize,
    /// Whether a keyword is filtered by grams that few other keywords have.
    pub spread_grams: bool,
    /// Whether filters say where keywords may lie. Without them the keyword graph walks every byte.
    /// The default is `true` unless the environment variable `MFA_FILTER` is `off`; it is read once.
    pub filter: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { theta: 2, spread_grams: true, filter: is_filter_on() }
    }
}

/// What `MFA_FILTER` says. Asking allocates nothing if it is not set.
fn is_filter_on() -> bool {
    /// 0 until the variable has been read; then 1 for off, and 2 for on.
    static FILTER: AtomicU8 = AtomicU8::new(0);
    if FILTER.load(Relaxed) == 0 {
        let is_off =
            std::env::var("MFA_FILTER").is_ok_and(|value| value.eq_ignore_ascii_case("off"));
        FILTER.store(2 - u8::from(is_off), Relaxed);
    }
    FILTER.load(Relaxed) == 2
}

/// The options of a compile.
#[derive(Clone, Debug)]
pub struct Compiler<'p> {
    mode: Mode,
    horizon: Horizon,
    budget: Budget,
    profile: Option<&'p Profile>,
    tuning: Tuning,
    memory_limit: usize,
    refuse_unconfirmed: bool,
    finds: bool,
    /// If there are any, each pattern stands for the tree that its id picks, whatever its text says.
    trees: &'p [Expr],
}

impl<'p> Compiler<'p> {
    /// A compiler for this mode, with every other option at its default.
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            horizon: Horizon::default(),
            budget: Budget::default(),
            profile: None,
            tuning: Tuning::default(),
            memory_limit: limits::COMPILE_MEMORY,
            refuse_unconfirmed: false,
            finds: false,
            trees: &[],
        }
    }

    /// Sets how far back streams remember where a match started.
    pub fn horizon(self, horizon: Horizon) -> Self {
        Self { horizon, ..self }
    }

    /// Sets what back-references, lookaround and atomic groups may spend in a scan.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// Picks grams by how rare they are in a sample of traffic.
    pub fn profile(self, profile: &'p Profile) -> Self {
        Self { profile: Some(profile), ..self }
    }

    /// Turns the filters' refinements on or off, to measure them.
    pub fn tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Refuses a set that could take more than this much memory to compile, beyond
    /// [`limits::COMPILE_OVERHEAD`].
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Refuses patterns that could raise an unconfirmed match.
    pub fn refuse_unconfirmed(self, refuse: bool) -> Self {
        Self { refuse_unconfirmed: refuse, ..self }
    }

    /// Makes databases that can [find](crate::Image::find) as well as scan. Only for block mode.
    pub fn finding(self, finds: bool) -> Self {
        Self { finds, ..self }
    }

    /// Compiles one or more patterns into a database.
    pub fn compile(&self, patterns: &[Pattern<'_>]) -> Result<Database, CompileError> {
        let database = if self.finds { find::database } else { build::database };
        with_enough_stack(patterns, || database(self, patterns))
    }

    /// Checks one pattern, as a compile would, and describes its matches.
    pub fn inspect(&self, pattern: &Pattern<'_>) -> Result<PatternInfo, CompileError> {
        let patterns = std::slice::from_ref(pattern);
        with_enough_stack(patterns, || {
            intake::inspect::inspect(self, pattern).map_err(|error| error.in_pattern(0))
        })
    }

    /// Compiles the patterns and says what became of each.
    pub fn explain(&self, patterns: &[Pattern<'_>]) -> Result<Explanation, CompileError> {
        with_enough_stack(patterns, || Ok(explain::explain(build::build(self, patterns, true)?)))
    }
}
