use crate::{matches, read};
use libmfa::{Compiler, Mode};
use mfa_bench::race::{Engine, Entry, Hyperscan, Mfa, Pcre2, Peer, Scanner, race};
use mfa_bench::rules::{self, Rule, numbered};
use mfa_bench::traffic::{self, Corpus};
use std::collections::HashSet;

fn mfa(rules: &[Rule], mode: Mode) -> Entry {
    Mfa::compile(&Compiler::new(mode), rules).unwrap()
}

/// Hyperscan joins in where it is installed or MFA_HYPERSCAN names it.
fn peers() -> Vec<Peer> {
    let path = std::env::var_os("MFA_HYPERSCAN");
    let hyperscan = Hyperscan::load(path.as_ref().map(AsRef::as_ref));
    let hyperscan = if path.is_some() { Some(hyperscan.unwrap()) } else { hyperscan.ok() };
    let always = [Peer::AhoCorasick, Peer::RegexSet, Peer::Pcre2(Pcre2::load(None).unwrap())];
    always.into_iter().chain(hyperscan.map(Peer::Hyperscan)).collect()
}

#[test]
fn peers_agree_on_the_rules_they_take() {
    let rules = read(concat!(
        "1:/abc/\n2:/aBc/i\n3:/bc/H\n4:/c/L\n4:/bc/L\n5:/a.*c$/\n6:/\\bb[[c]+\\v/\n",
        "7:/(b)c\\n\\1/\n8:/^bc/m\n9:/ab/{min_offset=4}\n",
    ));
    let corpus = Corpus::of(["abc ABC abc\n", "a bc\nbc", "", "xyz"]).cut(5);
    for mode in [Mode::Block, Mode::Stream] {
        for (peer, left_out) in peers().into_iter().zip([&[5, 6, 7, 8, 9][..], &[7, 9], &[9], &[7]])
        {
            let entry = peer.compile(&rules, mode).unwrap();
            assert_eq!(
                entry.engine.left_out(),
                left_out.iter().copied().collect(),
                "{}",
                entry.name
            );
            let laps = race(&[mfa(&rules, mode), entry], &corpus, 0.0).unwrap();
            assert!(laps[1].matches > 5);
        }
    }
}

#[test]
fn a_peer_may_be_free_to_pick_its_one_match() {
    struct Picky(Entry);
    impl Engine for Picky {
        fn scanner<'s>(&'s self, corpus: &'s Corpus) -> anyhow::Result<Scanner<'s>> {
            self.0.engine.scanner(corpus)
        }
        fn any_one_match(&self) -> HashSet<u32> {
            [1].into()
        }
    }
    let run = |theirs: &str| {
        let peer = Entry::new("peer", 0.0, Picky(mfa(&read(theirs), Mode::Block)));
        let entries = [mfa(&read("1:/a/H\n2:/b/H\n"), Mode::Block), peer];
        race(&entries, &Corpus::of(["abc"]), 0.0).map(|_| ()).map_err(|error| error.to_string())
    };
    run("1:/c/H\n2:/b/H\n").unwrap();
    assert!(run("1:/d/H\n2:/b/H\n").unwrap_err().ends_with("libmfa: rule 1 in packet or flow 0"));
    assert!(run("1:/a/H\n2:/c/H\n").unwrap_err().contains("differ in 2 places"));
}

#[test]
fn differing_matches_fail_the_race() {
    let (corpus, ours) = (Corpus::of(["..", "xabcd"]), numbered(["abc"]));
    for peer in peers() {
        let run = |theirs: &[&str]| {
            let entries =
                [mfa(&ours, Mode::Block), peer.compile(&numbered(theirs), Mode::Block).unwrap()];
            race(&entries, &corpus, 0.0).map(|_| ()).map_err(|error| error.to_string())
        };
        assert_eq!(run(&["abc"]), Ok(()));
        assert!(run(&["abd"]).unwrap_err().contains("only libmfa: rule 0 in packet or flow 1"));
        assert!(run(&["abc", "d"]).unwrap_err().contains(": rule 1 in packet or flow 1"));
    }
    // As many matches, of the same rule, but ending elsewhere.
    let error =
        race(&[mfa(&ours, Mode::Block), mfa(&numbered(["bcd"]), Mode::Block)], &corpus, 0.0)
            .unwrap_err();
    assert!(error.to_string().contains("differ in 2 places"));
}

#[test]
fn only_streams_match_across_packets() {
    let (rules, corpus) = (numbered(["abcd"]), Corpus::of(["abcd"]).cut(2));
    let found = [Mode::Block, Mode::Stream]
        .map(|mode| race(&[mfa(&rules, mode)], &corpus, 0.0).unwrap()[0].matches);
    assert_eq!(found, [0, 1]);
}

#[test]
fn every_generated_shape_with_back_references_matches_as_in_pcre2() {
    let rules = rules::beyond_automata(8, 1);
    let corpus = traffic::text(&rules, 1_000_000, 1).unwrap();
    let pcre2 = Pcre2::load(None).unwrap().compile(&rules, Mode::Stream).unwrap();
    assert!(pcre2.engine.left_out().is_empty());
    race(&[mfa(&rules, Mode::Stream), pcre2], &corpus, 0.0).unwrap();
    assert!(rules.chunks(1).all(|rule| matches(rule, &corpus) > 0));
}

#[test]
fn kernel_benchmarks_compile_and_are_not_dominated_by_matches() {
    for kernel in mfa_bench::kernels::all(20_000) {
        assert!(
            matches(&kernel.rules, &Corpus::of([&kernel.input])) < 20_000 / 16,
            "{}",
            kernel.name
        );
    }
}
