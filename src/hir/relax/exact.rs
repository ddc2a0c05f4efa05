//! Rewrites assertions, atomic groups and conditionals as plain nodes.
//!
//! Each rewrite keeps the ends of a node, their order of preference and its captures, so it holds
//! in any context, inside another atomic group too.

use std::collections::BTreeSet;
use std::mem;

use super::is_regular;
use super::shape::{First, alt, concat, has_capture, sure_before};
use super::unroll::unroll_references;
use crate::byteset::ByteSet;
use crate::hir::measure::width;
use crate::hir::thresholds::{ATOMIC_DEPTH, COMPARED_BYTES};
use crate::syntax::{Condition, Expr, GroupNumber, Look, UNBOUNDED};

/// An equivalent tree, with as few constructs beyond plain automata as is cheap.
pub fn regularize(mut node: Expr) -> Expr {
    if is_regular(&node) {
        return node;
    }
    unroll_references(&mut node);
    let read = node.walk().flat_map(Expr::groups_read).copied().collect();
    rewrite(&mut node, &read);
    node
}

/// The same, but no group is dropped or written out.
pub fn regularize_keeping_groups(mut node: Expr) -> Expr {
    let all = node.captures().map(|(group, _)| group).collect();
    rewrite(&mut node, &all);
    node
}

/// Rewrites from the leaves up. Only the groups in `kept` still capture afterwards.
fn rewrite(node: &mut Expr, kept: &BTreeSet<GroupNumber>) {
    node.change_children(&mut |child| rewrite(child, kept));
    rewrite_top(node, kept);
}

/// Kept out of line, so that its locals are not in every frame of the recursion.
#[inline(never)]
fn rewrite_top(node: &mut Expr, kept: &BTreeSet<GroupNumber>) {
    *node = match mem::replace(node, Expr::EMPTY) {
        Expr::Capture { group, node } if !kept.contains(&group) => *node,
        // A lookaround with a group in it is left alone. Even a negative one keeps what it captures
        // if it is a condition, as in `(?(?!(a))b|\1c)`.
        Expr::Around { behind, negated, node } if !has_capture(&node) => {
            around(behind, negated, *node)
        }
        Expr::Atomic(body) => atomic(*body, ATOMIC_DEPTH),
        Expr::Conditional { condition, yes, no } => conditional(*condition, *yes, *no),
        Expr::Concat(parts) => match concat(parts) {
            Expr::Concat(parts) => row(parts),
            single => single,
        },
        other => other,
    };
}

/// The set of a node that consumes one byte and does nothing else.
fn one_byte(node: &Expr) -> Option<ByteSet> {
    match node {
        Expr::Class(set) => Some(*set),
        Expr::Literal { bytes, caseless } if bytes.len() == 1 => {
            Some(ByteSet::of_literal(bytes[0], *caseless))
        }
        Expr::Alt(branches) => {
            branches.iter().try_fold(ByteSet::EMPTY, |set, node| Some(set | one_byte(node)?))
        }
        _ => None,
    }
}

fn look(behind: bool, set: ByteSet, edge: bool) -> Expr {
    Expr::Look(if behind { Look::Before { set, edge } } else { Look::After { set, edge } })
}

/// The opposite of an assertion, where one plain node says it.
fn opposite(test: &Expr) -> Option<Expr> {
    match *test {
        Expr::Look(Look::Before { set, edge }) => Some(look(true, !set, !edge)),
        Expr::Look(Look::After { set, edge }) => Some(look(false, !set, !edge)),
        _ if *test == Expr::EMPTY => Some(Expr::NEVER),
        _ if *test == Expr::NEVER => Some(Expr::EMPTY),
        _ => None,
    }
}

/// A lookaround, as plain looks where they can say the same: `(?!a)` is one test of the next byte.
fn around(behind: bool, negated: bool, mut body: Expr) -> Expr {
    if !behind {
        trim(&mut body);
    }
    match as_test(behind, &body) {
        Some(test) if !negated => Some(test),
        test => test.as_ref().and_then(opposite),
    }
    .unwrap_or_else(|| Expr::Around { behind, negated, node: Box::new(body) })
}

