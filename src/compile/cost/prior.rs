//! How often bytes and keywords are expected in traffic. It steers choices, never matches.
//!
//! The built-in figures are general knowledge: letter frequencies of English, the punctuation of
//! protocols and markup, the padding of binary formats, and strings that protocols are made of. They are
//! not tuned on any benchmark.

use crate::published::Published;

use crate::Profile;
use crate::byteset::ByteSet;
use crate::profile::gram_slot;

/// Letters, from the most to the least frequent in English.
const LETTERS: &[u8; 26] = b"etaoinsrclhdpmufgwbyvkxjqz";

/// Strings that much traffic contains, whatever the patterns are looking for.
const COMMON: &[u8] = include_bytes!("common.txt");

/// Rarity is measured in eighths of a bit: `-8 log2(probability)`.
pub fn rarity(probability: f32) -> i32 {
    // A float's bits are its logarithm, near enough, and the same on every platform.
    (1.0f32.to_bits() as i32 - probability.max(1e-12).to_bits() as i32) >> 20
}

/// The rarity of a byte inside a gram, given its `own`. One that repeats the byte before is no surprise.
#[inline(always)]
pub fn rarity_in_gram(own: i32, repeats: bool) -> i32 {
    if repeats { own / 4 } else { own * 7 / 8 }
}

/// The chance of a byte beside one that has passed a test, given its chance `alone`. Neighbouring bytes
/// are far from independent, so it is that to the power of 3/4.
pub fn beside_another(alone: f32) -> f32 {
    alone.sqrt() * alone.sqrt().sqrt()
}

/// The bytes in a run that goes on with the chance `stay`, on average. It is finite even if that is 1.
pub fn run_length(stay: f32) -> f32 {
    1.0 / (1.001 - stay)
}

/// The bytes of a UTF-8 character after its first.
pub const TRAILING: ByteSet = ByteSet([0, 0, !0, 0]);

fn is_high(set: &ByteSet) -> bool {
    set.0[..2] == [0, 0]
}

/// Whether these two can be neighbours in UTF-8.
fn is_utf8(first: &ByteSet, second: &ByteSet) -> bool {
    first.intersects(&TRAILING) || second.intersects(&TRAILING) && !first.contains(0xff)
}

pub struct Prior {
    bytes: [f32; 256],
    /// For each high nibble, for each half of the low nibbles, the sum over each subset of that half.
    nibble_sums: Vec<[[f32; 256]; 2]>,
    /// Of each byte, in either case.
    pub byte_rarity: [u8; 256],
    /// By [`gram_slot`], the most that a gram's rarity can be.
    pub gram_rarity: Vec<u8>,
}

fn general_weight(byte: u8) -> f32 {
    let rank = LETTERS.iter().position(|&letter| letter == byte.to_ascii_lowercase());
    let letter = rank.map(|rank| (0..rank).fold(42.0, |weight, _| weight * 0.89) + 1.0);
    match byte {
        b'a'..=b'z' => letter.unwrap_or(0.0),
        b'A'..=b'Z' => letter.unwrap_or(0.0) / 8.0 + 1.5,
        0 => 80.0,
        b' ' => 60.0,
        b'0' | b'1' | b'\n' | b'.' | b'/' => 16.0,
        b'2'..=b'9' | b'\r' | b'-' | b':' | b'"' | b'=' | b',' | 1 | 0xff => 9.0,
        b'(' | b')' | b';' | b'<' | b'>' | b'_' | b'\t' | 2..=4 => 5.0,
        b'\'' | b'{' | b'}' | b'%' | b'&' | b'+' | 5..=8 | 0x10 | 0x80 => 2.5,
        // In text of another script, these begin nearly every character.
        0xc3 | 0xce | 0xd0 | 0xd1 | 0xd7..=0xd9 | 0xe0..=0xe9 => 2.5,
        _ => 1.0,
    }
}

