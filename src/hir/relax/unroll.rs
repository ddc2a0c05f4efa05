//! Writes out back-references to a group that has only a few values: `(["'])x\1` is `"x"|'x'`.
//!
//! This is exact when the group is a part of a row and all its references lie in later parts of
//! that row, for then each of them reads the value that this very part has just matched.

use std::collections::BTreeMap;
use std::mem;

use super::shape::{alt, concat, reads};
use crate::byteset::ByteSet;
use crate::syntax::{Fold, Node};

/// The most values of a group that is written out.
const VALUES: usize = 4;
/// How much work, in nodes and literal bytes visited or written, one pattern may take.
const EFFORT: usize = 2000;
/// The most nodes and literal bytes that writing out one group may produce.
const SIZE: usize = 200;

pub fn unroll_references(root: &mut Node) {
    // How often each group is defined or read.
    let mut mentions = BTreeMap::new();
    for node in root.walk() {
        let defined = if let Node::Capture { group, .. } = node { Some(group) } else { None };
        for &group in reads(node).iter().chain(defined) {
            *mentions.entry(group).or_insert(0) += 1;
        }
    }
    if !mentions.is_empty() {
        Unroller { mentions, effort: EFFORT }.visit(root);
    }
}

struct Unroller {
    mentions: BTreeMap<u32, usize>,
    effort: usize,
}

impl Unroller {
    fn visit(&mut self, node: &mut Node) {
        node.change_children(&mut |child| self.visit(child));
        if let Node::Concat(parts) = node {
            for at in (0..parts.len()).rev() {
                self.unroll(parts, at);
            }
        }
    }

    /// Writes out the group at `parts[at]`, if it is one and that is exact and small.
    #[inline(never)]
    fn unroll(&mut self, parts: &mut Vec<Node>, at: usize) -> Option<()> {
        let Node::Capture { group, node } = &parts[at] else { return None };
        let (group, values) = (*group, values(node)?);
        let (mut unseen, mut end, mut size) = (self.mentions.get(&group)? - 1, at + 1, 0);
        let mut copied = Vec::new();
        while unseen > 0 {
            for node in parts.get(end)?.walk() {
                let cost = match node {
                    Node::Backref { groups, fold: Fold::Exact | Fold::Ascii }
                        if *groups == [group] =>
                    {
                        unseen = unseen.checked_sub(1)?;
                        values.iter().map(Vec::len).max()?
                    }
                    Node::Literal { bytes, .. } => bytes.len(),
                    Node::Capture { group, .. } => {
                        copied.push(*group);
                        1
                    }
                    _ => {
                        copied.extend(reads(node));
                        1
                    }
                } * values.len();
                self.effort = self.effort.checked_sub(cost)?;
                size += cost;
            }
            end += 1;
        }
        if size > SIZE || end == at + 1 {
            return None;
        }
        for other in copied {
            *self.mentions.get_mut(&other)? += values.len() - 1;
        }
        let branch = |value: &Vec<u8>| {
            let mut between = parts[at + 1..end].to_vec();
            between.iter_mut().for_each(|part| substitute(part, group, value));
            concat([literal(value, false)].into_iter().chain(between))
        };
        let unrolled = alt(values.iter().map(branch).collect());
        parts.splice(at..end, [unrolled]);
        Some(())
    }
}

fn literal(bytes: &[u8], caseless: bool) -> Node {
    if bytes.is_empty() { Node::EMPTY } else { Node::Literal { bytes: bytes.to_vec(), caseless } }
}

fn substitute(node: &mut Node, group: u32, value: &[u8]) {
    match node {
        Node::Backref { groups, fold } if *groups == [group] => {
            *node = literal(value, *fold == Fold::Ascii)
        }
        _ => node.change_children(&mut |child| substitute(child, group, value)),
    }
}

/// The texts that a node matches, in order of preference, if they are few and short.
fn values(node: &Node) -> Option<Vec<Vec<u8>>> {
    let of_set =
        |set: ByteSet| (set.len() <= VALUES).then(|| set.iter().map(|byte| vec![byte]).collect());
    let all = match node {
        Node::Class(set) => of_set(*set)?,
        Node::Literal { bytes, caseless } => {
            product(bytes.iter().map(|&byte| of_set(ByteSet::of_literal(byte, *caseless))))?
        }
        Node::Concat(parts) => product(parts.iter().map(values))?,
        Node::Alt(branches) => branches.iter().map(values).collect::<Option<Vec<_>>>()?.concat(),
        Node::Repeat { node, min: 0, max: 1, greedy } => {
            let mut all = values(node)?;
            all.insert(if *greedy { all.len() } else { 0 }, Vec::new());
            all
        }
        _ => return None,
    };
    (1..=VALUES).contains(&all.len()).then_some(all)
}

fn product(parts: impl Iterator<Item = Option<Vec<Vec<u8>>>>) -> Option<Vec<Vec<u8>>> {
    let mut all = vec![Vec::new()];
    for tails in parts {
        let tails = tails?;
        for head in mem::take(&mut all) {
            all.extend(tails.iter().map(|tail| [head.as_slice(), tail].concat()));
        }
        if all.len() > VALUES || all.iter().any(|value| value.len() > SIZE) {
            return None;
        }
    }
    Some(all)
}
