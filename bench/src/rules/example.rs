//! Random texts in the shape of a rule. Assertions are ignored, so one that has any may not match.

use super::{Bytes, Tree};
use fastrand::Rng;
use std::collections::BTreeMap;

/// Repeats stop once the text is this long, so that nested counts cannot exhaust memory.
const LONGEST: usize = 1 << 16;

pub fn example(root: &Tree, rng: &mut Rng) -> Vec<u8> {
    example_within(Bytes::ALL, root, rng)
}

/// An example that keeps to the `usual` bytes wherever the rule allows one of them.
pub fn example_within(usual: Bytes, root: &Tree, rng: &mut Rng) -> Vec<u8> {
    let mut speller = Speller { usual, rng, groups: BTreeMap::new(), text: Vec::new() };
    speller.spell(root);
    speller.text
}

struct Speller<'r> {
    usual: Bytes,
    rng: &'r mut Rng,
    groups: BTreeMap<usize, Vec<u8>>,
    text: Vec<u8>,
}

impl Speller<'_> {
    fn spell(&mut self, tree: &Tree) {
        match tree {
            Tree::Byte(set) => {
                let usual = *set & self.usual;
                let set = if usual == Bytes::NONE { *set } else { usual };
                let pick = if set.count() > 1 { self.rng.usize(..set.count()) } else { 0 };
                self.text.extend(set.iter().nth(pick));
            }
            Tree::Sequence(parts) => parts.iter().for_each(|part| self.spell(part)),
            Tree::Choice(branches) => {
                let pick = self.rng.usize(..branches.len());
                self.spell(&branches[pick]);
            }
            Tree::Repeat { body, min, max } => {
                for _ in 0..self.rng.u32(*min..=max.unwrap_or(u32::MAX).min(min + 8)) {
                    let before = self.text.len();
                    self.spell(body);
                    if self.text.len() == before || self.text.len() > LONGEST {
                        break;
                    }
                }
            }
            Tree::Group { number, body } => {
                let start = self.text.len();
                self.spell(body);
                self.groups.insert(*number, self.text[start..].to_vec());
            }
            Tree::Reference(number) => {
                self.text.extend(self.groups.get(number).into_iter().flatten())
            }
            Tree::Superset(body) => self.spell(body),
            Tree::Assertion(_) => {}
        }
    }
}
