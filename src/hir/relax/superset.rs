//! A regular pattern that matches from every start to every end that the original does.
//!
//! Lookarounds go, atomic groups may give back, a conditional takes either branch, and a
//! back-reference matches whatever its group could have.

use crate::hir::measure::Widths;
use std::collections::BTreeMap;

use super::shape::{First, alt, concat, is_anchored};
use crate::byteset::ByteSet;
use crate::limits::REPEAT_COUNT;
use crate::syntax::{Fold, Look, Node, UNBOUNDED};

/// The largest copy of a group, in automaton positions, that stands in for a reference to it.
const COPY: usize = 128;
/// The most positions of all such copies in one pattern.
const ALL_COPIES: usize = 4096;

pub fn superset(root: &Node) -> Node {
    let mut bodies = BTreeMap::<u32, Vec<&Node>>::new();
    for node in root.walk() {
        if let Node::Capture { group, node } = node {
            bodies.entry(*group).or_default().push(node);
        }
    }
    let mut relaxer =
        Relaxer { texts: BTreeMap::new(), widths: Widths::new(root), spare: ALL_COPIES };
    for (group, bodies) in bodies {
        let mut pattern = alt(bodies.into_iter().map(|body| relaxer.relax(body)).collect());
        drop_looks(&mut pattern);
        let (bytes, size) = (bytes_of(&pattern), positions(&pattern));
        relaxer
            .texts
            .insert(group, Text { pattern: (size <= COPY).then_some(pattern), bytes, size });
    }
    relaxer.spare = ALL_COPIES;
    concat([relaxer.relax(root), final_test(root)])
}

/// What a group may capture.
struct Text {
    /// A regular pattern with no assertions, if it is small.
    pattern: Option<Node>,
    size: usize,
    bytes: ByteSet,
}

struct Relaxer {
    /// A group that is not here yet may capture anything.
    texts: BTreeMap<u32, Text>,
    widths: Widths,
    spare: usize,
}

impl Relaxer {
    fn relax(&mut self, node: &Node) -> Node {
        match node {
            Node::Class(_) | Node::Literal { .. } | Node::Look(_) => node.clone(),
            Node::Concat(parts) => concat(self.relax_all(parts)),
            Node::Alt(branches) => alt(self.relax_all(branches)),
            Node::Repeat { node, min, max, .. } => match self.relax(node) {
                body if body == Node::EMPTY => body,
                body => body.repeat(*min, *max),
            },
            Node::Capture { node, .. } | Node::Atomic(node) => self.relax(node),
            Node::Around { .. } if is_anchored(node) => Node::Look(Look::START),
            Node::Around { .. } | Node::MatchStart => Node::EMPTY,
            Node::Conditional { yes, no, .. } => alt(vec![self.relax(yes), self.relax(no)]),
            Node::Backref { groups, fold } => {
                alt(groups.iter().map(|&group| self.reference(group, *fold)).collect())
            }
        }
    }

    fn relax_all(&mut self, nodes: &[Node]) -> Vec<Node> {
        nodes.iter().map(|node| self.relax(node)).collect()
    }

    #[inline(never)]
    fn reference(&mut self, group: u32, fold: Fold) -> Node {
        let text = self.texts.get(&group);
        if let Some(Text { pattern: Some(pattern), size, .. }) = text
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
        let width = self.widths.of(&Node::Backref { groups: vec![group], fold });
        let max = if width.max > REPEAT_COUNT { UNBOUNDED } else { width.max };
        Node::Class(bytes).repeat(width.min.min(REPEAT_COUNT), max)
    }
}

/// What a lookahead that closes the pattern asks of the next byte. Elsewhere such a test would
/// stand between keywords and gaps, and cost more than it saves.
fn final_test(root: &Node) -> Node {
    match root {
        Node::Concat(parts) => parts.last().map_or(Node::EMPTY, final_test),
        Node::Around { behind: false, negated: false, node }
            if Widths::default().of(node).min > 0 =>
        {
            Node::Look(Look::After { set: First::of(node).consumed, edge: false })
        }
        _ => Node::EMPTY,
    }
}

/// A reference repeats its group's text, not what stood beside it.
fn drop_looks(node: &mut Node) {
    node.change_children(&mut drop_looks);
    match node {
        Node::Look(_) => *node = Node::EMPTY,
        Node::Concat(parts) => *node = concat(std::mem::take(parts)),
        _ => {}
    }
}

fn ignore_case(node: &mut Node) {
    match node {
        Node::Class(set) => *set = set.with_both_cases(),
        Node::Literal { caseless, .. } => *caseless = true,
        _ => node.change_children(&mut ignore_case),
    }
}

/// Every byte that a regular pattern may consume.
fn bytes_of(pattern: &Node) -> ByteSet {
    pattern.walk().fold(ByteSet::EMPTY, |all, node| match node {
        Node::Class(set) => all | *set,
        Node::Literal { bytes, caseless } => {
            bytes.iter().fold(all, |all, &byte| all | ByteSet::of_literal(byte, *caseless))
        }
        _ => all,
    })
}

/// The size of a regular pattern once its repeated groups are written out.
fn positions(pattern: &Node) -> usize {
    match pattern {
        Node::Literal { bytes, .. } => bytes.len(),
        Node::Concat(parts) | Node::Alt(parts) => {
            parts.iter().map(positions).fold(1, usize::saturating_add)
        }
        Node::Repeat { node, min, max, .. } if !matches!(**node, Node::Class(_)) => {
            let copies = if *max == UNBOUNDED { min } else { max };
            positions(node).saturating_mul(*copies.max(&1) as usize)
        }
        _ => 1,
    }
}
