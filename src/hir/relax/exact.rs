//! Rewrites assertions, atomic groups and conditionals as plain nodes.
//!
//! Each rewrite keeps the ends of a node, their order of preference and its captures, so it holds
//! in any context, inside another atomic group too.

use crate::hir::measure::Widths;
use std::collections::BTreeSet;
use std::mem;

use super::is_regular;
use super::shape::{First, alt, concat, has_capture, reads, sure_before};
use super::unroll::unroll_references;
use crate::byteset::ByteSet;
use crate::syntax::{Condition, Look, Node, UNBOUNDED};

/// How many bytes of a lookaround are compared with the pattern beside it.
const REACH: usize = 64;

/// An equivalent tree, with as few constructs beyond plain automata as is cheap.
pub fn regularize(mut node: Node) -> Node {
    if is_regular(&node) {
        return node;
    }
    unroll_references(&mut node);
    let read = node.walk().flat_map(reads).copied().collect();
    rewrite(&mut node, &read);
    node
}

/// The same, but no group is dropped or written out.
pub fn regularize_keeping_groups(mut node: Node) -> Node {
    let number =
        |node: &Node| if let Node::Capture { group, .. } = node { Some(*group) } else { None };
    let all = node.walk().filter_map(number).collect();
    rewrite(&mut node, &all);
    node
}

fn rewrite(node: &mut Node, read: &BTreeSet<u32>) {
    node.change_children(&mut |child| rewrite(child, read));
    rewrite_top(node, read);
}

/// Kept out of line, so that its locals are not in every frame of the recursion.
#[inline(never)]
fn rewrite_top(node: &mut Node, read: &BTreeSet<u32>) {
    *node = match mem::replace(node, Node::EMPTY) {
        Node::Capture { group, node } if !read.contains(&group) => *node,
        // One that captures stays whole: as a condition, even a negative one keeps its captures.
        Node::Around { behind, negated, node } if !has_capture(&node) => {
            around(behind, negated, *node)
        }
        Node::Atomic(body) => atomic(*body),
        Node::Conditional { condition, yes, no } => conditional(*condition, *yes, *no),
        Node::Concat(parts) => match concat(parts) {
            Node::Concat(parts) => row(parts),
            single => single,
        },
        other => other,
    };
}

/// The set of a node that consumes one byte and does nothing else.
fn one_byte(node: &Node) -> Option<ByteSet> {
    match node {
        Node::Class(set) => Some(*set),
        Node::Literal { bytes, caseless } if bytes.len() == 1 => {
            Some(ByteSet::of_literal(bytes[0], *caseless))
        }
        Node::Alt(branches) => {
            branches.iter().try_fold(ByteSet::EMPTY, |set, node| Some(set | one_byte(node)?))
        }
        _ => None,
    }
}

fn look(behind: bool, set: ByteSet, edge: bool) -> Node {
    Node::Look(if behind { Look::Before { set, edge } } else { Look::After { set, edge } })
}

/// The opposite of an assertion, where one plain node says it.
fn opposite(test: &Node) -> Option<Node> {
    match *test {
        Node::Look(Look::Before { set, edge }) => Some(look(true, !set, !edge)),
        Node::Look(Look::After { set, edge }) => Some(look(false, !set, !edge)),
        _ if *test == Node::EMPTY => Some(Node::NEVER),
        _ if *test == Node::NEVER => Some(Node::EMPTY),
        _ => None,
    }
}

fn around(behind: bool, negated: bool, mut body: Node) -> Node {
    if !behind {
        trim(&mut body);
    }
    match as_test(behind, &body) {
        Some(test) if !negated => Some(test),
        test => test.as_ref().and_then(opposite),
    }
    .unwrap_or_else(|| Node::Around { behind, negated, node: Box::new(body) })
}

