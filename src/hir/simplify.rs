//! Rewrites a regular pattern into fewer and plainer parts that end at the same offsets.

use super::measure::{edge_bytes, is_counted, looks_ahead, size, width};
use crate::byteset::ByteSet;
use crate::limits::{POSITIONS, REPEAT_COUNT};
use crate::syntax::{LINE_START, Look, Node, UNBOUNDED, whole_line_start};

/// In an `approximate` match the bytes beside a look may be any, so they settle nothing.
pub fn simplify(node: Node, approximate: bool) -> Node {
    let inner = |node| simplify(node, approximate);
    match node {
        Node::Literal { bytes, caseless } if bytes.len() == 1 => {
            Node::Class(ByteSet::of_literal(bytes[0], caseless))
        }
        Node::Concat(parts) if approximate => sequence(flattened(parts.into_iter().map(inner))),
        Node::Concat(parts) => concat(parts.into_iter().map(inner)),
        Node::Alt(branches) => alternation(branches.into_iter().map(inner)),
        Node::Repeat { node, min, max, .. } => match inner(*node) {
            // Bytes may be inserted between the copies, so each is a test of its own.
            looks if approximate && min > 1 && looks != Node::EMPTY && width(&looks).max == 0 => {
                looks.repeat(min, min)
            }
            body => repeat(body, min, max),
        },
        // The bytes that were to follow it may be deleted.
        Node::Look(LINE_START) if approximate => whole_line_start(),
        Node::Look(
            Look::Before { set: ByteSet::ALL, edge: true }
            | Look::After { set: ByteSet::ALL, edge: true },
        ) => Node::EMPTY,
        other => other,
    }
}

/// A class, or a repeat of one.
fn as_gap(node: &Node) -> Option<(ByteSet, u32, u32)> {
    match node {
        Node::Class(set) => Some((*set, 1, 1)),
        Node::Repeat { node, min, max, .. } => match **node {
            Node::Class(set) => Some((set, *min, *max)),
            _ => None,
        },
        _ => None,
    }
}

fn fits(min: u32, max: u32) -> bool {
    min <= REPEAT_COUNT && (max <= REPEAT_COUNT || max == UNBOUNDED)
}

/// One gap that does the work of two in a row.
fn merged(first: &Node, second: &Node) -> Option<Node> {
    let ((a, a_min, a_max), (b, b_min, b_max)) = (as_gap(first)?, as_gap(second)?);
    let (min, max) = (a_min + b_min, a_max.saturating_add(b_max));
    if a == b {
        let both_single = a_max == 1 && b_max == 1 && min == 2;
        (!both_single && fits(min, max)).then(|| Node::Class(a).repeat(min, max))
    } else if b_min == 0 && a_max == UNBOUNDED && b.is_subset(&a) {
        Some(first.clone())
    } else {
        (a_min == 0 && b_max == UNBOUNDED && a.is_subset(&b)).then(|| second.clone())
    }
}

/// The parts in one row, with gaps merged.
fn flattened(parts: impl Iterator<Item = Node>) -> Vec<Node> {
    let mut flat: Vec<Node> = Vec::with_capacity(parts.size_hint().0);
    let mut push = |mut part: Node| {
        while let Some(both) = flat.last().and_then(|last| merged(last, &part)) {
            flat.pop();
            part = both;
        }
        flat.push(part);
    };
    for part in parts {
        match part {
            Node::Concat(inner) => inner.into_iter().for_each(&mut push),
            part => push(part),
        }
    }
    flat
}

fn sequence(mut parts: Vec<Node>) -> Node {
    parts.retain(|part| *part != Node::EMPTY);
    if parts.len() == 1 { parts.remove(0) } else { Node::Concat(parts) }
}

fn concat(parts: impl Iterator<Item = Node>) -> Node {
    let mut flat = flattened(parts);
    for i in 0..flat.len() {
        if is_looks(&flat[i]) {
            let sides =
                (edge_bytes(flat[..i].iter().rev(), true), edge_bytes(flat[i + 1..].iter(), false));
            flat[i] = decide(std::mem::replace(&mut flat[i], Node::EMPTY), sides);
        }
    }
    sequence(flat)
}

/// Whether it has a look and takes no byte.
fn is_looks(node: &Node) -> bool {
    matches!(node, Node::Look(_) | Node::Alt(_) | Node::Concat(_)) && width(node).max == 0
}

