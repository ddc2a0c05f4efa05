//! Builds a sieve, and the shuffle filter in front of it.

use std::cmp::Reverse;

use bytemuck::Zeroable;

use crate::byteset::ByteSet;
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::*;
use crate::compile::emit::pool::columns;
use crate::compile::split::plan::{Plan, PlanKeyword};
use crate::image::grams::{MOST_INSET, Owner};
use crate::image::{
    BUCKETS, Buckets, KeywordId, NONE, SHUFFLE_DEPTH, SHUFFLE_GROUPS, SIEVE_DEPTH, Shuffle, Sieve,
    Span,
};

/// What a bucket allows at each depth, in one of the filter's two forms.
trait Allowed: Copy + Zeroable {
    fn new(classes: &[ByteSet]) -> Self;
    fn with(self, other: Self) -> Self;
    /// The share of places that pass.
    fn chance(&self, prior: &Prior) -> f32;
}

/// The low and the high nibbles.
#[derive(Clone, Copy, Zeroable)]
struct Nibbles([[u16; 2]; SHUFFLE_DEPTH]);

impl Allowed for Nibbles {
    fn new(classes: &[ByteSet]) -> Self {
        Self(std::array::from_fn(|depth| {
            let rows: [u16; 16] = bytemuck::cast(classes[depth]);
            (0..).zip(rows).fold([0, 0], |[lows, highs], (i, row)| {
                [lows | row, highs | u16::from(row != 0) << i]
            })
        }))
    }

    fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| [0, 1].map(|half| self.0[i][half] | other.0[i][half])))
    }

    fn chance(&self, prior: &Prior) -> f32 {
        prior.row(self.0.map(|[lows, highs]| (prior.nibbles(lows, highs), lows & highs & 1 != 0)))
    }
}

/// The bytes, with either top bit.
#[derive(Clone, Copy, Zeroable)]
struct SevenBits([ByteSet; SHUFFLE_DEPTH]);

impl Allowed for SevenBits {
    fn new(classes: &[ByteSet]) -> Self {
        Self(std::array::from_fn(|depth| {
            let [a, b, c, d] = classes[depth].0;
            ByteSet([a | c, b | d, a | c, b | d])
        }))
    }

    fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|depth| self.0[depth] | other.0[depth]))
    }

    fn chance(&self, prior: &Prior) -> f32 {
        prior.row(self.0.iter().map(|set| (prior.class(set), set.contains(0))))
    }
}

/// Deals keywords into `groups` of buckets, the commonest first, each where it lets least more
/// through. Returns each one's bucket, and the share of places that pass.
fn deal<A: Allowed>(
    seen: &[[ByteSet; SIEVE_DEPTH]],
    groups: usize,
    prior: &Prior,
) -> (Vec<usize>, f32) {
    let mut keywords: Vec<(usize, A)> =
        seen.iter().map(|classes| A::new(classes)).enumerate().collect();
    keywords.sort_by_cached_key(|(_, keyword)| Reverse(keyword.chance(prior).to_bits()));
    let (mut buckets, mut dealt) =
        (vec![(A::zeroed(), 0.0); BUCKETS * groups], vec![0; seen.len()]);
    for (number, keyword) in keywords {
        let mut least = f32::INFINITY;
        for (i, (bucket, chance)) in buckets.iter().enumerate() {
            let added = bucket.with(keyword).chance(prior) - chance;
            if added < least {
                (dealt[number], least) = (i, added);
            }
        }
        let (bucket, chance) = &mut buckets[dealt[number]];
        (*bucket, *chance) = (bucket.with(keyword), *chance + least);
    }
    (dealt, buckets.iter().map(|bucket| bucket.1).sum())
}

fn shuffles(seen: &[[ByteSet; SIEVE_DEPTH]], prior: &Prior) -> Vec<Shuffle> {
    let (mut groups, mut best) = (1, deal::<Nibbles>(seen, 1, prior));
    while groups < SHUFFLE_GROUPS && best.1 > GROUP_COST / REAL_PASSES {
        let more = deal::<Nibbles>(seen, groups + 1, prior);
        if REAL_PASSES * (best.1.min(1.0) - more.1) <= GROUP_COST {
            break;
        }
        (groups, best) = (groups + 1, more);
    }
    let finer = if groups == 1 { best.0.clone() } else { deal::<SevenBits>(seen, groups, prior).0 };
    let mut shuffles = vec![Shuffle::zeroed(); groups];
    for ((classes, coarser), finer) in seen.iter().zip(best.0).zip(finer) {
        for (depth, class) in classes[..SHUFFLE_DEPTH].iter().enumerate() {
            allow_by_nibbles(&mut shuffles[coarser / BUCKETS].0[depth], class, coarser % BUCKETS);
            allow_by_seven_bits(&mut shuffles[finer / BUCKETS].0[depth], class, finer % BUCKETS);
        }
    }
    shuffles
}

/// The share of places that pass if only the low four bits of each byte are looked at.
fn passing_low_nibbles(shuffle: &Shuffle, prior: &Prior) -> f32 {
    let lows = |buckets: &Buckets, bucket: usize| {
        (0..16)
            .fold(0, |lows, low| lows | u16::from(buckets.by_nibbles[0][low] >> bucket & 1) << low)
    };
    let chance = |bucket| {
        shuffle.0.iter().map(|depth| prior.nibbles(lows(depth, bucket), !0)).product::<f32>()
    };
    (0..BUCKETS).map(chance).sum()
}

