use crate::read;
use clap::ValueEnum;
use mfa_bench::layouts::{Automaton, Comparison, Kind, Layout};
use mfa_bench::nfa::Nfa;
use mfa_bench::rules::{Preset, Rule, numbered};
use mfa_bench::traffic::{Corpus, Walk};

/// The comparison fails unless every layout finds exactly libmfa's matches.
fn compare(rules: &[Rule], kind: Kind) -> Comparison {
    let walk = Walk {
        allow_matches: true,
        history: 20,
        stream_lengths: 20..=2000,
        ..Walk::new(0.95, 20_000, 1)
    };
    let corpus = walk.generate(&Nfa::new(rules).unwrap()).unwrap().corpus;
    let comparison = Comparison::run(rules, &corpus, kind, None, 0.0).unwrap();
    assert!(comparison.matches > 10);
    comparison
}

#[test]
fn layouts_agree_with_libmfa() {
    let rules = read(concat!(
        "1:/abcd/\n2:/ab[a-z]+e+/\n3:/bc+d.*a/\n4:/bc+e/i\n5:/^x(yz|w){1,3}/\n6:/^q?r{2,}/m\n",
        "7:/(a?b*)+\\xff/\n8:/k[\\x00\\x40\\x80\\xc0\\xe0\\xff]{2}/\n8:/\\xff\\xff/\n9:/ab\\b/\n10:/(a)\\1/\n",
    ));
    for kind in [Kind::Nfa, Kind::Dfa] {
        assert_eq!(compare(&rules, kind).left_out, 2);
        compare(&Preset::Exact.generate(20, 1), kind);
    }
    compare(&Preset::Dotstar09.generate(20, 1), Kind::Nfa);
}

#[test]
fn compression_trades_reads_for_size() {
    let rows = compare(&Preset::Exact.generate(60, 1), Kind::Dfa).rows;
    let [_, dense, linear, bitmapped, narrow, wide] = &rows[..] else { panic!("six rows") };
    assert_eq!(dense.words_read, Some(1.0));
    assert!(linear.bytes < bitmapped.bytes && bitmapped.bytes * 10 < dense.bytes);
    assert!(narrow.words_read < linear.words_read && narrow.words_read < wide.words_read);
}

#[test]
fn reads_are_counted_word_by_word() {
    let automaton = Automaton::new(&Nfa::new(&numbered(["ab", "ac"])).unwrap(), Kind::Dfa).unwrap();
    let reads = |layout: &Layout| layout.encode(&automaton).unwrap().reads(&Corpus::of(["ac"]));
    // One read in the start state's full row; then the second of two edges.
    assert_eq!(Layout::value_variants().iter().map(reads).collect::<Vec<_>>(), [2, 3, 4, 2, 4]);
    assert_eq!(Automaton::from_words(&automaton.to_words()).unwrap(), automaton);
}

#[test]
fn common_prefixes_are_collapsed() {
    let nfa = Nfa::new(&numbered(["abcd", "abce", "abf"])).unwrap();
    assert_eq!(nfa.states.len(), 2 + 6);
}
