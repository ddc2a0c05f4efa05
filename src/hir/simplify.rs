//! Rewrites a regular pattern into fewer and plainer parts that end at the same offsets.

use super::measure::{edge_bytes, is_counted, looks_ahead, size, width};
use crate::byteset::ByteSet;
use crate::limits::{POSITIONS, REPEAT_COUNT};
use crate::syntax::{Expr, LINE_START, Look, UNBOUNDED, whole_line_start};

/// Merges gaps, flattens repeats of repeats, and drops the looks that their neighbours decide, such
/// as the `\b` in `a\b-`. An `approximate` pattern keeps its looks, since an edit may change a
/// neighbour.
pub fn simplify(node: Expr, approximate: bool) -> Expr {
    let inner = |node| simplify(node, approximate);
    match node {
        Expr::Literal { bytes, caseless } if bytes.len() == 1 => {
            Expr::Class(ByteSet::of_literal(bytes[0], caseless))
        }
        Expr::Concat(parts) if approximate => sequence(flattened(parts.into_iter().map(inner))),
        Expr::Concat(parts) => concat(parts.into_iter().map(inner)),
        Expr::Alt(branches) => alternation(branches.into_iter().map(inner)),
        Expr::Repeat { node, min, max, .. } => match inner(*node) {
            // Bytes may be inserted between the copies, so each is a test of its own.
            looks if approximate && min > 1 && looks != Expr::EMPTY && width(&looks).max == 0 => {
                looks.repeat(min, min)
            }
            body => repeat(body, min, max),
        },
        // The parser relies on the `a` of `^a` to keep `^` off the end of the data, but an edit may
        // delete the `a`.
        Expr::Look(LINE_START) if approximate => whole_line_start(),
        Expr::Look(
            Look::Before { set: ByteSet::ALL, edge: true }
            | Look::After { set: ByteSet::ALL, edge: true },
        ) => Expr::EMPTY,
        other => other,
    }
}

/// A class, or a repeat of one.
fn as_gap(node: &Expr) -> Option<(ByteSet, u32, u32)> {
    match node {
        Expr::Class(set) => Some((*set, 1, 1)),
        Expr::Repeat { node, min, max, .. } => match **node {
            Expr::Class(set) => Some((set, *min, *max)),
            _ => None,
        },
        _ => None,
    }
}

/// Whether one repeat can have these bounds.
fn fits(min: u32, max: u32) -> bool {
    min <= REPEAT_COUNT && (max <= REPEAT_COUNT || max == UNBOUNDED)
}

/// One gap that does the work of two in a row: `a+a*` is `a+`, and `.*\d*` is `.*`.
fn merged(first: &Expr, second: &Expr) -> Option<Expr> {
    let ((a, a_min, a_max), (b, b_min, b_max)) = (as_gap(first)?, as_gap(second)?);
    let (min, max) = (a_min + b_min, a_max.saturating_add(b_max));
    if a == b {
        let both_single = a_max == 1 && b_max == 1 && min == 2;
        (!both_single && fits(min, max)).then(|| Expr::Class(a).repeat(min, max))
    } else if b_min == 0 && a_max == UNBOUNDED && b.is_subset(&a) {
        Some(first.clone())
    } else {
        (a_min == 0 && b_max == UNBOUNDED && a.is_subset(&b)).then(|| second.clone())
    }
}

/// The parts in one row, with gaps merged.
fn flattened(parts: impl Iterator<Item = Expr>) -> Vec<Expr> {
    let mut flat: Vec<Expr> = Vec::with_capacity(parts.size_hint().0);
    let mut push = |mut part: Expr| {
        while let Some(both) = flat.last().and_then(|last| merged(last, &part)) {
            flat.pop();
            part = both;
        }
        flat.push(part);
    };
    for part in parts {
        match part {
            Expr::Concat(inner) => inner.into_iter().for_each(&mut push),
            part => push(part),
        }
    }
    flat
}

fn sequence(mut parts: Vec<Expr>) -> Expr {
    parts.retain(|part| *part != Expr::EMPTY);
    if parts.len() == 1 { parts.remove(0) } else { Expr::Concat(parts) }
}

/// The parts in a row, less the looks that their neighbours decide.
fn concat(parts: impl Iterator<Item = Expr>) -> Expr {
    let mut flat = flattened(parts);
    for i in 0..flat.len() {
        if is_looks(&flat[i]) {
            let sides =
                (edge_bytes(flat[..i].iter().rev(), true), edge_bytes(flat[i + 1..].iter(), false));
            flat[i] = decide(std::mem::replace(&mut flat[i], Expr::EMPTY), sides);
        }
    }
    sequence(flat)
}

/// Whether it has a look and takes no byte.
fn is_looks(node: &Expr) -> bool {
    matches!(node, Expr::Look(_) | Expr::Alt(_) | Expr::Concat(_)) && width(node).max == 0
}

