//! Picks each keyword's grams and fills the q-gram filter.
//!
//! The filter probes every `stride` bytes, so a keyword enters that many grams in a row. They are
//! chosen to be rare: by the prior, and by how few other keywords have them, since what many
//! rules mention is likely to be common in traffic too.

use super::super::plan::{Keyword, Plan};
use super::super::pool::bucketed;
use super::super::prior::{Prior, rarity};
use super::super::strings::literal_byte;
use crate::byteset::ByteSet;
use crate::image::bucket_of;
use crate::image::grams::{self, Entry, GRAM_BITS, PLACE_BITS};
use crate::profile::gram_slot;

/// The most values that a gram with classes in it is entered under.
const MOST_VALUES: usize = 32;
/// The fewest fixed bytes in a row that a keyword needs, for its path in the graph.
const LEAST_FIXED: usize = 2;
const UNUSABLE: i32 = i32::MIN / 8;

pub struct Pick {
    pub keyword: u32,
    /// The offset of its first gram, plus one.
    pub gram: usize,
}

#[derive(Default)]
pub struct Choice {
    pub stride: usize,
    pub picks: Vec<Pick>,
    /// The keywords with no usable grams.
    pub refused: Vec<u32>,
}

/// The values that a class can have as byte `at` of a gram.
fn values(set: &ByteSet, at: usize) -> ByteSet {
    let bits = GRAM_BITS.to_le_bytes()[at];
    match bits {
        // The bits are the low five, so the set's eight runs of 32 values fall on each other.
        0x1f => ByteSet([
            set.0.iter().fold(0, |all, word| all | word & 0xffff_ffff | word >> 32),
            0,
            0,
            0,
        ]),
        _ => set.iter().map(|byte| byte & bits).collect(),
    }
}

struct Scorer<'a> {
    prior: &'a Prior,
    text: &'a [u8],
    /// How often each gram occurs among the keywords, by a hash of it.
    shared: Vec<u8>,
    /// The rarity of the gram at each offset of one keyword, with an empty place on either side.
    rarities: Vec<i32>,
}

