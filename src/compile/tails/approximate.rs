//! Matching within an edit or Hamming distance: one layer of the automaton for each error made.

use super::glushkov::{Automaton, PositionKind};
use crate::byteset::ByteSet;
use crate::compile::cost::thresholds::{GUARD_WIDTH, LEAST_GUARD_PIECE};
use crate::compile::split::strings::ClassString;
use crate::hir::items::Item;
use crate::syntax::{Look, NEWLINE};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Distance {
    pub errors: u32,
    /// Whether bytes may be inserted and deleted, and not only replaced.
    pub edits: bool,
}

/// Whether it is the look ahead that ends `\b`, `\B`, `\R` or a line's `^`, and not an anchor of
/// its own. No byte can be inserted before it.
fn is_second_half(kind: PositionKind) -> bool {
    matches!(kind, PositionKind::Look(Look::After { set, .. }) if !set.is_subset(&NEWLINE))
}

impl Distance {
    /// Positions for each one of the exact automaton.
    pub fn growth(self) -> usize {
        4 * (self.errors as usize + 1)
    }

    /// The automaton that matches within this distance of `exact`.
    pub fn apply(self, exact: &Automaton) -> Automaton {
        debug_assert!(!exact.has_counters());
        let mut layered = Automaton::empty();
        let count = exact.positions.len() as u32;
        // Junction `at(p, e)` stands for waiting at position `p` with `e` errors made.
        let at = |position: u32, errors: u32| 1 + (self.errors - errors) * count + position;
        let all = |positions: &[u32], errors: u32| {
            positions.iter().map(|&p| at(p, errors)).collect::<Vec<_>>()
        };
        for _ in 0..(self.errors + 1) * count {
            layered.add(PositionKind::Junction, Vec::new());
        }
        for errors in 0..=self.errors {
            for (number, position) in (0..).zip(&exact.positions) {
                let mut ways = match position.kind {
                    PositionKind::Accept => vec![0],
                    kind => vec![layered.add(kind, all(&position.next, errors))],
                };
                if errors < self.errors {
                    // An empty class has no byte to replace or delete.
                    if matches!(position.kind, PositionKind::Take(set) if !set.is_empty()) {
                        let onward = all(&position.next, errors + 1);
                        ways.extend(onward.iter().filter(|_| self.edits));
                        ways.push(layered.add(PositionKind::Take(ByteSet::ALL), onward));
                    }
                    if self.edits && !is_second_half(position.kind) {
                        ways.push(
                            layered.add(
                                PositionKind::Take(ByteSet::ALL),
                                vec![at(number, errors + 1)],
                            ),
                        );
                    }
                }
                layered.positions[at(number, errors) as usize].next = ways;
            }
        }
        layered.first = all(&exact.first, 0);
        layered
    }

    /// For a fixed string: pieces of which every match has one intact, and how far before a
    /// piece's end that match can start.
    pub fn guard(self, items: &[Item<'_>], history: usize) -> Option<(Vec<ClassString>, usize)> {
        let pieces = self.errors as usize + 1;
        let room = history.checked_sub(pieces)?.min(pieces * GUARD_WIDTH);
        let classes: Vec<ByteSet> = items
            .iter()
            .map_while(|item| if let Item::Class(set) = item { Some(*set) } else { None })
            .take_while(|set| !set.is_empty())
            .take(room)
            .collect();
        let piece = |i: usize| {
            classes[classes.len() * i / pieces..classes.len() * (i + 1) / pieces].to_vec()
        };
        let strings = (0..pieces).map(|i| ClassString::new(piece(i)));
        (classes.len() >= LEAST_GUARD_PIECE * pieces)
            .then(|| (strings.collect(), classes.len() + pieces))
    }
}
