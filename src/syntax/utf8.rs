//! Spells a set of code points as a tree over bytes.
//!
//! The tree matches valid UTF-8 alone: no surrogate, no overlong form, nothing past U+10FFFF. It is
//! a trie in which bytes with the same continuation share one class and branches with the same end
//! share that end, so its branches exclude each other and it has few positions.

use super::build::{alt, concat};
use super::chars::{Chars, LAST};
use super::memo::Memo;
use super::{Expr, Look};
use crate::byteset::ByteSet;
use crate::published::Published;

/// The first and the last of some code points.
type CodeRange = (u32, u32);
type CodeRanges = Vec<CodeRange>;

const CONTINUATION: u8 = 0x80;

/// The trees of sets with this many ranges are remembered. A smaller one is quick to spell again,
/// and a larger one is no Unicode property, so it is not likely to come twice.
const REMEMBERED: std::ops::Range<usize> = 17..1000;

/// For each length of encoding: its code points, its lead byte's marker, and the bytes that follow.
const FORMS: [(&[CodeRange], u8, u32); 4] = [
    (&[(0, 0x7f)], 0, 0),
    (&[(0x80, 0x7ff)], 0xc0, 1),
    (&[(0x800, 0xd7ff), (0xe000, 0xffff)], 0xe0, 2),
    (&[(0x1_0000, LAST)], 0xf0, 3),
];

/// Holds where the next byte does not continue a character.
pub fn character_boundary() -> Look {
    Look::After { set: !ByteSet::range(CONTINUATION, 0xbf), edge: true }
}

/// One character of the set. The ASCII members, if any, are the first branch.
pub fn encode(chars: Chars) -> Expr {
    // Most classes hold all characters beyond ASCII, or none.
    static BEYOND_ASCII: Published<Expr> = Published::new();
    static LARGE: Memo<CodeRanges, Expr> = Memo::new();
    let ascii = chars.low & ByteSet([!0, !0, 0, 0]);
    let ranges = chars.into_ranges();
    match ranges.last() {
        None | Some((_, ..0x80)) => Expr::Class(ascii),
        Some((..=0x80, LAST)) => {
            let beyond = BEYOND_ASCII.get_or_init(|| spell(&[(0x80, LAST)]));
            either([Expr::Class(ascii), beyond.clone()].into_iter())
        }
        Some(_) if REMEMBERED.contains(&ranges.len()) => LARGE.get(&ranges).unwrap_or_else(|| {
            let node = spell(&ranges);
            LARGE.keep(ranges, node)
        }),
        Some(_) => spell(&ranges),
    }
}

fn spell(ranges: &[(u32, u32)]) -> Expr {
    let mut branches = Vec::new();
    for (spans, marker, following) in FORMS {
        let clipped = spans.iter().flat_map(|&(low, high)| {
            ranges.iter().map(move |&(first, last)| (first.max(low), last.min(high)))
        });
        let members: CodeRanges = clipped.filter(|(first, last)| first <= last).collect();
        branches.extend(trie(&members, marker, following));
    }
    share_ends(branches)
}

/// The branches that spell `ranges` in one byte under `marker` and `following` more.
fn trie(ranges: &[(u32, u32)], marker: u8, following: u32) -> Vec<Vec<Expr>> {
    if following == 0 {
        let mut set = ByteSet::EMPTY;
        for &(first, last) in ranges {
            set |= ByteSet::range(marker | first as u8, marker | last as u8);
        }
        return if set.is_empty() { Vec::new() } else { vec![vec![Expr::Class(set)]] };
    }
    let shift = 6 * following;
    let mut by_byte: Vec<(u32, CodeRanges)> = Vec::new();
    for &(first, last) in ranges {
        for byte in first >> shift..=last >> shift {
            let base = byte << shift;
            let rest = (first.max(base) - base, (last - base).min((1 << shift) - 1));
            match by_byte.last_mut() {
                Some((known, rests)) if *known == byte => rests.push(rest),
                _ => by_byte.push((byte, vec![rest])),
            }
        }
    }
    let branch = |(rests, bytes): (CodeRanges, Vec<u32>)| {
        let mut parts = vec![Expr::Class(bytes.iter().map(|&byte| marker | byte as u8).collect())];
        match share_ends(trie(&rests, CONTINUATION, following - 1)) {
            Expr::Concat(rest) => parts.extend(rest),
            rest => parts.push(rest),
        }
        parts
    };
    grouped(by_byte.into_iter().map(|(byte, rests)| (rests, byte))).map(branch).collect()
}

/// The alternation of `branches`, with `ax|bx` written `(a|b)x`.
fn share_ends(branches: Vec<Vec<Expr>>) -> Expr {
    // A branch of one part has no key, and so stays whole.
    let split = branches.into_iter().map(|mut parts| {
        let end = if parts.len() > 1 { parts.pop() } else { None };
        (end, parts)
    });
    alt(grouped(split).map(|(end, fronts)| match end {
        Some(end) => concat([share_ends(fronts), end]),
        None => either(fronts.into_iter().flatten()),
    }))
}

/// An alternation in which all the classes are one.
fn either(branches: impl Iterator<Item = Expr>) -> Expr {
    let (mut set, mut others) = (ByteSet::EMPTY, Vec::new());
    for branch in branches {
        match branch {
            Expr::Class(more) => set |= more,
            other => others.push(other),
        }
    }
    alt((!set.is_empty()).then_some(Expr::Class(set)).into_iter().chain(others))
}

/// The values of each key, keys in order of first appearance. There are 64 keys at most.
fn grouped<K: PartialEq, V>(
    pairs: impl Iterator<Item = (K, V)>,
) -> std::vec::IntoIter<(K, Vec<V>)> {
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in pairs {
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups.into_iter()
}
