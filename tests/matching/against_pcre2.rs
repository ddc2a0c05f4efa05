//! Random patterns that use the whole language give exactly PCRE2's matches.
//!
//! The generators keep to what PCRE2's releases agree on, and away from the differences that
//! docs/patterns.md lists; `examples` has those.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use fastrand::Rng;
use libmfa::{Compiler, ErrorCode, Flags, Mode, Scratch};

use crate::support::case::{Case, Rule, flags};
use crate::support::generate::Generator;
use crate::support::property::{Verdict, for_all};
use crate::support::tree::Tree;
use crate::support::{pcre2, pick};

/// Single items, each with characters on both sides of its edge.
#[rustfmt::skip]
pub const ITEMS: &[(&str, &str)] = &[
    (r"\h", " \t\u{a0}\n"), (r"\H", " a\u{a0}"), (r"\v", "\n\x0b\u{85}\t"), (r"\V", "\na\u{85}"),
    (r"\N", "a\n\r"), (r"\R", "\r\n\r\n\u{85}"), (r"\G", ""), (r"\141", "aA"), (r"\cJ", "\n"),
    (r"\o{142}", "bB"), (r"\x{e9}", "éÉ"), (r"\Qa.\E", "a."), ("[[:<:]]", " "), ("[[:>:]]", " "),
    (r"\w", "a_é×٣"), (r"\W", "a é€"), (r"\d", "1²٣"), (r"\D", "1a٣"), (r"\s", " \u{85}\u{2003}"),
    ("[[:alpha:]]", "aé1ж"), ("[[:^alnum:]]", "a²-€"), ("[[:punct:]]", "!$¿€"), ("[[:space:]x]", " x\u{a0}"),
    ("[[:graph:]]", "a é\u{ad}"), ("[[:print:]]", " \té"), ("[[:blank:]]", " \u{a0}\n"),
    (r"[^\W\d]", "a1é "), (r"[\xe0-\xff]", "àÀÿŸ"), (r"[^k\xb5]", "kK\u{212a}µμa"), ("[]a-]", "]a-b"),
    (r"\pL", "aж1𝐀"), (r"\P{N}", "a1½"), (r"\p{^P}", "a!¿"), (r"\p{Greek}", "αΩa"), (r"\p{L&}", "aǅª"),
    (r"\p{Any}", "a\n😀"), (r"\p{Xan}", "a1_½"), (r"\p{Xsp}", " \u{2028}a"), (r"\p{Xwd}", "_é-"),
    (r"\p{Xuc}", "$é@a"), (r"[\p{Sc}\p{Han}]", "$€空a"), (r"[^\p{Latin}\d]", "aé1ж"),
];
/// The same, for UTF-8 mode alone.
#[rustfmt::skip]
pub const WIDE_ITEMS: &[(&str, &str)] = &[
    ("é", "éÉe"), ("k", "kK\u{212a}"), ("S", "sSſ"), ("σ", "σςΣ"), ("ß", "ßẞs"), ("€", "€₭"),
    ("😀", "😀😁"), (r"\N{U+1c5}", "Ǆǅǆ"), (".", "aé€😀\n"), (".", "\u{7fa}\u{800}\u{ffff}\u{10000}"),
    ("[α-ω]", "αωΩ\u{2126}a"), ("[^é€]", "éÉ€a😀"), (r"[\x{7f}-\x{801}]", "\x7f\u{80}\u{801}\u{802}"),
    (r"[\x{d7ff}-\x{10000}]", "\u{d7ff}\u{e000}\u{10000}\u{10001}"), (r"\R", "\r\n\u{2028}"),
];
const REFERENCES: [&str; 7] = [r"\1", r"\1", r"\g{1}", r"\g-1", r"\g{-1}", r"\g1", r"(?i:\1)"];

fn check(case: &Case) -> Verdict {
    case.check(pcre2::spans)
}

