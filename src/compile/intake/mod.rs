//! The compiler's first stage. A caller's pattern goes in, and an error or one of these comes out:
//!
//! - the bytes of one keyword ([`plain`]), or of a few ([`spellings`]);
//! - the terms of a combination ([`formula`]);
//! - a regular tree for the splitter, with a confirm program if it is a superset ([`prepare`]).

pub mod forerunner;
pub mod formula;
pub mod inspect;
pub mod set;

use super::allowance::{Allowance, tree_bytes};
use super::cost::thresholds::{LONGEST_CASELESS_WORD, MOST_CASELESS_SPELLINGS};
use super::tails::approximate::Distance;
use super::{Compiler, confirm};
use crate::hir::measure;
use crate::hir::measure::{Width, ends_in_look, has_last_line, looks_ahead};
use crate::hir::relax;
use crate::hir::simplify::{simplify, trim_end, trim_start, without_lookahead};
use crate::image::LONGEST_KEYWORD;
use crate::syntax::{self, Ast, Expr, Look};
use crate::{CompileError, ErrorCode, Flags, Pattern, limits};

// The longest case of a letter has three times the bytes of its shortest.
const _: () = assert!(3 * LONGEST_CASELESS_WORD <= LONGEST_KEYWORD);

/// A pattern that is more than a plain keyword.
pub struct Prepared {
    /// Regular and simplified. With a confirm program, a superset of the pattern.
    pub root: Expr,
    pub confirm: Option<Vec<u32>>,
    pub distance: Option<Distance>,
    /// Whether the automaton must track starts.
    pub tracks_starts: bool,
    /// If so, a pattern that ends wherever this one does and has no look ahead. It is quicker to run,
    /// and tells where starts are worth working out.
    pub goal_tree: Option<Expr>,
    /// The length of every match, if starts are wanted and that is how to get them.
    pub width: Option<u32>,
    /// The pattern's `min_length`, or 0 if no match can be shorter than that anyway.
    pub min_length: u64,
    /// Automaton positions, roughly.
    pub size: usize,
    /// Whether it is a [`forerunner`], and no pattern of the caller's.
    pub is_forerunner: bool,
}

pub fn invalid(message: &str) -> CompileError {
    CompileError::new(ErrorCode::InvalidArgument, 0, message)
}

pub fn limit(message: String) -> CompileError {
    CompileError::new(ErrorCode::Limit, 0, message)
}

/// Refuses flags and limits that contradict each other.
pub fn check(pattern: &Pattern<'_>) -> Result<(), CompileError> {
    let has = |flag| pattern.flags.contains(flag);
    let distance = pattern.edit_distance.max(pattern.hamming_distance);
    if pattern.text.len() > limits::PATTERN_LENGTH {
        return Err(limit(format!(
            "the pattern is longer than the limit of {} bytes",
            limits::PATTERN_LENGTH
        )));
    }
    if distance > limits::DISTANCE {
        return Err(limit(format!("the distance is above the limit of {}", limits::DISTANCE)));
    }
    Err(invalid(match pattern {
        _ if pattern.min_offset > pattern.max_offset => "min_offset is above max_offset",
        _ if pattern.min_length > pattern.max_offset => "min_length is above max_offset",
        _ if pattern.edit_distance.min(pattern.hamming_distance) != 0 => {
            "edit_distance and hamming_distance cannot both be set"
        }
        _ if has(Flags::PREFILTER) && has(Flags::SOM_LEFTMOST) => {
            "PREFILTER gives no true starts, so it cannot go with SOM_LEFTMOST"
        }
        _ if has(Flags::WITHIN_LINES) && distance != 0 => {
            "a distance lets a match take in a newline, so it cannot go with WITHIN_LINES"
        }
        _ if !has(Flags::COMBINATION) => return Ok(()),
        _ if pattern.literal => "a literal cannot be a COMBINATION",
        _ if pattern.flags.bits()
            & !(Flags::COMBINATION | Flags::QUIET | Flags::SINGLEMATCH).bits()
            != 0 =>
        {
            "a COMBINATION takes no flags but QUIET and SINGLEMATCH"
        }
        _ if pattern.min_length != 0 || distance != 0 => {
            "a COMBINATION takes no limits but min_offset and max_offset"
        }
        _ => return Ok(()),
    }))
}

