//! Picks the [`Landmarks`] of a pattern from its hint, which matches a prefix of each match.

use super::hint::Hint;
use crate::Pattern;
use crate::byteset::ByteSet;
use crate::compile::cost::prior::Prior;
use crate::image::find::{Landmarks, NibbleSet};
use crate::syntax::Expr;

/// Landmarks lie less than this far from a match's start.
const FARTHEST: usize = 32;
/// How many nodes may be visited. Repeats inside repeats multiply the visits.
const MOST_VISITS: usize = 1 << 16;
/// A required set that has this chance at each offset is in nearly every line, so no test pays.
const TOO_COMMON: f32 = 0.125;

/// One bit for each offset below [`FARTHEST`].
type OffsetBits = u32;

/// The hint must not match the empty string.
pub fn of(hint: &Hint, pattern: &Pattern<'_>) -> Landmarks {
    let mut landmarks = Landmarks::default();
    let mut spelling = BytesByOffset { sets: [ByteSet::EMPTY; FARTHEST], visits: 0 };
    if spelling.add(&hint.tree, 1).is_some() {
        let sets = &spelling.sets[..FARTHEST.min(hint.shortest as usize)];
        let offsets = rarest_offsets(sets);
        landmarks.sets = offsets.map(|offset| NibbleSet::covering(&sets[offset]));
        (landmarks.offsets, landmarks.known) = (offsets.map(|offset| offset as u16), 1);
    }
    // Required bytes do not pay for a plain string, which the scanner finds as fast, nor with a
    // `max_offset`, past which the scanner reads nothing.
    if !matches!(hint.tree, Expr::Literal { .. }) && pattern.max_offset == u64::MAX {
        let rare = required(&hint.tree).into_iter().filter(|set| chance(set) < TOO_COMMON);
        for (place, set) in landmarks.required.iter_mut().zip(rare) {
            *place = NibbleSet::covering(&set);
            landmarks.required_count += 1;
        }
    }
    landmarks
}

/// The chance of a byte of the set at an offset. The first bytes of UTF-8 characters count as
/// common: a Russian pattern is run on Russian text, where nearly every letter starts with the same.
fn chance(set: &ByteSet) -> f32 {
    let is_leading = set.intersects(&ByteSet::range(0xc2, 0xf4));
    Prior::general().class(set) + if is_leading { 0.1 } else { 0.0 }
}

/// Three offsets, the rarest first. One is taken again only if there are no others.
fn rarest_offsets(sets: &[ByteSet]) -> [usize; 3] {
    let mut chances: Vec<f32> = sets.iter().map(|set| chance(set).max(1e-6)).collect();
    [0; 3].map(|_| {
        let best = (0..sets.len()).min_by(|&a, &b| chances[a].total_cmp(&chances[b])).unwrap_or(0);
        // Bytes that lie close together tend to come together, so they tell less.
        for (offset, chance) in chances.iter_mut().enumerate() {
            *chance *= 1.0 + 1.0 / offset.abs_diff(best) as f32;
        }
        best
    })
}

/// The bytes that a match can have at each offset from its start.
struct BytesByOffset {
    sets: [ByteSet; FARTHEST],
    visits: usize,
}

impl BytesByOffset {
    /// Adds a node that may start at these offsets, and gives those at which it may end. `None` if
    /// that takes too long.
    fn add(&mut self, node: &Expr, starts: OffsetBits) -> Option<OffsetBits> {
        if starts == 0 {
            return Some(0);
        }
        self.visits = Some(self.visits + 1).filter(|&visits| visits <= MOST_VISITS)?;
        match node {
            Expr::Class(set) => Some(self.add_byte(*set, starts)),
            Expr::Literal { bytes, caseless } => {
                let sets = bytes.iter().map(|&byte| ByteSet::of_literal(byte, *caseless));
                Some(sets.take(FARTHEST).fold(starts, |starts, set| self.add_byte(set, starts)))
            }
            Expr::Look(_) => Some(starts),
            Expr::Concat(parts) => parts.iter().try_fold(starts, |at, part| self.add(part, at)),
            Expr::Alt(branches) => {
                branches.iter().try_fold(0, |ends, branch| Some(ends | self.add(branch, starts)?))
            }
            Expr::Repeat { node, min, max, .. } => {
                // More rounds than there are offsets can only be empty ones.
                let most = FARTHEST as u32;
                let mut ends = (0..most.min(*min)).try_fold(starts, |at, _| self.add(node, at))?;
                let mut fresh = ends;
                for _ in 0..most.min(max - min) {
                    fresh = self.add(node, fresh)? & !ends;
                    ends |= fresh;
                }
                Some(ends)
            }
            _ => None,
        }
    }

    fn add_byte(&mut self, set: ByteSet, starts: OffsetBits) -> OffsetBits {
        for offset in (0..FARTHEST).filter(|offset| starts >> offset & 1 != 0) {
            self.sets[offset] |= set;
        }
        starts << 1
    }
}

/// Up to two sets, the rarer first, of each of which every match has a byte.
fn required(node: &Expr) -> Vec<ByteSet> {
    let mut sets = match node {
        Expr::Class(set) => vec![*set],
        Expr::Literal { bytes, caseless } => {
            bytes.iter().take(FARTHEST).map(|&byte| ByteSet::of_literal(byte, *caseless)).collect()
        }
        Expr::Concat(parts) => parts.iter().flat_map(required).collect(),
        Expr::Alt(branches) => {
            let add = |all, branch| Some(all | *required(branch).first()?);
            branches.iter().try_fold(ByteSet::EMPTY, add).into_iter().collect()
        }
        Expr::Repeat { node, min: 1.., .. } => required(node),
        _ => Vec::new(),
    };
    sets.sort_unstable();
    sets.dedup();
    sets.sort_by(|a, b| chance(a).total_cmp(&chance(b)));
    sets.truncate(2);
    sets
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Flags, syntax};

    /// The sets in order of their offsets, and then the required ones.
    fn shown(text: &str) -> String {
        let (ast, _) =
            syntax::parse_for_finding(text.as_bytes(), Flags::NONE, &|_| Ok(())).unwrap();
        let landmarks = of(&Hint::new(ast.for_scanning().root), &Pattern::new(0, text));
        let show = |set: &NibbleSet| (0..=255).filter(|&b| set.contains(b)).collect::<ByteSet>();
        let mut placed: Vec<_> = landmarks.offsets.iter().zip(&landmarks.sets).collect();
        placed.sort_by_key(|&(offset, _)| offset);
        let placed = placed.into_iter().map(|(offset, set)| format!("{offset}:{} ", show(set)));
        placed.chain(landmarks.required().iter().map(|set| format!("{} ", show(set)))).collect()
    }

    #[test]
    fn the_rarest_offset_comes_first() {
        let sets = [b'e', b't', b'~'].map(|byte| ByteSet::range(byte, byte));
        assert_eq!(rarest_offsets(&sets)[0], 2);
    }

    #[test]
    fn the_rarest_bytes_are_taken() {
        assert!(shown(r"Q[a-z]{3}Z\w~.*").starts_with("0:Q 4:Z 6:~ "));
        assert!(shown(r"a{1,2}~").starts_with("0:a 0:a 1:[a~] ~ "));
        assert!(shown(r"(?:~|QZ)[a-z]").starts_with("0:[Q~] "));
        assert!(shown(r"\w+@\w+").ends_with("] @ "));
    }
}
