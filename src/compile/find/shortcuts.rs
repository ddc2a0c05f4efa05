//! Recognises the nodes that a [`Shortcut`] can match, and builds the tries of their classes.
//!
//! The parser has spelled each class of characters as a tree over bytes. Such a tree is known by
//! its shape: the next byte always picks one branch, and all bytes but the first continue a character.

use crate::byteset::ByteSet;
use crate::compile::hash::Map;
use crate::hir::measure::width;
use crate::image::find::{INSIDE, OUTSIDE, Shortcut, TrieId, TrieRow};
use crate::syntax::{Expr, Look};

/// The bytes that continue a character in UTF-8.
const CONTINUING: ByteSet = ByteSet([0, 0, !0, 0]);

/// For each set of bytes, the entry that a row has for them. The sets share no byte.
type Entries = Vec<(ByteSet, u16)>;

#[derive(Default)]
pub struct Shortcuts {
    pub records: Vec<[u32; 4]>,
    pub rows: Vec<TrieRow>,
    numbers: Map<Shortcut, u32>,
    row_numbers: Map<Vec<TrieRow>, u16>,
}

/// What a lookaround asks of the character on one side.
struct Neighbour {
    trie: TrieId,
    is_before: bool,
    is_member: bool,
}

impl Shortcuts {
    /// The number of a shortcut that does what `node` does, if there can be one.
    pub fn number(&mut self, node: &Expr) -> Option<u32> {
        let shortcut = match *node {
            Expr::Repeat { node: ref class, min, max, greedy } => {
                Shortcut::Characters { trie: self.wide_trie(class)?, min, max, greedy }
            }
            Expr::Alt(_) | Expr::Around { .. } => self.edge(node).or_else(|| {
                Some(Shortcut::Characters {
                    trie: self.wide_trie(node)?,
                    min: 1,
                    max: 1,
                    greedy: true,
                })
            })?,
            _ => return None,
        };
        Some(*self.numbers.entry(shortcut).or_insert_with(|| {
            self.records.push(shortcut.encode());
            self.records.len() as u32 - 1
        }))
    }

    fn edge(&mut self, node: &Expr) -> Option<Shortcut> {
        let mut trie = None;
        let truths = self.truths(node, &mut trie)?;
        Some(Shortcut::Edge { trie: trie?, truths })
    }

    /// The truth table of a node that only asks whether the characters beside it are in one class.
    fn truths(&mut self, node: &Expr, trie: &mut Option<TrieId>) -> Option<u32> {
        match node {
            Expr::Alt(tests) => {
                tests.iter().try_fold(0, |any, test| Some(any | self.truths(test, trie)?))
            }
            Expr::Concat(tests) => {
                tests.iter().try_fold(0b1111, |all, test| Some(all & self.truths(test, trie)?))
            }
            _ => {
                let side =
                    self.side(node).filter(|side| *trie.get_or_insert(side.trie) == side.trie)?;
                let members = if side.is_before { 0b1100 } else { 0b1010 };
                Some(if side.is_member { members } else { members ^ 0b1111 })
            }
        }
    }

    fn side(&mut self, node: &Expr) -> Option<Neighbour> {
        let (set, edge, is_before) = match *node {
            Expr::Around { behind, negated, ref node } => {
                return Some(Neighbour {
                    trie: self.wide_trie(node)?,
                    is_before: behind,
                    is_member: !negated,
                });
            }
            Expr::Look(Look::Before { set, edge }) => (set, edge, true),
            Expr::Look(Look::After { set, edge }) => (set, edge, false),
            _ => return None,
        };
        // The edge of the data is no member, so a look that holds there asks for the complement.
        let members = if edge { !set } else { set };
        Some(Neighbour {
            trie: self.store_trie(&[(members, INSIDE)])?,
            is_before,
            is_member: !edge,
        })
    }

    /// The trie of a class in which some character has several bytes.
    fn wide_trie(&mut self, class: &Expr) -> Option<TrieId> {
        let entries = self.entries(class, INSIDE)?;
        let is_class = (2..=4).contains(&width(class).max)
            && entries.iter().all(|(bytes, _)| !bytes.intersects(&CONTINUING));
        is_class.then(|| self.store_trie(&entries))?
    }

    /// Stores the rows for a character's first byte, which can be any of the 256.
    fn store_trie(&mut self, entries: &[(ByteSet, u16)]) -> Option<TrieId> {
        self.store(entries, 0..4).map(|row| TrieId(row.into()))
    }

    /// The row for the first byte of `node`, where `then` is the entry for its last.
    fn entries(&mut self, node: &Expr, then: u16) -> Option<Entries> {
        match node {
            Expr::Class(set) => Some(vec![(*set, then)]),
            Expr::Literal { bytes, caseless } if bytes.len() <= 4 => {
                let class = |&byte| Expr::Class(ByteSet::of_literal(byte, *caseless));
                self.entries(&Expr::Concat(bytes.iter().map(class).collect()), then)
            }
            Expr::Concat(parts) => {
                let (first, rest) = parts.split_first()?;
                let then = rest.iter().try_rfold(then, |then, part| {
                    let entries = self.entries(part, then)?;
                    let continues = entries.iter().all(|(bytes, _)| bytes.is_subset(&CONTINUING));
                    continues.then(|| self.store(&entries, 2..3))?
                })?;
                self.entries(first, then)
            }
            Expr::Alt(branches) => {
                let (mut all, mut taken) = (Vec::new(), ByteSet::EMPTY);
                for branch in branches {
                    for (bytes, entry) in self.entries(branch, then)? {
                        if bytes.intersects(&taken) {
                            return None;
                        }
                        taken |= bytes;
                        all.push((bytes, entry));
                    }
                }
                Some(all)
            }
            _ => None,
        }
    }

    /// Stores the rows for these quarters of the byte values, and gives the number of the first.
    fn store(
        &mut self,
        entries: &[(ByteSet, u16)],
        quarters: std::ops::Range<usize>,
    ) -> Option<u16> {
        let mut rows = [[OUTSIDE; 64]; 4];
        for (bytes, entry) in entries {
            bytes.iter().for_each(|byte| rows.as_flattened_mut()[usize::from(byte)] = *entry);
        }
        let rows = &rows[quarters];
        if let Some(&number) = self.row_numbers.get(rows) {
            return Some(number);
        }
        // An entry of 0 or 1 means `OUTSIDE` or `INSIDE`, so rows 0 and 1 stay unused.
        self.rows.resize(self.rows.len().max(usize::from(INSIDE) + 1), [OUTSIDE; 64]);
        let number = self.rows.len().try_into().ok()?;
        self.rows.extend(rows);
        self.row_numbers.insert(rows.to_vec(), number);
        Some(number)
    }
}
