//! Finding gives PCRE2's matches and groups, and does what docs/finding.md says where PCRE2 has no say.

use std::ops::ControlFlow::{Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use libmfa::{
    Budget, Compiler, Database, ErrorCode, FindOptions, Flags, Image, Mode, Pattern, ScanError,
    Scratch, Series,
};

use crate::against_pcre2::{ITEMS, WIDE_ITEMS, irregular, referring, sets, spelled};
use crate::support::case::flags;
use crate::support::finding::{QUAGMIRE, check, grouped, hits};
use crate::support::generate::Generator;
use crate::support::property::for_all;
use crate::support::tree::Tree;

#[test]
fn groups_and_the_order_of_preference() {
    for_all(600, sets(&[""], |g| grouped(g, 3)), check);
}

#[test]
fn long_alternations() {
    let branch = |g: &mut Generator<'_>| match g.rng.u8(..12) {
        0 => Tree::EMPTY,
        1 => grouped(g, 1),
        2..5 => Tree::Sequence(vec![g.word(), grouped(g, 0)]),
        _ => g.word(),
    };
    let tree = move |g: &mut Generator<'_>| {
        Tree::Sequence(vec![Tree::Either(g.some(4, 24, branch)), g.tree(0)])
    };
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        generator.edges = 0;
        let rules = generator.rules(1, tree);
        generator.case(rules, 200)
    };
    for_all(200, generate, check);
}

#[test]
fn sets_of_keywords_and_gaps() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        generator.edges = generator.edges.min(12);
        let (count, longest) = generator.pick(&[(2, 100), (5, 600), (20, 1500), (3, 5000)]);
        let rules = generator.rules(count, |g| if g.one_in(4) { grouped(g, 1) } else { g.chain() });
        generator.case(rules, longest)
    };
    for_all(150, generate, check);
}

/// Long inputs take a lone pattern through its trial, its hint, and the trying of every start.
#[test]
fn lone_patterns_on_long_inputs() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        generator.edges = generator.edges.min(12);
        let rules = generator.rules(1, |g| match g.rng.u8(..3) {
            0 => g.chain(),
            1 => Tree::Sequence(vec![g.anchor(), g.gap(), grouped(g, 1)]),
            _ => Tree::Sequence(vec![grouped(g, 1), g.word(), g.word(), grouped(g, 0)]),
        });
        let longest = generator.pick(&[70, 300, 2000]);
        generator.case(rules, longest)
    };
    for_all(300, generate, check);
}

#[test]
fn lookaround_atomic_groups_and_conditions() {
    let tree =
        |g: &mut Generator<'_>| Tree::Sequence(vec![grouped(g, 0), irregular(g, 2), grouped(g, 0)]);
    for_all(300, sets(&[""], tree), check);
}

#[test]
fn back_references() {
    let tree = |g: &mut Generator<'_>| {
        Tree::Sequence(vec![g.tree(1).group("("), referring(g, 2), referring(g, 0)])
    };
    for_all(300, sets(&[""], tree), check);
}

#[test]
fn classes_of_bytes_and_of_characters() {
    for_all(60, sets(&["", "W"], |g| spelled(g, &[ITEMS])), check);
    for_all(100, sets(&["8", "8W"], |g| spelled(g, &[ITEMS, WIDE_ITEMS])), check);
}

fn compiler() -> Compiler<'static> {
    Compiler::new(Mode::Block).finding(true)
}

/// Patterns numbered from 0, each with the letters of its flags.
fn compiled(texts: &[(&str, &str)]) -> Database {
    let pattern = |(id, &(text, letters))| Pattern::new(id, text).with_flags(flags(letters));
    compiler().compile(&(0..).zip(texts).map(pattern).collect::<Vec<_>>()).unwrap()
}

/// Each match as its pattern's index and its text.
fn texts(image: &Image, input: &str, series: Series) -> String {
    let found = hits(image, input.as_bytes(), FindOptions::new(series), &mut Scratch::new(image));
    let show = |(pattern, spans): (_, Vec<[usize; 2]>)| {
        format!("{pattern}:{} ", &input[spans[0][0]..spans[0][1]])
    };
    found.into_iter().map(show).collect()
}

