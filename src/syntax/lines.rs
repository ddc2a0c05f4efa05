//! Makes a tree treat each line as the whole of the data, for `Flags::WITHIN_LINES`.
//!
//! Nothing consumes a newline, and every test of a neighbouring byte takes one for the edge of the
//! data. `a\sb` becomes `a[\t\x0b-\r ]b`, and `\A` the start of a line. Lookaround and
//! back-references need no rule of their own, since they see only what the rest can consume.

use super::shorthand::NEWLINE;
use super::{Expr, Look};

pub fn keep_within_lines(node: &mut Expr) {
    match node {
        Expr::Class(set) => *set = *set & !NEWLINE,
        Expr::Literal { bytes, .. } if bytes.contains(&b'\n') => *node = Expr::NEVER,
        Expr::Look(Look::Before { set, edge } | Look::After { set, edge }) => {
            *set = if *edge { *set | NEWLINE } else { *set & !NEWLINE };
        }
        Expr::Look(look @ Look::LastLine) => *look = Look::After { set: NEWLINE, edge: true },
        _ => node.change_children(&mut keep_within_lines),
    }
}
