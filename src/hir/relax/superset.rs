//! A regular pattern that matches from every start to every end that the original does.
//!
//! Lookarounds go, atomic groups may give back, a conditional takes either branch, and a
//! back-reference matches whatever its group could have.

use std::collections::BTreeMap;

use super::is_regular;
use super::shape::{First, alt, concat, is_anchored};
use crate::byteset::ByteSet;
use crate::hir::measure::{PositionCount, Widths, alphabet, width};
use crate::hir::thresholds::{ALL_COPIES_POSITIONS, COPY_POSITIONS};
use crate::hir::walk::Measure;
use crate::limits::REPEAT_COUNT;
use crate::syntax::{Expr, Fold, GroupNumber, Look, UNBOUNDED};

/// The size of a group's copy. A repeated class counts once, as it can be a gap or a counter.
const COPY_SIZE: PositionCount = PositionCount { of_repeated_class: |_, _| 1, per_list: 1 };

pub fn superset(root: &Expr) -> Expr {
    let mut bodies = BTreeMap::<GroupNumber, Vec<&Expr>>::new();
    for (group, body) in root.captures() {
        bodies.entry(group).or_default().push(body);
    }
    let widths = Widths::new(root);
    let mut relaxer = Relaxer { texts: BTreeMap::new(), widths, spare: ALL_COPIES_POSITIONS };
    for (group, bodies) in bodies {
        let mut pattern = alt(bodies.into_iter().map(|body| relaxer.relax(body)).collect());
        drop_looks(&mut pattern);
        let (bytes, size) = (alphabet(&pattern), COPY_SIZE.of(&pattern));
        let pattern = (size <= COPY_POSITIONS).then_some(pattern);
        relaxer.texts.insert(group, GroupText { pattern, bytes, size });
    }
    relaxer.spare = ALL_COPIES_POSITIONS;
    let relaxed = concat([relaxer.relax(root), final_test(root)]);
    debug_assert!(is_regular(&relaxed));
    relaxed
}

/// What a group may capture.
struct GroupText {
    /// A regular pattern with no assertions, if it is small.
    pattern: Option<Expr>,
    size: usize,
    bytes: ByteSet,
}

struct Relaxer {
    /// A group that is not here yet may capture anything.
    texts: BTreeMap<GroupNumber, GroupText>,
    widths: Widths,
    /// The positions that further copies of groups may take.
    spare: usize,
}

impl Relaxer {
    fn relax(&mut self, node: &Expr) -> Expr {
        match node {
            Expr::Class(_) | Expr::Literal { .. } | Expr::Look(_) => node.clone(),
            Expr::Concat(parts) => concat(self.relax_all(parts)),
            Expr::Alt(branches) => alt(self.relax_all(branches)),
            Expr::Repeat { node, min, max, .. } => match self.relax(node) {
                body if body == Expr::EMPTY => body,
                body => body.repeat(*min, *max),
            },
            Expr::Capture { node, .. } | Expr::Atomic(node) => self.relax(node),
            Expr::Around { .. } if is_anchored(node) => Expr::Look(Look::START),
            Expr::Around { .. } | Expr::MatchStart => Expr::EMPTY,
            Expr::Conditional { yes, no, .. } => alt(vec![self.relax(yes), self.relax(no)]),
            Expr::Backref { groups, fold } => {
                alt(groups.iter().map(|&group| self.reference(group, *fold)).collect())
            }
        }
    }

    fn relax_all(&mut self, nodes: &[Expr]) -> Vec<Expr> {
        nodes.iter().map(|node| self.relax(node)).collect()
    }

    /// What stands for a reference: a copy of its group if that is small, or else a repeated class
    /// of the group's bytes, with the group's width.
    #[inline(never)]
    fn reference(&mut self, group: GroupNumber, fold: Fold) -> Expr {
        let text = self.texts.get(&group);
        if let Some(GroupText { pattern: Some(pattern), size, .. }) = text
            && matches!(fold, Fold::Exact | Fold::Ascii)
            && let Some(spare) = self.spare.checked_sub(*size)
        {
            self.spare = spare;
            let mut copy = pattern.clone();
            if fold == Fold::Ascii {
                ignore_case(&mut copy);
            }
            return copy;
        }
        let bytes = text.map_or(ByteSet::ALL, |text| text.bytes);
        let high = ByteSet::range(0x80, 0xff);
        let bytes = match fold {
            Fold::Exact => bytes,
            Fold::Ascii => bytes.with_both_cases(),
            Fold::Latin1 => bytes.with_both_cases() | high,
            // The Kelvin sign and the long s fold to ASCII.
            Fold::Utf8 => (bytes | b"ks".iter().copied().collect()).with_both_cases() | high,
        };
        let width = self.widths.backref(&[group], fold);
        let max = if width.max > REPEAT_COUNT { UNBOUNDED } else { width.max };
        Expr::Class(bytes).repeat(width.min.min(REPEAT_COUNT), max)
    }
}

/// What a lookahead that closes the pattern asks of the next byte. Elsewhere such a test would
/// stand between keywords and gaps, and cost more than it saves.
fn final_test(root: &Expr) -> Expr {
    match root {
        Expr::Concat(parts) => parts.last().map_or(Expr::EMPTY, final_test),
        Expr::Around { behind: false, negated: false, node } if width(node).min > 0 => {
            Expr::Look(Look::After { set: First::of(node).consumed, edge: false })
        }
        _ => Expr::EMPTY,
    }
}

/// A reference repeats its group's text, but not its assertions: `(^a)\1` matches `aa`.
fn drop_looks(node: &mut Expr) {
    node.change_children(&mut drop_looks);
    match node {
        Expr::Look(_) => *node = Expr::EMPTY,
        Expr::Concat(parts) => *node = concat(std::mem::take(parts)),
        _ => {}
    }
}

fn ignore_case(node: &mut Expr) {
    match node {
        Expr::Class(set) => *set = set.with_both_cases(),
        Expr::Literal { caseless, .. } => *caseless = true,
        _ => node.change_children(&mut ignore_case),
    }
}
