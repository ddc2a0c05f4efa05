//! Builds a sieve, and the shuffle filter in front of it.

use super::super::plan::Plan;
use super::super::pool::columns;
use super::super::prior::Prior;
use crate::byteset::ByteSet;
use crate::image::grams::{MOST_LEAD, Owner};
use crate::image::{NONE, SHUFFLE_DEPTH, SHUFFLE_GROUPS, SIEVE_DEPTH, Shuffle, Sieve, Span};

/// What one more group of buckets costs, as a share of the places that may pass instead.
const GROUP_COST: f32 = 4e-3;

/// For each depth, the low and the high nibbles that are allowed.
#[derive(Clone, Copy, Default)]
struct Nibbles([(u16, u16); SHUFFLE_DEPTH]);

impl Nibbles {
    fn new(classes: &[ByteSet]) -> Self {
        Self(std::array::from_fn(|depth| {
            let rows: [u16; 16] = bytemuck::cast(classes[depth]);
            (0..).zip(rows).fold((0, 0), |(lows, highs), (i, row)| {
                (lows | row, highs | u16::from(row != 0) << i)
            })
        }))
    }

    fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| (self.0[i].0 | other.0[i].0, self.0[i].1 | other.0[i].1)))
    }

    /// The share of places that pass.
    fn chance(&self, prior: &Prior) -> f32 {
        self.0.iter().map(|&(lows, highs)| prior.nibbles(lows, highs)).product()
    }
}

/// Deals keywords into `count` buckets, each where it lets least more through.
fn deal(keywords: &[Nibbles], count: usize, prior: &Prior) -> (Vec<Nibbles>, f32) {
    let mut buckets = vec![(Nibbles::default(), 0.0); count];
    for &keyword in keywords {
        let joined = buckets
            .iter()
            .map(|&(bucket, _)| (bucket.with(keyword), bucket.with(keyword).chance(prior)));
        let added = |&(i, (_, chance)): &(usize, (Nibbles, f32))| chance - buckets[i].1;
        if let Some((i, bucket)) = joined.enumerate().min_by(|a, b| added(a).total_cmp(&added(b))) {
            buckets[i] = bucket;
        }
    }
    (buckets.iter().map(|bucket| bucket.0).collect(), buckets.iter().map(|bucket| bucket.1).sum())
}

fn shuffles(mut keywords: Vec<Nibbles>, prior: &Prior) -> Vec<Shuffle> {
    keywords.sort_by_cached_key(|keyword| std::cmp::Reverse(keyword.chance(prior).to_bits()));
    let mut best = deal(&keywords, 8, prior);
    for groups in 2..=SHUFFLE_GROUPS {
        match (best.1 > GROUP_COST / 4.0).then(|| deal(&keywords, 8 * groups, prior)) {
            // Real traffic passes several times more often than independent bytes would.
            Some(more) if 4.0 * (best.1.min(1.0) - more.1) > GROUP_COST => best = more,
            _ => break,
        }
    }
    let table = |buckets: &[Nibbles], pick: &dyn Fn(&Nibbles) -> u16| {
        std::array::from_fn(|nibble| {
            buckets.iter().rfold(0, |bits, bucket| bits << 1 | (pick(bucket) >> nibble & 1) as u8)
        })
    };
    let group = |buckets| {
        Shuffle(std::array::from_fn(|i| {
            [table(buckets, &|b| b.0[i].0), table(buckets, &|b| b.0[i].1)]
        }))
    };
    best.0.chunks(8).map(group).collect()
}

/// The words of a coarse table. Keywords share a bucket with those that are wide at the same depths.
fn coarse(seen: &[[ByteSet; SIEVE_DEPTH]], prior: &Prior) -> Vec<u64> {
    let mut order: Vec<&[ByteSet]> = seen.iter().map(|classes| &classes[..SHUFFLE_DEPTH]).collect();
    order.sort_by_cached_key(|classes| {
        (classes.iter().map(|set| prior.class(set) > 0.1).collect::<Vec<_>>(), classes.to_vec())
    });
    let mut words = vec![0; 256 * SHUFFLE_DEPTH];
    for (rank, classes) in order.iter().enumerate() {
        for (depth, set) in classes.iter().enumerate() {
            set.iter().for_each(|byte| {
                words[usize::from(byte) * SHUFFLE_DEPTH + depth] |= 1 << (rank * 64 / order.len())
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
    (0..(classes.len() - SIEVE_DEPTH).min(MOST_LEAD - 1)).min_by_key(|&at| chance(at)).unwrap_or(0)
}

/// The `members` are all anchored, or none is.
pub fn write(plan: &mut Plan, members: &[u32], prior: &Prior) {
    let keywords = || members.iter().map(|&number| &plan.keywords[number as usize]);
    let anchored = keywords().all(|keyword| keyword.anchored);
    // With very many keywords the shuffle filter passes most places, and it is the sieve that counts.
    let depth = if members.len() > 256 { SIEVE_DEPTH } else { SHUFFLE_DEPTH };
    let (mut places, mut seen) = (Vec::new(), Vec::<[ByteSet; SIEVE_DEPTH]>::new());
    for keyword in keywords() {
        let mut classes = keyword.all_classes(&plan.pool.text);
        classes.extend([ByteSet::ALL; SIEVE_DEPTH]);
        let place = if anchored { 0 } else { rarest_place(&classes, depth, prior) };
        places.push(place);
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
    let shuffles = if anchored {
        Vec::new()
    } else {
        shuffles(seen.iter().map(|seen| Nibbles::new(seen)).collect(), prior)
    };
    let coarse = if shuffles.len() > 1 { coarse(&seen, prior) } else { Vec::new() };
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
        reserved: 0,
        map,
        columns: columns.len() as u32,
        rows: Span::append(&mut tables.words, rows),
        members: Span::append(
            &mut tables.sieve_members,
            members.iter().zip(places).map(|(&number, place)| Owner::new(number, place + 2)),
        ),
    });
}
