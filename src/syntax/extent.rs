//! Whether there is a bound on what a node consumes, as a lookbehind needs.

use super::{Node, UNBOUNDED};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extent {
    /// It consumes no byte, so any repeat of it is bounded too.
    Nothing,
    Bounded,
    Unbounded,
}

impl Extent {
    /// `of_group` gives the extent of what a group captures.
    pub fn of(node: &Node, of_group: &mut impl FnMut(u32) -> Self) -> Self {
        let widest = match node {
            Node::Class(_) | Node::Literal { .. } => Some(Self::Bounded),
            Node::Look(_) | Node::Around { .. } | Node::MatchStart => None,
            Node::Repeat { node, max, .. } => Some(match Self::of(node, of_group) {
                Self::Bounded if *max == UNBOUNDED => Self::Unbounded,
                same => same,
            }),
            Node::Capture { group, .. } => Some(of_group(*group)),
            Node::Backref { groups, .. } => groups.iter().map(|&group| of_group(group)).max(),
            Node::Concat(_) | Node::Alt(_) | Node::Atomic(_) | Node::Conditional { .. } => {
                node.children().map(|child| Self::of(child, of_group)).max()
            }
        };
        widest.unwrap_or(Self::Nothing)
    }
}
