//! Picks each keyword's grams and fills the q-gram filter.
//!
//! The filter probes every `stride` bytes, so a keyword enters that many grams in a row. They are
//! chosen to be rare: by the prior, and by how few other keywords have them, since what many
//! patterns mention is likely to be common in traffic too.

use crate::byteset::ByteSet;
use crate::compile::cost::prices::{GRAM_ENTRY, GRAM_LOOKUPS, HANGING_GRAM, SIEVE, SIEVE_KEYWORD};
use crate::compile::cost::prior::{Prior, rarity, rarity_in_gram};
use crate::compile::cost::thresholds::*;
use crate::compile::emit::pool::bucketed;
use crate::compile::split::plan::{Plan, PlanKeyword};
use crate::compile::split::strings::literal_byte;
use crate::image::grams::{self, BUCKET_BITS, CODES, ENTRY_WORDS, GRAM_BITS, MOST_INSET, Owner};
use crate::image::{KeywordId, bucket_of};
use crate::profile::gram_slot;

/// What a gram in a run of one byte loses. It is more than any two other scores differ by, so such a
/// gram is only taken if there is no other.
const IN_A_RUN: i32 = 1 << 12;
const UNUSABLE: i32 = i32::MIN / 8;

pub struct Pick {
    pub keyword: KeywordId,
    /// The offset of its first gram, plus one.
    pub gram: usize,
}

#[derive(Default)]
pub struct GramChoice {
    pub stride: usize,
    pub picks: Vec<Pick>,
    /// The keywords with no usable grams.
    pub refused: Vec<KeywordId>,
}