/// The pattern's bytes, if it is one plain keyword and no more. `buffer` is working space.
pub fn plain<'a>(pattern: &'a Pattern<'_>, buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    if pattern.flags.contains(Flags::COMBINATION)
        || pattern.edit_distance != 0
        || pattern.hamming_distance != 0
    {
        return None;
    }
    buffer.clear();
    let bytes = match pattern.literal {
        true => &pattern.text[..],
        false => {
            syntax::plain_literal(&pattern.text, pattern.flags, buffer).then_some(&buffer[..])?
        }
    };
    if pattern.flags.contains(Flags::WITHIN_LINES) && bytes.contains(&b'\n') {
        return None;
    }
    ((1..=LONGEST_KEYWORD).contains(&bytes.len()) && pattern.min_length <= bytes.len() as u64)
        .then_some(bytes)
}

/// The plain keywords that stand for the pattern, if it is a caseless word in UTF-8 mode with only
/// a few spellings. No two of them can end at the same offset.
pub fn spellings(pattern: &Pattern<'_>) -> Option<Vec<Vec<u8>>> {
    let is_bare = !pattern.literal
        && !pattern.flags.contains(Flags::SOM_LEFTMOST)
        && pattern.min_length == 0
        && distance(pattern).is_none()
        && pattern.text.len() <= LONGEST_CASELESS_WORD;
    is_bare.then(|| {
        syntax::caseless_spellings(&pattern.text, pattern.flags, MOST_CASELESS_SPELLINGS)
    })?
}

/// The tree of an expression or a literal, as scanning needs it.
pub fn parse(pattern: &Pattern<'_>, allowance: &Allowance) -> Result<Ast, CompileError> {
    let allow = |positions| allowance.parsing(&pattern.text, positions);
    allow(0)?;
    if !pattern.literal {
        return syntax::parse_within(&pattern.text, pattern.flags, &allow).map(Ast::for_scanning);
    }
    let (bytes, caseless) = (pattern.text.to_vec(), pattern.flags.contains(Flags::CASELESS));
    let matches_empty = bytes.is_empty();
    let mut root = if matches_empty { Expr::EMPTY } else { Expr::Literal { bytes, caseless } };
    if pattern.flags.contains(Flags::WITHIN_LINES) {
        syntax::keep_within_lines(&mut root);
    }
    Ok(Ast { root, utf8: false, matches_empty, groups: 0 })
}

fn distance(pattern: &Pattern<'_>) -> Option<Distance> {
    let errors = pattern.edit_distance.max(pattern.hamming_distance);
    (errors != 0).then_some(Distance { errors, edits: pattern.edit_distance != 0 })
}

/// The pattern's tree, or the one that the compiler was given in its place.
fn tree_of(
    pattern: &Pattern<'_>,
    compiler: &Compiler<'_>,
    allowance: &Allowance,
) -> Result<Ast, CompileError> {
    let Some(tree) = compiler.trees.get(pattern.id as usize) else {
        return parse(pattern, allowance);
    };
    allowance.rewriting(tree_bytes(tree), 0)?;
    Ok(Ast { root: tree.clone(), utf8: false, matches_empty: false, groups: 0 })
}

/// Refuses a tree that does not go with the pattern's options, or with the compiler's.
fn check_tree(
    ast: &Ast,
    regular: bool,
    pattern: &Pattern<'_>,
    compiler: &Compiler<'_>,
) -> Result<(), CompileError> {
    let has = |flag| pattern.flags.contains(flag);
    if distance(pattern).is_some() && (ast.utf8 || !regular) {
        return Err(invalid(
            "approximate matching is by bytes, with no UTF-8 mode, back-references, lookaround or atomic groups",
        ));
    }
    let deletes_all =
        pattern.edit_distance != 0 && measure::width(&ast.root).min <= pattern.edit_distance;
    if (ast.matches_empty || deletes_all) && !has(Flags::ALLOWEMPTY) {
        let message = "the pattern matches the empty string, so it would match everywhere; set ALLOWEMPTY if that is meant";
        return Err(CompileError::new(ErrorCode::MatchesEmpty, 0, message));
    }
    if !regular && !has(Flags::PREFILTER) && compiler.refuse_unconfirmed {
        let message = "the pattern's back-references, lookaround or atomic groups work under a budget, \
                       and this caller cannot be told when it runs out; use PREFILTER";
        return Err(CompileError::new(ErrorCode::NeedsConfirmation, 0, message));
    }
    Ok(())
}

