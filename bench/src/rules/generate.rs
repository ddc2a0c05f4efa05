//! The synthetic rule generator of the workload paper's section II.C.
//!
//! A set has exactly the number of each term that its model asks for (to the nearest whole), dealt
//! evenly over the rules. A rule alternates exact strings and terms, beginning and ending with a
//! string, and has the length drawn for it unless its terms alone need more.

use super::words::Deck;
use super::{Feature, Rule, Spread, Statistics, Words, escape, numbered, protocol_words};
use clap::ValueEnum;
use fastrand::Rng;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// A distribution of lengths: uniform bands, each with a weight.
#[derive(Clone, Debug)]
pub struct Lengths(Vec<(f64, RangeInclusive<usize>)>);

impl Lengths {
    pub fn uniform(range: RangeInclusive<usize>) -> Self {
        Self(vec![(1.0, range)])
    }

    /// One band below the mean and one above, weighted to give that mean.
    pub fn around(Spread { min, mean, max }: Spread) -> Self {
        let (min, max) = (min.max(1), max.max(1));
        let (low, high) = ((mean as usize).clamp(min, max), (mean.ceil() as usize).clamp(min, max));
        let (below, above) = ((min + low) as f64 / 2.0, (high + max) as f64 / 2.0);
        let weight = if above > below { (above - mean) / (above - below) } else { 1.0 };
        Self(vec![(weight, min..=low), (1.0 - weight, high..=max)])
    }

    pub(super) fn draw(&self, rng: &mut Rng) -> usize {
        let mut left = rng.f64();
        let band = self.0.iter().find(|band| {
            left -= band.0;
            left < 0.0
        });
        rng.usize(band.unwrap_or(&self.0[0]).1.clone())
    }
}

/// The six sets of the paper's section III.C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Preset {
    /// Exact strings
    Exact,
    /// 0.5 character ranges a rule
    Range05,
    /// One range a rule
    Range1,
    /// One range and 0.3 wildcard repeats a rule
    Dotstar03,
    /// One range and 0.6 wildcard repeats a rule
    Dotstar06,
    /// One range and 0.9 wildcard repeats a rule
    Dotstar09,
}

impl Preset {
    pub fn model(self) -> Model {
        let (ranges, wildcards) = match self {
            Self::Exact => (0.0, 0.0),
            Self::Range05 => (0.5, 0.0),
            Self::Range1 => (1.0, 0.0),
            Self::Dotstar03 => (1.0, 0.3),
            Self::Dotstar06 => (1.0, 0.6),
            Self::Dotstar09 => (1.0, 0.9),
        };
        let sets = Feature::NAMED_SETS.into_iter().flat_map(|(alone, repeated)| [alone, repeated]);
        let stars = [Feature::DotStar, Feature::LineStar].map(|star| (star, wildcards / 2.0));
        Model {
            count: 300,
            lengths: Lengths(vec![(0.75, 20..=60), (0.25, 20..=100)]),
            frequencies: sets.map(|set| (set, ranges / 12.0)).chain(stars).collect(),
            words: Words::List(protocol_words()),
        }
    }

    pub fn generate(self, count: usize, seed: u64) -> Vec<Rule> {
        Model { count, ..self.model() }.generate(seed)
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub count: usize,
    pub lengths: Lengths,
    /// Mean occurrences in a rule.
    pub frequencies: BTreeMap<Feature, f64>,
    pub words: Words,
}

impl Model {
    /// The model of a real set, with that set's own sub-patterns as words.
    pub fn like(real: &Statistics) -> Self {
        let count = real.lengths.len();
        let share = |&total: &usize| total as f64 / count as f64;
        Self {
            count,
            lengths: Lengths::around(real.length()),
            frequencies: real.features.iter().map(|(&f, total)| (f, share(total))).collect(),
            words: Words::List(match real.sub_patterns.is_empty() {
                true => protocol_words(),
                false => real.sub_patterns.clone(),
            }),
        }
    }