/// Settles the looks that are sure to hold or fail, given the bytes that can come before and after.
fn decide(node: Expr, sides: (Option<ByteSet>, Option<ByteSet>)) -> Expr {
    let (set, side) = match node {
        Expr::Look(Look::Before { set, .. }) => (set, sides.0),
        Expr::Look(Look::After { set, .. }) => (set, sides.1),
        Expr::Alt(branches) => {
            return alternation(branches.into_iter().map(|branch| decide(branch, sides)));
        }
        Expr::Concat(parts) => {
            let parts: Vec<Expr> = parts.into_iter().map(|part| decide(part, sides)).collect();
            return if parts.contains(&Expr::NEVER) { Expr::NEVER } else { sequence(parts) };
        }
        other => return other,
    };
    match side {
        Some(side) if side.is_subset(&set) => Expr::EMPTY,
        Some(side) if !side.intersects(&set) => Expr::NEVER,
        _ => node,
    }
}

/// Makes one class of the single bytes, and a `?` of an empty branch: `a|b|cd|` is `(?:cd|[ab])?`.
fn alternation(branches: impl Iterator<Item = Expr>) -> Expr {
    let (mut flat, mut singles, mut optional) = (Vec::new(), ByteSet::EMPTY, false);
    let mut push = |branch: Expr| match branch {
        Expr::Class(set) => singles |= set,
        branch if branch == Expr::EMPTY => optional = true,
        branch => flat.push(branch),
    };
    for branch in branches {
        match branch {
            Expr::Alt(inner) => inner.into_iter().for_each(&mut push),
            branch => push(branch),
        }
    }
    if !singles.is_empty() || flat.is_empty() {
        flat.push(Expr::Class(singles));
    }
    let node = if flat.len() == 1 { flat.remove(0) } else { Expr::Alt(flat) };
    if optional { repeat(node, 0, 1) } else { node }
}

fn repeat(node: Expr, min: u32, max: u32) -> Expr {
    match node {
        _ if max == 0 => Expr::EMPTY,
        node if node == Expr::NEVER || width(&node).max == 0 => {
            if min == 0 {
                Expr::EMPTY
            } else {
                node
            }
        }
        node if (min, max) == (1, 1) => node,
        Expr::Repeat { node: inner, min: low, max: high, .. } => {
            // The two are one repeat if no count between the least and the most is left out:
            // `(?:a{2,3}){1,2}` is `a{2,6}`, but `(?:a{2}){1,2}` cannot match three.
            let has_no_holes = min == max
                || min.saturating_mul(high) >= (min + 1).saturating_mul(low).saturating_sub(1);
            let endless = high == UNBOUNDED || max == UNBOUNDED;
            let most =
                if endless { UNBOUNDED } else { high.saturating_mul(max).min(UNBOUNDED - 1) };
            match has_no_holes && fits(low.saturating_mul(min), most) {
                true => inner.repeat(low * min, most),
                false => inner.repeat(low, high).repeat(min, max),
            }
        }
        node => node.repeat(min, max),
    }
}

/// Drops what a match need not begin with, as it may start anywhere: `\w+@` ends where `\w@` does.
pub fn trim_start(node: Expr) -> Expr {
    match node {
        Expr::Repeat { node, min, .. } => match min {
            0 => Expr::EMPTY,
            1 => trim_start(*node),
            // What is too large to compile is not worth copying at every level.
            _ if width(&node).fixed().is_none() && size(&node, true) <= POSITIONS => {
                concat([trim_start((*node).clone()), repeat(*node, min - 1, min - 1)].into_iter())
            }
            _ => node.repeat(min, min),
        },
        Expr::Alt(branches) => alternation(branches.into_iter().map(trim_start)),
        Expr::Concat(mut parts) => {
            // `(?<!\w)\w+` ends wherever `\w+` does: any match can be extended back to where its
            // run begins, and there the look holds.
            if let [Expr::Look(Look::Before { set, edge: true }), second, ..] = &parts[..]
                && matches!(as_gap(second), Some((run, _, UNBOUNDED)) if *set | run == ByteSet::ALL)
            {
                parts.remove(0);
            }
            let mut parts = parts.into_iter();
            let first = parts.by_ref().map(trim_start).find(|part| *part != Expr::EMPTY);
            concat(first.into_iter().chain(parts))
        }
        other => other,
    }
}

/// The pattern with every look at what follows taken to hold.
pub fn without_lookahead(node: &Expr) -> Expr {
    match node {
        Expr::Look(look) if looks_ahead(look) => Expr::EMPTY,
        Expr::Concat(parts) => concat(parts.iter().map(without_lookahead)),
        Expr::Alt(branches) => alternation(branches.iter().map(without_lookahead)),
        Expr::Repeat { node, min, max, .. } => repeat(without_lookahead(node), *min, *max),
        other => other.clone(),
    }
}

/// Drops what cannot change where the *earliest* match ends: `ab+c*` first ends where `ab` does.
pub fn trim_end(node: Expr) -> Expr {
    match node {
        Expr::Repeat { node, min, .. } => match min {
            0 => Expr::EMPTY,
            1 => trim_end(*node),
            // With no upper bound, a counter need only remember its earliest instance.
            _ if matches!(*node, Expr::Class(_)) && is_counted(min, min) => {
                node.repeat(min, UNBOUNDED)
            }
            _ => node.repeat(min, min),
        },
        Expr::Alt(branches) => alternation(branches.into_iter().map(trim_end)),
        Expr::Concat(parts) => {
            let mut parts = parts.into_iter();
            let last = parts.by_ref().rev().map(trim_end).find(|part| *part != Expr::EMPTY);
            concat(parts.chain(last))
        }
        other => other,
    }
}
