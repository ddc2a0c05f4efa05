//! Arranges a long alternation so that the next bytes pick a branch in a few tests.
//!
//! Branches that cannot start with the same byte never both match, so their order does not count.
//! They are sorted into *families* that may, and the families into a balanced tree. What a family's
//! branches all start with is matched once. `cat|dog|cow|duck` becomes `c(?:at|ow)|d(?:og|uck)`.

use std::mem;

use crate::byteset::ByteSet;
use crate::hir::measure::width;
use crate::hir::relax::shape::{First, concat};
use crate::syntax::Expr;

/// Up to this many branches are tried one after another.
const FEW: usize = 3;
/// How often branches are sorted again after their common start, which bounds the tree's depth.
const LEVELS: u32 = 5;

pub fn arrange(node: &mut Expr) {
    // A lookbehind's branches may differ in width only at its top.
    if matches!(node, Expr::Around { behind: true, .. }) {
        return;
    }
    node.change_children(&mut arrange);
    if let Expr::Alt(branches) = node {
        *node = arranged(mem::take(branches), LEVELS);
    }
}

fn one_of(mut branches: Vec<Expr>) -> Expr {
    if branches.len() == 1 { branches.remove(0) } else { Expr::Alt(branches) }
}

fn arranged(branches: Vec<Expr>, levels: u32) -> Expr {
    if branches.len() <= FEW || levels == 0 {
        return one_of(branches);
    }
    // No branch moves past one that may be empty.
    let (mut choices, mut solid) = (Vec::new(), Vec::new());
    for branch in branches {
        if width(&branch).min > 0 {
            solid.push(branch);
        } else {
            choices.extend(sorted(mem::take(&mut solid), levels));
            choices.push(branch);
        }
    }
    choices.extend(sorted(solid, levels));
    one_of(choices)
}

/// The tree of families for branches that all consume a byte, if there are any.
fn sorted(branches: Vec<Expr>, levels: u32) -> Option<Expr> {
    let firsts: Vec<_> = branches.iter().map(|node| First::of(node).before(ByteSet::ALL)).collect();
    let mut sets: Vec<ByteSet> = Vec::new();
    for &first in &firsts {
        if !sets.iter().any(|set| first.is_subset(set)) {
            let related = sets.extract_if(.., |set| set.intersects(&first));
            let joined = related.fold(first, |all, set| all | set);
            sets.push(joined);
        }
    }
    let mut families = vec![Vec::new(); sets.len()];
    for (branch, first) in branches.into_iter().zip(firsts) {
        families[sets.iter().position(|set| first.is_subset(set))?].push(branch);
    }
    let families = families.into_iter().map(|family| factored(family, levels)).collect();
    (!sets.is_empty()).then(|| balanced(families))
}

fn balanced(mut choices: Vec<Expr>) -> Expr {
    if choices.len() <= 2 {
        return one_of(choices);
    }
    let later = choices.split_off(choices.len() / 2);
    Expr::Alt(vec![balanced(choices), balanced(later)])
}

/// A family, with the text that all its branches start with written once.
fn factored(mut family: Vec<Expr>, levels: u32) -> Expr {
    let Some((first, caseless)) = family.first_mut().and_then(leading_text) else {
        return one_of(family);
    };
    let mut common = first.clone();
    for branch in &mut family {
        let text = leading_text(branch).filter(|&(_, same)| same == caseless);
        let shared = text.map(|(text, _)| text.iter().zip(&common).take_while(|(a, b)| a == b));
        common.truncate(shared.map_or(0, Iterator::count));
    }
    if common.is_empty() || family.len() == 1 {
        return one_of(family);
    }
    let rests = family.into_iter().map(|branch| without_start(branch, common.len())).collect();
    concat([Expr::Literal { bytes: common, caseless }, arranged(rests, levels - 1)])
}

/// The literal that a branch starts with, and whether it is caseless.
fn leading_text(branch: &mut Expr) -> Option<(&mut Vec<u8>, bool)> {
    match branch {
        Expr::Literal { bytes, caseless } => Some((bytes, *caseless)),
        Expr::Concat(parts) => leading_text(parts.first_mut()?),
        _ => None,
    }
}

/// A branch less the first `len` bytes of its [`leading_text`].
fn without_start(branch: Expr, len: usize) -> Expr {
    match branch {
        Expr::Literal { bytes, caseless } if bytes.len() > len => {
            Expr::Literal { bytes: bytes[len..].to_vec(), caseless }
        }
        Expr::Concat(parts) => {
            let mut parts = parts.into_iter();
            let first = parts.next().map(|first| without_start(first, len));
            concat(first.into_iter().chain(parts))
        }
        _ => Expr::EMPTY,
    }
}