/// Deals all that is `seen` into one group of buckets.
pub fn deal_to_eight(seen: &[[ByteSet; SIEVE_DEPTH]], prior: &Prior) -> Vec<usize> {
    if seen.len() <= BUCKETS {
        (0..seen.len()).collect()
    } else {
        deal::<Nibbles>(seen, 1, prior).0
    }
}

pub fn allow_by_nibbles(buckets: &mut Buckets, class: &ByteSet, bucket: usize) {
    for byte in class.iter().map(usize::from) {
        buckets.by_nibbles[0][byte % 16] |= 1 << bucket;
        buckets.by_nibbles[1][byte / 16] |= 1 << bucket;
    }
}

pub fn allow_by_seven_bits(buckets: &mut Buckets, class: &ByteSet, bucket: usize) {
    for byte in class.iter().map(usize::from) {
        buckets.by_seven_bits[byte / 64 % 2][byte % 64] |= 1 << bucket;
    }
}

/// The words of a coarse table. Keywords share a bucket with those that are wide at the same depths.
fn coarse(seen: &[[ByteSet; SIEVE_DEPTH]], prior: &Prior) -> Vec<u64> {
    let mut order: Vec<&[ByteSet]> = seen.iter().map(|classes| &classes[..SHUFFLE_DEPTH]).collect();
    order.sort_by_cached_key(|classes| {
        (
            classes.iter().map(|set| prior.class(set) > WIDE_CHANCE).collect::<Vec<_>>(),
            classes.to_vec(),
        )
    });
    let mut words = vec![0; 256 * SHUFFLE_DEPTH];
    for (rank, classes) in order.iter().enumerate() {
        for (depth, set) in classes.iter().enumerate() {
            set.iter().for_each(|byte| {
                words[256 * depth + usize::from(byte)] |= 1 << (rank * 64 / order.len())
            });
        }
    }
    words
}

/// How far into a keyword its rarest `depth` bytes start.
fn rarest_place(classes: &[ByteSet], depth: usize, prior: &Prior) -> usize {
    let chance = |at: usize| {
        let seen = &classes[at..at + depth];
        let gram = u32::from_le_bytes(std::array::from_fn(|i| seen[i].iter().next().unwrap_or(0)));
        let common = seen.iter().all(|set| set.len() <= 2).then(|| prior.gram_chance(gram));
        prior.string(seen).max(common.unwrap_or(0.0)).to_bits()
    };
    (0..(classes.len() - SIEVE_DEPTH).min(MOST_INSET - 1)).min_by_key(|&at| chance(at)).unwrap_or(0)
}

/// Writes one sieve. The `members` are all anchored, or none is.
pub fn write(plan: &mut Plan, members: &[KeywordId], prior: &Prior) {
    let keywords = || members.iter().map(|&number| &plan.keywords[number]);
    let anchored = keywords().all(|keyword| keyword.anchored);
    debug_assert!(keywords().all(|keyword| keyword.anchored == anchored));
    let depth = if members.len() > CROWDED_SIEVE { SIEVE_DEPTH } else { SHUFFLE_DEPTH };
    let (mut insets, mut seen) = (Vec::new(), Vec::<[ByteSet; SIEVE_DEPTH]>::new());
    for keyword in keywords() {
        // The filter looks at a keyword's sides too, which is most of what a short word has.
        let before = keyword.before().map(|side| PlanKeyword::filtered(Some(side)));
        let mut classes = Vec::from_iter(before);
        classes.extend(keyword.all_classes(&plan.pool.text));
        classes.push(PlanKeyword::filtered(keyword.after()));
        classes.extend([ByteSet::ALL; SIEVE_DEPTH - 1]);
        let place = if anchored { 0 } else { rarest_place(&classes, depth, prior) };
        insets.push(place + 2 - usize::from(before.is_some()));
        seen.push(std::array::from_fn(|depth| classes[place + depth]));
    }
    let limit = keywords().map(|keyword| keyword.limit).max().unwrap_or(0);
    let columns = columns(seen.iter().flatten().copied());
    let width = Sieve::row_words(members.len());
    let mut rows = vec![0; columns.len() * SIEVE_DEPTH * width + Sieve::SPARE_WORDS];
    for (column, byte) in columns.iter().filter_map(|column| column.iter().next()).enumerate() {
        for (member, classes) in seen.iter().enumerate() {
            for (depth, class) in classes.iter().enumerate() {
                rows[(column * SIEVE_DEPTH + depth) * width + member / 64] |=
                    u64::from(class.contains(byte)) << (member % 64);
            }
        }
    }
    let shuffles = if anchored { Vec::new() } else { shuffles(&seen, prior) };
    let coarse = if shuffles.len() > 1 { coarse(&seen, prior) } else { Vec::new() };
    let low_first =
        matches!(&shuffles[..], [shuffle] if passing_low_nibbles(shuffle, prior) < FEW_PASSES);
    let map = plan.pool.column_map(&columns);
    let tables = &mut plan.pool.tables;
    tables.sieves.push(Sieve {
        limit,
        shuffles: Span::append(&mut tables.shuffles, shuffles),
        coarse: if coarse.is_empty() {
            NONE
        } else {
            Span::append(&mut tables.words, coarse).start
        },
        low_first: low_first.into(),
        map,
        columns: columns.len() as u32,
        rows: Span::append(&mut tables.words, rows),
        members: Span::append(
            &mut tables.sieve_members,
            members.iter().zip(insets).map(|(&number, inset)| Owner::new(number, inset)),
        ),
    });
}
