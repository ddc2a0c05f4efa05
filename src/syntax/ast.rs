//! The parsed form of a pattern.
//!
//! The tree is about bytes alone. The parser has already applied every flag, and has spelled
//! Unicode characters and classes as UTF-8 byte sequences, so no later stage knows of either.

use crate::byteset::ByteSet;

/// The `max` of a repeat that has none.
pub const UNBOUNDED: u32 = u32::MAX;

/// A capture group's number, as `\1` spells it. A number above [`Ast::groups`] is a call's private
/// copy of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupNumber(pub u32);

impl GroupNumber {
    /// No pattern can refer to group 0, so a condition on it is free to stand for `\G`.
    pub const SEARCH_START: Self = Self(0);
}

/// A test of the bytes beside an offset, which consumes nothing. `^`, `$` and `\b` are made of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Look {
    /// The byte before is in `set`; where there is none, the test yields `edge`.
    Before { set: ByteSet, edge: bool },
    /// The byte after is in `set`; where there is none, the test yields `edge`.
    After { set: ByteSet, edge: bool },
    /// `\Z`: nothing follows, or a newline and nothing else.
    LastLine,
}

impl Look {
    /// `\A`.
    pub const START: Self = Self::Before { set: ByteSet::EMPTY, edge: true };
    /// `\z`.
    pub const END: Self = Self::After { set: ByteSet::EMPTY, edge: true };
}

/// What picks the branch of a conditional group.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// Any of these groups has captured. With none listed, as for `(?(DEFINE)..)`, never.
    Captured(Vec<GroupNumber>),
    /// This assertion holds.
    Holds(Expr),
}

/// A node of the tree, with everything inside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// One byte of the set. The empty set never matches.
    Class(ByteSet),
    /// One or more bytes in a row; `caseless` applies to ASCII letters.
    Literal {
        bytes: Vec<u8>,
        caseless: bool,
    },
    /// With no parts, the empty string.
    Concat(Vec<Expr>),
    /// Two or more branches, in order of preference.
    Alt(Vec<Expr>),
    Repeat {
        node: Box<Expr>,
        min: u32,
        max: u32,
        greedy: bool,
    },
    Look(Look),
    /// `\K`: finding reports the match from here. Scanning drops it, by [`Ast::for_scanning`].
    MatchStart,

    // The rest is beyond plain automata: `hir::relax` removes it.
    /// A group that a back-reference or a condition names. Others leave a node only in finding.
    Capture {
        group: GroupNumber,
        node: Box<Expr>,
    },
    /// The text of the first of `groups` that has captured.
    Backref {
        groups: Vec<GroupNumber>,
        fold: Fold,
    },
    /// Lookahead, or lookbehind, whose width is bounded.
    Around {
        behind: bool,
        negated: bool,
        node: Box<Expr>,
    },
    /// An atomic group; a possessive repeat is one around a greedy repeat.
    Atomic(Box<Expr>),
    Conditional {
        condition: Box<Condition>,
        yes: Box<Expr>,
        no: Box<Expr>,
    },
}

/// How a back-reference compares text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Exact,
    Ascii,
    /// By Unicode simple case folding, each byte being a code point (UCP without UTF-8).
    Latin1,
    /// By Unicode simple case folding of UTF-8 characters.
    Utf8,
}

impl Expr {
    /// Matches the empty string.
    pub const EMPTY: Self = Self::Concat(Vec::new());
    /// Matches nothing.
    pub const NEVER: Self = Self::Class(ByteSet::EMPTY);

    /// `\G` in finding, which holds where the match before this one ended.
    pub fn search_start() -> Self {
        let condition = Box::new(Condition::Captured(vec![GroupNumber::SEARCH_START]));
        Self::Conditional { condition, yes: Box::new(Self::EMPTY), no: Box::new(Self::NEVER) }
    }

    pub fn is_search_start(&self) -> bool {
        self.groups_read() == [GroupNumber::SEARCH_START]
    }

    /// The groups that this very node reads, as a back-reference or a condition.
    pub fn groups_read(&self) -> &[GroupNumber] {
        match self {
            Self::Backref { groups, .. } => groups,
            Self::Conditional { condition, .. } => match &**condition {
                Condition::Captured(groups) => groups,
                Condition::Holds(_) => &[],
            },
            _ => &[],
        }
    }

    /// The number and body of each capture group in it. In `(?|(a)|(b))` a number comes twice.
    pub fn captures(&self) -> impl Iterator<Item = (GroupNumber, &Self)> {
        self.walk().filter_map(|node| match node {
            Self::Capture { group, node } => Some((*group, &**node)),
            _ => None,
        })
    }

    /// The nodes directly inside it, in the order in which they are written.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = &Self> {
        let (list, boxed): (&[Self], [Option<&Self>; 2]) = match self {
            Self::Concat(parts) | Self::Alt(parts) => (parts, [None; 2]),
            Self::Repeat { node, .. }
            | Self::Capture { node, .. }
            | Self::Around { node, .. }
            | Self::Atomic(node) => (&[], [Some(node), None]),
            Self::Conditional { condition, yes, no } => match &**condition {
                Condition::Holds(test) => (std::slice::from_ref(test), [Some(yes), Some(no)]),
                Condition::Captured(_) => (&[], [Some(yes), Some(no)]),
            },
            Self::Class(_) | Self::Literal { .. } | Self::Look(_) => (&[], [None; 2]),
            Self::MatchStart | Self::Backref { .. } => (&[], [None; 2]),
        };
        list.iter().chain(boxed.into_iter().flatten())
    }

    /// Calls `change` on each node directly inside it.
    pub fn change_children(&mut self, change: &mut dyn FnMut(&mut Self)) {
        match self {
            Self::Concat(parts) | Self::Alt(parts) => parts.iter_mut().for_each(change),
            Self::Repeat { node, .. }
            | Self::Capture { node, .. }
            | Self::Around { node, .. }
            | Self::Atomic(node) => change(node),
            Self::Conditional { condition, yes, no } => {
                if let Condition::Holds(test) = &mut **condition {
                    change(test);
                }
                change(yes);
                change(no);
            }
            Self::Class(_) | Self::Literal { .. } | Self::Look(_) => {}
            Self::MatchStart | Self::Backref { .. } => {}
        }
    }

    /// The node and everything inside it, in the order in which they are written.
    pub fn walk(&self) -> impl Iterator<Item = &Self> {
        let (mut root, mut stack) = (Some(self), Vec::new());
        std::iter::from_fn(move || {
            let node = root.take().or_else(|| stack.pop())?;
            stack.extend(node.children().rev());
            Some(node)
        })
    }

    /// Whether `test` holds for it or any node inside it.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// A greedy repeat.
    pub fn repeat(self, min: u32, max: u32) -> Self {
        Self::Repeat { node: Box::new(self), min, max, greedy: true }
    }
}

/// A parsed pattern.
#[derive(Clone, Debug)]
pub struct Ast {
    pub root: Expr,
    /// Whether the pattern is in UTF-8 mode, by flag or by `(*UTF8)`.
    pub utf8: bool,
    /// Whether the pattern matches the empty string with no assertion involved.
    pub matches_empty: bool,
    /// How many capture groups its text has.
    pub groups: u32,
}
