//! Facts about a pattern's tree: how long its matches are, how large its automaton, which bytes it
//! can consume, and where its looks stand.

use std::collections::BTreeMap;

use super::thresholds::{
    COUNTER_POSITIONS, MOST_UNCOUNTED_COPIES, NEIGHBOURS, SHORT_SPREAD, WIDE_CLASS,
};
use super::walk::Measure;
use crate::byteset::ByteSet;
use crate::syntax::{Expr, Fold, GroupNumber, Look, UNBOUNDED};

/// How many copies of its body a repeat has when it is written out.
pub fn copies(min: u32, max: u32) -> u32 {
    if max == UNBOUNDED { min.max(1) } else { max }
}

/// Whether a class with these bounds has too many copies to write out, and takes a counter.
pub fn is_counted(min: u32, max: u32) -> bool {
    copies(min, max) > MOST_UNCOUNTED_COPIES
}

/// Whether a repeated class is likely to run on for long, as `.*` and `[^\n]*` do.
pub fn is_wide(set: &ByteSet, min: u32, max: u32) -> bool {
    set.len() >= WIDE_CLASS && max - min > SHORT_SPREAD
}

/// The least and the most bytes in a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub min: u32,
    /// `UNBOUNDED` where there is no most, or it is that large.
    pub max: u32,
}

impl Width {
    pub const ANY: Self = Self { min: 0, max: UNBOUNDED };

    pub const fn exactly(len: u32) -> Self {
        Self { min: len, max: len }
    }

    pub fn then(self, next: Self) -> Self {
        Self { min: self.min.saturating_add(next.min), max: self.max.saturating_add(next.max) }
    }

    pub fn or(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn repeated(self, min: u32, max: u32) -> Self {
        Self { min: self.min.saturating_mul(min), max: self.max.saturating_mul(max) }
    }

    /// The length of every match, if they all have the same.
    pub fn fixed(self) -> Option<u32> {
        (self.min == self.max && self.max != UNBOUNDED).then_some(self.min)
    }
}

/// Measures the [`Width`] in bytes. It holds the widths of the groups, for references to them. The
/// default knows of no group, and takes a reference to have any width.
#[derive(Default)]
pub struct Widths(BTreeMap<GroupNumber, Width>);

impl Widths {
    pub fn new(root: &Expr) -> Self {
        // In `(a)(\1b)\2`, the first round finds the width of group 1, and the second that of group 2.
        (0..2).fold(Self::default(), |known, _| {
            let mut groups = BTreeMap::<GroupNumber, Width>::new();
            for (group, body) in root.captures() {
                let width = known.of(body);
                groups.entry(group).and_modify(|old| *old = old.or(width)).or_insert(width);
            }
            Self(groups)
        })
    }
}

impl Measure for Widths {
    type Value = Width;

    fn class(&self, _: &ByteSet) -> Width {
        Width::exactly(1)
    }

    fn literal(&self, bytes: &[u8], _: bool) -> Width {
        Width::exactly(u32::try_from(bytes.len()).unwrap_or(UNBOUNDED))
    }

    fn assertion(&self, _: &Expr) -> Width {
        Width::exactly(0)
    }

    fn backref(&self, groups: &[GroupNumber], fold: Fold) -> Width {
        let text = self.alt(groups.iter().map(|group| *self.0.get(group).unwrap_or(&Width::ANY)));
        match fold {
            // `k` is one byte long, and the Kelvin sign three.
            Fold::Utf8 => Width { min: text.min.div_ceil(3), max: text.max.saturating_mul(3) },
            _ => text,
        }
    }

    fn concat(&self, parts: impl DoubleEndedIterator<Item = Width>) -> Width {
        parts.fold(Width::exactly(0), Width::then)
    }

    fn alt(&self, branches: impl Iterator<Item = Width>) -> Width {
        branches.reduce(Width::or).unwrap_or(Width::ANY)
    }

