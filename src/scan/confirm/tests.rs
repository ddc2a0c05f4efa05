//! Drives a [`Confirmer`] directly, offering every offset as a candidate.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::capture::fold;
use super::{Confirmer, Input, Verdict};
use crate::compile::confirm::program;
use crate::hir::relax::{is_regular, regularize, superset};
use crate::image::confirm::{ConfirmPrograms, ProgramId, validate};
use crate::syntax::{Expr, parse};
use crate::{Budget, Flags};

fn tree(pattern: &str) -> Expr {
    parse(pattern.as_bytes(), Flags::NONE).unwrap().root
}

/// A stream with one program.
struct TestStream {
    words: Vec<u32>,
    starts: [u32; 2],
    budget: Budget,
    confirmer: Confirmer,
    offset: u64,
    offered: u64,
}

impl TestStream {
    fn of_words(words: Vec<u32>) -> Self {
        assert!(validate(&words));
        let starts = [0, words.len() as u32];
        Self {
            words,
            starts,
            budget: Budget::default(),
            confirmer: Confirmer::default(),
            offset: 0,
            offered: 0,
        }
    }

    fn new(node: &Expr, leftmost: bool) -> Self {
        Self::of_words(program(node, leftmost).unwrap())
    }

    /// The ends that this chunk settles, other than by `No`.
    fn feed(&mut self, data: &[u8], last: bool) -> Vec<(u64, Verdict)> {
        let programs = ConfirmPrograms { words: &self.words, starts: &self.starts };
        let input =
            Input { programs, budget: self.budget, data, offset: self.offset, last, parts: &[] };
        let mut settled = Vec::new();
        self.confirmer.resume(&input, |_, to, verdict| {
            settled.push((to, verdict));
            None
        });
        for to in self.offered..=input.end() {
            match self.confirmer.candidate(&input, ProgramId(0), to) {
                Verdict::No => {}
                Verdict::Pending => assert!(!last),
                verdict => settled.push((to, verdict)),
            }
        }
        if !last {
            self.confirmer.end_chunk(&input);
        }
        assert!(self.confirmer.bytes() as u64 <= self.budget.memory);
        (self.offset, self.offered) = (input.end(), input.end() + 1);
        settled
    }

    fn saved(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.confirmer.save(&mut bytes).unwrap();
        bytes
    }

    fn load(&mut self, mut bytes: &[u8]) -> bool {
        let programs = ConfirmPrograms { words: &self.words, starts: &self.starts };
        Confirmer::load(&mut bytes, programs, self.offset)
            .map(|loaded| self.confirmer = loaded)
            .is_ok()
    }

    /// Every `(from, to)` in `data`, fed in chunks of this size and perhaps reloaded after each.
    fn spans(mut self, data: &[u8], size: usize, reload: bool) -> Vec<(u64, u64)> {
        let mut settled = Vec::new();
        for chunk in data.chunks(size) {
            settled.extend(self.feed(chunk, false));
            if reload {
                let bytes = self.saved();
                assert!(self.load(&bytes));
                assert_eq!(self.saved(), bytes);
            }
        }
        settled.extend(self.feed(b"", true));
        settled.sort_by_key(|&(to, _)| to);
        let span = |(to, verdict)| match verdict {
            Verdict::Match { from } => (from, to),
            _ => panic!("{verdict:?} at {to}"),
        };
        settled.into_iter().map(span).collect()
    }
}