/// Cuts from the end of a lookahead what cannot change whether it holds: `ab+c*` becomes `ab`.
fn trim(body: &mut Node) {
    match body {
        Node::Repeat { min: 0, .. } => *body = Node::EMPTY,
        Node::Repeat { node, min: 1, .. } => {
            *body = mem::replace(node, Node::EMPTY);
            trim(body);
        }
        Node::Repeat { min, max, .. } => *max = *min,
        Node::Alt(branches) => branches.iter_mut().for_each(trim),
        Node::Concat(parts) => {
            while let Some(last) = parts.last_mut() {
                trim(last);
                if *last != Node::EMPTY {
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
fn as_test(behind: bool, body: &Node) -> Option<Node> {
    if let Some(set) = one_byte(body) {
        return Some(look(behind, set, false));
    }
    let Node::Alt(branches) = body else {
        return (is_regular(body) && Widths::default().of(body).max == 0).then(|| body.clone());
    };
    // Tests of the same byte add up to one, as in `(?!a|$)`.
    let (mut all, mut any_edge, mut others) = (ByteSet::EMPTY, false, Vec::new());
    for branch in branches {
        match (as_test(behind, branch)?, behind) {
            (Node::Look(Look::Before { set, edge }), true)
            | (Node::Look(Look::After { set, edge }), false) => {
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
fn has_one_end(node: &Node) -> bool {
    matches!(node, Node::Atomic(_) | Node::Around { .. } | Node::Backref { .. })
        || (Widths::default().of(node).fixed().is_some() && !has_capture(node))
}

fn atomic(body: Node) -> Node {
    if has_one_end(&body) {
        return body;
    }
    match body {
        Node::Repeat { node, min, max, greedy } => match one_byte(&node) {
            Some(set) if greedy => possessive(set, min, max),
            Some(set) => Node::Class(set).repeat(min, min),
            None => Node::Atomic(Box::new(Node::Repeat { node, min, max, greedy })),
        },
        Node::Capture { group, node } => Node::Capture { group, node: Box::new(atomic(*node)) },
        Node::Concat(mut parts) => {
            let mut rest =
                parts.split_off(parts.iter().take_while(|part| has_one_end(part)).count());
            parts.extend(match rest.len() {
                0 | 1 => rest.pop().map(atomic),
                _ => Some(Node::Atomic(Box::new(Node::Concat(rest)))),
            });
            concat(parts)
        }
        Node::Alt(branches) if are_exclusive(&branches) => {
            Node::Alt(branches.into_iter().map(atomic).collect())
        }
        other => Node::Atomic(Box::new(other)),
    }
}

/// A run that stops only at `max` or before a byte outside `set`.
fn possessive(set: ByteSet, min: u32, max: u32) -> Node {
    let stopped = |max| concat([Node::Class(set).repeat(min, max), look(false, !set, true)]);
    match max {
        UNBOUNDED => stopped(max),
        _ => Node::Alt(vec![Node::Class(set).repeat(max, max), stopped(max - 1)]),
    }
}

/// `(?:(?!ab).)*` as `[^a]*(?:(?!ab)a[^a]*)*`, which tests the lookahead only where it might match.
pub fn with_runs(body: &Node, min: u32, max: u32, greedy: bool) -> Option<Node> {
    let Node::Concat(parts) = body else { return None };
    let [test @ Node::Around { behind: false, negated: true, node }, Node::Class(set)] = &parts[..]
    else {
        return None;
    };
    if min > 1 || max != UNBOUNDED || !is_regular(node) {
        return None;
    }
    let star = |node| Node::Repeat { node: Box::new(node), min: 0, max, greedy };
    let sure = sure_before(test);
    let run = star(Node::Class(*set & sure));
    let round = Node::Concat(vec![test.clone(), Node::Class(*set & !sure), run.clone()]);
    Some(concat((min == 1).then(|| body.clone()).into_iter().chain([run, star(round)])))
}

/// Whether the next byte picks at most one of the branches.
fn are_exclusive(branches: &[Node]) -> bool {
    let mut taken = ByteSet::EMPTY;
    branches.iter().all(|branch| {
        let first = First::of(branch).consumed;
        let fresh = Widths::default().of(branch).min > 0 && !first.intersects(&taken);
        taken |= first;
        fresh
    })
}

fn conditional(condition: Condition, yes: Node, no: Node) -> Node {
    match &condition {
        Condition::Captured(groups) if groups.is_empty() => return no,
        Condition::Captured(_) => {}
        Condition::Holds(test) => {
            if let Some(otherwise) = opposite(test) {
                return Node::Alt(vec![concat([test.clone(), yes]), concat([otherwise, no])]);
            }
        }
    }
    Node::Conditional { condition: Box::new(condition), yes: Box::new(yes), no: Box::new(no) }
}

/// Drops each assertion that the parts beside it decide.
fn row(mut parts: Vec<Node>) -> Node {
    for at in 0..parts.len() {
        match decide(&parts, at) {
            Some(true) => parts[at] = Node::EMPTY,
            Some(false) => return Node::NEVER,
            None => {}
        }
        // `(?!x).` is a class.
        if let [Node::Look(Look::After { set: allowed, .. }), Node::Class(set), ..] =
            &mut parts[at..]
        {
            *set = *set & *allowed;
            parts[at] = Node::EMPTY;
        }
    }
    concat(parts)
}

/// Whether the lookaround at `parts[at]` holds wherever its neighbours match, if they tell.
fn decide(parts: &[Node], at: usize) -> Option<bool> {
    let Node::Around { behind, negated, node } = &parts[at] else { return None };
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

/// Lists the sets of the first (or last) bytes of a row. True if they say all there is to it.
fn spell(parts: &[Node], backwards: bool, sets: &mut Vec<ByteSet>) -> bool {
    let nth = |index: usize, len: usize| if backwards { len - 1 - index } else { index };
    let mut push = |set| {
        sets.push(set);
        sets.len() < REACH
    };
    (0..parts.len()).all(|index| match &parts[nth(index, parts.len())] {
        Node::Literal { bytes, caseless } => (0..bytes.len())
            .all(|index| push(ByteSet::of_literal(bytes[nth(index, bytes.len())], *caseless))),
        Node::Repeat { node, min, max, .. } => {
            one_byte(node).is_some_and(|set| (0..*min).all(|_| push(set)) && min == max)
        }
        Node::Concat(inner) => {
            let mut more = Vec::new();
            let whole = spell(inner, backwards, &mut more);
            more.into_iter().all(&mut push) && whole
        }
        other => one_byte(other).is_some_and(&mut push),
    })
}
