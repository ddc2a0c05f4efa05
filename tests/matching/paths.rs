//! Each short cut of the scanner gives the right matches, and its counters show that it ran.

use std::ops::ControlFlow;

use libmfa::{Compiler, Match, Mode, Pattern, Scratch, Stats, Tuning};

use crate::support::drive::{assert_matches, pattern};

type Spans = Vec<(u32, u64, u64)>;

/// Scans `input` as a stream, in chunks of `size` bytes.
fn streamed(patterns: &[Pattern<'_>], input: &str, size: usize, filter: bool) -> (Spans, Stats) {
    let mut tuning = Tuning::default();
    tuning.filter = filter;
    let database = Compiler::new(Mode::Stream).tuning(tuning).compile(patterns).unwrap();
    let (mut scratch, mut found) = (Scratch::new(&database), Vec::new());
    scratch.count(true);
    let mut note = |hit: Match| {
        found.push((hit.id, hit.from, hit.to));
        ControlFlow::Continue(())
    };
    let mut stream = database.open_stream().unwrap();
    for chunk in input.as_bytes().chunks(size) {
        stream.scan(chunk, &mut scratch, &mut note).unwrap();
    }
    stream.close(&mut scratch, &mut note).unwrap();
    (found, scratch.stats().unwrap())
}

/// Asserts the matches in every mode, and gives the counts for one block.
#[track_caller]
fn counted_block(patterns: &[Pattern<'_>], input: &str, expected: &[(u32, u64, u64)]) -> Stats {
    assert_matches(patterns, input, expected);
    let database = Compiler::new(Mode::Block).compile(patterns).unwrap();
    let mut scratch = Scratch::new(&database);
    scratch.count(true);
    database.scan(input.as_bytes(), &mut scratch, |_| ControlFlow::Continue(())).unwrap();
    scratch.stats().unwrap()
}

/// Asserts the matches in every mode, and gives the counts for packets.
#[track_caller]
fn counted(patterns: &[Pattern<'_>], input: &str, expected: &[(u32, u64, u64)]) -> Stats {
    assert_matches(patterns, input, expected);
    let (found, stats) = streamed(patterns, input, 1460, true);
    assert_eq!(found.len(), expected.len());
    stats
}

/// 10,000 bytes.
fn prose() -> String {
    "the quick brown fox ".repeat(500)
}

#[test]
fn nothing_is_counted_unless_asked() {
    let database = Compiler::new(Mode::Block).compile(&[pattern(1, "a+b", "")]).unwrap();
    let mut scratch = Scratch::new(&database);
    database.scan(b"aab", &mut scratch, |_| ControlFlow::Continue(())).unwrap();
    assert_eq!(scratch.stats(), None);
}

#[test]
fn windows_are_counted() {
    let windows =
        |size, filter| streamed(&[pattern(1, "Marlowe", "")], &prose(), size, filter).1.windows;
    // A window ends with its chunk, or after 2,944 bytes. Skipped input needs none.
    assert_eq!((windows(1460, false), windows(10_000, false), windows(1460, true)), (7, 4, 0));
}

#[test]
fn a_head_runs_only_beside_its_keyword() {
    let input = format!("{}.  Marlowe, Kit  Marlowe {}", prose(), prose());
    let stats = counted(&[pattern(1, r"\w+\s+Marlowe", "")], &input, &[(1, 0, 10_024)]);
    assert_eq!((stats.keyword_events, stats.lone_events, stats.tail_runs), (2, 2, 0));
    assert!(stats.bytes_on_demand < 10 && stats.bytes_skipped > 19_000, "{stats:?}");
}

#[test]
fn a_lone_opener_needs_no_window() {
    let input = format!("{0}Kit Marlowe 12 {0}. Marlowe 3 {0}", &prose()[..400]);
    let expected = [(1, 0, 413), (1, 0, 414)];
    let stats = counted(&[pattern(1, r"\w+\s+Marlowe\s+\d+", "")], &input, &expected);
    assert_eq!((stats.lone_events, stats.bytes_filtered), (2, 0), "{stats:?}");
}

#[test]
fn input_is_skipped_up_to_the_first_bytes_of_a_chain() {
    let patterns = [pattern(1, r"\d\d+[a-f]", "")];
    assert_eq!(Compiler::new(Mode::Stream).explain(&patterns).unwrap().totals.keywords, 0);
    // The packet's end cuts the first two digits apart.
    let input = format!("{}123a {} 45f", &prose()[..1459], prose());
    let stats = counted(&patterns, &input, &[(1, 0, 1463), (1, 0, 11_468)]);
    assert!(stats.bytes_skipped > 9000, "{stats:?}");
}

#[test]
fn a_block_with_no_required_string_is_not_scanned() {
    // In the second, the string is no keyword, but lies in a tail.
    for text in [r"^\w{3} \d\d [a-z]+ sshd\[\d+\]: Accepted", r"^\w{3} \d\d \S+ \S{3,8}: Accepted"]
    {
        let patterns = [pattern(1, text, "")];
        let found = counted_block(&patterns, "Dec 24 gate sshd[7]: Accepted key", &[(1, 0, 29)]);
        let none = counted_block(&patterns, "Dec 24 gate cron[7]: Started job", &[]);
        assert_eq!((found.windows, none.windows, none.bytes_skipped), (1, 0, 32), "{text}");
    }
}

#[test]
fn a_scan_leaps_over_common_openers_to_a_required_string() {
    let patterns = [pattern(1, r"\b(?:the|this|your|via)\s(?:\w{1,20}\s)?(?:atm|debit)\scard", "")];
    // A packet's end cuts the second match inside its required string.
    let input = format!("{0}the new debit card {1} your atm card {0}", prose(), &prose()[..188]);
    let expected = [(1, 0, 10_018), (1, 0, 10_221)];
    let stats = counted_block(&patterns, &input, &expected);
    assert!(stats.keyword_events < 20, "{stats:?}");
    // Of the 1,011 openers, a stream also stops at those near the ends of its packets.
    let stats = counted(&patterns, &input, &expected);
    assert!(stats.keyword_events < 250, "{stats:?}");
}

#[test]
fn a_leap_goes_back_to_the_last_byte_that_no_match_has() {
    let line = format!("{}\n", &prose()[..99]).repeat(50);
    let input = format!("{line}{} Marlowe\n{line}", &prose()[..300]);
    let stats = counted_block(&[pattern(1, r"the .*fox.* Marlowe", "")], &input, &[(1, 0, 5308)]);
    assert!(stats.bytes_skipped >= 8000, "{stats:?}");
}

#[test]
fn a_required_string_that_ends_the_data_is_sought_only_there() {
    let patterns = [pattern(1, r"the[a-z ]+\.html$", "")];
    let input = format!("{0}.html {0}", prose());
    assert_eq!(counted_block(&patterns, &input, &[]).windows, 0);
    assert_matches(&patterns, format!("{input}.html\n"), &[(1, 0, 20_011)]);
}

#[test]
fn many_openers_that_begin_alike_have_a_filter() {
    let words = words(&mut fastrand::Rng::with_seed(6), 40, b"abcdefghijklmnopqrstuvwxyz", 5);
    let text = format!(r"\[\$(?:{})\]", words.join("|"));
    let patterns = [pattern(1, &text, "")];
    let stats = counted(&patterns, &format!("{0}[${1}]{0}", prose(), words[7]), &[(1, 0, 10_008)]);
    assert!(stats.bytes_skipped > 19_000, "{stats:?}");
}

#[test]
fn high_bytes_that_begin_no_character_are_not_taken_for_text() {
    let stats = counted(&[pattern(1, r"\xff\xd8", "")], &prose(), &[]);
    assert_eq!(stats.bytes_skipped, 10_000);
}

#[test]
fn only_the_end_is_scanned_if_every_match_ends_the_data() {
    let words = words(&mut fastrand::Rng::with_seed(4), 200, b"abcdefghijklmnopqrstuvwxyz", 7);
    let input = format!("{} {}{}", words[0], prose(), words[1]);
    let stats =
        counted(&[pattern(1, &format!("(?:{})$", words.join("|")), "")], &input, &[(1, 0, 10_015)]);
    assert!(stats.bytes_skipped > 9000, "{stats:?}");
}

#[test]
fn optional_parts_do_not_multiply_a_keyword_in_vain() {
    let patterns = [pattern(1, r"aws_?(?:secret)?_?(?:key)?\s*=", "")];
    assert_eq!(Compiler::new(Mode::Block).explain(&patterns).unwrap().totals.keywords, 1);
    assert_matches(&patterns, "aws= aws_secret_key = aws_secrets=", &[(1, 0, 4), (1, 0, 21)]);
}

#[test]
fn zeros_do_not_make_a_keyword_a_pivot() {
    let patterns =
        [pattern(1, r"\x60.{0,8}\x9c.{0,8}\xbb.{4,12}\x81\xeb.{4,12}\xe8.\0\0\0.{0,8}X", "s")];
    let steps = &Compiler::new(Mode::Block).explain(&patterns).unwrap().patterns[0].steps;
    assert!(!steps.iter().any(|step| step.starts_with(r"ask the head at \xe8")), "{steps:?}");
    assert_matches(&patterns, b"\x60\x9c\xbb----\x81\xeb----\xe8-\0\0\0X", &[(1, 0, 19)]);
}

#[test]
fn repeated_characters_cross_windows() {
    let input = format!("{}{}7 ", "-".repeat(2000), "жé語".repeat(900));
    let stats = counted(&[pattern(1, r"-\p{L}+\p{Nd}", "8W")], &input, &[(1, 0, 8301)]);
    assert!(stats.tail_runs >= 5, "{stats:?}");
}

#[test]
fn a_head_catches_up_over_a_run_that_is_longer_than_the_history() {
    let input = format!("x{0}Marlowe.{0}Marlowe", " ".repeat(5000));
    let stats = counted(&[pattern(1, r"\w+\s+Marlowe", "")], &input, &[(1, 0, 5008)]);
    // A head lags a keyword's width behind each packet's end, and may step through that twice.
    let most = input.len() as u64 + 7 * "Marlowe  ".len() as u64;
    assert!((5000..=most).contains(&stats.bytes_on_demand), "{stats:?}");
}

/// The keyword is made of its head's own class, so going back from each one meets no break.
#[test]
fn hostile_input_is_stepped_through_once() {
    let input = "qzxj".repeat(50_000);
    for (text, flags) in [
        (r"[0-9a-f][a-z]+qzxj", ""),
        (r"\d(?:[a-z]+\.?)+qzxj", ""),
        (r"[0-9a-f][a-z]+qzxj", "L"),
        (r"[a-z]+qzxj", "L"),
        (r"qzx.*zxj", "Ls"),
    ] {
        let stats = streamed(&[pattern(1, text, flags)], &input, 1460, true).1;
        assert!(stats.demand_runs > 100, "{text}: {stats:?}");
        assert!(stats.bytes_on_demand < input.len() as u64 * 11 / 10, "{text}: {stats:?}");
    }
}

#[test]
fn word_boundaries_are_conditions_of_the_keyword() {
    let patterns = [pattern(1, r"\b(?:break|const|continue)\b", "L")];
    let totals = Compiler::new(Mode::Block).explain(&patterns).unwrap().totals;
    assert_eq!((totals.keywords, totals.chain_tails, totals.dfa_tails), (3, 0, 0));
    let stats = counted(&patterns, "const breaks _const break", &[(1, 0, 5), (1, 20, 25)]);
    assert_eq!((stats.keyword_events, stats.tail_runs, stats.bytes_on_demand), (2, 0, 0));
}

#[test]
fn a_start_is_found_by_going_back_from_its_end() {
    let input = format!("{}Sherlock  Holmes", prose());
    let stats = counted(&[pattern(1, r"\b[A-Z]\w*\s+Holmes", "L")], &input, &[(1, 10_000, 10_016)]);
    assert!(stats.bytes_on_demand < 50, "{stats:?}");
    let stats = counted(&[pattern(1, r"\b\w{8,}\b", "L")], &input, &[(1, 10_000, 10_008)]);
    assert!(stats.demand_runs != 0 && stats.bytes_on_demand == 0, "{stats:?}");
}

#[test]
fn a_start_after_a_delimiter_needs_no_automaton() {
    for (text, flags, input, expected) in [
        (
            r#"<\w+(?: \w+="[^"<]*")*>"#,
            "L",
            r#"<<a b="c>" d="">x<e>"#,
            &[(1, 1, 16), (1, 17, 20)][..],
        ),
        (r"^[a-z]+:[^\n]*\n", "Lm", "to: a:b\n x: y\ncc:\n", &[(1, 0, 8), (1, 14, 18)]),
    ] {
        let input = format!("{input}{}", "\n<".repeat(100));
        let stats = counted(&[pattern(1, text, flags)], &input, expected);
        assert!(stats.demand_runs != 0 && stats.bytes_on_demand == 0, "{text}: {stats:?}");
    }
}

#[test]
fn a_start_is_parked_across_a_gap() {
    let input = format!("-first first {0} last {0} last", prose());
    let expected = [(1, 1, 10_018), (1, 1, 20_024)];
    let stats = counted(&[pattern(1, "first.*last", "Ls")], &input, &expected);
    assert!((1..200).contains(&stats.bytes_on_demand), "{stats:?}");
}

#[test]
fn starts_take_little_stream_state() {
    let texts: Vec<String> = (0..100).map(|i| format!("first{i:02}.*last{i:02}")).collect();
    let patterns: Vec<_> = (0..).zip(&texts).map(|(id, text)| pattern(id, text, "Ls")).collect();
    assert!(Compiler::new(Mode::Stream).compile(&patterns).unwrap().state_size() < 2000);
}

#[test]
fn a_class_of_characters_is_one_step() {
    let patterns = [pattern(1, r"\p{L}{3}\p{Nd}+", "8W")];
    let totals = Compiler::new(Mode::Block).explain(&patterns).unwrap().totals;
    assert_eq!(
        (totals.chain_tails, totals.dfa_tails + totals.nfa_tails, totals.tail_states),
        (1, 0, 9)
    );
    assert_ne!(counted(&patterns, "aж語٣4-ab𐐀7", &[(1, 0, 8), (1, 0, 9), (1, 0, 17)]).tail_runs, 0);
    // A character that is cut short, a stray later byte, and one spelled in too many bytes.
    assert_matches(&patterns, b"ab\xd01 ab\xd0\xb6\xb61 ab\xc1\xa11 abc1\x801", &[(1, 0, 22)]);
}

#[test]
fn a_scan_stops_when_every_id_has_had_its_match() {
    let stats = counted(&[pattern(1, r"(?:\s\w+){3}", "H")], &prose(), &[(1, 0, 17)]);
    assert!(stats.bytes_skipped > 9800, "{stats:?}");
}

#[test]
fn an_anchored_pattern_that_has_died_costs_nothing() {
    let stats = counted(&[pattern(1, r"^GET [^ ]+ HTTP", "")], &prose(), &[]);
    assert_eq!((stats.bytes_skipped, stats.bytes_filtered), (10_000, 0));
}

#[test]
fn registers_rest_until_they_are_asked_or_due() {
    for (text, ends) in [
        (r"BEGIN[^\n]*FINISH", &[10_011][..]),
        (r"BEGIN.{0,12000}FINISH", &[10_011]),
        (r"BEGIN.{9000,12000}FINISH", &[10_011]),
        (r"BEGIN.{0,9000}FINISH", &[]),
        (r"BEGIN[^x]*FINISH", &[]),
        (r"BEGIN[^\n]{9000}", &[9005]),
    ] {
        let input = format!("BEGIN{}x{}FINISH", "-".repeat(5000), "-".repeat(4999));
        let expected: Vec<_> = ends.iter().map(|&to| (1, 0, to)).collect();
        let stats = counted(&[pattern(1, text, "")], &input, &expected);
        assert!(stats.register_rests != 0 && stats.register_runs <= 2, "{text}: {stats:?}");
    }
}

fn words(rng: &mut fastrand::Rng, count: usize, letters: &[u8], len: usize) -> Vec<String> {
    let mut word = |_| (0..len).map(|_| char::from(letters[rng.usize(..letters.len())])).collect();
    (0..count).map(&mut word).collect()
}

/// Finds the words in the input, and gives the counts.
fn searched(words: &[String], input: &str) -> Stats {
    let patterns: Vec<_> = (0..).zip(words).map(|(id, word)| pattern(id, word, "")).collect();
    let ends = |(id, word): (u32, &String)| {
        let found = (0..=input.len()).filter(|&to| input[..to].ends_with(word.as_str()));
        found.map(|to| (id, 0, to as u64)).collect::<Vec<_>>()
    };
    let expected: Spans = (0..).zip(words).flat_map(ends).collect();
    assert!(expected.len() >= 20);
    counted(&patterns, input, &expected)
}

#[test]
fn the_graph_walks_where_the_alphabet_is_tiny() {
    let rng = &mut fastrand::Rng::with_seed(2);
    let genes = [words(rng, 1500, b"acgt", 12), words(rng, 20, b"acgt", 40)].concat();
    let input = words(rng, 1, b"acgt", 2000).concat() + &genes[1490..].concat();
    let stats = searched(&genes, &input);
    assert_eq!((stats.bytes_walked, stats.bytes_filtered), (input.len() as u64, 0));
}

/// Every gram of these keywords is in all of them, so input that repeats one fills a bucket's worth of
/// proposals at every place.
#[test]
fn the_graph_takes_over_from_a_filter_that_input_has_swamped() {
    let rng = &mut fastrand::Rng::with_seed(3);
    let mut keywords: Vec<String> =
        (0..100).map(|i| "ab".repeat(4 + i % 50) + ["a", ""][i / 50]).collect();
    keywords.extend(words(rng, 60, b"cdefghijklmnopqrstuvwxyz0123456789", 100));
    assert_eq!(searched(&keywords, &keywords[100..].concat()).bytes_walked, 0);
    assert_ne!(searched(&keywords, &"ababababab-".repeat(200)).bytes_walked, 0);
}

#[test]
fn with_no_filter_the_graph_walks_every_byte() {
    let patterns = [pattern(1, "quick.*fox", "H"), pattern(2, "lazy", "")];
    let (found, stats) = streamed(&patterns, &prose(), 1460, false);
    assert_eq!(found, [(1, 0, 19)]);
    assert_eq!((stats.bytes_walked, stats.bytes_filtered, stats.bytes_skipped), (10_000, 0, 0));
    assert_eq!(stats.keyword_events, 1000);
}

#[test]
fn an_explanation_says_whether_an_idle_scan_skips() {
    let plain = || pattern(1, "alpha.*omega", "");
    for (patterns, filter, expected) in [
        (vec![plain()], true, true),
        (vec![pattern(1, r"\d\d+[a-f]", "")], true, true),
        (vec![plain()], false, false),
        (vec![plain(), pattern(2, r"alpha(\w+) \1", "")], true, false),
        (vec![plain(), pattern(2, "!1", "C")], true, false),
    ] {
        let mut tuning = Tuning::default();
        tuning.filter = filter;
        let explanation = Compiler::new(Mode::Stream).tuning(tuning).explain(&patterns).unwrap();
        let skipped = streamed(&patterns, &prose(), 1460, filter).1.bytes_skipped;
        assert_eq!((explanation.can_skip, skipped != 0), (expected, expected), "{patterns:?}");
    }
}

#[test]
fn the_drawn_graph_has_the_actions_of_its_keywords() {
    let patterns = [pattern(1, "alpha.*omega", "s"), pattern(2, r"\w\s+Marlowe", "")];
    let dot = Compiler::new(Mode::Block).explain(&patterns).unwrap().dot();
    for action in ["alpha: set r2", "omega: test r2", "Marlowe: ask t4"] {
        assert!(dot.contains(action), "{action} in {dot}");
    }
}