/// Parses a pattern, makes it regular, simplifies it, and decides how its starts are found.
pub fn prepare(
    pattern: &Pattern<'_>,
    compiler: &Compiler<'_>,
    allowance: &Allowance,
) -> Result<Prepared, CompileError> {
    let has = |flag| pattern.flags.contains(flag);
    let mut ast = tree_of(pattern, compiler, allowance)?;
    let tree = tree_bytes(&ast.root);
    allowance.rewriting(tree, 0)?;
    let distance = distance(pattern);
    // These rewrites decide a lookaround by the pattern beside it, which an edit could change.
    if distance.is_none() {
        ast.root = relax::regularize(ast.root);
    }
    let regular = relax::is_regular(&ast.root);
    check_tree(&ast, regular, pattern, compiler)?;

    let (root, confirms) = (ast.root, !regular && !has(Flags::PREFILTER));
    // A superset's matches may be shorter than the pattern's, so it cannot be held to a length.
    let mut min_length = if regular || confirms { pattern.min_length } else { 0 };
    let confirm = confirms
        .then(|| confirm::program(&root, has(Flags::SOM_LEFTMOST) || min_length != 0))
        .transpose()?;

    let root = if regular { root } else { relax::superset(&root) };
    let mut root = simplify(root, distance.is_some());
    let lengths = lengths(&root, pattern);
    if min_length <= lengths.min.into() {
        min_length = 0;
    }
    let wants_starts = has(Flags::SOM_LEFTMOST) || min_length != 0;
    if !wants_starts && !confirms && distance.is_none() {
        allowance.rewriting(tree, measure::size(&root, true))?;
        root = trim_start(root);
        if has(Flags::SINGLEMATCH) && pattern.min_offset == 0 {
            root = trim_end(root);
        }
    }
    let width = lengths.fixed().filter(|_| wants_starts && !confirms);
    let tracks_starts = wants_starts && !confirms && width.is_none();
    let size = measure::size(&root, !tracks_starts && distance.is_none())
        .saturating_mul(distance.map_or(1, Distance::growth));
    if size > limits::POSITIONS {
        let most = limits::POSITIONS;
        return Err(limit(format!(
            "with its repeats written out, the pattern is above the limit of {most} positions"
        )));
    }
    debug_assert!(relax::is_regular(&root));
    let goal_tree = (tracks_starts && distance.is_none() && lengths.min != 0)
        .then(|| trim_start(without_lookahead(&root)));
    Ok(Prepared {
        root,
        goal_tree,
        confirm,
        distance,
        tracks_starts,
        width,
        min_length,
        size,
        is_forerunner: false,
    })
}

/// How long the matches of `pattern` can be, where `root` is its tree.
pub fn lengths(root: &Expr, pattern: &Pattern<'_>) -> Width {
    let Width { min, max } = measure::width(root);
    Width {
        min: min.saturating_sub(pattern.edit_distance),
        max: max.saturating_add(pattern.edit_distance),
    }
}

impl Prepared {
    /// The memory that it takes, in a box.
    pub fn bytes(&self) -> usize {
        let trees: usize = self.goal_tree.iter().chain([&self.root]).map(tree_bytes).sum();
        let program = self.confirm.as_ref().map_or(0, |words| 4 * words.capacity());
        // The program is copied twice more, into a list that doubles and into the image.
        size_of::<Self>() + trees + 5 * program
    }

    /// Whether it must run as one tail, and cannot be cut at its gaps.
    pub fn is_whole(&self) -> bool {
        self.tracks_starts || self.distance.is_some()
    }

    /// Whether a match can turn up in the window after its own.
    pub fn is_late(&self) -> bool {
        self.confirm.is_some() || self.ends_late()
    }

    /// The same for a match of `root`, before any confirming.
    pub fn ends_late(&self) -> bool {
        // Deletions can bring any look to the end.
        let ahead = |node: &Expr| matches!(node, Expr::Look(look) if looks_ahead(look));
        self.has_last_line()
            || ends_in_look(&self.root, false, &looks_ahead)
            || self.distance.is_some() && self.root.any(&ahead)
    }

    /// Whether a match at the end of one window can be found again at the start of the next.
    pub fn may_repeat(&self) -> bool {
        self.is_late() || self.distance.is_some() || measure::width(&self.root).min == 0
    }

    pub fn has_last_line(&self) -> bool {
        has_last_line(&self.root)
    }

    /// Whether a match can end just after a newline, and be certain there without a further byte.
    pub fn can_end_at_newline(&self) -> bool {
        let waits = |look: &Look| matches!(look, Look::LastLine | Look::After { .. });
        let can = self.distance.is_some()
            || measure::width(&self.root).min == 0
            || measure::outer_bytes(&self.root, true).contains(b'\n');
        can && (self.distance.is_some() || !ends_in_look(&self.root, true, &waits))
    }
}