fn small(rng: &mut Rng) -> Generator<'_> {
    let mut generator = Generator::new(rng);
    generator.alphabet = generator.pick(&[&b"ab"[..], b"abc", b"aabbA \n", b"abcdef1"]);
    generator.word_lengths = generator.pick(&[(1, 1), (1, 2), (1, 5)]);
    generator.edges = generator.pick(&[0, 0, 9]);
    generator
}

/// Cases of one rule or a few, each a tree of the given kind.
pub fn sets(
    extra: &'static [&str],
    tree: fn(&mut Generator<'_>) -> Tree,
) -> impl Fn(&mut Rng) -> Case {
    move |rng| {
        let mut generator = small(rng);
        let (count, longest) = generator.pick(&[(1, 30), (1, 60), (1, 200), (3, 100), (1, 3000)]);
        let mut rules = generator.rules(count, tree);
        let extra = flags(generator.pick(extra));
        rules.iter_mut().for_each(|rule| rule.options.flags |= extra);
        generator.case(rules, longest)
    }
}

/// Branches of fixed length, which every PCRE2 takes in a lookbehind.
fn fixed_width(generator: &mut Generator<'_>) -> Tree {
    let item = |g: &mut Generator<'_>| match g.rng.u8(..12) {
        0 => g.anchor(),
        1 => lookaround(g, 0),
        2 => {
            let count = g.pick(&[2, 3, 70]);
            g.class().repeat(count, Some(count))
        }
        3..7 => g.class(),
        _ => g.word(),
    };
    Tree::Either(generator.some(1, 2, |g| Tree::Sequence(g.some(1, 2, item))))
}

fn lookaround(generator: &mut Generator<'_>, depth: usize) -> Tree {
    if generator.rng.bool() {
        irregular(generator, depth).group(generator.pick(&["(?=", "(?!", "(?=", "(?!", "(*pla:"]))
    } else {
        fixed_width(generator).group(generator.pick(&["(?<=", "(?<!", "(?<=", "(?<!", "(*nlb:"]))
    }
}

/// Lookaround, atomic groups and conditions on lookaround, nested in any way.
pub fn irregular(generator: &mut Generator<'_>, depth: usize) -> Tree {
    if depth == 0 {
        return generator.tree(1);
    }
    let inner = |g: &mut Generator<'_>| irregular(g, depth - 1);
    combine(generator, depth, &inner)
}

fn combine(
    g: &mut Generator<'_>,
    depth: usize,
    inner: &dyn Fn(&mut Generator<'_>) -> Tree,
) -> Tree {
    match g.rng.u8(..12) {
        0..2 => lookaround(g, depth - 1),
        2 => inner(g).group(g.pick(&["(?>", "(?>", "(?=", "(?!"])),
        3..6 => {
            let body = inner(g);
            let mut repeat = g.repeated(body, 0);
            if let Tree::Repeat { suffix, .. } = &mut repeat {
                *suffix = g.pick(&["", "?", "+"]);
            }
            repeat
        }
        6 => Tree::Conditional(Box::new([lookaround(g, 0), inner(g), inner(g)])),
        7 | 8 => Tree::Either(g.some(2, 3, inner)),
        _ => Tree::Sequence(g.some(2, 3, inner)),
    }
}

/// The same, with groups, back-references and conditions on groups among them.
pub fn referring(g: &mut Generator<'_>, depth: usize) -> Tree {
    let inner = |g: &mut Generator<'_>| referring(g, depth.saturating_sub(1));
    match g.rng.u8(..if depth == 0 { 6 } else { 14 }) {
        0 | 1 => Tree::Again(g.pick(&REFERENCES)),
        2 => g.tree(1).group("("),
        3..6 => g.tree(0),
        6 => inner(g).group("("),
        7 => Tree::Conditional(Box::new([
            Tree::Text(g.pick(&["(1)", "(-1)"]), ""),
            inner(g),
            inner(g),
        ])),
        8 => Tree::Either(g.some(2, 2, |g| inner(g).group("("))).group("(?|"),
        _ => combine(g, depth, &inner),
    }
}

/// A sequence of the given items, some of them repeated or in groups.
pub fn spelled(generator: &mut Generator<'_>, lists: &[&[(&'static str, &'static str)]]) -> Tree {
    let item = |g: &mut Generator<'_>| {
        let list = g.pick(lists);
        let (text, likely) = g.pick(list);
        let item = Tree::Text(text, likely);
        match g.rng.u8(..14) {
            0 => g.anchor(),
            1 => g.word(),
            2 if text != r"\R" => item.group(g.pick(&["(?=", "(?!", "(?<=", "(?<!"])),
            3 => Tree::Sequence(vec![item.group("("), Tree::Text(r"\g{-1}", likely)]),
            4..8 => g.repeated(item, 0),
            _ => item,
        }
    };
    Tree::Sequence(generator.some(1, 3, item))
}

