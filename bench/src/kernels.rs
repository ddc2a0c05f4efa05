//! For each of libmfa's kernels, rules and an input that give it nearly all the work.
//!
//! The filters get input in which their keywords are absent. Everything behind them gets input made
//! of its own keywords, so that the filter skips little.

use crate::rules::{self, Rule};
use fastrand::Rng;

pub struct Kernel {
    pub name: &'static str,
    pub rules: Vec<Rule>,
    pub input: Vec<u8>,
}

fn letters(length: usize, rng: &mut Rng) -> String {
    (0..length).map(|_| rng.lowercase()).collect()
}

pub fn all(bytes: usize) -> Vec<Kernel> {
    let rng = &mut Rng::with_seed(1);
    let mut kernels = Vec::new();
    for (name, count, length) in [
        ("one-literal", 1, 8),
        ("shuffle-filter", 8, 6),
        ("hashed-filter-stride-1", 2000, 4),
        ("hashed-filter-stride-2", 2000, 5),
        ("hashed-filter-stride-3", 2000, 6),
        ("hashed-filter-stride-4", 2000, 16),
    ] {
        let rules = rules::numbered((0..count).map(|_| letters(length, rng)));
        kernels.push(Kernel {
            name,
            rules,
            input: (0..bytes).map(|_| rng.alphanumeric() as u8).collect(),
        });
    }

    // Over two letters every gram is common, and no literal is likely to end.
    let binary =
        |length: usize, rng: &mut Rng| (0..length).map(|_| rng.char('a'..='b')).collect::<String>();
    let rules = rules::numbered((0..1000).map(|_| binary(32, rng)));
    kernels.push(Kernel { name: "graph-walk", rules, input: binary(bytes, rng).into_bytes() });

    // `@` and `%` stand for a rule's two keywords, in the rule and in the input.
    for (name, shape, event) in [
        ("status-bits", "@.*%", "@ % "),
        ("masked-status-bits", r"@[^\n]*%", "@ \n% "),
        ("locations", "@.{20,40}%", "@ % "),
        ("counters", r"@[^\n]{200}", "@ 0123456789 0123456789\n"),
        ("dfa-tail", r"@(?:[0-4][5-9]|\s)+;", "@05162738 49051627 38490516."),
        ("nfa-tail", r"@(?:0|1|23)*1(?:0|1|23){20};", "@0110230101123010011011010011010."),
        ("confirmation", r"@(\d+)=\1%", "@12345=12346% "),
    ] {
        let keywords: Vec<_> = (0..64).map(|_| [letters(8, rng), letters(8, rng)]).collect();
        let fill = |text: &str, [first, second]: &[String; 2]| {
            text.replace('@', first).replace('%', second)
        };
        let mut input = Vec::new();
        while input.len() < bytes {
            input.extend(fill(event, &keywords[rng.usize(..keywords.len())]).bytes());
        }
        kernels.push(Kernel {
            name,
            rules: rules::numbered(keywords.iter().map(|pair| fill(shape, pair))),
            input,
        });
    }
    kernels
}
