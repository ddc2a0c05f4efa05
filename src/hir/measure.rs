//! Facts about a pattern's tree. But for its width, they are of regular trees.

use std::collections::BTreeMap;

use crate::byteset::ByteSet;
use crate::syntax::{Fold, Look, Node, UNBOUNDED};

/// A repeated class with a bound above this is counted, never written out.
pub const LARGEST_UNROLLED: u32 = 32;

/// How many copies of its body a repeat has when it is written out.
pub fn copies(min: u32, max: u32) -> u32 {
    if max == UNBOUNDED { min.max(1) } else { max }
}

pub fn is_counted(min: u32, max: u32) -> bool {
    copies(min, max) > LARGEST_UNROLLED
}

/// Whether a repeated class is likely to run on for long, as `.*` and `[^\n]*` do.
pub fn is_wide(set: &ByteSet, min: u32, max: u32) -> bool {
    set.len() >= 90 && max - min > 16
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

    pub fn fixed(self) -> Option<u32> {
        (self.min == self.max && self.max != UNBOUNDED).then_some(self.min)
    }
}

/// The widths of a pattern's groups. The default knows of none, and takes any width as possible.
#[derive(Default)]
pub struct Widths(BTreeMap<u32, Width>);

impl Widths {
    pub fn new(root: &Node) -> Self {
        // The second round sees through a reference inside a group to another group.
        (0..2).fold(Self::default(), |known, _| {
            let mut groups = BTreeMap::<u32, Width>::new();
            for node in root.walk() {
                if let Node::Capture { group, node } = node {
                    let width = known.of(node);
                    groups.entry(*group).and_modify(|old| *old = old.or(width)).or_insert(width);
                }
            }
            Self(groups)
        })
    }

    pub fn of(&self, node: &Node) -> Width {
        match node {
            Node::Class(_) => Width::exactly(1),
            Node::Literal { bytes, .. } => {
                Width::exactly(u32::try_from(bytes.len()).unwrap_or(UNBOUNDED))
            }
            Node::Look(_) | Node::Around { .. } | Node::MatchStart => Width::exactly(0),
            Node::Concat(parts) => {
                parts.iter().map(|part| self.of(part)).fold(Width::exactly(0), Width::then)
            }
            Node::Alt(branches) => {
                branches.iter().map(|node| self.of(node)).reduce(Width::or).unwrap_or(Width::ANY)
            }
            Node::Repeat { node, min, max, .. } => self.of(node).repeated(*min, *max),
            Node::Capture { node, .. } | Node::Atomic(node) => self.of(node),
            Node::Conditional { yes, no, .. } => self.of(yes).or(self.of(no)),
            Node::Backref { groups, fold } => {
                let each = groups.iter().map(|group| *self.0.get(group).unwrap_or(&Width::ANY));
                let text = each.reduce(Width::or).unwrap_or(Width::ANY);
                match fold {
                    // `k` is one byte long, and the Kelvin sign three.
                    Fold::Utf8 => {
                        Width { min: text.min.div_ceil(3), max: text.max.saturating_mul(3) }
                    }
                    _ => text,
                }
            }
        }
    }
}

pub fn width(node: &Node) -> Width {
    Widths::default().of(node)
}

/// About how many automaton positions it takes, with or without `counters` for repeated classes.
pub fn size(node: &Node, counters: bool) -> usize {
    match node {
        Node::Literal { bytes, .. } => bytes.len(),
        Node::Concat(parts) | Node::Alt(parts) => {
            parts.iter().fold(0, |sum: usize, part| sum.saturating_add(size(part, counters)))
        }
        Node::Repeat { node, min, max, .. } => match **node {
            Node::Class(_) if counters && is_counted(*min, *max) => 3,
            _ => size(node, counters).max(1).saturating_mul(copies(*min, *max) as usize),
        },
        _ => 1,
    }
}

