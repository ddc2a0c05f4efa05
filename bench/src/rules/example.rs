//! Random texts in the shape of a rule. Assertions are ignored, so one that has any may not match.

use fastrand::Rng;
use libmfa::syntax::Node;
use std::collections::BTreeMap;

/// Repeats stop once the text is this long, so that nested counts cannot exhaust memory.
const LONGEST: usize = 1 << 16;

pub fn example(root: &Node, rng: &mut Rng) -> Vec<u8> {
    let mut text = Vec::new();
    spell(root, rng, &mut BTreeMap::new(), &mut text);
    text
}

fn spell(node: &Node, rng: &mut Rng, groups: &mut BTreeMap<u32, Vec<u8>>, text: &mut Vec<u8>) {
    match node {
        Node::Class(set) => text.extend(set.iter().nth(rng.usize(..set.len().max(1)))),
        Node::Literal { bytes, .. } => text.extend(bytes),
        Node::Concat(parts) => parts.iter().for_each(|part| spell(part, rng, groups, text)),
        Node::Alt(branches) => spell(&branches[rng.usize(..branches.len())], rng, groups, text),
        Node::Repeat { node, min, max, .. } => {
            for _ in 0..rng.u32(*min..=(*max).min(min + 8)) {
                let before = text.len();
                spell(node, rng, groups, text);
                if text.len() == before || text.len() > LONGEST {
                    break;
                }
            }
        }
        Node::Capture { group, node } => {
            let start = text.len();
            spell(node, rng, groups, text);
            groups.insert(*group, text[start..].to_vec());
        }
        Node::Backref { groups: named, .. } => {
            text.extend(named.iter().find_map(|group| groups.get(group)).into_iter().flatten());
        }
        Node::Atomic(node) | Node::Conditional { no: node, .. } => spell(node, rng, groups, text),
        Node::Look(_) | Node::Around { .. } | Node::MatchStart => {}
    }
}