    fn repeat(&self, _: &Expr, once: Width, min: u32, max: u32) -> Width {
        once.repeated(min, max)
    }
}

pub fn width(node: &Expr) -> Width {
    Widths::default().of(node)
}

/// Estimates the positions of an automaton, with repeats written out.
pub struct PositionCount {
    /// Takes the bounds of a repeated class and gives its positions.
    pub of_repeated_class: fn(u32, u32) -> usize,
    /// What each concatenation and alternation adds to its parts.
    pub per_list: usize,
}

impl Measure for PositionCount {
    type Value = usize;

    fn class(&self, _: &ByteSet) -> usize {
        1
    }

    fn literal(&self, bytes: &[u8], _: bool) -> usize {
        bytes.len()
    }

    fn assertion(&self, _: &Expr) -> usize {
        1
    }

    fn backref(&self, _: &[GroupNumber], _: Fold) -> usize {
        1
    }

    fn concat(&self, parts: impl DoubleEndedIterator<Item = usize>) -> usize {
        self.alt(parts)
    }

    fn alt(&self, branches: impl Iterator<Item = usize>) -> usize {
        branches.fold(self.per_list, usize::saturating_add)
    }

    fn repeat(&self, body: &Expr, once: usize, min: u32, max: u32) -> usize {
        match body {
            Expr::Class(_) => (self.of_repeated_class)(min, max),
            _ => once.max(1).saturating_mul(copies(min, max) as usize),
        }
    }
}

/// About how many positions a regular tree takes, with or without `counters` for repeated classes.
pub fn size(node: &Expr, counters: bool) -> usize {
    let written_out = |min, max| copies(min, max) as usize;
    let counted =
        |min, max| if is_counted(min, max) { COUNTER_POSITIONS } else { copies(min, max) as usize };
    PositionCount { of_repeated_class: if counters { counted } else { written_out }, per_list: 0 }
        .of(node)
}

/// Whether it has a repeated class for which `test` holds.
pub fn has_gap(node: &Expr, test: impl Fn(&ByteSet, u32, u32) -> bool) -> bool {
    node.any(&|node| match node {
        Expr::Repeat { node, min, max, .. } => {
            matches!(&**node, Expr::Class(set) if test(set, *min, *max))
        }
        _ => false,
    })
}

/// Whether it has a `\Z`, which is also what `$` is without MULTILINE.
pub fn has_last_line(node: &Expr) -> bool {
    node.any(&|node| *node == Expr::Look(Look::LastLine))
}

/// Whether nothing comes after any `\Z` in it.
pub fn last_line_is_last(node: &Expr) -> bool {
    match node {
        Expr::Concat(parts) => parts
            .split_last()
            .is_none_or(|(last, rest)| !rest.iter().any(has_last_line) && last_line_is_last(last)),
        Expr::Alt(branches) => branches.iter().all(last_line_is_last),
        Expr::Repeat { node, max: 1, .. } => last_line_is_last(node),
        Expr::Repeat { node, .. } => !has_last_line(node),
        _ => true,
    }
}

/// Measures the bytes at one end of a match: the `last`, or else the first.
struct OuterBytes {
    last: bool,
}

#[derive(Clone, Copy)]
struct Outer {
    bytes: ByteSet,
    /// If so, the part behind this one can be at the end too.
    may_be_empty: bool,
}

impl Outer {
    /// For parts in a row, the outermost first.
    fn of_row(parts: impl Iterator<Item = Self>) -> Self {
        let mut bytes = ByteSet::EMPTY;
        for part in parts {
            bytes |= part.bytes;
            if !part.may_be_empty {
                return Self { bytes, may_be_empty: false };
            }
        }
        Self { bytes, may_be_empty: true }
    }
}

impl Measure for OuterBytes {
    type Value = Outer;

    fn class(&self, set: &ByteSet) -> Outer {
        Outer { bytes: *set, may_be_empty: false }
    }

    fn literal(&self, bytes: &[u8], caseless: bool) -> Outer {
        self.class(&ByteSet::of_literal(
            bytes[if self.last { bytes.len() - 1 } else { 0 }],
            caseless,
        ))
    }