type Example = (&'static str, &'static str, &'static [(u64, u64)]);

/// Pattern, input, and the `(from, to)` of every match according to PCRE2.
const CASES: &[Example] = &[
    (r"(abc|bcd).\1y", "abcdabcdy", &[(1, 9)]),
    (r"a([a-z]+)a\1y", "babacabacy", &[(1, 10)]),
    (r"(a+)+\1b", "aaaab ab", &[(0, 5)]),
    (r"<(\w+)>.*</\1>", "<blockquote><b></b></blockquote>", &[(12, 19), (0, 32)]),
    (r"(?i)(\w{9,})=\1", "Transport=tRANSPORt", &[(0, 19)]),
    (r#"(["'])\w*\1"#, "\"a' 'b' \"c\"", &[(4, 7), (8, 11)]),
    (r"(a|b\1)+c", "abac abbac", &[(0, 4), (8, 10)]),
    (r"(?:\2|(a)(b))+c", "abbc bc", &[(0, 4)]),
    (r"(a)?b\1", "b aba", &[(2, 5)]),
    (r"(?J)(?:(?<n>a)|(?<n>b))\k<n>", "ab bb aa", &[(3, 5), (6, 8)]),
    (r"(?:(a*)b?)*c\1d", "abcd acad", &[(0, 4), (5, 9)]),
    (r"(?:(a|)){2,}\1b", "ab", &[(0, 2)]),
    (r"(?:(\d)-\1){2,3}", "1-12-23-34-5", &[(0, 6), (0, 9)]),
    (r"(*UTF8)(?i)(k+é)\1", "ké\u{212a}É kée", &[(0, 8)]),
    ("foo(?!bar)", "foobar fooba", &[(7, 10)]),
    ("(?=.*red)(?=.*hen)", "hen red", &[(0, 0)]),
    (r"(?=(\w+))\1:", "ab: :", &[(0, 3)]),
    (r"(?=(a+?))\1b", "aab", &[(1, 3)]),
    ("(?<=ab|c)d", "abd bd cd", &[(2, 3), (8, 9)]),
    ("(?<!ab)c", "c abc bc", &[(0, 1), (7, 8)]),
    (r"(?<=(b)|(ab))c\1", "abcb", &[(2, 4)]),
    ("(?<=a(?=bc))b", "abc abd", &[(1, 2)]),
    (r"(\w\w)-(?<!\1.)", "ab-", &[]),
    ("(?:(?!ab).){3}", "xyabcde", &[(3, 6), (4, 7)]),
    ("<(?:(?!-->).)+?;", "<-;-->;<-->;", &[(0, 3)]),
    ("(?>(?:(?!ab).)*)a", "xaxaabx", &[(0, 5)]),
    ("(?!ab|$)", "aab", &[(0, 0), (2, 2)]),
    ("(?=^a.c).b", "abcabc", &[(0, 2)]),
    ("a(?=b$)", "ab ab\n", &[(3, 4)]),
    ("(?>a|ab)c", "abc ac", &[(4, 6)]),
    ("(?>ab|a)b", "ab abb", &[(3, 6)]),
    ("a*+a|b++", "aabb", &[(2, 4)]),
    ("a{1,3}+b?", "aaaab", &[(0, 3), (1, 4), (1, 5)]),
    ("(?>(?:|a)*)a", "aa", &[(0, 1), (1, 2)]),
    ("(?>(?:ab)+?)c", "ababc", &[(2, 5)]),
    ("(?>.*b)c", "abcbd\nbc", &[(6, 8)]),
    ("(<)?a(?(1)>|;)", "<a> a> <a;", &[(0, 3), (8, 10)]),
    (r"(?(?=ab)\w{3}|\d)", "abc 1 ac", &[(0, 3), (4, 5)]),
    (r"(?(?!(a))b|\1c)", "ac b", &[(0, 2), (3, 4)]),
    (r"(*UTF8)(*UCP)\bé+\b", "éé aé é", &[(0, 4), (9, 11)]),
];

#[test]
fn every_construct_matches_as_in_pcre2_however_it_is_cut_or_rewritten() {
    for &(pattern, data, expected) in CASES {
        for node in [tree(pattern), regularize(tree(pattern))] {
            for (size, reload) in [(1, false), (1, true), (2, false), (3, true), (1000, false)] {
                let found = TestStream::new(&node, true).spans(data.as_bytes(), size, reload);
                assert_eq!(found, expected, "{pattern} in chunks of {size}");
            }
        }
    }
}

#[test]
fn a_superset_is_regular_and_loses_no_match() {
    for &(pattern, data, expected) in CASES {
        let relaxed = superset(&tree(pattern));
        assert!(is_regular(&relaxed), "{pattern}");
        let found = TestStream::new(&relaxed, true).spans(data.as_bytes(), 1000, false);
        for &(from, to) in expected {
            assert!(
                found.iter().any(|&(start, end)| start <= from && end == to),
                "{pattern} at {to}"
            );
        }
    }
}

#[test]
fn small_constructs_become_plain_and_supersets_stay_tight() {
    for pattern in [
        r"a(?!\.)",
        r"(?<=\?|&)a",
        r"\d++x",
        r"\w{2,9}+",
        r#"(["']).*\1"#,
        "(?!ab)cd",
        "(?>a+|bc)d",
    ] {
        assert!(is_regular(&regularize(tree(pattern))), "{pattern}");
    }
    for (pattern, relaxed) in [
        ("(?:(?!ab).)+", ".+"),
        (r"(^\d+)=\1", r"^\d+=\d+"),
        ("a(?=bc)", "a(?=b)"),
        ("(?=^.b)a", "^a"),
    ] {
        assert_eq!(superset(&tree(pattern)), regularize(tree(relaxed)), "{pattern}");
    }
}

#[test]
fn a_match_comes_with_the_chunk_that_makes_it_certain() {
    let found = |from, to| [(to, Verdict::Match { from })];
    let mut stream = TestStream::new(&tree("a(?=.*bc)"), true);
    assert_eq!(stream.feed(b"xa..", false), []);
    assert_eq!(stream.feed(b"..b", false), []);
    assert_eq!(stream.feed(b"c", false), found(1, 2));
    assert_eq!(TestStream::new(&tree("(?<=ab|c)"), true).feed(b"ca", false), found(1, 1));
}

#[test]
fn an_open_lookahead_is_not_rescanned_for_each_chunk() {
    let mut stream = TestStream::new(&tree("(?s)^a(?!.*bc)"), false);
    stream.budget.steps_per_byte = 32;
    assert_eq!(stream.spans(&b"ab".repeat(40_000), 5, false), [(0, 1)]);
}

#[test]
fn a_pattern_that_ran_out_recovers_when_it_is_idle() {
    let mut stream = TestStream::new(&tree(r"(a+)+\1b"), false);
    stream.budget = Budget { memory: 32 << 10, steps_per_byte: 64 };
    assert_eq!(stream.feed(&[b'a'; 3000], false).last(), Some(&(3000, Verdict::Unconfirmed)));
    stream.feed(&[b'.'; 3000], false);
    stream.confirmer.idle(ProgramId(0), 6000);
    assert_eq!(stream.feed(b"ab aab", true), [(6006, Verdict::Match { from: 0 })]);
}

#[test]
fn no_memory_cap_loses_or_invents_a_match() {
    for &(pattern, data, expected) in CASES {
        for memory in (0..4000).step_by(130) {
            let mut stream = TestStream::new(&tree(pattern), true);
            stream.budget.memory = memory;
            let mut found: Vec<_> =
                data.as_bytes().chunks(3).flat_map(|chunk| stream.feed(chunk, false)).collect();
            found.extend(stream.feed(b"", true));
            assert!(
                expected.iter().all(|span| found.iter().any(|&(to, _)| to == span.1)),
                "{pattern}"
            );
            for (to, verdict) in found {
                assert!(
                    !matches!(verdict, Verdict::Match { from } if !expected.contains(&(from, to))),
                    "{pattern}"
                );
            }
        }
    }
}

#[test]
fn a_damaged_program_is_refused_or_stays_in_its_budget() {
    let mut accepted = 0;
    for &(pattern, data, _) in CASES {
        let sound = program(&tree(pattern), true).unwrap();
        for at in 0..sound.len().min(150) {
            for word in [0, sound[at] ^ 1, sound[at] ^ 0x100, sound[at].wrapping_add(3), u32::MAX] {
                let mut words = sound.clone();
                words[at] = word;
                if word != sound[at] && validate(&words) {
                    let mut stream = TestStream::of_words(words);
                    stream.budget = Budget { memory: 8192, steps_per_byte: 1 };
                    let (head, tail) = data.as_bytes().split_at(data.len() / 2);
                    stream.feed(head, false);
                    stream.feed(tail, true);
                    accepted += 1;
                }
            }
        }
    }
    assert!(accepted > 1000);
}

#[test]
fn a_damaged_state_is_refused_or_stays_in_its_budget() {
    let mut accepted = 0;
    for &(pattern, data, _) in CASES {
        let (head, tail) = data.as_bytes().split_at(data.len() * 2 / 3);
        let mut stream = TestStream::new(&tree(pattern), true);
        stream.feed(head, false);
        let (sound, offset) = (stream.saved(), stream.offset);
        for at in 0..sound.len() {
            let huge = [[0xff; 9].as_slice(), &[1]].concat();
            for number in [&[0][..], &[sound[at] ^ 1], &[sound[at].wrapping_add(9)], &huge] {
                (stream.offset, stream.offered) = (offset, offset + 1);
                assert!(!stream.load(&sound[..at]));
                if stream.load(&[&sound[..at], number, &sound[at + 1..]].concat()) {
                    stream.feed(tail, false);
                    stream.feed(b"", true);
                    accepted += 1;
                }
            }
        }
    }
    assert!(accepted > 1000);
}

#[test]
fn references_fold_case_as_classes_do() {
    for c in ('\0'..'\u{20000}').filter(|c| c.is_alphanumeric()) {
        let mut class = ClassUnicode::new([ClassUnicodeRange::new(c, c)]);
        class.case_fold_simple();
        let cases: Vec<_> = class.iter().flat_map(|range| range.start()..=range.end()).collect();
        assert!(cases.iter().all(|&other| fold(other) == fold(c)), "{c:?}");
        // The standard library may know of newer letters than the tables of classes do.
        assert!(cases.contains(&fold(c)) || c > '\u{a000}', "{c:?}");
    }
}

#[test]
fn a_copy_has_room_for_its_pending_candidates_to_become_matches() {
    let mut stream = TestStream::new(&tree("a(?=.*z)"), false);
    assert_eq!(stream.feed(b"aaa", false), []);
    stream.confirmer = stream.confirmer.clone();
    assert!(stream.confirmer.waiting.capacity() >= 3);
    assert_eq!(stream.feed(b"z", false), [1, 2, 3].map(|to| (to, Verdict::Match { from: 0 })));
}
