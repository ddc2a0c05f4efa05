//! Lets a starred dot pass over bytes that are not UTF-8, for `Flags::PASS_INVALID_UTF8`.
//!
//! `a.*b` becomes `a[^\n]*b` over bytes. A class that holds every character beyond ASCII, such as
//! `[^"]` or `\S`, counts as a dot. On valid text nothing may change, so the run of bytes must begin
//! and end between characters.

use std::mem;

use super::build::{concat, repeat};
use super::empty::{matches_plainly, may_match};
use super::shorthand::LINE_START;
use super::{Expr, Look, UNBOUNDED, chars::Chars, utf8};
use crate::byteset::ByteSet;

const BEYOND_ASCII: ByteSet = ByteSet([0, 0, !0, !0]);

pub fn pass_over(root: &mut Expr) {
    // The tree of any one character beyond ASCII, by which a dot is recognized.
    let wide = &utf8::encode(Chars::from(!BEYOND_ASCII).complement());
    // A leading run of bytes may now begin inside a character. That is harmless, as it could have
    // begun before the character too, unless a lookaround or a capture can tell the two apart.
    let can_tell = |node: &Expr| match node {
        Expr::Look(look @ Look::Before { .. }) => ![Look::START, LINE_START].contains(look),
        other => matches!(other, Expr::Around { .. } | Expr::Capture { .. }),
    };
    let needs_guard = may_begin_with_run(root, wide) && root.any(&can_tell);
    widen(root, wide, true);
    if needs_guard {
        *root = concat([Expr::Look(utf8::character_boundary()), mem::replace(root, Expr::EMPTY)]);
    }
}

/// The bytes that the node may pass over, if it is a dot repeated without bound.
fn bytes_of_run(node: &Expr, wide: &Expr) -> Option<ByteSet> {
    let Expr::Repeat { node, max: UNBOUNDED, .. } = node else { return None };
    let Expr::Alt(branches) = &**node else { return (**node == *wide).then_some(BEYOND_ASCII) };
    match &branches[..] {
        [Expr::Class(ascii), rest] if rest == wide => Some(*ascii | BEYOND_ASCII),
        _ => None,
    }
}

fn may_begin_with_run(node: &Expr, wide: &Expr) -> bool {
    let begins = |node: &Expr| may_begin_with_run(node, wide);
    match node {
        Expr::Concat(parts) => {
            let leading = parts.iter().take_while(|part| may_match(part)).count();
            parts.iter().take(leading + 1).any(begins)
        }
        _ => bytes_of_run(node, wide).is_some() || node.children().any(begins),
    }
}

/// Makes a run of bytes of each repeated dot in the node. `is_last` says that the match can end after
/// the node, with no further test.
fn widen(node: &mut Expr, wide: &Expr, is_last: bool) {
    if let Some(bytes) = bytes_of_run(node, wide) {
        return widen_run(node, bytes, is_last);
    }
    match node {
        Expr::Concat(parts) => {
            let mut is_last = is_last;
            for part in parts.iter_mut().rev() {
                let is_optional = is_last && matches_plainly(part);
                widen(part, wide, is_last);
                is_last = is_optional;
            }
            *node = concat(mem::take(parts));
        }
        Expr::Repeat { node, min, .. } => widen(node, wide, is_last && *min <= 1),
        Expr::Alt(branches) => branches.iter_mut().for_each(|node| widen(node, wide, is_last)),
        _ => node.change_children(&mut |child| widen(child, wide, false)),
    }
}

/// `.{3,}` becomes two whole characters, then one or more bytes that end between characters.
#[inline(never)]
fn widen_run(run: &mut Expr, bytes: ByteSet, is_last: bool) {
    let Expr::Repeat { node: dot, min, greedy, .. } = mem::replace(run, Expr::EMPTY) else {
        return;
    };
    let any = |min| repeat(Expr::Class(bytes), min, UNBOUNDED, greedy);
    let counted = repeat((*dot).clone(), min.saturating_sub(1), min.saturating_sub(1), greedy);
    let rest = match is_last {
        // A look at the next byte would make a stream report the match a call late.
        true => repeat(concat([any(0), *dot]), min.min(1), 1, greedy),
        false => concat([any(min.min(1)), Expr::Look(utf8::character_boundary())]),
    };
    *run = concat([counted, rest]);
}
