//! Takes back-references, lookaround, atomic groups and conditionals out of a tree.
//!
//! [`regularize`] does so exactly, where the result is small. For what is left, [`superset`] gives
//! a regular pattern that automata can run, and whose matches are then confirmed.

mod exact;
pub mod shape;
mod superset;
mod unroll;

pub use exact::{regularize, with_runs};
pub use superset::superset;

use crate::syntax::Node;

/// Whether plain automata can match the tree as it stands.
pub fn is_regular(node: &Node) -> bool {
    match node {
        Node::Class(_) | Node::Literal { .. } | Node::Look(_) => true,
        Node::Concat(parts) | Node::Alt(parts) => parts.iter().all(is_regular),
        Node::Repeat { node, .. } => is_regular(node),
        _ => false,
    }
}
