//! The hint of a pattern: what the scanner looks for on its behalf.
//!
//! A hint is regular, and matches a prefix of every match of the pattern. It stops as early as it
//! can, so that it has few ends: that of `\w+@\w+` is `\w+@\w`.

use crate::byteset::ByteSet;
use crate::hir::measure::{alphabet, width};
use crate::hir::relax;
use crate::hir::simplify::simplify;
use crate::image::LONGEST_KEYWORD;
use crate::image::find::Reach;
use crate::syntax::{Expr, UNBOUNDED};
use crate::{Flags, Pattern};

/// A shorter string is too common to stand for a whole hint.
const SHORTEST_STRING: usize = 4;

pub struct Hint {
    /// What the scanner looks for. It ends wherever the hint does.
    pub tree: Expr,
    pub reach: Reach,
    /// The fewest bytes in a match of the hint.
    pub shortest: u32,
    /// Whether scanning matches the pattern with no confirmation.
    pub is_of_regular: bool,
    /// Whether the tree has just the pattern's matches, and they all have one length.
    pub is_exact: bool,
}

impl Hint {
    /// `root` has no `\K`.
    pub fn new(root: Expr) -> Self {
        let root = relax::regularize(root);
        let is_of_regular = relax::is_regular(&root);
        let whole = simplify(if is_of_regular { root } else { relax::superset(&root) }, false);
        let is_exact = is_of_regular && width(&whole).fixed().is_some();
        let tree = if is_exact { whole } else { simplify(prefix(whole), false) };
        Self::measured(tree, is_of_regular, is_exact)
    }

    fn measured(tree: Expr, is_of_regular: bool, is_exact: bool) -> Self {
        let (lengths, repeated) = (width(&tree), repeated_bytes(&tree));
        let reach = Reach {
            alphabet: alphabet(&tree),
            repeated,
            others: most_outside(&tree, &repeated),
            longest: lengths.max,
        };
        Self { tree, reach, shortest: lengths.min, is_of_regular, is_exact }
    }

    /// Makes the hint end with its longest string, and leaves only that for the scanner, which has
    /// its quickest search for one string. `\w+\s+Holmes\s+\w` becomes `Holmes`, with the reach of
    /// `\w+\s+Holmes`.
    ///
    /// This is for a lone pattern. In a set, thousands may share a common string.
    pub fn narrow_to_string(&mut self) {
        let Expr::Concat(parts) = &self.tree else { return };
        let len =
            |part: &Expr| if let Expr::Literal { bytes, .. } = part { bytes.len() } else { 0 };
        let Some(at) = (0..parts.len()).max_by_key(|&at| len(&parts[at])) else { return };
        if len(&parts[at]) >= SHORTEST_STRING && parts.iter().all(is_quick_to_try) {
            let (up_to_string, tree) = (Expr::Concat(parts[..=at].to_vec()), parts[at].clone());
            *self = Self { tree, ..Self::measured(up_to_string, self.is_of_regular, false) };
        }
    }
}

/// Whether backtracking soon sees that a part fails. It does not for a loop over a group, nor for a
/// gap that runs on over lines. The scanner rules those out at much less cost.
fn is_quick_to_try(part: &Expr) -> bool {
    match part {
        Expr::Repeat { node, max, .. } => match **node {
            Expr::Class(set) => *max <= 64 || set.len() <= 128 || !set.contains(b'\n'),
            _ => *max == 1 && is_quick_to_try(node),
        },
        _ => part.children().all(is_quick_to_try),
    }
}

/// Drops the repeats at the end that a match need not make.
fn prefix(node: Expr) -> Expr {
    match node {
        Expr::Repeat { min: 0, .. } => Expr::EMPTY,
        Expr::Repeat { node, min: 1, .. } => prefix(*node),
        Expr::Repeat { node, min, .. } => node.repeat(min, min),
        Expr::Alt(branches) => Expr::Alt(branches.into_iter().map(prefix).collect()),
        Expr::Concat(parts) => {
            let mut parts = parts.into_iter();
            let last = parts.by_ref().rev().map(prefix).find(|part| *part != Expr::EMPTY);
            last.map_or(Expr::EMPTY, |last| Expr::Concat(parts.chain([last]).collect()))
        }
        other => other,
    }
}

/// The bytes of its repeats that have no upper bound.
fn repeated_bytes(node: &Expr) -> ByteSet {
    match node {
        Expr::Repeat { node, max: UNBOUNDED, .. } => alphabet(node),
        _ => node.children().map(repeated_bytes).fold(ByteSet::EMPTY, |all, set| all | set),
    }
}

/// The most bytes outside `set` that a match can have.
fn most_outside(node: &Expr, set: &ByteSet) -> u32 {
    let inner = node.children().map(|child| most_outside(child, set));
    match node {
        Expr::Class(class) => (!class.is_subset(set)).into(),
        Expr::Literal { bytes, caseless } => {
            let is_outside = |&&byte: &&u8| !ByteSet::of_literal(byte, *caseless).is_subset(set);
            bytes.iter().filter(is_outside).count() as u32
        }
        Expr::Alt(_) => inner.max().unwrap_or(0),
        Expr::Repeat { max, .. } => inner.sum::<u32>().saturating_mul(*max),
        _ => inner.fold(0, u32::saturating_add),
    }
}

/// A reach that holds for the matches of two hints.
pub fn either(a: &Reach, b: &Reach) -> Reach {
    Reach {
        alphabet: a.alphabet | b.alphabet,
        repeated: a.repeated | b.repeated,
        others: a.others.max(b.others),
        longest: a.longest.max(b.longest),
    }
}

/// The pattern that stands for a hint in a compile with `trees`. A plain string goes as a literal,
/// which compiles fastest. For any other hint the compiler reads the tree, so the text `.` is only
/// there to keep the pattern from being taken for a literal.
pub fn pattern<'a>(id: u32, tree: &'a Expr, of: &Pattern<'_>) -> Pattern<'a> {
    let pattern = match tree {
        Expr::Literal { bytes, caseless } if bytes.len() <= LONGEST_KEYWORD => {
            Pattern::literal(id, bytes).with_flags(if *caseless {
                Flags::CASELESS
            } else {
                Flags::NONE
            })
        }
        _ => Pattern::new(id, "."),
    };
    Pattern { max_offset: of.max_offset, ..pattern }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax;

    /// The string that is left, and the fewest bytes up to its end.
    fn narrowed(text: &str) -> Option<(String, u32)> {
        let (ast, _) =
            syntax::parse_for_finding(text.as_bytes(), Flags::NONE, &|_| Ok(())).unwrap();
        let mut hint = Hint::new(ast.for_scanning().root);
        hint.narrow_to_string();
        let Expr::Literal { bytes, .. } = hint.tree else { return None };
        Some((String::from_utf8(bytes).unwrap(), hint.shortest))
    }

    #[test]
    fn a_long_string_among_quick_parts_stands_for_the_hint() {
        assert_eq!(narrowed(r"\w+\s+Holmes\s+said"), Some(("Holmes".into(), 8)));
        assert_eq!(narrowed(r"\w+ing"), None);
        assert_eq!(narrowed(r"(?s)Holmes.*\d"), None);
        assert_eq!(narrowed(r"(?:a|aa)+Holmes"), None);
    }
}