/// Whether it has a repeated class for which `test` holds.
pub fn has_gap(node: &Node, test: impl Fn(&ByteSet, u32, u32) -> bool) -> bool {
    node.any(&|node| match node {
        Node::Repeat { node, min, max, .. } => {
            matches!(&**node, Node::Class(set) if test(set, *min, *max))
        }
        _ => false,
    })
}

pub fn has_last_line(node: &Node) -> bool {
    node.any(&|node| *node == Node::Look(Look::LastLine))
}

/// Whether nothing comes after any `\Z` in it.
pub fn last_line_is_last(node: &Node) -> bool {
    match node {
        Node::Concat(parts) => parts
            .split_last()
            .is_none_or(|(last, rest)| !rest.iter().any(has_last_line) && last_line_is_last(last)),
        Node::Alt(branches) => branches.iter().all(last_line_is_last),
        Node::Repeat { node, max: 1, .. } => last_line_is_last(node),
        Node::Repeat { node, .. } => !has_last_line(node),
        _ => true,
    }
}

/// The bytes that a match that is not empty can end with if `last`, or else begin with.
pub fn outer_bytes(node: &Node, last: bool) -> ByteSet {
    match node {
        Node::Class(set) => *set,
        Node::Literal { bytes, caseless } => {
            ByteSet::of_literal(bytes[if last { bytes.len() - 1 } else { 0 }], *caseless)
        }
        Node::Concat(parts) if last => nearest_bytes(parts.iter().rev(), last).0,
        Node::Concat(parts) => nearest_bytes(parts.iter(), last).0,
        Node::Alt(branches) => {
            branches.iter().fold(ByteSet::EMPTY, |set, branch| set | outer_bytes(branch, last))
        }
        Node::Repeat { node, .. } => outer_bytes(node, last),
        _ => ByteSet::EMPTY,
    }
}

/// The outer bytes of some parts, nearest first, and whether they are sure to take a byte.
fn nearest_bytes<'a>(parts: impl Iterator<Item = &'a Node>, last: bool) -> (ByteSet, bool) {
    let mut set = ByteSet::EMPTY;
    for part in parts {
        set |= outer_bytes(part, last);
        if width(part).min != 0 {
            return (set, true);
        }
    }
    (set, false)
}

/// The same, if one of the nearest few is sure to take a byte.
pub fn edge_bytes<'a>(parts: impl Iterator<Item = &'a Node>, last: bool) -> Option<ByteSet> {
    let (set, solid) = nearest_bytes(parts.take(8), last);
    solid.then_some(set)
}

/// Every byte that a match can have.
pub fn alphabet(node: &Node) -> ByteSet {
    match node {
        Node::Class(set) => *set,
        Node::Literal { bytes, caseless: false } => bytes.iter().copied().collect(),
        Node::Literal { bytes, .. } => bytes.iter().copied().collect::<ByteSet>().with_both_cases(),
        Node::Concat(parts) | Node::Alt(parts) => {
            parts.iter().fold(ByteSet::EMPTY, |set, part| set | alphabet(part))
        }
        Node::Repeat { node, .. } => alphabet(node),
        _ => ByteSet::EMPTY,
    }
}

/// Whether some match, or with `every` each one, passes a look that `test` likes after its last byte.
pub fn ends_in_look(node: &Node, every: bool, test: &impl Fn(&Look) -> bool) -> bool {
    match node {
        Node::Look(look) => test(look),
        Node::Concat(parts) => {
            let stops =
                |part: &Node| if every { width(part).max != 0 } else { width(part).min != 0 };
            let last = parts.iter().rposition(stops).unwrap_or(0);
            parts[last..].iter().any(|part| ends_in_look(part, every, test))
        }
        Node::Alt(branches) if every => {
            branches.iter().all(|branch| ends_in_look(branch, every, test))
        }
        Node::Alt(branches) => branches.iter().any(|branch| ends_in_look(branch, every, test)),
        Node::Repeat { node, min, .. } => (!every || *min != 0) && ends_in_look(node, every, test),
        _ => false,
    }
}

pub fn looks_ahead(look: &Look) -> bool {
    !matches!(look, Look::Before { .. })
}