/// Settles the looks that are sure to hold or fail, given the bytes that can come before and after.
fn decide(node: Node, sides: (Option<ByteSet>, Option<ByteSet>)) -> Node {
    let (set, side) = match node {
        Node::Look(Look::Before { set, .. }) => (set, sides.0),
        Node::Look(Look::After { set, .. }) => (set, sides.1),
        Node::Alt(branches) => {
            return alternation(branches.into_iter().map(|branch| decide(branch, sides)));
        }
        Node::Concat(parts) => {
            let parts: Vec<Node> = parts.into_iter().map(|part| decide(part, sides)).collect();
            return if parts.contains(&Node::NEVER) { Node::NEVER } else { sequence(parts) };
        }
        other => return other,
    };
    match side {
        Some(side) if side.is_subset(&set) => Node::EMPTY,
        Some(side) if !side.intersects(&set) => Node::NEVER,
        _ => node,
    }
}

fn alternation(branches: impl Iterator<Item = Node>) -> Node {
    let (mut flat, mut singles, mut optional) = (Vec::new(), ByteSet::EMPTY, false);
    let mut push = |branch: Node| match branch {
        Node::Class(set) => singles |= set,
        branch if branch == Node::EMPTY => optional = true,
        branch => flat.push(branch),
    };
    for branch in branches {
        match branch {
            Node::Alt(inner) => inner.into_iter().for_each(&mut push),
            branch => push(branch),
        }
    }
    if !singles.is_empty() || flat.is_empty() {
        flat.push(Node::Class(singles));
    }
    let node = if flat.len() == 1 { flat.remove(0) } else { Node::Alt(flat) };
    if optional { repeat(node, 0, 1) } else { node }
}

fn repeat(node: Node, min: u32, max: u32) -> Node {
    match node {
        _ if max == 0 => Node::EMPTY,
        node if node == Node::NEVER || width(&node).max == 0 => {
            if min == 0 {
                Node::EMPTY
            } else {
                node
            }
        }
        node if (min, max) == (1, 1) => node,
        Node::Repeat { node: inner, min: low, max: high, .. } => {
            // With no holes among the counts that the two allow, they are one repeat.
            let solid = min == max
                || min.saturating_mul(high) >= (min + 1).saturating_mul(low).saturating_sub(1);
            let endless = high == UNBOUNDED || max == UNBOUNDED;
            let most =
                if endless { UNBOUNDED } else { high.saturating_mul(max).min(UNBOUNDED - 1) };
            match solid && fits(low.saturating_mul(min), most) {
                true => inner.repeat(low * min, most),
                false => inner.repeat(low, high).repeat(min, max),
            }
        }
        node => node.repeat(min, max),
    }
}

/// Drops what a match need not begin with, as it may start anywhere: `\w+@` ends where `\w@` does.
pub fn trim_start(node: Node) -> Node {
    match node {
        Node::Repeat { node, min, .. } => match min {
            0 => Node::EMPTY,
            1 => trim_start(*node),
            // What is too large to compile is not worth copying at every level.
            _ if width(&node).fixed().is_none() && size(&node, true) <= POSITIONS => {
                concat([trim_start((*node).clone()), repeat(*node, min - 1, min - 1)].into_iter())
            }
            _ => node.repeat(min, min),
        },
        Node::Alt(branches) => alternation(branches.into_iter().map(trim_start)),
        Node::Concat(mut parts) => {
            // A run of a class that can be as long as it likes always starts somewhere.
            if let [Node::Look(Look::Before { set, edge: true }), second, ..] = &parts[..]
                && matches!(as_gap(second), Some((run, _, UNBOUNDED)) if *set | run == ByteSet::ALL)
            {
                parts.remove(0);
            }
            let mut parts = parts.into_iter();
            let first = parts.by_ref().map(trim_start).find(|part| *part != Node::EMPTY);
            concat(first.into_iter().chain(parts))
        }
        other => other,
    }
}

/// The pattern with every look at what follows taken to hold.
pub fn without_lookahead(node: &Node) -> Node {
    match node {
        Node::Look(look) if looks_ahead(look) => Node::EMPTY,
        Node::Concat(parts) => concat(parts.iter().map(without_lookahead)),
        Node::Alt(branches) => alternation(branches.iter().map(without_lookahead)),
        Node::Repeat { node, min, max, .. } => repeat(without_lookahead(node), *min, *max),
        other => other.clone(),
    }
}

/// Drops what cannot change where the *earliest* match ends.
pub fn trim_end(node: Node) -> Node {
    match node {
        Node::Repeat { node, min, .. } => match min {
            0 => Node::EMPTY,
            1 => trim_end(*node),
            // With no upper bound, a counter need only remember its earliest instance.
            _ if matches!(*node, Node::Class(_)) && is_counted(min, min) => {
                node.repeat(min, UNBOUNDED)
            }
            _ => node.repeat(min, min),
        },
        Node::Alt(branches) => alternation(branches.into_iter().map(trim_end)),
        Node::Concat(parts) => {
            let mut parts = parts.into_iter();
            let last = parts.by_ref().rev().map(trim_end).find(|part| *part != Node::EMPTY);
            concat(parts.chain(last))
        }
        other => other,
    }
}