    pub fn generate(&self, seed: u64) -> Vec<Rule> {
        let mut writer = Writer { rng: Rng::with_seed(seed), deck: Deck::new(&self.words) };
        let (mut terms, mut due) = (Vec::new(), 0.0);
        for (&feature, frequency) in &self.frequencies {
            due += frequency * self.count as f64;
            terms.resize(due.round() as usize, feature);
        }
        writer.rng.shuffle(&mut terms);
        let dealt = |rules: usize| rules * terms.len() / self.count;
        numbered((0..self.count).map(|index| {
            let length = self.lengths.draw(&mut writer.rng);
            writer.rule(&terms[dealt(index)..dealt(index + 1)], length)
        }))
    }
}

struct Writer<'w> {
    rng: Rng,
    deck: Deck<'w>,
}

impl Writer<'_> {
    fn rule(&mut self, features: &[Feature], length: usize) -> String {
        let terms: Vec<_> = features.iter().map(|&feature| self.term(feature)).collect();
        let taken: usize = terms.iter().map(|term| term.1).sum();
        let mut room = length.saturating_sub(taken).max(terms.len() + 1);
        // Kept for each string still to come, so that a long word cannot starve the last ones.
        let reserve = (room / (terms.len() + 1)).min(4);
        let mut text = String::new();
        for (index, (term, _)) in terms.iter().enumerate() {
            let word = self.word(room - reserve * (terms.len() - index));
            room -= word.len();
            text += &(escape(&word) + term);
        }
        while room > 0 {
            let word = self.word(room);
            room -= word.len();
            text += &escape(&word);
        }
        text
    }

    fn word(&mut self, longest: usize) -> Vec<u8> {
        let mut word = self.deck.draw(&mut self.rng);
        word.truncate(longest);
        word
    }

    /// The inside of a group: two bytes at least, or it would be a term of another kind.
    fn group(&mut self) -> (String, usize) {
        let mut word = self.word(6);
        word.resize(word.len().max(2), self.rng.lowercase() as u8);
        (escape(&word), word.len())
    }

    /// A term's text and length.
    fn term(&mut self, feature: Feature) -> (String, usize) {
        let letter = self.rng.char('a'..='p');
        let set = format!("[{letter}-{}]", char::from(letter as u8 + self.rng.u8(2..=10)));
        let bound = self.rng.usize(2..=16);
        let text = match feature {
            Feature::Set => set,
            Feature::SetRepeat => set + "+",
            Feature::SetCount => format!("{set}{{{bound}}}"),
            Feature::CharRepeat => format!("{letter}+"),
            Feature::CharCount => format!("{letter}{{{bound}}}"),
            Feature::WildcardCount => format!(".{{{}}}", self.rng.usize(2..=100)),
            Feature::GroupRepeat | Feature::GroupCount | Feature::Or => {
                let (group, length) = self.group();
                return match feature {
                    Feature::GroupRepeat => (format!("(?:{group})+"), length),
                    Feature::GroupCount => (format!("(?:{group}){{{}}}", bound / 4 + 2), length),
                    _ => {
                        let (other, more) = self.group();
                        (format!("(?:{group}|{other})"), length + more)
                    }
                };
            }
            _ => feature.notation().to_owned(),
        };
        (text, 1)
    }
}

/// Rules with back-references, lookaround and possessive repeats, as IDS rules use them.
pub fn beyond_automata(count: usize, seed: u64) -> Vec<Rule> {
    const SHAPES: [&str; 8] = [
        r#"@\s*=\s*(["'])[^"'\n]{1,40}\1@"#,
        r"@([a-z]{3,12})=[^\n]{0,60}@\1;",
        r"@<(\w{2,10})>[^<]{0,80}</\1>",
        r"@(?![a-m])[a-z0-9]{4,16}@",
        r"@(?=[a-z0-9]*[0-9])(?=[a-z0-9]*[a-z])[a-z0-9]{12}",
        r"(?<![A-Za-z])@[0-9]{1,5}@",
        r"@(?:(?!\r\n).){0,100}@@",
        r"@\s*+\w++\.@",
    ];
    let words = Words::List(protocol_words());
    let mut writer = Writer { rng: Rng::with_seed(seed), deck: Deck::new(&words) };
    numbered(SHAPES.iter().cycle().take(count).map(|shape| {
        let fill = |c: char| if c == '@' { escape(&writer.word(usize::MAX)) } else { c.into() };
        shape.chars().map(fill).collect::<String>()
    }))
}