impl Prior {
    fn new(weights: [f32; 256], gram_rarity: Vec<u8>) -> Self {
        let total: f32 = weights.iter().sum();
        let bytes = weights.map(|weight| weight / total);
        let sums = |half: &[f32]| {
            let mut sums = [0.0; 256];
            (1..256usize).for_each(|set| {
                sums[set] = sums[set & (set - 1)] + half[set.trailing_zeros() as usize]
            });
            sums
        };
        let nibble_sums = bytes.chunks(16).map(|row| [sums(&row[..8]), sums(&row[8..])]).collect();
        let mut prior = Self { bytes, nibble_sums, byte_rarity: [0; 256], gram_rarity };
        prior.byte_rarity = std::array::from_fn(|byte| {
            rarity(prior.class(&ByteSet::of_literal(byte as u8, true))).min(88) as u8
        });
        prior
    }

    pub fn general() -> &'static Self {
        static GENERAL: Published<Prior> = Published::new();
        GENERAL.get_or_init(|| {
            let mut grams = vec![u8::MAX; Profile::SLOTS];
            for line in COMMON.split(|&byte| byte == b'\n') {
                let line = [b"\r\n", line, b"\r\n"].concat();
                for gram in line.windows(4) {
                    let slot = &mut grams[gram_slot(bytemuck::pod_read_unaligned(gram))];
                    *slot = if *slot == u8::MAX { 104 } else { (*slot - 4).max(80) };
                }
            }
            Self::new(std::array::from_fn(|byte| general_weight(byte as u8)), grams)
        })
    }

    /// The general figures, corrected by a user's sample as far as its size warrants.
    pub fn with(profile: &Profile) -> Self {
        let general = Self::general();
        let total = profile.bytes.iter().sum::<u64>() as f32 + 1.0;
        let weights = std::array::from_fn(|byte| {
            profile.bytes[byte] as f32 + (total / 4.0 + 4096.0) * general.bytes[byte]
        });
        // A slot's count includes other grams that share it; the median count stands for those.
        let mut counts = profile.grams.clone();
        let noise =
            if counts.is_empty() { 0 } else { *counts.select_nth_unstable(Profile::SLOTS / 2).1 };
        let mut grams = general.gram_rarity.clone();
        for (gram, &count) in grams.iter_mut().zip(&profile.grams) {
            let above = count.saturating_sub(noise.saturating_mul(2));
            let seen = if above < 2 { 255 } else { rarity(above as f32 / total) };
            *gram = seen.min(i32::from(*gram) + 24).min(255) as u8;
        }
        Self::new(weights, grams)
    }

    /// The chance of a gram that is known to be common; about 0 for any other.
    pub fn gram_chance(&self, gram: u32) -> f32 {
        f32::from_bits(1.0f32.to_bits() - (u32::from(self.gram_rarity[gram_slot(gram)]) << 20))
    }

    /// The chance of a string, if all that is plain in it is made of grams that are known to be common.
    pub fn known_string(&self, classes: &[ByteSet]) -> f32 {
        let gram = |sets: &[ByteSet]| {
            let byte = |i: usize| sets[i].iter().next().filter(|_| sets[i].len() <= 2);
            Some(u32::from_le_bytes([byte(0)?, byte(1)?, byte(2)?, byte(3)?]))
        };
        let chances = classes.windows(4).filter_map(gram).map(|gram| self.gram_chance(gram));
        chances.reduce(f32::min).unwrap_or(0.0)
    }

    pub fn class(&self, set: &ByteSet) -> f32 {
        if set.len() <= 2 {
            return set.iter().map(|byte| self.bytes[usize::from(byte)]).sum();
        }
        let mut sum = 0.0;
        for (word, sums) in set.0.iter().zip(self.nibble_sums.as_flattened().chunks(8)) {
            if *word != 0 {
                sum += word
                    .to_le_bytes()
                    .iter()
                    .zip(sums)
                    .map(|(&part, sums)| sums[usize::from(part)])
                    .sum::<f32>();
            }
        }
        sum
    }

    /// The chance of a byte whose low nibble is one of `lows` and whose high nibble is one of `highs`.
    pub fn nibbles(&self, lows: u16, mut highs: u16) -> f32 {
        let mut sum = 0.0;
        while highs != 0 {
            let [first, second] = &self.nibble_sums[highs.trailing_zeros() as usize];
            sum += first[usize::from(lows & 0xff)] + second[usize::from(lows >> 8)];
            highs &= highs - 1;
        }
        sum
    }

    /// The chance of some classes in a row, each given by its own chance and whether it has zero.
    /// Zeros come in runs, and other bytes are taken to be independent.
    pub fn row(&self, classes: impl IntoIterator<Item = (f32, bool)>) -> f32 {
        const RUN_GOES_ON: f32 = 0.75;
        let (mut after_zero, mut after_other) = (0.0, 1.0);
        for (chance, has_zero) in classes {
            let (zero, run) = if has_zero { (self.bytes[0], RUN_GOES_ON) } else { (0.0, 0.0) };
            (after_zero, after_other) = (
                after_zero * run + after_other * zero,
                (after_zero * (1.0 - RUN_GOES_ON) + after_other) * (chance - zero),
            );
        }
        after_zero + after_other
    }

    /// The chance of a class at offsets that have been picked out by what is before them, and are
    /// this share of all.
    pub fn after(&self, set: &ByteSet, share: f32) -> f32 {
        let alone = self.class(set).min(1.0);
        if share > 0.99 { alone } else { beside_another(alone) }
    }

    /// The chance that a run of a class, once it has begun, goes on for one more byte.
    pub fn run_goes_on(&self, set: &ByteSet) -> f32 {
        self.after(set, 0.0).clamp(0.7, 0.999)
    }

    /// The three offsets of a literal that a search for it alone compares first: its rarest bytes.
    pub fn rarest_three(&self, literal: &[u8]) -> [u16; 3] {
        // A byte tells little where it is compared already, or has the value of one that is. These are the
        // rarities that it loses then.
        const SAME_OFFSET: i32 = 40;
        const SAME_VALUE: i32 = 20;
        let (mut rare, byte) = ([0; 3], |at: u16| literal[usize::from(at)]);
        for i in 0..rare.len() {
            let worth = |&at: &u16| {
                let loss = |&other: &u16| {
                    SAME_OFFSET * i32::from(other == at)
                        + SAME_VALUE * i32::from(byte(other) == byte(at))
                };
                i32::from(self.byte_rarity[usize::from(byte(at))])
                    - rare[..i].iter().map(loss).sum::<i32>()
            };
            rare[i] = (0..literal.len() as u16).max_by_key(worth).unwrap_or(0);
        }
        rare
    }

    /// The chance that these classes match at an offset.
    pub fn string(&self, classes: &[ByteSet]) -> f32 {
        let mut chance = 1.0;
        for (i, set) in classes.iter().enumerate() {
            let run = classes[..i].iter().rev().take(4).take_while(|&before| before == set).count();
            let is_letter = set.len() <= 2 && set.0[1] != 0;
            let is_punctuation = set.len() == 1 && set.0[0] >> b'!' != 0;
            chance *= match run {
                0 if i > 0 && classes[i - 1].contains(b'\r') && set.contains(b'\n') => {
                    self.after(set, chance).max(0.7)
                }
                // Text in other scripts is made of few of the high bytes.
                0 if i > 0
                    && is_high(set)
                    && is_high(&classes[i - 1])
                    && is_utf8(&classes[i - 1], set) =>
                {
                    self.after(set, chance).max(if set.intersects(&TRAILING) { 0.1 } else { 0.5 })
                }
                // The longer a run has gone on, the likelier it is to go on.
                4 => self.after(set, chance).max(0.96),
                _ if run > usize::from(is_letter || is_punctuation) => {
                    self.after(set, chance).max(0.7)
                }
                _ => self.after(set, chance),
            };
            // However its neighbours favour it, a string is no commoner than any byte of it.
            if run == 0 && !is_high(set) {
                chance = chance.min(self.class(set));
            }
            if chance < 1e-12 {
                break;
            }
        }
        chance
    }
}
