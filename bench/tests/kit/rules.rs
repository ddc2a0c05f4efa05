use clap::ValueEnum;
use mfa_bench::rules::{Feature, Lengths, Model, Preset, Spread, Statistics, Words, numbered};

#[test]
fn statistics_count_each_term_once() {
    let rules = numbered([r"^GET\s+/a[0-9]b.*x{3}", r"(ab|cde)+[^\r\n]*\x41\b[a-f]{2}", r"(q.)\1"]);
    let statistics = Statistics::of(&rules).unwrap();
    assert_eq!(statistics.lengths, [10, 8, 3]);
    let words = ["GET", "/a", "b", "ab", "cde", "A", "q"];
    assert_eq!(statistics.sub_patterns, words.map(|word| word.as_bytes().to_vec()));
    use Feature::*;
    let once =
        [SpaceRepeat, Digit, DotStar, CharCount, GroupRepeat, Or, LineStar, SetCount, Wildcard];
    assert_eq!(statistics.features, once.map(|feature| (feature, 1)).into());
    assert_eq!((statistics.assertions, statistics.back_references), (2, 1));
    assert_eq!(statistics.length(), Spread { min: 3, mean: 7.0, max: 10 });
}

#[test]
fn the_seed_decides_the_rules() {
    let generate = |seed| Preset::Dotstar06.generate(50, seed);
    assert_eq!(generate(7), generate(7));
    assert_ne!(generate(7), generate(8));
}

#[test]
fn presets_have_the_papers_statistics() {
    let expected = [(0, 0), (150, 0), (300, 0), (300, 90), (300, 180), (300, 270)];
    for (preset, expected) in Preset::value_variants().iter().zip(expected) {
        let statistics = Statistics::of(&preset.model().generate(1)).unwrap();
        let stars = statistics.count(Feature::DotStar) + statistics.count(Feature::LineStar);
        assert_eq!((statistics.features.values().sum::<usize>() - stars, stars), expected);
        let Spread { min, mean, max } = statistics.length();
        assert_eq!(statistics.lengths.len(), 300);
        assert!(min >= 20 && max > 60 && max <= 100 && (mean - 45.0).abs() < 3.0, "{preset:?}");
    }
}

#[test]
fn every_feature_comes_out_as_often_as_asked() {
    for &feature in Feature::value_variants() {
        let (lengths, frequencies) = (Lengths::uniform(40..=40), [(feature, 1.5)].into());
        let model = Model { count: 40, lengths, frequencies, ..Preset::Exact.model() };
        let statistics = Statistics::of(&model.generate(3)).unwrap();
        assert_eq!(statistics.features, [(feature, 60)].into());
        assert_eq!(statistics.lengths, [40; 40], "{feature:?}");
    }
}

#[test]
fn a_set_made_like_another_has_its_profile() {
    let frequencies = [(Feature::DigitRepeat, 0.7), (Feature::WildcardCount, 0.2)].into();
    let (lengths, words) = (Lengths::uniform(10..=30), Words::Random(Lengths::uniform(3..=9)));
    let real =
        Statistics::of(&Model { count: 1000, lengths, frequencies, words }.generate(1)).unwrap();
    let copy = Statistics::of(&Model::like(&real).generate(2)).unwrap();
    assert_eq!(copy.features, real.features);
    assert_eq!((copy.length().min, copy.length().max), (10, 30));
    assert!((copy.length().mean - real.length().mean).abs() < 1.0);
    let is_real = |word: &Vec<u8>| real.sub_patterns.iter().any(|real| real[0] == word[0]);
    assert!(copy.sub_patterns.iter().all(is_real));
}

#[test]
fn a_skewed_spread_of_lengths_keeps_its_mean() {
    let lengths = Lengths::around(Spread { min: 4, mean: 27.9, max: 393 });
    let rules = Model { count: 5000, lengths, ..Preset::Exact.model() }.generate(1);
    let length = Statistics::of(&rules).unwrap().length();
    assert!((length.mean - 27.9).abs() < 2.0 && length.max > 350, "{length:?}");
}
