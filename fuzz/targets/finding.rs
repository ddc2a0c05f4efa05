//! Any patterns and input give PCRE2's matches and groups, in every kind of series, by backtracking
//! and in lockstep.
//!
//! The script builds trees on a stack, so that a small change to it is a small change to them.
#![no_main]

use fastrand::Rng;
use mfa_fuzz::forge::Script;
use mfa_fuzz::support::finding::{check, grouped};
use mfa_fuzz::support::generate::Generator;
use mfa_fuzz::support::tree::Tree;

fn trees(generator: &mut Generator<'_>, script: &mut Script<'_>) -> Vec<Tree> {
    let mut stack = vec![generator.word()];
    for _ in 0..script.below(10) {
        generator.rng.seed(script.below(1 << 16) as u64);
        let mut pop = || stack.pop().unwrap_or(Tree::EMPTY);
        let tree = match script.below(12) {
            0 => grouped(generator, 2),
            1 => generator.chain(),
            2 => Tree::Sequence(vec![generator.anchor(), generator.gap(), pop()]),
            3 => Tree::Sequence(vec![pop(), grouped(generator, 0)]),
            4 | 5 => Tree::Sequence(vec![pop(), pop()]),
            6 => Tree::Either(vec![pop(), pop()]),
            7 => generator.repeated(pop().group("("), 0),
            8 => pop().group(generator.pick(&["(", "(?>", "(?i:"])),
            9 => generator.tree(1).group(generator.pick(&["(?=", "(?!"])),
            10 => generator.word().group(generator.pick(&["(?<=", "(?<!"])),
            _ => Tree::Sequence(vec![pop(), generator.tree(0).group("("), Tree::Again(r"\g{-1}")]),
        };
        stack.push(tree);
    }
    stack
}

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let script = &mut Script(script);
    let mut rng = Rng::with_seed(script.byte().into());
    let mut generator = Generator::new(&mut rng);
    generator.edges = generator.edges.min(12);
    let mut trees = trees(&mut generator, script);
    generator.rng.seed(script.below(1 << 16) as u64);
    let rules = generator.rules(trees.len(), |_| trees.pop().unwrap());
    let mut case = generator.case(rules, *script.pick(&[20, 60, 400]));
    let letter = |&byte: &u8| generator.alphabet[usize::from(byte) % generator.alphabet.len()];
    case.input.extend(script.0.iter().map(letter));
    if let Err(fault) = check(&case) {
        panic!("{fault}\n{case}");
    }
});
