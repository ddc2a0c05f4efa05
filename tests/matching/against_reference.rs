//! Random sets of regular patterns give exactly the naive matcher's matches.

use std::cell::Cell;
use std::ops::ControlFlow;

use fastrand::Rng;
use libmfa::{Compiler, Flags, Mode, Scratch};

use crate::support::case::{Case, Rule, flags};
use crate::support::generate::Generator;
use crate::support::property::{Verdict, for_all, seeds};
use crate::support::tree::Tree;
use crate::support::{pcre2, reference};

const LONG: usize = 10_000;

fn check(case: &Case) -> Verdict {
    case.check(reference::spans)
}

/// Cases of `count` rules, each a tree of the given kind.
fn sets(
    count: usize,
    longest: usize,
    tree: fn(&mut Generator<'_>) -> Tree,
) -> impl Fn(&mut Rng) -> Case {
    move |rng| {
        let mut generator = Generator::new(rng);
        if count >= 100 {
            // Or nearly every rule would match at nearly every byte.
            generator.word_lengths.0 += 3;
            generator.word_lengths.1 += 4;
            generator.edges = generator.edges.min(12);
        }
        let rules = generator.rules(count, tree);
        generator.case(rules, longest)
    }
}

fn mixed(generator: &mut Generator<'_>) -> Tree {
    match generator.rng.u8(..6) {
        0 => generator.tree(2),
        1 | 2 => generator.keyword(),
        _ => generator.chain(),
    }
}

#[test]
fn the_reference_agrees_with_pcre2() {
    for_all(500, sets(1, 100, |generator| generator.tree(3)), |case| {
        let Some(theirs) = case.expected(pcre2::spans) else { return Ok(None) };
        let ours = case.expected(reference::spans).unwrap();
        if ours == theirs { Ok(Some(ours.len())) } else { Err(format!("{ours:?} for {theirs:?}")) }
    });
}

#[test]
fn one_expression() {
    for_all(600, sets(1, 3000, |generator| generator.tree(3)), check);
}

#[test]
fn one_chain_of_keywords_and_gaps() {
    for_all(600, sets(1, LONG, |generator| generator.chain()), check);
}

/// Anything before a word that is rare enough to be the pattern's pivot.
fn with_a_head(generator: &mut Generator<'_>) -> Tree {
    (generator.word_lengths, generator.edges) = ((1, 3), generator.edges.min(15));
    let mut parts = generator.some(1, 3, |generator| match generator.rng.u8(..6) {
        0 => generator.tree(2),
        1 => generator.class(),
        2 if generator.anchors => generator.anchor(),
        _ => {
            let class = generator.class();
            Tree::Sequence(vec![class, generator.gap()])
        }
    });
    parts.extend(generator.one_in(12).then(|| generator.anchor()));
    parts.push(Tree::Bytes(
        generator.pick(&[&b"QZX"[..], b"aQZXa", b"ZQ Z\nQ", b"QZQZQZQZQZQZQZQZQZQZ"]).into(),
    ));
    let boundary = Tree::Anchor(generator.pick(&[r"\b", r"\b", r"\B", "$"]));
    parts.extend(generator.one_in(4).then_some(boundary));
    parts.extend(generator.one_in(5).then(|| generator.chain()));
    Tree::Sequence(parts)
}

#[test]
fn heads_before_rare_keywords() {
    for_all(500, sets(1, LONG, with_a_head), check);
    for_all(60, sets(8, 5000, with_a_head), check);
}

/// A rare word with little before and after it, which an idle scan can settle without a window.
fn lone(generator: &mut Generator<'_>) -> Tree {
    (generator.word_lengths, generator.edges) = ((1, 3), 0);
    let beside = |generator: &mut Generator<'_>| match generator.rng.u8(..5) {
        0 => generator.tree(2),
        1 => Tree::Sequence(vec![generator.class(), generator.gap()]),
        2 => Tree::Anchor(r"\b"),
        _ => Tree::Sequence(Vec::new()),
    };
    let word = Tree::Bytes(generator.pick(&[&b"QZX"[..], b"aQZXa", b"JQZQZ", b"XJ\nKQ"]).into());
    Tree::Sequence(vec![beside(generator), word, beside(generator)])
}

