//! Any patterns, input and cuts give the oracle's matches, in every mode and at every SIMD level.
//! The oracle is the reference matcher for regular patterns, and PCRE2 for the rest.
//!
//! The script builds trees on a stack, so that a small change to it is a small change to them.
#![no_main]

use fastrand::Rng;
use libmfa::Flags;
use mfa_fuzz::forge::Script;
use mfa_fuzz::support::case::Case;
use mfa_fuzz::support::generate::Generator;
use mfa_fuzz::support::tree::Tree;
use mfa_fuzz::support::{pcre2, reference};

const OPENINGS: [&str; 6] = ["(", "(", "(?>", "(?=", "(?!", "(?i:"];

/// Makes the generator's next choices depend on the script alone.
fn reseed(generator: &mut Generator<'_>, script: &mut Script<'_>) {
    generator.rng.seed(script.below(1 << 16) as u64);
}

/// About how long the reference matcher takes for each byte, which loops inside loops multiply.
fn cost(tree: &Tree) -> usize {
    let parts = tree.children().iter().map(cost).sum::<usize>().max(1);
    match tree {
        Tree::Repeat { min, max, .. } => parts * max.unwrap_or(min + 6).max(1),
        _ => parts,
    }
}

fn trees(generator: &mut Generator<'_>, script: &mut Script<'_>, regular: bool) -> Vec<Tree> {
    let mut stack = vec![generator.word()];
    for _ in 0..script.below(16) {
        reseed(generator, script);
        let mut pop = || stack.pop().unwrap_or(Tree::EMPTY);
        let tree = match script.below(if regular { 12 } else { 16 }) {
            0 => generator.chain(),
            1 => generator.keyword(),
            2 => generator.gap(),
            3 => generator.tree(2),
            4 => Tree::Sequence(vec![pop(), generator.anchor()]),
            5 => Tree::Sequence(vec![pop(), generator.gap()]),
            6 => Tree::Sequence(vec![pop(), generator.word()]),
            7 | 8 => Tree::Sequence(vec![pop(), pop()]),
            9 => Tree::Either(vec![pop(), pop()]),
            10 => generator.repeated(pop(), 0),
            11 => generator.repeated(pop(), generator.edges.min(12)),
            12 | 13 => pop().group(generator.pick(&OPENINGS)),
            14 => generator.word().group(generator.pick(&["(?<=", "(?<!"])),
            _ => Tree::Sequence(vec![pop().group("("), generator.tree(0), Tree::Again(r"\g{-1}")]),
        };
        stack.extend((cost(&tree) < 2500).then_some(tree));
    }
    stack
}

fn case(script: &mut Script<'_>, regular: bool) -> Option<Case> {
    let mut rng = Rng::with_seed(script.byte().into());
    let mut generator = Generator::new(&mut rng);
    let mut trees = trees(&mut generator, script, regular);
    // With enough keywords, another filter serves them.
    let more = if regular && script.below(16) == 1 { 60 } else { 0 };
    trees.extend((0..more).map(|_| Tree::Sequence(generator.some(3, 4, Generator::word))));
    if trees.is_empty() {
        return None;
    }
    reseed(&mut generator, script);
    let mut rules = generator.rules(trees.len(), |_| trees.pop().unwrap());
    if !regular {
        rules.truncate(3);
    }
    for rule in rules.iter_mut().filter(|_| script.below(4) == 1) {
        rule.options.flags |= Flags::DOTALL;
    }
    for rule in rules.iter_mut().take(4).filter(|rule| regular && cost(&rule.tree) < 100) {
        if script.below(8) == 1 {
            generator.add_distance(rule);
        }
    }
    reseed(&mut generator, script);
    let affordable = 200_000 / rules.iter().map(|rule| cost(&rule.tree)).sum::<usize>() + 20;
    let longest = if regular { affordable.min(*script.pick(&[40, 200, 200, 4000])) } else { 60 };
    let mut case = generator.case(rules, longest);
    for _ in 0..script.below(4) {
        case.cuts.push(script.below(case.input.len() + 1));
    }
    case.cuts.sort();
    case.input.extend(
        script
            .0
            .iter()
            .map(|&byte| generator.alphabet[usize::from(byte) % generator.alphabet.len()]),
    );
    Some(case)
}

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let script = &mut Script(script);
    let regular = script.below(3) != 0;
    let Some(case) = case(script, regular) else { return };
    if let Err(fault) = case.check(if regular { reference::spans } else { pcre2::spans }) {
        panic!("{fault}\n{case}");
    }
});