#[test]
fn lookaround_atomic_groups_and_conditions() {
    let tree = |g: &mut Generator<'_>| Tree::Sequence(vec![g.tree(0), irregular(g, 2), g.tree(0)]);
    for_all(500, sets(&[""], tree), check);
}

#[test]
fn one_id_for_patterns_that_are_decided_late() {
    let generate = |rng: &mut Rng| {
        let mut generator = Generator::new(rng);
        let mut rules = generator.rules(3, Generator::undecided);
        let reporting = flags(generator.pick(&["", "H", "L", "HL"])).bits();
        for options in rules.iter_mut().map(|rule| &mut rule.options) {
            let own = options.flags.bits() & !flags("HL").bits();
            (options.id, options.flags) = (0, Flags::from_bits(own | reporting).unwrap());
        }
        generator.case(rules, 60)
    };
    for_all(400, generate, check);
}

#[test]
fn back_references() {
    let tree = |g: &mut Generator<'_>| {
        let group = g.tree(1).group("(");
        let group = if g.one_in(4) { g.repeated(group, 0) } else { group };
        Tree::Sequence(vec![group, referring(g, 2), referring(g, 0)])
    };
    for_all(500, sets(&[""], tree), check);
}

#[test]
fn classes_and_escapes_on_bytes() {
    for_all(300, sets(&["", "W"], |generator| spelled(generator, &[ITEMS])), check);
}

#[test]
fn utf8() {
    for_all(200, sets(&["8", "8W"], |generator| spelled(generator, &[ITEMS, WIDE_ITEMS])), check);
}

#[test]
fn grapheme_clusters() {
    const PARTS: &str = "ae\u{301}\u{301}\r\n\u{903}\u{1100}\u{1161}\u{11a8}가각";
    let tree = |generator: &mut Generator<'_>| {
        let cluster = Tree::Text(r"\X", PARTS);
        Tree::Sequence(vec![generator.tree(0), generator.repeated(cluster, 0), generator.word()])
    };
    for_all(20, sets(&["8"], tree), check);
}

#[test]
fn a_prefilter_misses_nothing() {
    let tree = |g: &mut Generator<'_>| Tree::Sequence(vec![g.tree(1).group("("), referring(g, 2)]);
    let generate = |rng: &mut Rng| {
        let mut case = sets(&[""], tree)(rng);
        for rule in &mut case.rules {
            rule.options.flags = flags(pick(rng, &["P", "Pi", "Psm"]));
        }
        case
    };
    for_all(300, generate, |case| {
        let Some(expected) = case.expected(pcre2::spans) else { return Ok(None) };
        let database =
            Compiler::new(Mode::Block).compile(&case.patterns()).map_err(|e| e.to_string())?;
        let mut found = BTreeSet::new();
        let scanned = database.scan(&case.input, &mut Scratch::new(&database), |m| {
            found.insert((m.id, m.to));
            ControlFlow::Continue(())
        });
        scanned.map_err(|error| error.to_string())?;
        match expected.iter().find(|wanted| !found.contains(&(wanted.id, wanted.to))) {
            Some(missing) => Err(format!("missing {missing:?}")),
            None => Ok(Some(expected.len())),
        }
    });
}