/// Cuts from the end of a lookahead what cannot change whether it holds: `ab+c*` becomes `ab`.
fn trim(body: &mut Expr) {
    match body {
        Expr::Repeat { min: 0, .. } => *body = Expr::EMPTY,
        Expr::Repeat { node, min: 1, .. } => {
            *body = mem::replace(node, Expr::EMPTY);
            trim(body);
        }
        Expr::Repeat { min, max, .. } => *max = *min,
        Expr::Alt(branches) => branches.iter_mut().for_each(trim),
        Expr::Concat(parts) => {
            while let Some(last) = parts.last_mut() {
                trim(last);
                if *last != Expr::EMPTY {
                    break;
                }
                parts.pop();
            }
            *body = concat(mem::take(parts));
        }
        _ => {}
    }
}

/// Plain assertions that hold just where a positive lookaround with this body does.
fn as_test(behind: bool, body: &Expr) -> Option<Expr> {
    if let Some(set) = one_byte(body) {
        return Some(look(behind, set, false));
    }
    let Expr::Alt(branches) = body else {
        return (is_regular(body) && width(body).max == 0).then(|| body.clone());
    };
    // Tests of the same byte add up to one, as in `(?!a|$)`.
    let (mut all, mut any_edge, mut others) = (ByteSet::EMPTY, false, Vec::new());
    for branch in branches {
        match (as_test(behind, branch)?, behind) {
            (Expr::Look(Look::Before { set, edge }), true)
            | (Expr::Look(Look::After { set, edge }), false) => {
                all |= set;
                any_edge |= edge;
            }
            (other, _) => others.push(other),
        }
    }
    if any_edge || !all.is_empty() {
        others.push(look(behind, all, any_edge));
    }
    Some(alt(others))
}

/// Whether every way of matching the node ends at the same offset, with the same captures.
fn has_one_end(node: &Expr) -> bool {
    matches!(node, Expr::Atomic(_) | Expr::Around { .. } | Expr::Backref { .. })
        || (width(node).fixed().is_some() && !has_capture(node))
}

/// An atomic group, cut down to the part of it that could give anything back: `(?>ab+)` is `a(?>b+)`,
/// and that is `ab+(?!b)`. It goes no more than `depth` nodes down.
fn atomic(body: Expr, depth: usize) -> Expr {
    if has_one_end(&body) {
        return body;
    }
    let Some(depth) = depth.checked_sub(1) else { return Expr::Atomic(Box::new(body)) };
    let atomic = |body| atomic(body, depth);
    match body {
        Expr::Repeat { node, min, max, greedy } => match one_byte(&node) {
            Some(set) if greedy => possessive(set, min, max),
            Some(set) => Expr::Class(set).repeat(min, min),
            None => Expr::Atomic(Box::new(Expr::Repeat { node, min, max, greedy })),
        },
        Expr::Capture { group, node } => Expr::Capture { group, node: Box::new(atomic(*node)) },
        Expr::Concat(mut parts) => {
            let mut rest =
                parts.split_off(parts.iter().take_while(|part| has_one_end(part)).count());
            parts.extend(match rest.len() {
                0 | 1 => rest.pop().map(atomic),
                _ => Some(Expr::Atomic(Box::new(Expr::Concat(rest)))),
            });
            concat(parts)
        }
        Expr::Alt(branches) if are_exclusive(&branches) => {
            Expr::Alt(branches.into_iter().map(atomic).collect())
        }
        other => Expr::Atomic(Box::new(other)),
    }
}

/// A run that stops only at `max` or before a byte outside `set`.
fn possessive(set: ByteSet, min: u32, max: u32) -> Expr {
    let stopped = |max| concat([Expr::Class(set).repeat(min, max), look(false, !set, true)]);
    match max {
        UNBOUNDED => stopped(max),
        _ => Expr::Alt(vec![Expr::Class(set).repeat(max, max), stopped(max - 1)]),
    }
}

