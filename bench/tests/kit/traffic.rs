use crate::matches;
use clap::ValueEnum;
use mfa_bench::nfa::Nfa;
use mfa_bench::rules::{Preset, Rule, numbered};
use mfa_bench::traffic::{self, Corpus, Walk, Walked};

fn walk(malice: f64) -> Walk {
    Walk { stream_lengths: 1000..=4000, ..Walk::new(malice, 20_000, 1) }
}

fn run(walk: Walk, rules: &[Rule]) -> Walked {
    walk.generate(&Nfa::new(rules).unwrap()).unwrap()
}

#[test]
fn the_seed_decides_the_traffic() {
    let rules = Preset::Range1.generate(30, 1);
    let generate = |seed| run(Walk { seed, ..walk(0.5) }, &rules).corpus;
    assert_eq!(generate(7), generate(7));
    assert_ne!(generate(7), generate(8));
    let corpus = generate(7);
    assert_eq!(corpus.bytes().len(), 20_000);
    let mut all_but_last = corpus.packets().take(corpus.flows() - 1);
    assert!(all_but_last.all(|stream| (1000..=4000).contains(&stream.data.len())));
}

#[test]
fn more_malice_goes_deeper() {
    let rules = Preset::Exact.generate(100, 1);
    let walks = [0.0, 0.35, 0.55, 0.75, 0.95].map(|malice| run(walk(malice), &rules));
    assert!(walks.is_sorted_by(|a, b| a.mean_depth < b.mean_depth && a.states_visited < b.states_visited));

    // Seen from outside the generator: a given prefix is absent at first, and then ever commoner.
    let (rule, prefix) = (numbered(["abcdefghijklmnop"]), numbered(["abcde"]));
    let found =
        [0.0, 0.35, 0.75, 0.95].map(|malice| matches(&prefix, &run(walk(malice), &rule).corpus));
    assert!(found[0] == 0 && found.is_sorted_by(|a, b| a < b), "{found:?}");
}

#[test]
fn no_match_is_completed_unless_allowed() {
    let awkward = numbered(["ab.", "^x", r"cd[^e]", "cde", r"(f+)g\1h", r"\bij$", "k.{3}l", "mn?"]);
    let presets = Preset::value_variants().iter().map(|preset| preset.generate(40, 1));
    for rules in presets.chain([awkward]) {
        for history in [0, 100] {
            assert_eq!(matches(&rules, &run(Walk { history, ..walk(0.95) }, &rules).corpus), 0);
        }
        assert!(
            matches(&rules, &run(Walk { allow_matches: true, ..walk(0.95) }, &rules).corpus) > 0
        );
    }
}

#[test]
fn a_rule_that_cannot_be_avoided_is_an_error() {
    let error = walk(0.5).generate(&Nfa::new(&numbered(["abc", ".."])).unwrap()).unwrap_err();
    assert!(error.to_string().contains("any input may match"));
}

#[test]
fn history_leads_the_walk_away_from_the_deepest_dot_star() {
    let (rules, other) = (numbered(["ab.*cdefgh", "uvwxyz"]), numbered(["uvwxy"]));
    let [without, with] = [0, 20].map(|history| {
        let walk = Walk { history, stream_lengths: 20_000..=20_000, ..walk(1.0) };
        matches(&other, &run(walk, &rules).corpus)
    });
    assert!(without < 10 && with > 100, "{with} against {without}");
}

#[test]
fn text_holds_matches_and_follows_its_seed() {
    let rules = Preset::Dotstar03.generate(40, 1);
    let generate = |seed| traffic::text(&rules, 100_000, seed).unwrap();
    assert_eq!(generate(1), generate(1));
    assert_ne!(generate(1), generate(2));
    assert!(matches(&rules, &generate(1)) > 0);
}

#[test]
fn cliff_inputs_come_close_without_matching() {
    let (rules, prefix) = (numbered(["abcdefgh"]), numbered(["abcdefg"]));
    let families = traffic::cliffs(&rules, 1).unwrap();
    assert_eq!(families[1].inputs.len(), 256);
    for family in [&families[0], &families[2]] {
        assert!(family.inputs.iter().all(|(_, input)| matches(&rules, input) == 0));
        assert!(family.inputs.iter().any(|(_, input)| matches(&prefix, input) > 1000));
    }
}

fn record(flow: u32, length: u32, data: &str) -> Vec<u8> {
    [&flow.to_le_bytes(), &length.to_le_bytes(), data.as_bytes()].concat()
}

#[test]
fn flow_records_interleave_reuse_numbers_and_may_stay_open() {
    let file = [
        record(9, 2, "ab"),
        record(u32::MAX, 1, "x"),
        record(9, 1 | 1 << 31, "c"),
        record(9, 1, "d"),
    ]
    .concat();
    let corpus = Corpus::from_records(&file).unwrap();
    let shape: Vec<_> = corpus.packets().map(|packet| (packet.flow, packet.last)).collect();
    assert_eq!(shape, [(0, false), (1, true), (0, true), (2, true)]);
    assert_eq!(corpus.joined(), Corpus::of(["abc", "x", "d"]));
    assert_eq!(corpus.cut(1).joined(), corpus.joined());
    assert_eq!(
        corpus.halves().map(|half| half.joined()),
        [Corpus::of(["abc"]), Corpus::of(["x", "d"])]
    );
    let mut written = Vec::new();
    corpus.write_records(&mut written).unwrap();
    assert_eq!(Corpus::from_records(&written).unwrap(), corpus);
    let error = Corpus::from_records(&file[..file.len() - 1]).unwrap_err();
    assert_eq!(error.to_string(), "the record at byte 28 is cut short");
}

#[test]
fn a_capture_reassembles_to_its_streams() {
    let corpus = run(walk(0.5), &Preset::Exact.generate(10, 1)).corpus;
    let mut capture = Vec::new();
    traffic::write_pcap(&corpus, &mut capture).unwrap();
    assert_eq!(Corpus::from_capture(&capture).unwrap().joined(), corpus);
}