    fn assertion(&self, _: &Expr) -> Outer {
        Outer { bytes: ByteSet::EMPTY, may_be_empty: true }
    }

    fn backref(&self, _: &[GroupNumber], _: Fold) -> Outer {
        Outer { bytes: ByteSet::ALL, may_be_empty: true }
    }

    fn concat(&self, parts: impl DoubleEndedIterator<Item = Outer>) -> Outer {
        if self.last { Outer::of_row(parts.rev()) } else { Outer::of_row(parts) }
    }

    fn alt(&self, branches: impl Iterator<Item = Outer>) -> Outer {
        branches.fold(self.class(&ByteSet::EMPTY), |all, branch| Outer {
            bytes: all.bytes | branch.bytes,
            may_be_empty: all.may_be_empty || branch.may_be_empty,
        })
    }

    fn repeat(&self, _: &Expr, once: Outer, min: u32, _: u32) -> Outer {
        Outer { may_be_empty: once.may_be_empty || min == 0, ..once }
    }
}

/// The bytes that a match that is not empty can end with if `last`, or else begin with.
pub fn outer_bytes(node: &Expr, last: bool) -> ByteSet {
    OuterBytes { last }.of(node).bytes
}

/// The same for parts in a row, the outermost first. `None` if the first few may all be empty.
pub fn edge_bytes<'a>(parts: impl Iterator<Item = &'a Expr>, last: bool) -> Option<ByteSet> {
    let outer = Outer::of_row(parts.take(NEIGHBOURS).map(|part| OuterBytes { last }.of(part)));
    (!outer.may_be_empty).then_some(outer.bytes)
}

/// Measures the bytes that a match can have anywhere in it.
struct AllBytes;

impl Measure for AllBytes {
    type Value = ByteSet;

    fn class(&self, set: &ByteSet) -> ByteSet {
        *set
    }

    fn literal(&self, bytes: &[u8], caseless: bool) -> ByteSet {
        let set: ByteSet = bytes.iter().copied().collect();
        if caseless { set.with_both_cases() } else { set }
    }

    fn assertion(&self, _: &Expr) -> ByteSet {
        ByteSet::EMPTY
    }

    fn backref(&self, _: &[GroupNumber], _: Fold) -> ByteSet {
        ByteSet::ALL
    }

    fn concat(&self, parts: impl DoubleEndedIterator<Item = ByteSet>) -> ByteSet {
        self.alt(parts)
    }

    fn alt(&self, branches: impl Iterator<Item = ByteSet>) -> ByteSet {
        branches.fold(ByteSet::EMPTY, |all, set| all | set)
    }

    fn repeat(&self, _: &Expr, once: ByteSet, _: u32, _: u32) -> ByteSet {
        once
    }
}

/// Every byte that a match can have.
pub fn alphabet(node: &Expr) -> ByteSet {
    AllBytes.of(node)
}

/// Whether some match, or with `every` each one, ends in a look for which `test` holds. Every match
/// of `a$` ends in `$`, and some of `a$\n?` do.
pub fn ends_in_look(node: &Expr, every: bool, test: &impl Fn(&Look) -> bool) -> bool {
    match node {
        Expr::Look(look) => test(look),
        Expr::Concat(parts) => {
            let stops =
                |part: &Expr| if every { width(part).max != 0 } else { width(part).min != 0 };
            let last = parts.iter().rposition(stops).unwrap_or(0);
            parts[last..].iter().any(|part| ends_in_look(part, every, test))
        }
        Expr::Alt(branches) if every => {
            branches.iter().all(|branch| ends_in_look(branch, every, test))
        }
        Expr::Alt(branches) => branches.iter().any(|branch| ends_in_look(branch, every, test)),
        Expr::Repeat { node, min, .. } => (!every || *min != 0) && ends_in_look(node, every, test),
        _ => false,
    }
}

/// Whether the look depends on bytes after its offset, which a stream may not have yet.
pub fn looks_ahead(look: &Look) -> bool {
    !matches!(look, Look::Before { .. })
}
