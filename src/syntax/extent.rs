//! Whether there is a bound on what a node consumes, as a lookbehind needs.

use super::{Expr, GroupNumber, UNBOUNDED};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extent {
    /// It consumes no byte, so any repeat of it is bounded too.
    Nothing,
    Bounded,
    Unbounded,
}

impl Extent {
    /// `of_group` gives the extent of what a group captures.
    pub fn of(node: &Expr, of_group: &mut impl FnMut(GroupNumber) -> Self) -> Self {
        let widest = match node {
            Expr::Class(_) | Expr::Literal { .. } => Some(Self::Bounded),
            Expr::Look(_) | Expr::Around { .. } | Expr::MatchStart => None,
            Expr::Repeat { node, max, .. } => Some(match Self::of(node, of_group) {
                Self::Bounded if *max == UNBOUNDED => Self::Unbounded,
                same => same,
            }),
            Expr::Capture { group, .. } => Some(of_group(*group)),
            Expr::Backref { groups, .. } => groups.iter().map(|&group| of_group(group)).max(),
            Expr::Concat(_) | Expr::Alt(_) | Expr::Atomic(_) | Expr::Conditional { .. } => {
                node.children().map(|child| Self::of(child, of_group)).max()
            }
        };
        widest.unwrap_or(Self::Nothing)
    }
}
