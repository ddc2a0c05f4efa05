//! A refusal gives the pattern's index, the offset in it, a code, and a sentence with the cause.

use libmfa::{Compiler, ErrorCode, Mode, Pattern, limits};

use crate::support::drive::pattern;

/// Asserts that the last of `patterns` is refused.
#[track_caller]
fn assert_last_refused(
    patterns: &[Pattern<'_>],
    code: ErrorCode,
    offset: Option<usize>,
    cause: &str,
) {
    let text = &patterns[patterns.len() - 1].text;
    let text = text[..text.len().min(60)].escape_ascii();
    let Err(error) = Compiler::new(Mode::Stream).compile(patterns) else {
        panic!("{text} compiled")
    };
    assert_eq!((error.code, error.pattern), (code, Some(patterns.len() - 1)), "{text}: {error}");
    assert!(offset.is_none_or(|offset| offset == error.offset), "{text}: {error}");
    assert!(error.message.contains(cause), "{text}: {error}");
    assert!(error.message.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{text}: {error}");
}

#[track_caller]
fn assert_refused(code: ErrorCode, cases: &[(&str, usize, &str)]) {
    for &(text, offset, cause) in cases {
        assert_last_refused(
            &[pattern(1, "fine", ""), pattern(2, text, "")],
            code,
            Some(offset),
            cause,
        );
    }
}

#[test]
fn bad_syntax() {
    assert_refused(
        ErrorCode::Syntax,
        &[
            ("a(b(c)", 1, "no closing )"),
            ("ab)", 2, "closes no group"),
            ("a[bc", 1, "no closing ]"),
            ("a[]", 1, "no closing ]"),
            ("a(?#b", 1, "comment"),
            ("ab\\", 2, "backslash"),
            ("*a", 0, "quantifier"),
            ("a|+", 2, "quantifier"),
            ("a{2}{3}", 4, "quantifier"),
            (r"a\b*", 3, "quantifier"),
            ("a{3,2}", 1, "out of order"),
            ("[az-a]", 2, "out of order"),
            (r"[a-\d]", 1, "range"),
            ("[:alpha:]", 0, "inside a class"),
            ("[[:\x1b:]]", 1, r"POSIX class '\x1b'"),
            ("[[.a.]]", 1, "collating"),
            (r"a\u", 1, r"\u"),
            (r"[\R]", 1, r"\R"),
            (r"[\N]", 1, "cannot stand in a class"),
            (r"(*UTF)[\N{2}]", 7, "cannot stand in a class"),
            (r"a\N{U+41}", 1, "needs UTF-8 mode"),
            (r"[\N{U+41}]", 1, "needs UTF-8 mode"),
            (r"(*UTF)\N{SPACE}", 6, "not a character's name"),
            (r"\x{12", 0, "base 16"),
            (r"\x{100}", 0, "UTF-8 mode"),
            (r"\400", 0, "UTF-8 mode"),
            (r"(*UTF)\x{d800}", 6, "surrogate"),
            (r"(*UTF)\x{110000}", 6, "0x10ffff"),
            (r"\cé", 0, "printable ASCII"),
            (r"\p{Elvish}", 0, "property 'Elvish'"),
            (r"\p{L", 0, "braces"),
            ("(?z)", 2, "'z'"),
            ("a(*UTF)", 1, "must begin the pattern"),
            (r"(a)\2", 3, "no group 2"),
            (r"(a)\g{-2}", 6, "past the first group"),
            (r"(a)\k<b>", 3, "no group named 'b'"),
            ("(?<1a>b)", 3, "name"),
            ("(?<a>b)(?<a>c)", 10, "two groups are named 'a'"),
            ("(?|(?<a>b)|(?<c>d))", 14, "different names"),
            ("(a)(?(1)b|c|d)", 3, "too many branches"),
            ("(?(?:a)b)", 2, "condition"),
            ("a(?<=b+)", 1, "lookbehind"),
            (r"(a+)(?<=\1)", 4, "lookbehind"),
            (r"(?<=\1)(a+)", 0, "lookbehind"),
            ("(a+)(?<=(?1))", 4, "lookbehind"),
            (r"(?=a\K)", 4, "lookaround"),
            (r"a\K+", 3, "quantifier"),
            ("(a)(?2)", 3, "no group 2"),
            ("(a)(?1x)", 6, "must end in )"),
            (r"\p{bidiX}", 0, "property 'bidiX'"),
        ],
    );
    let broken = Pattern::new(1, b"ab\xc3(").with_flags(libmfa::Flags::UTF8);
    assert_last_refused(&[broken], ErrorCode::Syntax, Some(2), "UTF-8");
}

#[test]
fn constructs_refused_by_name() {
    assert_refused(
        ErrorCode::Unsupported,
        &[
            ("a(?R)?b", 1, "recursion"),
            (r"a\g<0>?b", 1, "recursion"),
            ("(a(?1)?)", 2, "recursion"),
            ("(?<n>a(?&m)?)(?<m>b(?P>n))", 19, "recursion"),
            (r"((a)?\2b)(?1)+", 9, "repeated call"),
            ("a(?(R)b)", 3, "recursion"),
            ("a(?C1)b", 1, "callout"),
            ("a(*SKIP)b", 1, "backtracking verb (*SKIP)"),
            ("a(*PRUNE:x)b", 1, "backtracking verb (*PRUNE)"),
            ("a(*:x)b", 1, "backtracking verb (*MARK)"),
            (r"(*UTF)a\C", 7, r"\C"),
            ("(*CRLF)a", 0, "newline convention"),
            ("(*LIMIT_MATCH=9)a", 0, "LIMIT_MATCH"),
            ("(*sr:a)", 0, "script run"),
            ("(?*a)b", 0, "non-atomic"),
            ("(?(VERSION>=10)a)", 2, "version"),
            (r"\p{bc:L}", 0, "Bidi_Class"),
            (r"\p{bidiL}", 0, "Bidi_Class"),
            (r"\P{Bidi_NSM}", 0, "Bidi_Class"),
        ],
    );
}

#[test]
fn empty_matches_need_their_flag() {
    let cases = ["", "a*", "a|", "(*UTF)a?", r"(a?)\1"].map(|text| (text, 0, "ALLOWEMPTY"));
    assert_refused(ErrorCode::MatchesEmpty, &cases);
    for text in ["^", r"\b", "a*$", "(?!a)"] {
        assert!(Compiler::new(Mode::Block).compile(&[pattern(1, text, "")]).is_ok(), "{text}");
    }
}

#[test]
fn limits_are_named() {
    let nested = |depth| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    assert_refused(
        ErrorCode::Limit,
        &[
            (&nested(100_000), limits::NESTING, "nesting"),
            (&"a".repeat(limits::PATTERN_LENGTH + 1), 0, "1048576 bytes"),
            ("ab{65536}", 2, "repeat count"),
            ("ab{1,99999999999}", 2, "repeat count"),
            (&"(a)".repeat(65_536), 3 * 65_535, "capture groups"),
        ],
    );
    let letters = r"\pL".repeat(100_000);
    assert_last_refused(&[pattern(1, &letters, "8")], ErrorCode::Limit, None, "positions");
    let doubling: String = (1..40).map(|group| format!("((?{group})(?{group}))")).collect();
    let doubling = format!("(ab){doubling}");
    assert_last_refused(&[pattern(1, &doubling, "")], ErrorCode::Limit, None, "positions");
    for text in [nested(limits::NESTING), format!("(?<{}>a)", "n".repeat(400)), "ab{65535}".into()]
    {
        assert!(Compiler::new(Mode::Block).compile(&[pattern(1, &text, "")]).is_ok());
    }
}

#[test]
fn options_that_do_not_go_together() {
    let edited = |text, letters, edit: fn(&mut Pattern<'_>)| {
        let mut pattern = pattern(1, text, letters);
        edit(&mut pattern);
        pattern
    };
    for (second, cause) in [
        (edited("abc", "", |p| (p.min_offset, p.max_offset) = (5, 4)), "min_offset"),
        (edited("a+", "", |p| (p.min_length, p.max_offset) = (5, 4)), "min_length"),
        (edited("abc", "", |p| (p.edit_distance, p.hamming_distance) = (1, 1)), "both"),
        (edited("abc", "8", |p| p.edit_distance = 1), "UTF-8"),
        (edited(r"(\w+)-\1", "", |p| p.hamming_distance = 1), "back-references"),
        (edited("ab(?=c)cd", "", |p| p.hamming_distance = 1), "lookaround"),
        (pattern(2, "abc", "PL"), "PREFILTER"),
        (pattern(1, "abc", "H"), "SINGLEMATCH"),
    ] {
        let set = [pattern(1, "fine", ""), second];
        assert_last_refused(&set, ErrorCode::InvalidArgument, Some(0), cause);
    }
}

#[test]
fn bad_combinations() {
    for formula in ["", "1 &", "(1", "1)", "1 1", "1 & x", "1 & 7", "2", "99999999999"] {
        let set = [pattern(1, "a", ""), pattern(2, formula, "C")];
        assert_last_refused(&set, ErrorCode::Combination, None, "");
    }
}