/// The values that a class can have in these bits.
fn values(set: &ByteSet, bits: u8) -> ByteSet {
    match *set {
        ByteSet::ALL if (bits + 1).is_power_of_two() && bits < 63 => {
            ByteSet([(2 << bits) - 1, 0, 0, 0])
        }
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
        let next = |i: usize| rarity_in_gram(own(bytes[i]), bytes[i] == bytes[i - 1]);
        let alone = (own(bytes[0]) + next(1) + next(2) + next(3))
            .min(self.prior.gram_rarity[gram_slot(gram)].into());
        alone - self.crowding(bytes)
    }

    /// The rarity that a gram loses by being in many keywords.
    #[inline(always)]
    fn crowding(&self, bytes: [u8; 4]) -> i32 {
        let sharers = self.shared[self.slot(u32::from_le_bytes(bytes))];
        SHARING_PENALTY * u32::from(sharers).max(1).pow(2).ilog2() as i32
    }

    /// Of a gram that has one of its outer bytes outside the keyword, and these three inside.
    /// It is as crowded as the gram `beside` it.
    fn overhang_rarity(&self, [a, b, c]: [u8; 3], beside: Option<&[u8; 4]>) -> i32 {
        let own = |byte: u8| i32::from(self.prior.byte_rarity[usize::from(byte)]);
        let next = |before: u8, byte: u8| rarity_in_gram(own(byte), byte == before);
        // It takes many entries, so it is only for keywords that have nothing better.
        (own(a) + next(a, b) + next(b, c)) / OVERHANG_DIVISOR
            - OVERHANG_PENALTY
            - beside.map_or(0, |&gram| self.crowding(gram))
    }

    /// Fills `rarities`. The first and the last gram hang over the keyword's ends by a byte.
    fn measure(&mut self, keyword: &PlanKeyword) {
        let mut rarities = std::mem::take(&mut self.rarities);
        rarities.clear();
        rarities.push(0);
        if let Some(bytes) = keyword.bytes(self.text) {
            rarities.extend(
                bytes.first_chunk().map(|&first| self.overhang_rarity(first, bytes.first_chunk())),
            );
            rarities.extend(
                bytes
                    .windows(4)
                    .map(|gram| self.fixed_rarity([gram[0], gram[1], gram[2], gram[3]])),
            );
            rarities.extend(
                bytes.last_chunk().map(|&last| self.overhang_rarity(last, bytes.last_chunk())),
            );
        } else {
            let classes = [&[ByteSet::ALL], &keyword.classes[..], &[ByteSet::ALL]].concat();
            let fixed: Vec<Option<u8>> =
                classes.iter().map(|set| literal_byte(set).map(|byte| byte.0)).collect();
            let has_run = fixed.windows(LEAST_FIXED).any(|run| run.iter().all(Option::is_some));
            rarities.extend(fixed.windows(4).zip(classes.windows(4)).map(|(gram, classes)| {
                match *gram {
                    _ if !has_run => UNUSABLE,
                    [Some(a), Some(b), Some(c), Some(d)] => self.fixed_rarity([a, b, c, d]),
                    _ => match (0..4)
                        .filter(|&i| gram[i].is_none())
                        .map(|i| values(&classes[i], GRAM_BITS.to_le_bytes()[i]).len())
                        .product::<usize>()
                    {
                        count if count > MOST_GRAM_VALUES => UNUSABLE,
                        count => {
                            rarity(self.prior.string(classes))
                                - VALUES_PENALTY * count.ilog2() as i32
                        }
                    },
                }
            }));
        }
        rarities.extend([0, 0]);
        self.rarities = rarities;
    }

    /// The offset at which the worst of `stride` grams in a row is best.
    fn best(&mut self, keyword: &PlanKeyword, stride: usize) -> Option<usize> {
        self.measure(keyword);
        // The filter also sees a byte before the gram and two after, so its neighbours count.
        let (scores, plain) = (&mut self.rarities, keyword.bytes(self.text));
        let count = (scores.len() - 3).min(MOST_INSET - 2);
        for at in 0..count {
            scores[at] = OWN_GRAM_WEIGHT * scores[at + 1]
                + scores[at].max(0)
                + scores[at + 2].max(0)
                + scores[at + 3].max(0);
            // A span that sees one byte value alone passes at every place in a run of it.
            let span = plain.map(|bytes| &bytes[at.saturating_sub(2)..bytes.len().min(at + 5)]);
            if span.is_some_and(|span| span.iter().all(|&byte| byte == span[0])) {
                scores[at] -= IN_A_RUN;
            }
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

/// The stride that should cost least. A wider one takes fewer lookups, but leaves short keywords to
/// the sieve, makes the next shortest hang over their ends, and gives all less choice of grams.
fn stride(keywords: &[PlanKeyword], numbers: &[KeywordId]) -> usize {
    let mut lengths = [0.0f32; 8];
    for keyword in numbers.iter().map(|&number| &keywords[number]) {
        // An anchored keyword that is left to a sieve is only tried once.
        let runs = keyword.classes.split(|set| set.len() > MOST_IN_GRAM_RUN).map(<[ByteSet]>::len);
        let len = if keyword.classes.is_empty() { keyword.len() } else { runs.max().unwrap_or(0) };
        lengths[len.min(7)] += if keyword.anchored { 0.0 } else { 1.0 };
    }
    // Nanoseconds for each kilobyte, roughly.
    let cost = |stride: usize| {
        let sieved: f32 = lengths[..=stride.max(2)].iter().sum();
        let sieve = if sieved == 0.0 { 0.0 } else { SIEVE + SIEVE_KEYWORD * sieved };
        let hanging =
            if stride == 1 { lengths[3] } else { 2.0 * lengths[stride + 1] + lengths[stride + 2] };
        (GRAM_LOOKUPS / stride as f32
            + sieve
            + HANGING_GRAM * hanging
            + GRAM_ENTRY * (stride * numbers.len()) as f32) as u64
    };
    (1..=4).min_by_key(|&stride| cost(stride)).unwrap_or(2)
}

/// How many entries a gram's bucket would have for each byte of text that is made of the keywords' own
/// bytes. It is large where many keywords share a tiny alphabet, as in DNA.
pub fn entries_met(plan: &Plan, numbers: &[KeywordId]) -> f32 {
    let mut counts = [0u64; 256];
    let plain = numbers.iter().filter_map(|&number| plan.keywords[number].bytes(&plan.pool.text));
    plain.flatten().for_each(|byte| counts[usize::from(byte.to_ascii_lowercase())] += 1);
    // Zeros pad keywords of any kind, and say nothing of the text.
    let total = counts[1..].iter().sum::<u64>().max(1) as f32;
    let alike: f32 =
        counts[1..].iter().map(|&count| count as f32 / total).map(|share| share * share).sum();
    numbers.len() as f32 * (alike * alike) * (alike * alike)
}

pub fn choose(plan: &Plan, numbers: &[KeywordId], prior: &Prior, spread: bool) -> GramChoice {
    if numbers.is_empty() {
        return GramChoice::default();
    }
    let keywords = || numbers.iter().map(|&number| (number, &plan.keywords[number]));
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
    let mut choice =
        GramChoice { stride: stride(&plan.keywords, numbers), ..GramChoice::default() };
    for (number, keyword) in keywords() {
        match scorer.best(keyword, choice.stride) {
            Some(gram) => choice.picks.push(Pick { keyword: number, gram }),
            None => choice.refused.push(number),
        }
    }
    choice
}

/// What a keyword allows in one span.
struct Spanned {
    /// The eight bytes from the span's start, and 0xff for each that is fixed but for case.
    bytes: [u8; 8],
    fixed: [u8; 8],
    /// The classes of those that are not fixed.
    classes: [ByteSet; grams::SPAN],
}

impl Spanned {
    fn read(&mut self, keyword: &PlanKeyword, text: &[u8], inset: usize) {
        for i in 0..8 {
            let at = (inset + i).wrapping_sub(2);
            let known = match keyword.bytes(text) {
                Some(plain) => plain.get(at).copied(),
                None => {
                    // The filter ignores the case bit of any byte, such as a Cyrillic letter's.
                    let set = keyword.class(text, at);
                    let bits = (set.len() <= 2).then(|| set.common_bits());
                    bits.filter(|(care, _)| care | 0x20 == 0xff).map(|(_, value)| value)
                }
            };
            (self.bytes[i], self.fixed[i]) = known.map_or((0, 0), |byte| (byte, 0xff));
            if known.is_none() && i < grams::SPAN {
                self.classes[i] = keyword.class(text, at);
            }
        }
    }

    fn takes_zeros(&self) -> bool {
        (0..grams::SPAN).all(|i| {
            if self.fixed[i] == 0 { self.classes[i].contains(0) } else { self.bytes[i] == 0 }
        })
    }

    /// The codes of the values that the low four bits of byte `i` can have.
    fn codes(&self, i: usize) -> u8 {
        if self.fixed[i] != 0 {
            return CODES[usize::from(self.bytes[i] % 16)];
        }
        let rows: [u16; 16] = bytemuck::cast(self.classes[i]);
        let values = rows.iter().fold(0, |all, row| all | row);
        (0..16).filter(|value| values >> value & 1 != 0).fold(0, |all, value| all | CODES[value])
    }

    /// Puts every value that the gram can have in these `bits` into `all`.
    fn grams(&self, bits: u32, all: &mut Vec<u32>) {
        all.clear();
        all.push((u64::from_le_bytes(self.bytes) >> 8) as u32);
        for i in (0..4).filter(|i| self.fixed[i + 1] == 0) {
            let before = all.len();
            for byte in values(&self.classes[i + 1], bits.to_le_bytes()[i]).iter() {
                (0..before).for_each(|old| all.push(all[old] | u32::from(byte) << (8 * i)));
            }
            all.drain(..before);
        }
    }

    fn entry(&self, owner: Owner) -> [u32; ENTRY_WORDS] {
        let care = u64::from_le_bytes(self.fixed) & 0x0f0f_0f0f_0f0f_0f0f;
        [grams::digest(u64::from_le_bytes(self.bytes)), grams::digest(care), bytemuck::cast(owner)]
    }
}

/// The words in the table for these entries, each a hash and a word, in so many `buckets`.
fn filter_size(words: &[(u32, u32)], buckets: usize) -> usize {
    // A word that allows more values around its gram lets more other grams pass.
    let leak = |word: u32| {
        let values =
            |field: u8| ((field % 16).count_ones() * (field / 16).count_ones()).div_ceil(2);
        word.to_le_bytes().map(values).iter().product::<u32>() as usize
    };
    let leaks: usize = words.iter().map(|&(_, word)| leak(word)).sum();
    let for_leaks =
        (leaks / LEAKS_PER_WORD).min(MOST_WORDS_FOR_LEAKS).min(MOST_WORDS_PER_GRAM * words.len());
    let wanted = buckets.max(words.len() * WORDS_PER_EIGHT_GRAMS / 8).max(for_leaks);
    wanted.next_power_of_two().clamp(LEAST_FILTER_WORDS, MOST_FILTER_WORDS)
}

/// Writes the filter and its buckets. Returns whether any keyword has a span that can be all zeros.
pub fn write(plan: &mut Plan, choice: &GramChoice) -> bool {
    let buckets = choice.picks.len() * choice.stride;
    let (mut entries, mut words, mut wants_zeros) =
        (Vec::with_capacity(2 * buckets), Vec::with_capacity(2 * buckets), false);
    let (mut span, mut all) =
        (Spanned { bytes: [0; 8], fixed: [0; 8], classes: [ByteSet::ALL; _] }, Vec::new());
    for pick in &choice.picks {
        for inset in pick.gram..pick.gram + choice.stride {
            span.read(&plan.keywords[pick.keyword], &plan.pool.text, inset);
            wants_zeros |= span.takes_zeros();
            let (before, after) = (span.codes(0), [span.codes(5), span.codes(6)]);
            span.grams(GRAM_BITS, &mut all);
            words.extend(
                all.iter()
                    .map(|&gram| grams::hash(gram))
                    .map(|hash| (hash, grams::word(hash, before, after))),
            );
            span.grams(BUCKET_BITS, &mut all);
            all.iter_mut()
                .for_each(|gram| *gram = bucket_of(grams::bucket_hash(*gram), buckets) as u32);
            // Two values of one gram may share a bucket, and its keyword must not be proposed twice.
            all.sort_unstable();
            all.dedup();
            let entry = span.entry(Owner::new(pick.keyword, inset));
            entries.extend(all.iter().map(|&bucket| (bucket, entry)));
        }
    }
    let size = filter_size(&words, buckets);
    let tables = &mut plan.pool.tables;
    tables.gram_filter = vec![0; size];
    words.into_iter().for_each(|(hash, word)| tables.gram_filter[bucket_of(hash, size)] |= word);
    let (starts, entries) = bucketed(&entries, buckets);
    tables.gram_entries.reserve(entries.len() * ENTRY_WORDS + grams::SPARE_WORDS);
    for pair in starts.windows(2) {
        let bucket = &entries[pair[0] as usize..pair[1] as usize];
        for word in 0..ENTRY_WORDS {
            tables.gram_entries.extend(bucket.iter().map(|entry| entry[word]));
        }
    }
    tables.gram_entries.extend([0; grams::SPARE_WORDS]);
    tables.gram_buckets = starts;
    wants_zeros
}
