//! Worked examples from the papers that the engine implements, and inputs on which the papers'
//! own methods give wrong answers.

use std::ops::ControlFlow::Continue;

use libmfa::{Compiler, Mode, Scratch, Tuning};

use crate::support::drive::{assert_ends, assert_matches, pattern};

#[test]
fn dotstar_closures_and_bounded_gaps() {
    assert_ends("A[a-z]*B", "", "AB AxyB Ax-B", &[2, 7]);
    assert_ends("START.*MIDDLE.*END", "", "END MIDDLE START END MIDDLE END END", &[31, 35]);
    let login = "User:.*Password|User:[a-z]{0,25}Login";
    assert_ends(login, "", "User:annLogin User:a1Login Password", &[13, 35]);
    assert_ends(login, "", format!("User:{}Login", "x".repeat(25)), &[35]);
    assert_ends(login, "", format!("User:{}Login", "x".repeat(26)), &[]);
}

#[test]
fn dotstar_classes_that_overlap() {
    let set = [pattern(1, "PRE[a-d]POST", ""), pattern(2, "PRE[c-f]SECOND", "")];
    assert_matches(&set, "PREcPOST PREcSECOND PREePOST PREaSECOND", &[(1, 0, 8), (2, 0, 19)]);
}

#[test]
fn dotstar_rewrite_rules() {
    assert_ends("AB+C", "", "AC ABC ABBC", &[6, 11]);
    assert_ends("AB?B?B?B?B?C", "", "AC ABBBBBC ABBBBBBC", &[2, 10]);
    assert_ends("AB{3,}C", "", "ABBC ABBBC ABBBBC", &[10, 17]);
}

#[test]
fn match_filtering_dot_star() {
    let set =
        [pattern(1, "vi.*emacs", ""), pattern(2, "bsd.*gnu", ""), pattern(3, "abc.*mm?o.*xyz", "")];
    let input = "vi emacs gnu bsd gnu abc xyz mo xyz";
    assert_matches(&set, input, &[(1, 0, 8), (2, 0, 20), (3, 0, 35)]);
}

#[test]
fn match_filtering_almost_dot_star() {
    assert_ends(r"abc[^\n]*xyz", "", "abc:\n:xyz\nabc:xyz\n", &[17]);
    assert_ends("abc[a-f]*xyz", "", "abcfedxyz abcgxyz", &[9]);
}

#[test]
fn keywords_on_both_sides_of_a_gap_may_not_overlap() {
    assert_ends("abc.*bcd", "", "abcd", &[]);
    assert_ends("abc.*bcd", "", "abcbcd", &[6]);
    // No suffix of the first is a prefix of the second, which is the paper's only condition.
    assert_ends("bc.*abcd", "", "abcd", &[]);
    assert_ends("bc.*abcd", "", "abcdabcd", &[8]);
    assert_ends("ab.*ab", "", "ab", &[]);
}

#[test]
fn a_keyword_may_hold_a_byte_that_its_gap_forbids() {
    assert_ends(r"a\n[^\n]*\nb", "", "a\nb a\n\nb a\nx\n\nb", &[8]);
}

#[test]
fn extended_fa_keeps_every_live_count() {
    assert_ends("a.{3}bc", "", "axaybzbc", &[8]);
    assert_ends("a.{3}bc", "", "axaybcbc", &[6, 8]);
    assert_ends("a.{3}bc", "", "axaybzbz", &[]);
    let set = [pattern(1, "ab.{2}cd", ""), pattern(2, "de", "")];
    assert_matches(&set, "ababdecde", &[(2, 0, 6), (1, 0, 8), (2, 0, 9)]);
}

#[test]
fn extended_fa_back_references() {
    assert_ends(r"(abc|bcd).\1y", "", "abcdabcy abcdabcdy abcdxabcy", &[8, 18]);
    assert_ends(r"a([a-z]+)a\1y", "", "babacabacy", &[10]);
    assert_ends(r"a([a-z]+)a\1y", "", "babacabcy", &[]);
}

#[test]
fn a_location_does_not_wrap_at_sixteen_bits() {
    for wrapped in [65_536 + 3, 65_536 + 1] {
        assert_ends("ab.{3}cd", "s", format!("ab{}cd", "-".repeat(wrapped)), &[]);
    }
    assert_ends("ab.{65535}cd", "s", format!("ab{}cdcd", "-".repeat(65_535)), &[65_539]);
}

#[test]
fn q_grams_only_filter() {
    let mut texts =
        [r"SSH-[12]\.\d+", r"ff\.php", r"q\.php", "(POST|HEAD)HTTP"].map(String::from).to_vec();
    // A few keywords would be left to the shuffle filter, which has no grams.
    let rng = &mut fastrand::Rng::with_seed(1);
    let letters = |_| (0..8).map(|_| rng.alphanumeric()).collect::<String>();
    texts.extend((0..300).map(letters).map(|letters| format!("zqxj{letters}")));
    let set: Vec<_> = (1..).zip(&texts).map(|(id, text)| pattern(id, text, "")).collect();
    assert_matches(&set, "SSH-/ff.php", &[(2, 0, 11)]);
    assert_matches(&set, "q.ph .php SSH-2.0", &[(1, 0, 17)]);
    assert_matches(&set, "HTTP POSTHTTP HEADHTTP", &[(4, 0, 13), (4, 0, 22)]);

    // Only the q-gram filter has grams to spread, so this tuning changes no database without one.
    let compiled = |patterns, spread_grams| {
        let mut tuning = Tuning::default();
        (tuning.filter, tuning.spread_grams) = (true, spread_grams);
        Compiler::new(Mode::Block).tuning(tuning).compile(patterns).unwrap()
    };
    let has_grams = |set| compiled(set, true).as_bytes() != compiled(set, false).as_bytes();
    assert!(has_grams(&set) && !has_grams(&set[..4]));

    // Each near miss has all the grams of a keyword, and is still no occurrence of it.
    let near_miss = |text: &String| format!("{} {} ", &text[..11], &text[1..]);
    let input = texts[4..].iter().map(near_miss).collect::<String>() + &texts[4];
    assert_matches(&set, &input[input.len() - 500..], &[(5, 0, 500)]);
    let database = compiled(&set, true);
    let mut scratch = Scratch::new(&database);
    scratch.count(true);
    database.scan(input.as_bytes(), &mut scratch, |_| Continue(())).unwrap();
    let stats = scratch.stats().unwrap();
    assert_eq!(
        (stats.bytes_filtered, stats.bytes_walked, stats.keyword_events),
        (input.len() as u64, 0, 1)
    );
}
