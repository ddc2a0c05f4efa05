//! Inputs that get past a filter without matching, on which scanners are known to slow down.
//!
//! Which byte or prefix hurts depends on the engine, so a family holds many inputs, and each
//! engine is judged by its own slowest.

use super::{Corpus, Walk};
use crate::nfa::Nfa;
use crate::rules::{self, Rule};
use anyhow::{Result, ensure};
use fastrand::Rng;

/// Bytes in an input that repeats a short period. A longer one would show nothing new.
const REPEATED_BYTES: usize = 1 << 15;
const VARIED_BYTES: usize = 1 << 19;
const RULES_SAMPLED: usize = 64;

pub struct Family {
    pub name: &'static str,
    /// Each input, with a printable description.
    pub inputs: Vec<(String, Corpus)>,
}

pub fn cliffs(rules: &[Rule], seed: u64) -> Result<Vec<Family>> {
    let mut rng = Rng::with_seed(seed);
    let mut examples = Vec::new();
    for rule in rules {
        examples.extend(rules::tree(rule)?.map(|root| rules::example(&root, &mut rng)));
    }
    examples.retain(|example| !example.is_empty());
    ensure!(!examples.is_empty(), "no rule has any text to make inputs from");
    rng.shuffle(&mut examples);

    let mut changed_at = |place: fn(&mut Rng, usize) -> usize| {
        let mut data = Vec::new();
        while data.len() < VARIED_BYTES {
            let mut example = examples[rng.usize(..examples.len())].clone();
            let at = place(&mut rng, example.len());
            // The low bits, so that a caseless rule misses too.
            example[at] ^= rng.u8(1..32);
            data.extend(example);
        }
        Corpus::of([data])
    };
    let near_misses = vec![
        ("any byte changed".to_owned(), changed_at(|rng, length| rng.usize(..length))),
        ("first byte changed".to_owned(), changed_at(|_, _| 0)),
        ("last byte changed".to_owned(), changed_at(|_, length| length - 1)),
    ];

    let prefixes = examples.iter().take(RULES_SAMPLED).flat_map(|example| {
        let longest = (example.len() - 1).max(1);
        [4, longest.div_ceil(2), longest].map(|length| repeated(&example[..length.min(longest)]))
    });

    let nfa = Nfa::new(rules)?;
    let mut walks = Vec::new();
    for history in [0, 1000] {
        let walk = Walk { history, allow_matches: true, ..Walk::new(0.95, VARIED_BYTES / 4, seed) };
        walks.push((format!("history {history}"), walk.generate(&nfa)?.corpus));
    }
    Ok(vec![
        Family { name: "near misses", inputs: near_misses },
        Family { name: "one byte repeated", inputs: (0..=255).map(|b| repeated(&[b])).collect() },
        Family { name: "a prefix repeated", inputs: prefixes.collect() },
        Family { name: "p_M = 0.95", inputs: walks },
    ])
}

fn repeated(period: &[u8]) -> (String, Corpus) {
    let shown = &period[..period.len().min(24)];
    let more = if shown.len() < period.len() { "..." } else { "" };
    let data: Vec<u8> = period.iter().copied().cycle().take(REPEATED_BYTES).collect();
    (format!("\"{}\"{more}", shown.escape_ascii()), Corpus::of([data]))
}