impl Scorer<'_> {
    fn slot(&self, gram: u32) -> usize {
        bucket_of(grams::hash(gram), self.shared.len())
    }

    #[inline(always)]
    fn fixed_rarity(&self, bytes: [u8; 4]) -> i32 {
        let gram = u32::from_le_bytes(bytes);
        let own = |byte: u8| i32::from(self.prior.byte_rarity[usize::from(byte)]);
        // A byte that repeats the one before is no surprise.
        let next = |i: usize| {
            if bytes[i] == bytes[i - 1] { own(bytes[i]) / 4 } else { own(bytes[i]) * 7 / 8 }
        };
        let alone = (own(bytes[0]) + next(1) + next(2) + next(3))
            .min(self.prior.gram_rarity[gram_slot(gram)].into());
        let sharers = self.shared[self.slot(gram)];
        alone - 8 * (u32::from(sharers).max(1).pow(2).ilog2() as i32)
    }

    /// Of a gram that has one of its outer bytes outside the keyword, and these three inside.
    fn overhang_rarity(&self, [a, b, c]: [u8; 3]) -> i32 {
        let own = |byte: u8| i32::from(self.prior.byte_rarity[usize::from(byte)]);
        let next =
            |before: u8, byte: u8| if byte == before { own(byte) / 4 } else { own(byte) * 7 / 8 };
        // It takes many entries, so it is only for keywords that have nothing better.
        (own(a) + next(a, b) + next(b, c)) / 2 - 8
    }

    /// Fills `rarities`. The first and the last gram hang over the keyword's ends by a byte.
    fn measure(&mut self, keyword: &Keyword) {
        let mut rarities = std::mem::take(&mut self.rarities);
        rarities.clear();
        rarities.push(0);
        if let Some(bytes) = keyword.bytes(self.text) {
            rarities.extend(bytes.first_chunk().map(|&first| self.overhang_rarity(first)));
            rarities.extend(
                bytes
                    .windows(4)
                    .map(|gram| self.fixed_rarity([gram[0], gram[1], gram[2], gram[3]])),
            );
            rarities.extend(bytes.last_chunk().map(|&last| self.overhang_rarity(last)));
        } else {
            let classes = [&[ByteSet::ALL], &keyword.classes[..], &[ByteSet::ALL]].concat();
            let fixed: Vec<Option<u8>> =
                classes.iter().map(|set| literal_byte(set).map(|byte| byte.0)).collect();
            let has_path = fixed.windows(LEAST_FIXED).any(|run| run.iter().all(Option::is_some));
            rarities.extend(fixed.windows(4).zip(classes.windows(4)).map(|(gram, classes)| {
                match *gram {
                    _ if !has_path => UNUSABLE,
                    [Some(a), Some(b), Some(c), Some(d)] => self.fixed_rarity([a, b, c, d]),
                    _ => match (0..4)
                        .filter(|&i| gram[i].is_none())
                        .map(|i| values(&classes[i], i).len())
                        .product::<usize>()
                    {
                        count if count > MOST_VALUES => UNUSABLE,
                        count => rarity(self.prior.string(classes)) - 12 * count.ilog2() as i32,
                    },
                }
            }));
        }
        rarities.extend([0, 0]);
        self.rarities = rarities;
    }

    /// The offset at which the worst of `stride` grams in a row is best.
    fn best(&mut self, keyword: &Keyword, stride: usize) -> Option<usize> {
        self.measure(keyword);
        // The filter also sees a byte before the gram and two after, so its neighbours count.
        let scores = &mut self.rarities;
        let count = scores.len() - 3;
        for at in 0..count {
            scores[at] = 2 * scores[at + 1]
                + scores[at].max(0)
                + scores[at + 2].max(0)
                + scores[at + 3].max(0);
        }
        let worst = scores[..count]
            .windows(stride)
            .map(|run| run.iter().copied().min().unwrap_or(UNUSABLE));
        worst
            .enumerate()
            .max_by_key(|&(_, score)| score)
            .filter(|&(_, score)| score > UNUSABLE)
            .map(|(at, _)| at)
    }
}

/// The widest stride that leaves few keywords to the sieve.
fn stride(keywords: &[Keyword], numbers: &[u32]) -> usize {
    let lengths = || {
        numbers
            .iter()
            .map(|&number| &keywords[number as usize])
            .filter(|keyword| keyword.limit == u64::MAX)
            .map(Keyword::len)
    };
    let between = |lengths_wanted: std::ops::Range<usize>| {
        lengths().filter(|len| lengths_wanted.contains(len)).count()
    };
    match () {
        () if between(3..4) > 400 => 1,
        () if between(3..7) > 8 => 2,
        () => 4,
    }
}

pub fn choose(plan: &Plan, numbers: &[u32], prior: &Prior, spread: bool) -> Choice {
    if numbers.is_empty() {
        return Choice::default();
    }
    let keywords = || numbers.iter().map(|&number| (number, &plan.keywords[number as usize]));
    let total: usize = keywords().map(|(_, keyword)| keyword.len()).sum();
    let mut scorer =
        Scorer { prior, text: &plan.pool.text, shared: vec![0; 2 * total], rarities: Vec::new() };
    for (_, keyword) in keywords().filter(|_| spread) {
        let firsts: Vec<u8> = keyword.classes.iter().filter_map(|set| set.iter().next()).collect();
        for gram in keyword.bytes(scorer.text).unwrap_or(&firsts).windows(4) {
            let slot = scorer.slot(bytemuck::pod_read_unaligned(gram));
            scorer.shared[slot] = scorer.shared[slot].saturating_add(1);
        }
    }
    let mut choice = Choice { stride: stride(&plan.keywords, numbers), ..Choice::default() };
    for (number, keyword) in keywords() {
        match scorer.best(keyword, choice.stride) {
            Some(gram) => choice.picks.push(Pick { keyword: number, gram }),
            None => choice.refused.push(number),
        }
    }
    choice
}

