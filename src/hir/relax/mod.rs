//! Takes back-references, lookaround, atomic groups and conditionals out of a tree. Any tree goes in,
//! and one that automata can match comes out.
//!
//! [`regularize`] does so exactly, where the result is small. For what is left, [`superset`] gives
//! a regular pattern that automata can run, and whose matches are then confirmed.

mod exact;
pub mod shape;
mod superset;
mod unroll;

pub use exact::{regularize, regularize_keeping_groups, with_runs};
pub use superset::superset;

use crate::syntax::Expr;

/// Whether plain automata can match the tree as it stands.
pub fn is_regular(node: &Expr) -> bool {
    use Expr::{Alt, Class, Concat, Literal, Look, Repeat};
    !node.any(&|node| {
        !matches!(node, Class(_) | Literal { .. } | Look(_) | Concat(_) | Alt(_) | Repeat { .. })
    })
}