#[test]
fn the_three_kinds_of_series() {
    let database = compiled(&[("if", ""), (r"\w+", ""), ("f+y", "")]);
    assert_eq!(texts(&database, "if iffy", Series::PerPattern), "0:if 1:if 0:if 1:iffy 2:ffy ");
    assert_eq!(texts(&database, "if iffy", Series::First), "0:if 0:if 1:fy ");
    assert_eq!(texts(&database, "if iffy", Series::Longest), "0:if 1:iffy ");
}

#[test]
fn a_quiet_pattern_takes_its_text_and_a_single_match_takes_one_turn() {
    let database = compiled(&[(r#""[^"]*""#, "Q"), (r"\d", "H"), (r"\w+", "")]);
    assert_eq!(texts(&database, r#"1a "b 2" 3c"#, Series::First), "1:1 2:a 2:3c ");
}

#[test]
fn a_match_outside_its_limits_hides_nothing_from_a_shared_series() {
    let mut patterns = [Pattern::new(0, "a+"), Pattern::new(1, "a")];
    patterns[0].min_length = 3;
    let database = compiler().compile(&patterns).unwrap();
    assert_eq!(texts(&database, "aa aaa", Series::First), "1:a 1:a 0:aaa ");
}

#[test]
fn groups_have_numbers_and_names() {
    let database = compiled(&[("x", ""), (r"(?J)(?<n>a)|(b)(?<n>c)(?<m>\d)?(?2)", "")]);
    assert_eq!([0, 1, 2].map(|index| database.group_count(index)), [Some(0), Some(4), None]);
    assert_eq!(database.group_names(1).collect::<Vec<_>>(), [(1, "n"), (3, "n"), (4, "m")]);
    let (options, scratch) = (FindOptions::default().with_groups(), &mut Scratch::new(&database));
    let template = b"<$0|${n}|${2}1|${m}|$9|${none}|$$1|$x|${|$";
    let replaced =
        database.replace(b"-bcb-a", options, scratch, |found, out| found.expand(template, out));
    assert_eq!(replaced.unwrap(), b"-<bcb|c|b1||||$1|$x|${|$-<a|a|1||||$1|$x|${|$");
}

#[test]
fn a_saved_database_finds_and_scans() {
    let saved = compiled(&[(r"(?<n>a+)b", ""), ("b", "")]).as_bytes().to_vec();
    let database = Database::from_bytes(&saved).unwrap();
    assert_eq!(texts(&database, "aab", Series::PerPattern), "0:aab 1:b ");
    assert_eq!(database.group_names(0).collect::<Vec<_>>(), [(1, "n")]);
    let mut ends = Vec::new();
    let scanned = database.scan(b"aab", &mut Scratch::new(&database), |one| {
        ends.push((one.id, one.to));
        Continue(())
    });
    ends.sort();
    assert_eq!((scanned, ends), (Ok(()), vec![(0, 3), (1, 3)]));
}

#[test]
fn options_with_no_meaning_are_refused() {
    let (mut edited, mut replaced) = (Pattern::new(1, "abc"), Pattern::new(1, "abc"));
    (edited.edit_distance, replaced.hamming_distance) = (1, 1);
    let refused = [
        (Pattern::new(1, "0").with_flags(Flags::COMBINATION), "COMBINATION"),
        (Pattern::new(1, "a").with_flags(Flags::PREFILTER), "PREFILTER"),
        (edited, "distance"),
        (replaced, "distance"),
    ];
    for (pattern, cause) in refused {
        let error = compiler().compile(&[Pattern::new(0, "x"), pattern]).unwrap_err();
        assert_eq!((error.code, error.pattern), (ErrorCode::InvalidArgument, Some(1)));
        assert!(error.message.contains(cause) && error.message.contains("finding"), "{error}");
    }
    for mode in [Mode::Stream, Mode::Vectored] {
        let error = Compiler::new(mode).finding(true).compile(&[Pattern::new(0, "x")]).unwrap_err();
        assert!(error.message.contains("block mode"), "{error}");
    }
}

#[test]
fn a_call_fails_before_it_reports_or_stops_when_told() {
    let options = FindOptions::default();
    let plain = Compiler::new(Mode::Block).compile(&[Pattern::new(0, "a+")]).unwrap();
    let small = &mut Scratch::new(&plain);
    assert_eq!(plain.find(b"a", options, small, |_| panic!()), Err(ScanError::CannotFind));
    for database in [compiled(&[("a+", "")]), compiled(&[("a+", ""), ("b*", "V")])] {
        let too_small = database.find(b"a", options, small, |_| panic!());
        assert_eq!(too_small, Err(ScanError::ScratchTooSmall));
        let (scratch, mut calls) = (&mut Scratch::new(&database).clone(), 0);
        let stopped = database.find(b"a a", options, scratch, |_| {
            calls += 1;
            Break(())
        });
        assert_eq!((stopped, calls), (Err(ScanError::Stopped), 1));
        let panics = AssertUnwindSafe(|| database.find(b"a", options, scratch, |_| panic!()));
        assert!(catch_unwind(panics).is_err());
        assert_eq!(hits(&database, b"aa", options, scratch)[0], (0, vec![[0, 2]]));
    }
}

/// The property tests count on this to reach both ways of matching. Only lockstep takes heap.
#[test]
fn only_a_costly_search_goes_in_lockstep() {
    for (prefix, is_costly) in [("", false), (QUAGMIRE, true)] {
        let database = compiled(&[(&format!("{prefix}(a|ab)+c"), "")]);
        let mut scratch = Scratch::new(&database);
        let (before, options) = (scratch.size(), FindOptions::default().with_groups());
        assert_eq!(hits(&database, b"-aabc", options, &mut scratch), [(0, vec![[1, 5], [2, 4]])]);
        assert_eq!(scratch.size() > before, is_costly);
    }
}

#[test]
fn starts_that_outgrow_their_room_are_all_tried() {
    // Nothing is in order until the end, since the first pattern may start anywhere before it.
    let patterns = [Pattern::new(0, "(?s)<.*>"), Pattern::new(1, "ab")];
    let input = format!("<{}>", "ab-b".repeat(20_000));
    for memory in [0, 1 << 18, 1 << 25] {
        let database =
            compiler().budget(Budget { memory, ..Budget::default() }).compile(&patterns).unwrap();
        let wanted = format!("0:{input} {}", "1:ab ".repeat(20_000));
        assert!(texts(&database, &input, Series::PerPattern) == wanted, "with {memory} bytes");
    }
}

#[test]
fn a_match_that_the_budget_cannot_decide_lies_in_an_unconfirmed_span() {
    let input = format!("{}!ab=ab", "a".repeat(3000));
    let patterns = [Pattern::new(0, r"(\w+)\w*(\w+)\w*!\2?\w+=\1")];
    for budget in [
        Budget { memory: 0, ..Budget::default() },
        Budget { steps_per_byte: 1, ..Budget::default() },
    ] {
        let database = compiler().budget(budget).compile(&patterns).unwrap();
        let (options, mut found) = (FindOptions::default().with_groups(), Vec::new());
        let done = database.find(input.as_bytes(), options, &mut Scratch::new(&database), |one| {
            found.push((one.unconfirmed, one.span().start, one.group(1)));
            Continue(())
        });
        assert_eq!((done, &found[0]), (Ok(()), &(true, 0, None)));
    }
}

#[test]
fn a_long_lookbehind_over_characters_stays_within_its_budget() {
    let database = compiled(&[("(?<!a.{100})b", "8")]);
    for input in ["ab".repeat(400), "aébb".repeat(200)] {
        let characters: Vec<char> = input.chars().collect();
        let is_match =
            |&at: &usize| characters[at] == 'b' && (at < 101 || characters[at - 101] != 'a');
        let wanted = (0..characters.len()).filter(is_match).count();
        assert_eq!(texts(&database, &input, Series::First), "0:b ".repeat(wanted));
    }
}

#[test]
fn a_search_that_reads_far_past_each_match_keeps_to_one_pass() {
    // Reading on to the end for each match would take over a billion steps.
    let input = "A".repeat(50_000);
    for text in [".*[^A-Z]|[A-Z]", "(A*)*b|A"] {
        let found = texts(&compiled(&[(text, "")]), &input, Series::First);
        assert!(found == "0:A ".repeat(input.len()), "{text}");
    }
}