/// Cases whose input has long stretches that an idle scan can skip.
fn far_apart(tree: fn(&mut Generator<'_>) -> Tree) -> impl Fn(&mut Rng) -> Case {
    move |rng| {
        let count = rng.usize(1..4);
        let mut generator = Generator::new(rng);
        let mut rules = generator.rules(count, tree);
        // Most other options need a window.
        if !generator.one_in(4) {
            for (id, rule) in (0..).zip(&mut rules) {
                let letters = generator.pick(&["", "", "s", "i", "L"]);
                *rule = Rule::new(id, rule.tree.clone(), flags(letters));
            }
        }
        let mut case = Case { rules: rules.clone(), input: Vec::new(), cuts: Vec::new() };
        for _ in 0..8 {
            let (filler, longest) = (generator.pick(b"#- "), generator.pick(&[12, 12, 60]));
            case.input.extend(std::iter::repeat_n(filler, generator.rng.usize(..1500)));
            case.input.extend(generator.case(rules.clone(), longest).input);
        }
        case.cuts = (0..rng.usize(..5)).map(|_| rng.usize(..=case.input.len())).collect();
        case.cuts.sort();
        case
    }
}

#[test]
fn anything_far_apart() {
    for_all(400, far_apart(mixed), check);
}

#[test]
fn openers_far_apart() {
    let with_lone_events = Cell::new(0);
    for_all(400, far_apart(lone), |case| {
        if let Ok(database) = Compiler::new(Mode::Block).compile(&case.patterns()) {
            let mut scratch = Scratch::new(&database);
            scratch.count(true);
            database.scan(&case.input, &mut scratch, |_| ControlFlow::Continue(())).unwrap();
            let lone_events = scratch.stats().unwrap().lone_events;
            with_lone_events.set(with_lone_events.get() + usize::from(lone_events != 0));
        }
        check(case)
    });
    assert!(with_lone_events.get() * 4 >= seeds(400).count(), "{with_lone_events:?}");
}

/// A common start, and a rare word somewhere after it. An idle scan leaps to such words.
fn rare_in_its_tail(generator: &mut Generator<'_>) -> Tree {
    (generator.word_lengths, generator.edges) = ((2, 4), generator.edges.min(8));
    let rare = |generator: &mut Generator<'_>| {
        Tree::Bytes(
            generator.pick(&[&b"QZXJ"[..], b"aQZXa", b"XJ\nKQ", b"JQZQZQZQZQZQZQZQZQZ"]).into(),
        )
    };
    let first = if generator.one_in(4) { generator.tree(1) } else { generator.word() };
    let between = generator.some(1, 3, |generator| match generator.rng.u8(..3) {
        0 => generator.tree(2),
        _ => generator.gap(),
    });
    let word = match generator.one_in(4) {
        true => Tree::Either(vec![
            rare(generator),
            Tree::Sequence(vec![generator.gap(), rare(generator)]),
        ]),
        false => rare(generator),
    };
    let last = match generator.rng.u8(..6) {
        0 => generator.tree(1),
        1 => Tree::Anchor(generator.pick(&[r"\b", "$", r"\z"])),
        _ => Tree::Sequence(Vec::new()),
    };
    Tree::Sequence(vec![first, Tree::Sequence(between), word, last])
}

#[test]
fn required_strings() {
    for_all(500, far_apart(rare_in_its_tail), check);
    for_all(300, sets(1, 3000, rare_in_its_tail), check);
}

#[test]
fn starts_of_matches() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        generator.edges = generator.edges.min(15);
        let rules = generator.rules(2, |generator| match generator.rng.u8(..6) {
            0 => with_a_head(generator),
            5 => {
                let (line, tag) = (Tree::Anchor("^"), Tree::Bytes(b"<".into()));
                let delimiter = if generator.one_in(3) { line } else { tag };
                Tree::Sequence(vec![delimiter, generator.tree(2), generator.word()])
            }
            1 => Tree::Either(generator.some(2, 3, mixed)),
            2 => Tree::Sequence(generator.some(1, 4, Generator::gap)),
            _ => generator.chain(),
        });
        let with_start = |mut rule: Rule| {
            rule.options.flags |= Flags::SOM_LEFTMOST;
            rule
        };
        generator.case(rules.into_iter().map(with_start).collect(), 4000)
    };
    for_all(600, generate, check);
}

