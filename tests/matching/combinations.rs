//! Logical combinations, by the rules that Hyperscan documents.
//!
//! An operand is true once it has matched. A combination matches at each offset where one of its
//! operands matches and its formula is true; and at the end of data, if none of its operands has
//! matched and its formula is true.

use std::collections::BTreeSet;

use fastrand::Rng;
use libmfa::{Flags, Pattern};

use crate::support::case::{Case, Oracle, Rule};
use crate::support::drive::{Found, Lookahead, agree, assert_matches, pattern};
use crate::support::generate::Generator;
use crate::support::property::for_all;
use crate::support::tree::Tree;
use crate::support::{one_in, pcre2, pick, reference};

enum Formula {
    Operand(u32),
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
}

impl Formula {
    fn random(rng: &mut Rng, ids: &[u32], depth: usize) -> Self {
        let kind = if depth == 0 { 0 } else { rng.u8(..4) };
        let mut inner = || Self::random(rng, ids, depth - 1);
        match kind {
            0 => Self::Operand(pick(rng, ids)),
            1 => Self::Not(Box::new(inner())),
            2 => Self::And(Box::new([inner(), inner()])),
            _ => Self::Or(Box::new([inner(), inner()])),
        }
    }

    fn holds(&self, matched: &BTreeSet<u32>) -> bool {
        match self {
            Self::Operand(id) => matched.contains(id),
            Self::Not(inner) => !inner.holds(matched),
            Self::And(both) => both.iter().all(|side| side.holds(matched)),
            Self::Or(both) => both.iter().any(|side| side.holds(matched)),
        }
    }

    fn uses(&self, wanted: u32) -> bool {
        match self {
            Self::Operand(id) => *id == wanted,
            Self::Not(inner) => inner.uses(wanted),
            Self::And(both) | Self::Or(both) => both.iter().any(|side| side.uses(wanted)),
        }
    }

    /// With only the brackets that precedence needs: `!` binds tightest, then `&`, then `|`.
    fn text(&self, outer: u8) -> String {
        let (own, text) = match self {
            Self::Operand(id) => (2, id.to_string()),
            Self::Not(inner) => (2, format!("!{}", inner.text(2))),
            Self::And(both) => (1, format!("{}&{}", both[0].text(1), both[1].text(1))),
            Self::Or(both) => (0, format!("{} | {}", both[0].text(0), both[1].text(0))),
        };
        if own < outer { format!("({text})") } else { text }
    }

    fn ends(&self, operands: &[Found], length: usize) -> Vec<u64> {
        let own: Vec<&Found> = operands.iter().filter(|found| self.uses(found.id)).collect();
        let (mut matched, mut ends) = (BTreeSet::new(), Vec::new());
        for together in own.chunk_by(|a, b| a.to == b.to) {
            matched.extend(together.iter().map(|found| found.id));
            ends.extend(self.holds(&matched).then_some(together[0].to));
        }
        ends.extend((own.is_empty() && self.holds(&matched)).then_some(length as u64));
        ends
    }
}

#[test]
fn random_formulas() {
    let operand = |g: &mut Generator<'_>| {
        (g.anchors, g.edges) = (false, 0);
        if g.one_in(3) { g.chain() } else { g.keyword() }
    };
    check_formulas(operand, reference::spans);
}

#[test]
fn random_formulas_over_operands_that_are_decided_late() {
    check_formulas(|generator| generator.undecided(), pcre2::spans);
}

fn check_formulas(operand: fn(&mut Generator<'_>) -> Tree, oracle: Oracle) {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        let mut rules = generator.rules(4, operand);
        for (id, rule) in (1..).zip(&mut rules) {
            rule.options.id = id;
            rule.options.flags |= generator.pick(&[Flags::NONE, Flags::QUIET]);
        }
        generator.case(rules, 100)
    };
    for_all(300, generate, |case: &Case| {
        // The formulas hang on the last rule, so that they mostly stay while the case shrinks.
        let last = case.rules.last().unwrap().tree.to_string();
        let rng = &mut Rng::with_seed(last.bytes().map(u64::from).sum());
        let ids: Vec<u32> = case.rules.iter().map(|rule| rule.options.id).collect();
        let Some(operands) = case.expected(oracle) else { return Ok(None) };
        let quiet =
            |rule: &Rule, id| rule.options.id == id && rule.options.flags.contains(Flags::QUIET);
        let mut expected = operands.clone();
        expected.retain(|found| !case.rules.iter().any(|rule| quiet(rule, found.id)));
        let (mut patterns, mut texts) = (case.patterns(), Vec::new());
        for id in 100..103 {
            let (formula, single) = (Formula::random(rng, &ids, 3), one_in(rng, 4));
            let ends = formula.ends(&operands, case.input.len());
            let reported = ends.iter().take(if single { 1 } else { usize::MAX });
            expected.extend(reported.map(|&to| Found { to, id, from: 0 }));
            let (text, letters) = (formula.text(0), if single { "CH" } else { "C" });
            patterns.push(pattern(id, &text, letters).into_owned());
            texts.push(format!("{id}:/{text}/{letters}"));
        }
        expected.sort();
        agree(&patterns, &case.input, &case.cuts, &expected, &Lookahead::new())
            .map(|()| Some(expected.len()))
            .map_err(|fault| format!("{texts:?}: {fault}"))
    });
}

