//! What the compiler makes of patterns, and that its short cuts and fallbacks change no match.

use std::ops::ControlFlow;

use libmfa::{Compiler, Mode, Pattern, Profile, Scratch, Simd, Tuning};

use crate::support::drive::{assert_ends, assert_matches, pattern};

fn word(rng: &mut fastrand::Rng, letters: &[u8], len: usize) -> String {
    (0..len).map(|_| char::from(letters[rng.usize(..letters.len())])).collect()
}

fn numbered(texts: &[String]) -> Vec<Pattern<'_>> {
    (0..).zip(texts).map(|(id, text)| pattern(id, text, "s")).collect()
}

/// Every `(id, 0, to)` at which one of `words` ends, by plain search.
fn occurrences(words: &[String], input: &str) -> Vec<(u32, u64, u64)> {
    let ends = |(id, word): (u32, &String)| {
        let found = (0..=input.len()).filter(|&to| input[..to].ends_with(word.as_str()));
        found.map(|to| (id, 0, to as u64)).collect::<Vec<_>>()
    };
    (0..).zip(words).flat_map(ends).collect()
}

#[test]
fn gaps_become_registers_and_the_graph_is_no_larger_than_its_keywords() {
    let mut rng = fastrand::Rng::with_seed(1);
    let rules: Vec<[String; 4]> = (0..500)
        .map(|_| std::array::from_fn(|_| word(&mut rng, b"abcdefghijklmnopqrstuvwxyz", 8)))
        .collect();
    let texts: Vec<String> =
        rules.iter().map(|[a, b, c, d]| format!(r"{a}.*{b}[^\n]*{c}.{{10,200}}{d}")).collect();
    let mut unfiltered = Tuning::default();
    unfiltered.filter = false;
    let plan = Compiler::new(Mode::Stream).tuning(unfiltered).explain(&numbered(&texts)).unwrap();
    let totals = plan.totals;
    assert_eq!((totals.keywords, totals.keyword_bytes), (2000, 16_000));
    assert!((2000..=totals.keyword_bytes + 1).contains(&plan.graph_states));
    assert_eq!((totals.status_bits, totals.masked_status_bits, totals.locations), (500, 500, 500));
    assert_eq!((totals.chain_tails, totals.dfa_tails, totals.nfa_tails), (0, 0, 0));

    let [a, b, c, d] = &rules[321];
    assert_matches(&numbered(&texts), format!("{a}\n{b}-{c}0123456789{d}"), &[(321, 0, 44)]);
}

#[test]
fn the_bound_of_a_repeated_class_adds_no_states() {
    let plan = |bound: u32| {
        let text = format!("abc[^x]{{{bound}}}d+e");
        Compiler::new(Mode::Block).explain(&[pattern(1, &text, "")]).unwrap()
    };
    assert_eq!(plan(100).totals, plan(65_535).totals);
    assert_eq!(plan(100).totals.masked_counters, 1);
}

#[test]
fn profiles_and_tuning_change_the_database_but_no_match() {
    let mut rng = fastrand::Rng::with_seed(3);
    let words: Vec<String> = (0..300).map(|_| word(&mut rng, b"etaoinqzx /", 14)).collect();
    let input: String = words.iter().step_by(3).flat_map(|word| [&word[..9], word]).collect();
    let mut expected = occurrences(&words, &input);
    expected.sort_by_key(|&(id, _, to)| (to, id));
    let mut profile = Profile::new();
    (0..50).for_each(|_| profile.train(input.as_bytes()));

    let plain = Compiler::new(Mode::Block);
    let mut untuned = Tuning::default();
    (untuned.theta, untuned.spread_grams) = (0, false);
    let databases = [plain.clone(), plain.clone().profile(&profile), plain.tuning(untuned)]
        .map(|compiler| compiler.compile(&numbered(&words)).unwrap());
    assert_ne!(databases[0].as_bytes(), databases[1].as_bytes());
    assert_ne!(databases[0].as_bytes(), databases[2].as_bytes());
    for database in &databases {
        for level in Simd::available() {
            let (mut scratch, mut found) = (Scratch::new(database), Vec::new());
            scratch.limit_simd(level);
            let note = |hit: libmfa::Match| {
                found.push((hit.id, hit.from, hit.to));
                ControlFlow::Continue(())
            };
            database.scan(input.as_bytes(), &mut scratch, note).unwrap();
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn data_that_is_just_long_enough_matches() {
    assert_ends(r"^[^&]{40,}x", "", "a".repeat(40) + "x", &[41]);
    assert_ends(r"^[^&]{40,}x", "", "a".repeat(39) + "x", &[]);
    assert_ends(r"[a-f]{30}\d", "", "a".repeat(30) + "1", &[31]);
}

#[test]
fn offsets_just_near_enough_to_the_end_match() {
    let input = format!("{}.{}\n", "/a.b".repeat(20), "7".repeat(30));
    assert_ends(r"/[^\n]*\.\d{9,30}$", "", &input, &[111]);
    assert_ends(r"/[^\n]*\.\d{9,29}$", "", &input, &[]);
}

#[test]
fn a_keyword_is_found_across_the_end_of_a_quiet_window() {
    let long = "wxyz".repeat(100) + "!";
    for before in [2600, 2900, 5700] {
        assert_ends(&long, "", "-".repeat(before) + &long, &[before as u64 + 401]);
    }
}

#[test]
fn hashed_keywords_may_hold_letters_of_other_scripts_in_either_case() {
    let mut rng = fastrand::Rng::with_seed(4);
    let letters: Vec<char> = "абгежзиклмнп".chars().collect();
    let words: Vec<String> =
        (0..100).map(|_| (0..7).map(|_| letters[rng.usize(..letters.len())]).collect()).collect();
    let patterns: Vec<_> = (0..).zip(&words).map(|(id, word)| pattern(id, word, "i8")).collect();
    let input = format!("{} {}", words[7].to_uppercase(), words[70]);
    assert_matches(&patterns, input, &[(7, 0, 14), (70, 0, 29)]);
}

#[test]
fn starts_survive_skipped_lines_and_long_runs() {
    let input = format!("{}\nName: {}\n", "no colon ".repeat(400), "v".repeat(4000));
    assert_matches(&[pattern(1, r"^\w+:[^\n]*\n", "mL")], input, &[(1, 3601, 7608)]);
    let moving = [pattern(1, "[^a]?(?:[ac]+a)*[^c]", "L")];
    assert_matches(&moving, "acca", &[(1, 0, 1), (1, 2, 4)]);
    assert_matches(&[pattern(1, r"f*[^f]?\d", "L")], "f#c1", &[(1, 2, 4)]);
    let input = format!("<a <b c=\"{}\">", "d ".repeat(2000));
    assert_matches(&[pattern(1, r#"<\w+ \w+="[^"]*">"#, "L")], input, &[(1, 3, 4011)]);
}