/// Whether a jumble may hold what PCRE2 has read in a new way since 10.43: `{,2}`, spaces in braces,
/// `\x` with no digit, or `(?[`.
fn releases_may_differ(text: &str) -> bool {
    let after = |opening| text.split(opening).skip(1);
    let is_loose = |rest: &str| {
        rest.split_once('}').is_some_and(|(inner, _)| inner.starts_with(',') || inner.contains(' '))
    };
    let has_digit = |rest: &str| rest.starts_with(|c: char| c.is_ascii_hexdigit() || c == '{');
    after("{").any(is_loose) || !after(r"\x").all(has_digit) || text.contains("(?[")
}

/// Scraps of syntax in any order: libmfa takes what PCRE2 takes, and reads it the same way.
#[test]
fn jumbled_syntax() {
    #[rustfmt::skip]
    const SCRAPS: &[&str] = &[
        "a", "a", "b", "B", "1", "2", "0", " ", "-", ",", ":", "#", "\n", "^", "$", ".", "|", "*", "+", "?",
        "{", "}", "{2}", "{1,", "{1,2}", "[", "[", "]", "]", "[^", "[a", "b]", "[:", ":]", "[:alpha:]",
        "(", "(", ")", ")", ")", "(a)", "(?:", "(?|", "(?>", "(?=", "(?!", "(?#", "(?", "(?i)", "(?x)",
        "(?xx)", "(?-x)", "(?^)", "(?n)", "(?J)", "(?U)", "(?m)", "(?s-i:", "(?<n>", "(?'n'", "(?P<m>b)",
        "(?P=n)", "(?(1)", "(?(n)", "(?(<m>)", "(?(DEFINE)", "\\", r"\Q", r"\E", r"\x", r"\x{61}", r"\c",
        r"\0", r"\1", r"\g", r"\k<n>", r"\k{m}", r"\d", r"\b", r"\N", r"\R", r"\pL", r"\z", r"\]",
    ];
    let is_model = pcre2::is_the_model_release();
    let generate = |rng: &mut Rng| {
        let mut generator = small(rng);
        generator.alphabet = b"aaabbB12 -,:#\n[]{}^";
        let mut attempt = || loop {
            let tree = Tree::Sequence(generator.some(1, 7, |g| Tree::Text(g.pick(SCRAPS), "ab")));
            if is_model || !releases_may_differ(&tree.to_string()) {
                break tree;
            }
        };
        // Most jumbles are invalid, so lean towards those that are not.
        let mut attempts = [attempt(), attempt(), attempt(), attempt(), attempt()];
        attempts.sort_by_key(|tree| !pcre2::accepts(&tree.to_string(), Flags::NONE));
        let [tree, ..] = attempts;
        let mut case = generator.case(vec![Rule::new(1, tree.clone(), Flags::NONE)], 60);
        case.input.extend(tree.to_string().bytes().filter(|&byte| byte != b'\\'));
        case
    };
    for_all(1500, generate, |case| {
        let text = case.rules[0].tree.to_string();
        // A hyphen after a set in a class is taken as a hyphen, where PCRE2 refuses it.
        let lenient = [r"\d-", r"\pL-", ":]-"].iter().any(|scrap| text.contains(scrap));
        let ours = Compiler::new(Mode::Block).inspect(&case.rules[0].pattern());
        match (pcre2::accepts(&text, Flags::NONE), ours) {
            _ if !is_model && releases_may_differ(&text) => Ok(None),
            (true, Err(error)) if error.code == ErrorCode::Unsupported => Ok(None),
            (true, _) => check(case),
            (false, Ok(_)) if !lenient => Err("PCRE2 refuses this".into()),
            (false, Ok(_)) => Ok(None),
            (false, Err(_)) => Ok(Some(0)),
        }
    });
}