/// Asserts the ends of a formula over quiet operands, which are numbered from 1.
#[track_caller]
fn assert_formula(formula: &str, operands: &[Pattern<'_>], input: &str, ends: &[u64]) {
    let patterns = [operands, &[pattern(9, formula, "C")]].concat();
    assert_matches(&patterns, input, &ends.iter().map(|&to| (9, 0, to)).collect::<Vec<_>>());
}

fn quiet<const N: usize>(texts: [&str; N]) -> [Pattern<'_>; N] {
    std::array::from_fn(|index| pattern(index as u32 + 1, texts[index], "Q"))
}

#[test]
fn a_formula_is_judged_wherever_an_operand_matches() {
    let operands = quiet(["a", "b", "c", "d", "e"]);
    assert_formula("((1 | 2) & 3) & (4 | !5)", &operands, "a-c-e-d-b", &[3, 7, 9]);
    assert_formula("1 | 2 & 3", &operands, "ba", &[2]);
    assert_formula("1 & !2", &operands, "aaba", &[1, 2]);
}

#[test]
fn operands_that_end_together_count_together() {
    let operands = quiet(["ab", "b"]);
    assert_formula("1 & !2", &operands, "ab", &[]);
    assert_formula("!1 & 2", &operands, "ab", &[]);
    assert_formula("1 & 2", &operands, "ab", &[2]);
}

#[test]
fn a_negation_matches_at_the_end_of_data() {
    let operands = quiet(["needle", "pin$"]);
    for input in ["", "n", "needl", "pins"] {
        assert_formula("!1", &operands, input, &[input.len() as u64]);
        assert_formula("!(1 | 2)", &operands, input, &[input.len() as u64]);
    }
    assert_formula("!1", &operands, "a needle here", &[]);
    assert_formula("!2", &operands, "a pin", &[]);
    assert_formula("!1 & 2", &operands, "a pin\n", &[5]);
}

#[test]
fn an_operand_past_its_max_offset_stays_as_it_was() {
    let mut operands = quiet(["ab", "cd"]);
    operands[0].max_offset = 3;
    assert_formula("1 & 2", &operands, "-ab----cd-ab", &[9]);
    assert_formula("1 & 2", &operands, "--ab---cd", &[]);
    assert_formula("!1 & 2", &operands, "--ab---cd", &[9]);
    assert_formula("!1", &operands[..1], "--ab-----", &[9]);
}

#[test]
fn a_formula_waits_for_an_operand_that_is_decided_late() {
    let operands = quiet(["a(?=.*x)", "b"]);
    assert_formula("1 & 2", &operands, "a.b.....x", &[3]);
    assert_formula("1 & !2", &operands, "a.b.....x", &[1]);
    assert_formula("!1 & 2", &operands, "a.b.....x", &[]);
    assert_formula("!1 & 2", &operands, "a.b......", &[3]);
}

#[test]
fn a_formula_may_share_its_id() {
    let own = [pattern(9, "q", "L"), pattern(9, "1 & 2", "CH"), pattern(9, "!1 & 2", "C")];
    let patterns = [&quiet(["a", "b"])[..], &own].concat();
    assert_matches(&patterns, "b-q-a-b", &[(9, 0, 1), (9, 2, 3), (9, 0, 5)]);
}

#[test]
fn an_operand_may_be_quiet_in_only_some_of_its_patterns() {
    let patterns =
        [pattern(1, "a", "Q"), pattern(1, "b", ""), pattern(2, "c", "Q"), pattern(9, "1 & 2", "C")];
    assert_matches(&patterns, "ac", &[(9, 0, 2)]);
    assert_matches(&patterns, "bc", &[(1, 0, 1), (9, 0, 2)]);
}
