//! Known answers: the rules of matching, and each place where libmfa differs from PCRE2.

use std::ops::ControlFlow::Continue;

use libmfa::{Compiler, Flags, Match, Mode, Pattern, Scratch};

use crate::support::drive::{assert_ends, assert_matches, pattern};

#[test]
fn every_end_is_reported_whatever_the_greed() {
    assert_ends("ab*", "", "abb", &[1, 2, 3]);
    assert_ends("ab*?", "", "abb", &[1, 2, 3]);
    assert_ends("ab*+", "", "abb", &[3]);
    assert_ends("a(?>b*?)", "", "abb", &[1]);
    assert_ends("a*", "V", "ba", &[0, 1, 2]);
}

#[test]
fn the_start_is_the_leftmost() {
    assert_matches(&[pattern(1, "b|a.*b", "L")], "bxaab", &[(1, 0, 1), (1, 2, 5)]);
    assert_matches(&[pattern(1, "a+b", "LH")], "xaab ab", &[(1, 1, 4)]);
    assert_matches(&[pattern(1, r"(?<=x)(a+)-\1", "L")], "xaa-aa", &[(1, 1, 6)]);
}

#[test]
fn anchors() {
    assert_ends("a$", "", "a\na\n", &[3]);
    assert_ends("a$", "m", "a\na\n", &[1, 3]);
    assert_ends("^", "m", "a\nb\n", &[0, 2]);
    assert_ends("a^b", "", "ab", &[]);
    assert_ends("a$\n^b", "m", "a\nb", &[3]);
    assert_ends(r"\B(?:[^a]{2}|\n)", "", "\n", &[1]);
    assert_ends(r"\Ga", "m", "a\na", &[1]);
}

#[test]
fn settings_at_the_start() {
    assert_ends(r"(*UTF8)(*UCP)\w", "", "é-", &[2]);
    assert_ends(r"(*UTF)\x{7a7a}", "", "空", &[3]);
    assert_ends(r"(*LF)(*NO_JIT)(*BSR_ANYCRLF)\R", "", "\x0b\r\n\r", &[3, 4]);
}

#[test]
fn invalid_utf8_matches_no_character() {
    let input = b"\x80\xc3(\xc0\x80\xed\xa0\x80\xf4\x90\x80\x80\xc3\xa9\xe2\x82";
    for text in [".", "[^a]", r"\S", r"\p{Any}", r"\X"] {
        assert_ends(text, "8", input, &[3, 14]);
    }
    assert_ends("a.*b", "8", b"a\xffb", &[]);
}

#[test]
fn an_empty_match_does_not_split_a_character() {
    assert_ends("x?", "8V", "é€", &[0, 2, 5]);
    assert_ends(r"\B", "8", "é", &[0, 2]);
}

#[test]
fn word_boundaries_follow_ucp() {
    assert_ends(r"\bt", "8", "ét t", &[3, 5]);
    assert_ends(r"\bt", "8W", "ét t", &[5]);
    assert_ends(r"t\b", "W", b"t\xe9t\xd7", &[3]);
}

#[test]
fn large_counts_of_characters_and_groups() {
    assert_ends("q.{1000}", "8", format!("q{}", "é€a😀".repeat(250)), &[2501]);
    assert_ends(r"(\x5c.){256}", "", r"\n".repeat(257), &[512, 514]);
}

#[test]
fn emoji_and_flags_are_single_clusters() {
    assert_ends(r"^\X", "8", "👩\u{200d}🚀👩", &[11]);
    assert_ends(r"^\X+", "8", "🇫🇷🇩🇪🇮", &[8, 16, 20]);
}

#[test]
fn syntax_that_pcre2_refuses() {
    assert_ends(r"[\d-x]", "", "1-xa", &[1, 2, 3]);
    assert_ends(r"\y[\i]", "", "yi", &[2]);
    assert_ends(r"\8\91", "", "891", &[3]);
    assert_ends("(?<=^a{1,3})b", "", "aabab", &[3]);
    assert_ends("(?<=x(a|bc))d", "", "xad xbcd xcd", &[3, 8]);
}

#[test]
fn unicode_classes_read_as_in_pcre2() {
    assert_ends(r"\p{Lu}", "8i", "aÉé", &[3]);
    assert_ends("[[:upper:]]", "8Wi", "aÉ1中", &[3]);
    assert_ends("[[:upper:]]", "8i", "aÉ1", &[1]);
    assert_ends("[[:cntrl:]]", "8W", "\t\u{85}", &[1, 3]);
    // The long vowel mark is used with Katakana, but its script is Common.
    assert_ends(r"\p{Katakana}", "8", "カー", &[3, 6]);
    assert_ends(r"\p{scx:Katakana}", "8", "カー", &[3, 6]);
    assert_ends(r"\p{sc:Katakana}", "8", "カー", &[3]);
}

