//! Under `Flags::WITHIN_LINES`, a scan of many lines gives what PCRE2 gives for each line alone.

use fastrand::Rng;
use libmfa::{Compiler, ErrorCode, Flags, Mode, Pattern};

use crate::support::case::Rule;
use crate::support::drive::{assert_matches, pattern};
use crate::support::generate::Generator;
use crate::support::property::for_all;
use crate::support::{Spans, pcre2};

fn within_lines(mut pattern: Pattern<'_>) -> Pattern<'_> {
    pattern.flags |= Flags::WITHIN_LINES;
    pattern
}

#[test]
fn a_newline_is_the_edge_of_the_data() {
    let check = |text, input, ends: &[u64]| {
        let expected: Vec<_> = ends.iter().map(|&to| (1, 0, to)).collect();
        assert_matches(&[within_lines(pattern(1, text, ""))], input, &expected);
    };
    check(r"a\sb", "a\nb a b", &[7]);
    check("(?s)a.*b", "a\nb ab", &[6]);
    check("a\nb", "a\nb", &[]);
    check(r"\Aa\z", "a\naa\na", &[1, 6]);
    check("(?m)^$", "\na\n", &[0, 3]);
    check(r"a(?!\s+b)", "a\n b a b", &[1]);
    check(r"(?<=\W)a", "-a\na", &[2]);
    check(r"(a+)[^b]*+\1?$", "aa\nb", &[2]);
    assert_matches(&[within_lines(Pattern::literal(1, "a\nb"))], "a\nb", &[]);
}

#[test]
fn a_distance_could_insert_a_newline_and_is_refused() {
    let mut near = within_lines(Pattern::new(1, "abc"));
    near.edit_distance = 1;
    let error = Compiler::new(Mode::Block).compile(&[near]).unwrap_err();
    assert_eq!(error.code, ErrorCode::InvalidArgument);
}

fn line_by_line(rule: &Rule, input: &[u8]) -> Option<Spans> {
    let (mut spans, mut start) = (Vec::new(), 0);
    for line in input.split(|&byte| byte == b'\n') {
        let own = pcre2::spans(rule, line)?;
        spans.extend(own.into_iter().map(|(to, from)| (start + to, start + from)));
        start += line.len() + 1;
    }
    Some(spans.into_iter().collect())
}

#[test]
fn random_sets() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        let mut rules = generator.rules(2, |generator| match generator.rng.u8(..3) {
            0 => generator.tree(3),
            1 => generator.chain(),
            _ => generator.undecided(),
        });
        rules.iter_mut().for_each(|rule| rule.options.flags |= Flags::WITHIN_LINES);
        let mut case = generator.case(rules, 100);
        case.input.iter_mut().filter(|_| generator.one_in(12)).for_each(|byte| *byte = b'\n');
        case
    };
    for_all(300, generate, |case| case.check(line_by_line));
}