/// `(?:(?!ab).)*` as `[^a]*(?:(?!ab)a[^a]*)*`, which tests the lookahead only where it might match.
pub fn with_runs(body: &Expr, min: u32, max: u32, greedy: bool) -> Option<Expr> {
    let Expr::Concat(parts) = body else { return None };
    let [test @ Expr::Around { behind: false, negated: true, node }, Expr::Class(set)] = &parts[..]
    else {
        return None;
    };
    if min > 1 || max != UNBOUNDED || !is_regular(node) {
        return None;
    }
    let star = |node| Expr::Repeat { node: Box::new(node), min: 0, max, greedy };
    let sure = sure_before(test);
    let run = star(Expr::Class(*set & sure));
    let round = Expr::Concat(vec![test.clone(), Expr::Class(*set & !sure), run.clone()]);
    Some(concat((min == 1).then(|| body.clone()).into_iter().chain([run, star(round)])))
}

/// Whether the next byte picks at most one of the branches.
fn are_exclusive(branches: &[Expr]) -> bool {
    let mut taken = ByteSet::EMPTY;
    branches.iter().all(|branch| {
        let first = First::of(branch).consumed;
        let fresh = width(branch).min > 0 && !first.intersects(&taken);
        taken |= first;
        fresh
    })
}

/// A conditional, as an alternation if its condition is one look: `(?(?=a)b|c)` is `(?=a)b|(?!a)c`.
fn conditional(condition: Condition, yes: Expr, no: Expr) -> Expr {
    match &condition {
        Condition::Captured(groups) if groups.is_empty() => return no,
        Condition::Captured(_) => {}
        Condition::Holds(test) => {
            if let Some(otherwise) = opposite(test) {
                return Expr::Alt(vec![concat([test.clone(), yes]), concat([otherwise, no])]);
            }
        }
    }
    Expr::Conditional { condition: Box::new(condition), yes: Box::new(yes), no: Box::new(no) }
}

/// Joins the parts, less each lookaround that its neighbours decide: `(?!ab)cd` is `cd`.
fn row(mut parts: Vec<Expr>) -> Expr {
    for at in 0..parts.len() {
        match decide(&parts, at) {
            Some(true) => parts[at] = Expr::EMPTY,
            Some(false) => return Expr::NEVER,
            None => {}
        }
        // `(?!x).` is a class.
        if let [Expr::Look(Look::After { set: allowed, .. }), Expr::Class(set), ..] =
            &mut parts[at..]
        {
            *set = *set & *allowed;
            parts[at] = Expr::EMPTY;
        }
    }
    concat(parts)
}

/// Whether the lookaround at `parts[at]` holds wherever its neighbours match, if they tell.
fn decide(parts: &[Expr], at: usize) -> Option<bool> {
    let Expr::Around { behind, negated, node } = &parts[at] else { return None };
    if !is_regular(node) {
        return None;
    }
    let (mut wanted, mut found) = (Vec::new(), Vec::new());
    let whole = spell(std::slice::from_ref(node), *behind, &mut wanted);
    spell(if *behind { &parts[..at] } else { &parts[at + 1..] }, *behind, &mut found);
    let mut pairs = wanted.iter().zip(&found);
    if pairs.clone().any(|(wanted, found)| !wanted.intersects(found)) {
        return Some(*negated);
    }
    let holds = whole
        && wanted.len() <= found.len()
        && pairs.all(|(wanted, found)| found.is_subset(wanted));
    holds.then_some(!negated)
}

/// Lists a set for each of the first bytes of the parts, or `backwards` the last, while their places
/// are fixed. True if the parts match exactly the strings that the list does.
fn spell(parts: &[Expr], backwards: bool, sets: &mut Vec<ByteSet>) -> bool {
    let nth = |index: usize, len: usize| if backwards { len - 1 - index } else { index };
    let mut push = |set| {
        sets.push(set);
        sets.len() < COMPARED_BYTES
    };
    (0..parts.len()).all(|index| match &parts[nth(index, parts.len())] {
        Expr::Literal { bytes, caseless } => (0..bytes.len())
            .all(|index| push(ByteSet::of_literal(bytes[nth(index, bytes.len())], *caseless))),
        Expr::Repeat { node, min, max, .. } => {
            one_byte(node).is_some_and(|set| (0..*min).all(|_| push(set)) && min == max)
        }
        Expr::Concat(inner) => {
            let mut more = Vec::new();
            let whole = spell(inner, backwards, &mut more);
            more.into_iter().all(&mut push) && whole
        }
        other => one_byte(other).is_some_and(&mut push),
    })
}
