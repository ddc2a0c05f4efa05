//! Keeps a compile within its memory limit, and within what the system will give.
//!
//! Rust ends the process when an ordinary allocation fails, and the compiler makes millions. So
//! before each step it works out the most that the step can take, and proves that so much can be
//! had. The same figures, added up, are held to the caller's limit.
//!
//! Every figure here must be an upper bound. `tests/reliability/memory.rs` watches each allocation
//! of many compiles, and names the set of patterns for which one was not.

use std::cell::Cell;

use super::split::plan::{Plan, PlanKeyword};
use crate::memory::prove_room;
use crate::syntax::Expr;
use crate::{CompileError, ErrorCode, Pattern, limits};

/// Each call of `prove_room` asks for this much beyond its step, so that many small steps need only one.
const AHEAD: usize = 512 << 10;
/// The allocator's own share of a small block.
const BLOCK: usize = 24;
/// Bytes for each pattern in the lists that have an entry for all of them.
const PATTERN: usize = 200;
/// Bytes that parsing takes for each byte of text, and for each position beyond those.
const PARSED_BYTE: usize = 400;
const PARSED_POSITION: usize = 200;
/// How many trees of a pattern's size its rewrites and its confirm program take.
const REWRITES: usize = 8;
/// How many trees of a pattern's size it takes to cut it up, besides what its positions take.
const CUT_TREES: usize = 12;
/// Bytes for each position while a pattern is being cut up, and from then on.
const CUT_POSITION: usize = 500;
const KEPT_POSITION: usize = 64;
/// Bytes for each byte of a keyword that is spelled as classes.
const SPELLED_BYTE: usize = 96;
/// Bytes that it takes to wire up one node of the plan.
const WIRED_NODE: usize = 800;
/// Bytes for each byte by which a keyword is longer than a stream's history.
const PREFIX: usize = 64;

pub struct Allowance {
    limit: usize,
    /// The most that the lists with an entry for each pattern take. They grow without asking here, so
    /// every step leaves room for them.
    lists: usize,
    /// What the steps so far have kept: outside the plan, and in it.
    held: Cell<usize>,
    planned: Cell<usize>,
    /// The total up to which the last call of `prove_room` showed that there is memory.
    proven: Cell<usize>,
}

impl Allowance {
    pub fn new(limit: usize, patterns: &[Pattern<'_>]) -> Result<Self, CompileError> {
        let length = |pattern: &Pattern<'_>| pattern.text.len().min(limits::PATTERN_LENGTH);
        let lists = patterns.iter().map(|pattern| PATTERN + 4 * length(pattern));
        let lists = lists.fold(0, usize::saturating_add);
        let (held, planned, proven) = Default::default();
        let allowance = Self { limit, lists, held, planned, proven };
        // Each pattern takes as much again in the plan, so a set that cannot fit is refused at once.
        allowance.foresee(2 * PATTERN * patterns.len())?;
        allowance.step(0).map(|()| allowance)
    }

    /// Refuses a compile that is sure to need `bytes` more than it has now, if that is too much.
    /// Gives the total.
    pub fn foresee(&self, bytes: usize) -> Result<usize, CompileError> {
        let parts = [self.lists, self.held.get(), self.planned.get()];
        let total = parts.into_iter().fold(bytes, usize::saturating_add);
        if total <= self.limit {
            return Ok(total);
        }
        let message =
            format!("the patterns need more than the compile memory limit of {} bytes", self.limit);
        Err(CompileError::new(ErrorCode::Limit, 0, message))
    }

    /// Allows a step that takes at most `bytes`.
    pub fn step(&self, bytes: usize) -> Result<(), CompileError> {
        let total = self.foresee(bytes)?.saturating_add(1);
        if total > self.proven.get() {
            let fixed = limits::COMPILE_OVERHEAD - AHEAD;
            prove_room([self.lists, fixed, AHEAD].into_iter().fold(bytes, usize::saturating_add))?;
            self.proven.set(total.saturating_add(AHEAD));
        }
        Ok(())
    }

    /// Notes what a step has kept.
    pub fn hold(&self, bytes: usize) {
        self.held.set(self.held.get().saturating_add(bytes));
    }

    /// Allows parsing `text` until its sets and calls have spelled out so many positions.
    pub fn parsing(&self, text: &[u8], positions: usize) -> Result<(), CompileError> {
        self.step(PARSED_BYTE * text.len() + PARSED_POSITION * positions)
    }

    /// Allows rewriting a tree, and copying so many of its positions out of their repeats.
    pub fn rewriting(&self, tree: usize, positions: usize) -> Result<(), CompileError> {
        self.step(REWRITES * tree + PARSED_POSITION * positions.min(limits::POSITIONS))
    }

    /// What a pattern with so many positions is sure to keep until the compile is over.
    pub fn weight(positions: usize) -> usize {
        KEPT_POSITION * positions
    }

    /// Allows cutting up a tree of so many bytes and positions. Any list of the plan may double then.
    pub fn cutting(&self, plan: &Plan, tree: usize, positions: usize) -> Result<(), CompileError> {
        self.count(plan);
        let own = tree.saturating_mul(CUT_TREES).saturating_add(CUT_POSITION * positions);
        self.step(self.planned.get().saturating_add(own))
    }

    /// Notes the keywords that cutting up a pattern has added to the plan.
    pub fn hold_spelled(&self, keywords: &[PlanKeyword]) {
        self.hold(SPELLED_BYTE * keywords.iter().map(PlanKeyword::len).sum::<usize>());
    }

    /// Allows all the steps from a finished plan to an image, with `more` bytes for a table that only
    /// some sets have.
    pub fn emitting(&self, plan: &Plan, more: usize) -> Result<(), CompileError> {
        self.count(plan);
        let beyond = plan.keywords.iter().map(|keyword| keyword.len().saturating_sub(plan.history));
        let prefixes = beyond.sum::<usize>().saturating_mul(PREFIX);
        let (planned, wiring) = (self.planned.get(), WIRED_NODE * plan.nodes.len());
        let parts =
            [planned, planned / 8, wiring, plan.pool.tables.bytes(), self.held.get() / 4, more];
        self.proven.set(0);
        self.step(parts.into_iter().fold(prefixes, usize::saturating_add))
    }

    fn count(&self, plan: &Plan) {
        self.planned.set(plan.bytes().saturating_add(plan.pool.tables.bytes()));
    }
}

/// The heap that a tree holds.
pub fn tree_bytes(node: &Expr) -> usize {
    let own = match node {
        Expr::Class(_) | Expr::Look(_) | Expr::MatchStart => return 0,
        Expr::Literal { bytes, .. } => bytes.capacity(),
        Expr::Backref { groups, .. } => size_of_val(&groups[..]),
        Expr::Concat(parts) | Expr::Alt(parts) => parts.capacity() * size_of::<Expr>(),
        _ => node.children().count() * (size_of::<Expr>() + BLOCK),
    };
    own + BLOCK + node.children().map(tree_bytes).sum::<usize>()
}