#[test]
fn recent_characters_have_their_properties() {
    assert_ends(r"\p{Sc}", "8", "€₿", &[3, 6]);
    assert_ends(r"\p{C}", "8", "₿🤔\u{378}", &[9]);
    assert_ends(r"\p{Lu}\p{Ll}", "8", "Აა", &[6]);
    // Adlam came in Unicode 9, and Garay in 16.
    assert_ends(r"\w", "8W", "\u{1e922}-\u{10d50}", &[4, 9]);
}

#[test]
fn a_starred_dot_can_be_let_pass_over_invalid_utf8() {
    let check = |text, letters, input: &[u8], expected: &[(u64, u64)]| {
        let mut lax = pattern(1, text, letters);
        lax.flags |= Flags::PASS_INVALID_UTF8;
        let expected: Vec<_> = expected.iter().map(|&(from, to)| (1, from, to)).collect();
        assert_matches(&[lax], input, &expected);
    };
    check("a.*b", "8", b"a\xffb\x80\xc3b\n\xffb", &[(0, 3), (0, 6)]);
    check("a.+b", "8s", b"ab a\n\xe2\x82b", &[(0, 8)]);
    check("^.*b.*$", "8", b"\x80b\x80", &[(0, 3)]);
    check("a.*", "8", b"a\xff\xc3\xa9", &[(0, 1), (0, 4)]);
    check(r#""[^"]*"\S+;"#, "8", b"\"\xff\"\x80;", &[(0, 5)]);
    check("a.b", "8", b"a\xffb", &[]);
    // No run begins or ends inside a character.
    check("a.+.+b", "8", "aéb".as_bytes(), &[]);
    check("(?<!^).*x", "8L", "éx".as_bytes(), &[(2, 3)]);
}

#[test]
fn a_lookbehind_may_refer_to_a_group_of_bounded_length() {
    assert_ends(r"([ab]).(?<=\1)", "", "aabba", &[2, 4]);
    assert_ends(r"^(?:(?<=\1)x|([ab]))+", "", "axx", &[1, 2]);
}

#[test]
fn a_lookbehind_may_repeat_what_consumes_nothing() {
    assert_ends("(?<!(?<![^b])(?!))q", "", "aq", &[2]);
    assert_ends("(?<=(?=q)*)q", "", "aqq", &[2, 3]);
    assert_ends(r"(?<=a(?:\b|$)+)-", "", "a-b-", &[2]);
}

#[test]
fn resetting_the_start_changes_no_scan() {
    assert_matches(&[pattern(1, r"user=\K\w+;", "L")], " user=ann; user=;", &[(1, 1, 10)]);
    assert_ends(r"(?>a\Kb|a)c", "", "abc ac", &[3, 6]);
}

#[test]
fn a_call_matches_what_its_group_does() {
    assert_ends(r"(\d\d):(?1):\g<1>", "", "12:34:56 1:23:45", &[8]);
    assert_ends(r"(?(DEFINE)(?<n>25[0-5]|1?\d))\b(?&n)\.(?&n)\b", "", "1.255 1.256", &[5]);
    // It can be backtracked into, keeps the group's own options, and forgets what it captures.
    assert_ends("^(a+)-(?1)ab", "", "a-aab", &[5]);
    assert_ends("(a)(?i)(?1)b", "", "aaB aAB", &[3]);
    assert_ends(r"((\w)\2)-(?1)+-\2", "", "aa-bbcc-a aa-bb-b aa-bc-a", &[9]);
    assert_ends(r"^((a)?\2b)(?1)", "", "aabab", &[5]);
    assert_ends("(ab)-..(?<=(?1))", "", "ab-ab ab-ba", &[5]);
}

#[test]
fn an_escape_with_no_meaning_stands_for_its_letter() {
    assert_ends(r"\i[\y]\J", "", "iyJ", &[3]);
}

#[test]
fn a_late_start_does_not_repeat_a_match() {
    assert_ends(r"\B(?:[^a]{2}|\n)", "", "\n", &[1]);
}

#[test]
fn a_match_may_begin_where_its_only_keyword_ends() {
    assert_ends("(?=a)(?<=x)", "V", "xaxb", &[1]);
}

#[test]
fn a_candidate_before_the_last_newline_is_confirmed_at_close() {
    assert_ends(r"(.)\1$", "", "abcdefg##\n", &[9]);
    assert_ends(r"(.)\1$", "", "abcdefg#+\n", &[]);
}

#[test]
fn an_id_is_reported_once_however_late_its_patterns_are_decided() {
    let shared = |texts: [&'static str; 2], letters| texts.map(|text| pattern(0, text, letters));
    assert_matches(&shared(["a(?=.*x)", "a(?=.*y)"], ""), "a.....x....y", &[(0, 0, 1)]);
    assert_matches(&shared(["a", r"a\b(?=.*x)"], ""), "a .....x", &[(0, 0, 1)]);
    assert_matches(&shared(["a(?=.*x)", "b"], "H"), "a.b.....x", &[(0, 0, 1)]);
    assert_matches(&shared(["a(?=.*x)", "b"], "H"), "a.b...b..", &[(0, 0, 3)]);
    assert_matches(&shared(["a(?=.*x)", "b(?=.*y)"], "H"), "a.b.....y....x", &[(0, 0, 1)]);
    assert_matches(&shared(["b", "ab(?=.*x)"], "L"), "ab......x", &[(0, 0, 2)]);
    assert_matches(&shared(["b", "ab(?=.*x)"], "L"), "ab.......", &[(0, 1, 2)]);
}

/// The starts and ends that each chunk of a stream brings, and then those that closing it does.
fn by_call(patterns: &[Pattern<'_>], chunks: &[&str]) -> Vec<Vec<(u64, u64)>> {
    let database = Compiler::new(Mode::Stream).compile(patterns).unwrap();
    let (mut stream, scratch) = (database.open_stream().unwrap(), &mut Scratch::new(&database));
    let mut calls = vec![Vec::new(); chunks.len() + 1];
    let note = |call: &mut Vec<_>, found: Match| {
        call.push((found.from, found.to));
        Continue(())
    };
    for (chunk, call) in chunks.iter().zip(&mut calls) {
        stream.scan(chunk.as_bytes(), scratch, |found| note(call, found)).unwrap();
    }
    stream.close(scratch, |found| note(&mut calls[chunks.len()], found)).unwrap();
    calls
}

#[test]
fn a_shared_id_waits_only_while_its_start_is_in_doubt() {
    let shared = |other| [pattern(1, "ab", "L"), pattern(1, other, "L")];
    let (none, short, long) = (&[][..], &[(1, 3)][..], &[(0, 3)][..]);
    for other in [r"xab\b", "xab$", r"(x)ab\1*", r"(\w+)=\1", "xab(?=cd)"] {
        assert_eq!(by_call(&shared(other), &["-ab", "\n"]), [short, none, none], "{other}");
        assert_eq!(by_call(&shared(other), &["-ab\n"]), [short, none], "{other}");
    }
    assert_eq!(by_call(&shared(r"xab\b"), &["xab", "\n"]), [none, long, none]);
    assert_eq!(by_call(&shared(r"xab\b"), &["xab", "c"]), [none, short, none]);
    assert_eq!(by_call(&shared("xab$"), &["xab", "\n"]), [none, none, long]);
    assert_eq!(by_call(&shared("xab$"), &["xab", "\n", "-"]), [none, none, short, none]);
}

#[test]
fn patterns_that_share_an_id_keep_their_own_flags() {
    let (abc, input) = (pattern(1, "abc", "L"), "-abc-xyz");
    assert_matches(&[abc.clone(), pattern(1, "xyz", "")], input, &[(1, 1, 4), (1, 0, 8)]);
    assert_matches(&[pattern(1, "-a.c", ""), abc.clone()], input, &[(1, 1, 4)]);
    assert_matches(&[abc, pattern(1, "xyz", "Q")], input, &[(1, 1, 4)]);
    assert_matches(&[pattern(1, r"ab\b", "L"), pattern(1, "b$", "")], "-ab\n", &[(1, 1, 3)]);
}

#[test]
fn a_single_match_waits_for_earlier_candidates() {
    assert_ends("a(?=.*x)|b", "H", "a.b.....x", &[1]);
    assert_ends("a(?=.*x)|b", "H", "a.b......", &[3]);
}

fn assert_near(text: &'static str, edits: bool, input: &str, ends: &[u64]) {
    let mut near = pattern(0, text, "");
    (near.edit_distance, near.hamming_distance) = (edits.into(), (!edits).into());
    let expected: Vec<_> = ends.iter().map(|&to| (0, 0, to)).collect();
    assert_matches(&[near], input, &expected);
}

#[test]
fn under_a_distance_anchors_test_the_input() {
    assert_near(r"ab\Acd", false, "abxcd abcd", &[]);
    assert_near(r"a\Abc", true, "bc", &[2]);
    assert_near(r"ab\b-c", false, "abxc", &[]);
    assert_near(r"ab\bcd", false, "ab-d", &[4]);
    assert_near(r"ab\Bcd", true, "ab-cd", &[]);
    assert_near(r"(?m)a\n^b", true, "a\n", &[]);
    assert_near(r"(?m)a\n^b", true, "a\nx", &[2, 3]);
    assert_near(r"ab(?:\b\B){2}", true, "ab-", &[]);
    assert_near("^abc$", true, "abcx", &[4]);
}

#[test]
fn no_distance_reaches_an_empty_class() {
    let never = r"abcd[^\x00-\xff]efgh";
    assert_near(never, false, "abcdxefgh", &[]);
    assert_near(never, true, "abcdefgh", &[]);
}

#[test]
fn an_empty_class_under_a_distance_is_no_part_of_a_keyword() {
    let words: Vec<String> = (0..300).map(|n| format!("word{n}xyz")).collect();
    let mut patterns: Vec<_> = words.iter().map(|word| Pattern::new(1, word.as_bytes())).collect();
    patterns.push(pattern(0, r"ab[^\x00-\xff]cdefghijk", ""));
    patterns[300].edit_distance = 1;
    assert_matches(&patterns, "abxcdefghijk word7xyz", &[(1, 0, 21)]);
}
