//! Ordinary traffic: lines of words and protocol fragments, with runs of binary data.
//!
//! Some fragments are far commoner than others, as on a real link, so a profile has something to
//! learn. Examples of the rules are planted here and there, so a race has matches to compare.

use super::Corpus;
use crate::rules::{self, Rule, protocol_words};
use anyhow::Result;
use fastrand::Rng;

/// Lower-case letters, roughly as often as English has them.
const LETTERS: &[u8] = b"eeeeeeetttttaaaaaooooiiiinnnnsssshhhrrrddlllccuummwfgypbvkjxqz";

/// About `bytes` bytes, in flows of 2 to 30 KB, with an example about every 8 KB.
pub fn text(planted: &[Rule], bytes: usize, seed: u64) -> Result<Corpus> {
    let (mut rng, words) = (Rng::with_seed(seed), protocol_words());
    let (mut flows, mut left) = (Vec::new(), bytes);
    while left > 0 {
        let length = rng.usize(2_000..=30_000).min(left);
        let mut flow = Vec::new();
        while flow.len() < length {
            match rng.usize(..1000) {
                0 => {
                    let root = rng.choice(planted).map(rules::tree).transpose()?.flatten();
                    flow.extend(root.iter().flat_map(|root| rules::example(root, &mut rng)));
                }
                1..6 => flow.extend((0..rng.usize(16..800)).map(|_| rng.u8(..))),
                6..100 => flow.extend(rng.u32(..100_000).to_string().bytes()),
                100..250 => flow.extend(&words[(rng.f64().powi(4) * words.len() as f64) as usize]),
                _ => flow.extend(word(&mut rng).bytes()),
            }
            match rng.usize(..16) {
                0 | 1 => flow.extend(b"\r\n"),
                mark => flow.push(b"../=,-;         "[mark]),
            }
        }
        flow.truncate(length);
        left -= length;
        flows.push(flow);
    }
    Ok(Corpus::of(flows))
}

/// Two to eight random letters.
pub fn word(rng: &mut Rng) -> String {
    (0..rng.usize(2..9)).map(|_| char::from(LETTERS[rng.usize(..LETTERS.len())])).collect()
}

pub fn phrase(words: usize, rng: &mut Rng) -> String {
    (0..words).map(|_| word(rng)).collect::<Vec<_>>().join(" ")
}