/// Calls `enter` with the hash, filter word and entry of each value of the gram at `at - 1`.
fn spell(
    keyword: &Keyword,
    number: u32,
    text: &[u8],
    at: usize,
    enter: &mut impl FnMut(u32, u32, Entry),
) {
    // The eight bytes from the span's start, and which of them are fixed.
    let (mut bytes, mut fixed) = ([0; 8], 0u8);
    for (i, byte) in bytes.iter_mut().enumerate() {
        let offset = (at + i).wrapping_sub(2);
        let known = match keyword.bytes(text) {
            Some(plain) => plain.get(offset).copied(),
            None => literal_byte(&keyword.class(text, offset)).map(|byte| byte.0),
        };
        (*byte, fixed) = (known.unwrap_or(0), fixed | u8::from(known.is_some()) << i);
    }
    let class = |i: usize| keyword.class(text, (at + i).wrapping_sub(2));
    let low_bits = |i: usize| match fixed >> i & 1 {
        0 => class(i).0.iter().flat_map(|word| word.to_le_bytes()).fold(0, |all, bits| all | bits),
        _ => 1 << (bytes[i] % 8),
    };
    let (before, after) = (low_bits(0), [low_bits(5), low_bits(6)]);
    let entry = Entry::new(number, at, u64::from_le_bytes(bytes), fixed);
    let mut add =
        |gram: u32| enter(grams::hash(gram), grams::word(grams::hash(gram), before, after), entry);
    let gram = u32::from_le_bytes([bytes[1], bytes[2], bytes[3], bytes[4]]);
    if fixed & 0b11110 == 0b11110 {
        return add(gram);
    }
    let mut all = vec![gram];
    for i in (0..4).filter(|i| fixed >> (i + 1) & 1 == 0) {
        let values = values(&class(i + 1), i);
        all = all
            .iter()
            .flat_map(|gram| values.iter().map(move |byte| gram | u32::from(byte) << (8 * i)))
            .collect();
    }
    all.into_iter().for_each(add);
}

pub fn write(plan: &mut Plan, choice: &Choice) {
    let (mut entries, mut words) = (Vec::new(), Vec::new());
    for pick in &choice.picks {
        for at in pick.gram..pick.gram + choice.stride {
            spell(
                &plan.keywords[pick.keyword as usize],
                pick.keyword,
                &plan.pool.text,
                at,
                &mut |hash, word, entry| {
                    entries.push((hash, entry));
                    words.push(word);
                },
            );
        }
    }
    let tables = &mut plan.pool.tables;
    // A word that allows more values around its gram lets more other grams pass.
    let leaks: usize = words
        .iter()
        .map(|word: &u32| {
            word.to_le_bytes().iter().map(|field| field.count_ones() as usize).product::<usize>()
        })
        .sum();
    let size = (entries.len() / 2)
        .max((leaks / 16).min(1 << 15))
        .next_power_of_two()
        .clamp(1 << 11, 1 << 20);
    tables.gram_filter = vec![0; size];
    let buckets = entries.len();
    for ((hash, _), word) in entries.iter_mut().zip(words) {
        tables.gram_filter[bucket_of(*hash, size)] |= word;
        *hash = bucket_of(*hash >> PLACE_BITS << PLACE_BITS, buckets) as u32;
    }
    // Two values of one gram may share a bucket, and its keyword must not be proposed twice.
    entries.sort_by_key(|&(bucket, _)| bucket);
    entries.dedup();
    (tables.gram_buckets, tables.gram_entries) = bucketed(&entries, buckets);
    tables.gram_entries.extend([Entry::new(0, 0, 0, 0); 2]);
}
