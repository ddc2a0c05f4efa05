//! Lets a starred dot pass over bytes that are not UTF-8, for `Flags::PASS_INVALID_UTF8`.
//!
//! `a.*b` becomes `a[^\n]*b` over bytes. A class that holds every character beyond ASCII, such as
//! `[^"]` or `\S`, counts as a dot. On valid text nothing may change, so the run of bytes must begin
//! and end between characters.

use std::mem;

use super::build::{concat, repeat};
use super::empty::{matches_plainly, may_match};
use super::shorthand::LINE_START;
use super::{Look, Node, UNBOUNDED, chars::Chars, utf8};
use crate::byteset::ByteSet;

const BEYOND_ASCII: ByteSet = ByteSet([0, 0, !0, !0]);

/// The tree that spells any one character beyond ASCII.
type Wide = Node;

pub fn pass_over(root: &mut Node) {
    let wide = &utf8::encode(Chars::from(!BEYOND_ASCII).complement());
    // A run that begins inside a character could have begun before it, unless something can tell.
    let can_tell = |node: &Node| match node {
        Node::Look(look @ Look::Before { .. }) => ![Look::START, LINE_START].contains(look),
        other => matches!(other, Node::Around { .. } | Node::Capture { .. }),
    };
    let needs_guard = may_begin_with_run(root, wide) && root.any(&can_tell);
    widen(root, wide, true);
    if needs_guard {
        *root = concat([Node::Look(utf8::character_boundary()), mem::replace(root, Node::EMPTY)]);
    }
}

/// The bytes that the node may pass over, if it is a dot repeated without bound.
fn bytes_of_run(node: &Node, wide: &Wide) -> Option<ByteSet> {
    let Node::Repeat { node, max: UNBOUNDED, .. } = node else { return None };
    let Node::Alt(branches) = &**node else { return (**node == *wide).then_some(BEYOND_ASCII) };
    match &branches[..] {
        [Node::Class(ascii), rest] if rest == wide => Some(*ascii | BEYOND_ASCII),
        _ => None,
    }
}

fn may_begin_with_run(node: &Node, wide: &Wide) -> bool {
    let begins = |node: &Node| may_begin_with_run(node, wide);
    match node {
        Node::Concat(parts) => {
            let leading = parts.iter().take_while(|part| may_match(part)).count();
            parts.iter().take(leading + 1).any(begins)
        }
        _ => bytes_of_run(node, wide).is_some() || node.children().any(begins),
    }
}

/// `is_last`: the match can end after the node, with no further test.
fn widen(node: &mut Node, wide: &Wide, is_last: bool) {
    if let Some(bytes) = bytes_of_run(node, wide) {
        return widen_run(node, bytes, is_last);
    }
    match node {
        Node::Concat(parts) => {
            let mut is_last = is_last;
            for part in parts.iter_mut().rev() {
                let is_optional = is_last && matches_plainly(part);
                widen(part, wide, is_last);
                is_last = is_optional;
            }
            *node = concat(mem::take(parts));
        }
        Node::Repeat { node, min, .. } => widen(node, wide, is_last && *min <= 1),
        Node::Alt(branches) => branches.iter_mut().for_each(|node| widen(node, wide, is_last)),
        _ => node.change_children(&mut |child| widen(child, wide, false)),
    }
}

#[inline(never)]
fn widen_run(run: &mut Node, bytes: ByteSet, is_last: bool) {
    let Node::Repeat { node: dot, min, greedy, .. } = mem::replace(run, Node::EMPTY) else {
        return;
    };
    let any = |min| repeat(Node::Class(bytes), min, UNBOUNDED, greedy);
    let counted = repeat((*dot).clone(), min.saturating_sub(1), min.saturating_sub(1), greedy);
    let rest = match is_last {
        // A look at the next byte would make a stream report the match a call late.
        true => repeat(concat([any(0), *dot]), min.min(1), 1, greedy),
        false => concat([any(min.min(1)), Node::Look(utf8::character_boundary())]),
    };
    *run = concat([counted, rest]);
}