#[test]
fn ten_patterns() {
    for_all(120, sets(10, 5000, mixed), check);
}

#[test]
fn a_hundred_patterns() {
    for_all(16, sets(100, 5000, mixed), check);
}

#[test]
fn two_thousand_patterns() {
    let tree = |generator: &mut Generator<'_>| {
        if generator.one_in(4) { generator.chain() } else { generator.keyword() }
    };
    for_all(2, sets(2000, 3000, tree), check);
}

fn full_of_anchors(generator: &mut Generator<'_>) -> Tree {
    (generator.anchors, generator.edges) = (true, 0);
    (generator.alphabet, generator.word_lengths) = (b"aab \n\n", (1, 2));
    Tree::Sequence(generator.some(1, 4, |g| if g.one_in(3) { g.anchor() } else { g.tree(2) }))
}

#[test]
fn anchors_anywhere() {
    for_all(500, sets(2, 40, full_of_anchors), check);
}

#[test]
fn one_id_for_starts_that_anchors_leave_open() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        let mut rules = generator.rules(3, full_of_anchors);
        let once = generator.pick(&["", "", "H"]);
        for rule in &mut rules {
            let own = generator.pick(&["L", "L", "Lm", "Ls", "m"]);
            (rule.options.id, rule.options.flags) = (0, flags(own) | flags(once));
            if generator.one_in(6) {
                generator.add_distance(rule);
            }
        }
        generator.case(rules, 40)
    };
    for_all(500, generate, check_near);
}

#[test]
fn counted_classes_inside_loops() {
    let tree = |generator: &mut Generator<'_>| {
        generator.edges = generator.edges.clamp(9, 18);
        let round = generator.some(1, 3, |g| if g.one_in(3) { g.word() } else { g.gap() });
        let round =
            if round.len() > 1 && generator.one_in(3) { Tree::Either } else { Tree::Sequence }(
                round,
            );
        Tree::Sequence(vec![generator.tree(0), generator.repeated(round, 0), generator.tree(0)])
    };
    for_all(200, sets(1, 3000, tree), check);
}

#[test]
fn literals_of_any_length_and_case() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        let (count, longest) =
            generator.pick(&[(1, 9), (1, 1500), (3, 70), (10, 1500), (40, 12), (300, 30)]);
        let shortest = generator.pick(&[1, 2, 4, 8]);
        let mut rules = generator.rules(count, |generator| {
            generator.word_lengths = (shortest, generator.pick(&[shortest, 9, longest]));
            generator.word()
        });
        for rule in &mut rules {
            let plain =
                [Flags::DOTALL, Flags::MULTILINE].iter().all(|&f| !rule.options.flags.contains(f));
            rule.options.literal = plain;
        }
        generator.case(rules, LONG)
    };
    for_all(200, generate, check);
}

#[test]
fn edit_and_hamming_distance() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        generator.edges = generator.edges.min(3);
        let count = generator.pick(&[1, 1, 3]);
        let mut rules = generator.rules(count, |generator| {
            let mut parts = vec![generator.word(), generator.tree(2), generator.word()];
            parts.rotate_left(generator.rng.usize(..3));
            parts.splice(..0, generator.one_in(5).then_some(Tree::Anchor("^")));
            parts.extend(generator.one_in(5).then(|| Tree::Anchor(generator.pick(&["$", r"\z"]))));
            Tree::Sequence(parts)
        });
        rules.iter_mut().for_each(|rule| generator.add_distance(rule));
        generator.case(rules, 200)
    };
    for_all(200, generate, check_near);
}

#[test]
fn anchors_anywhere_under_a_distance() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        let mut rules = generator.rules(2, full_of_anchors);
        rules.iter_mut().for_each(|rule| generator.add_distance(rule));
        generator.case(rules, 40)
    };
    for_all(300, generate, check_near);
}

/// A distance that could erase a whole match has no meaning, and shrinking may lead to one.
fn check_near(case: &Case) -> Verdict {
    let sound = |rule: &Rule| rule.tree.shortest().max(1) > rule.options.edit_distance as usize;
    if case.rules.iter().all(sound) { check(case) } else { Ok(None) }
}
