//! No shape of pattern makes a compile explode.

use libmfa::{Compiler, ErrorCode, Flags, Mode, Pattern, Scratch};

use crate::limits::nested;
use crate::meter::{capped, metered};
use crate::samples::{numbered, streamed, word};

/// The text for each of `count` words.
fn joined(count: u32, between: &str, text: impl Fn(String) -> String) -> String {
    (0..count).map(word).map(text).collect::<Vec<_>>().join(between)
}

fn greek(number: u32) -> String {
    word(number).bytes().filter_map(|byte| char::from_u32(0x3b1 + u32::from(byte % 24))).collect()
}

/// Fourteen letters of so small an alphabet that the keyword graph is used.
fn gene(number: u32) -> String {
    let letters = word(number) + &word(!number);
    letters.bytes().map(|byte| char::from(b"acgt"[usize::from(byte % 4)])).collect()
}

/// Sets in which something could grow faster than their text, at a size in proportion to `n`.
pub fn awkward(n: u32) -> Vec<(&'static str, Vec<Pattern<'static>>)> {
    let times = |text: &str| text.repeat(n as usize);
    let words = joined(n, "|", |word| word);
    let gapped = joined(n / 4, "|", |word| format!("{word}.*end"));
    let after_gaps = joined(n / 4, "|", |word| format!("{}.{{40}}{word}", &word[..3]));
    let one = |text: String| numbered([text], Flags::NONE);
    let flagged = |text: String, flags| numbered([text], flags);
    let each = |text: fn(String) -> String| numbered((0..n).map(word).map(text), Flags::NONE);
    let parked = |number| format!("{}.*{}", word(number), word(!number));
    let mut near = one(joined(n / 20, "", |word| word));
    near[0].edit_distance = 3;
    vec![
        ("alternation", one(words.clone())),
        ("inner alternation", one(format!(r"\d+({words})\s"))),
        ("repeated alternation", one(format!("x({words})+y"))),
        ("alternation with starts", flagged(format!("({words})+"), Flags::SOM_LEFTMOST)),
        ("alternation of gaps", one(gapped.clone())),
        ("two alternations of gaps", one(format!("({gapped})({after_gaps})"))),
        ("gap between alternations", one(format!("({words}).*({words})"))),
        ("literal", one(joined(n, "", |word| word))),
        ("run", one(times("aaaaaaa"))),
        ("classes", one(times("[ab][cd]"))),
        ("optional bytes", one(format!("x{}y", times("a?b?")))),
        ("optional groups", one(format!("x{}y", joined(n / 2, "", |word| format!("(?:{word})?"))))),
        ("optional gaps", one(format!("x{}y", joined(n / 4, "", |word| format!("(?:{word}.*)?"))))),
        (
            "gated gaps",
            one(format!(
                r"\w{}.*the_end",
                joined(n / 4, "", |word| format!(r"(?:\w{{40}}{word})?"))
            )),
        ),
        ("gaps", one(joined(n, ".*", |word| word))),
        ("narrow gaps", one("a.{4}".repeat(n as usize / 20))),
        ("boundaries", one(times(r"\b.\B"))),
        ("nested gaps", one(nested(240, "(?:abc.*|def.{50}", "x", ")ghi"))),
        ("nested loops", one(nested(240, "(?:a|", &words, ")+b"))),
        ("counts", one(format!("((ab|c){{{n}}}d){{10}}"))),
        ("properties", flagged(r"\pL".repeat(n as usize / 100), Flags::UTF8)),
        ("references", one(format!(r"(\w+){}", times(r"x\1")))),
        ("groups and references", one(r"(a+)\g-1".repeat(n as usize / 10))),
        ("nested references", one(format!("(a+){}", r"(\g-2\g-2)".repeat(n as usize / 10)))),
        ("lookarounds", one(times("(?=a.)b"))),
        ("distance", near),
        ("calls", one(format!("(?(DEFINE)({words}))(?1)-(?1)-(?1)"))),
        ("leading counts", one(nested(6, "(?:", &words, "|a){2}b"))),
        ("caseless words", numbered((0..n).map(word), Flags::UTF8 | Flags::CASELESS)),
        ("Greek words", numbered((0..n / 4).map(greek), Flags::UTF8 | Flags::CASELESS)),
        ("starts", numbered((0..n / 4).map(|i| word(i) + r"\w+"), Flags::SOM_LEFTMOST)),
        ("literals", each(|word| word)),
        ("short literals", each(|word| word[..2].into())),
        ("long literals", numbered((0..n / 20).map(|i| word(i).repeat(140)), Flags::NONE)),
        ("heads", numbered((0..n / 4).map(|i| format!(r"\w+\s+{}", word(i))), Flags::NONE)),
        ("parked starts", numbered((0..n / 4).map(parked), Flags::SOM_LEFTMOST)),
        ("whole words", each(|word| format!(r"\b{word}\b"))),
        ("lanes", each(|word| format!("{word}.{{130,200}}{}", word.to_uppercase()))),
        ("genes", numbered((0..n).map(gene), Flags::NONE)),
        ("equal patterns", each(|_| "abc.*def".into())),
        ("one head", each(|word| format!("head[^\n]*{word}"))),
        ("one end", each(|word| format!("{word}.{{5,50}}end"))),
        ("tails", numbered((0..n / 4).map(|i| format!(r"{0}(\d{0}|x)+y", word(i))), Flags::NONE)),
        (
            "confirmed",
            numbered((0..n / 4).map(|i| format!(r"a.*b(\w+){}\1", word(i))), Flags::NONE),
        ),
    ]
}

/// Counts of bytes and allocations stand in for time, which would vary from run to run.
#[test]
fn work_grows_linearly() {
    capped(120, || {
        let compiler = Compiler::new(Mode::Stream);
        let mut faults = Vec::new();
        for ((name, few), (_, many)) in awkward(500).into_iter().zip(awkward(2000)) {
            let [small, large] =
                [&few, &many].map(|patterns| metered(|| compiler.compile(patterns).unwrap()).1);
            if large.peak > 8 * small.peak || large.allocations > 6 * small.allocations {
                faults.push(format!("{name}: {small:?}, and {large:?} at four times the size"));
            }
        }
        assert!(faults.is_empty(), "{faults:#?}");
    });
}

#[test]
fn nested_counts_are_refused_before_they_are_copied() {
    capped(20, || {
        let text = nested(240, "(?:", &joined(2000, "|", |word| word), "|a){2}b");
        let patterns = [Pattern::new(0, &text)];
        let (outcome, heap) = metered(|| Compiler::new(Mode::Block).compile(&patterns));
        assert_eq!(outcome.unwrap_err().code, ErrorCode::Limit);
        assert!(heap.peak < 100 * text.len(), "{heap:?}");
    });
}

#[test]
fn atomic_groups_are_rewritten_only_so_deep() {
    for (depth, is_confirmed) in [(10, false), (300, true)] {
        let text = format!("x{}", nested(depth, "(?>a|b", "c", ")"));
        let database = Compiler::new(Mode::Stream).compile(&[Pattern::new(0, &text)]).unwrap();
        assert_eq!(database.needs_confirmation(), is_confirmed);
        let input = format!("xbbc xbba x{}c", "b".repeat(depth));
        let found = streamed(&database, input.as_bytes().chunks(50), &mut Scratch::new(&database));
        assert_eq!(found.iter().map(|found| found.to).collect::<Vec<_>>(), [9, 12 + depth as u64]);
    }
}

#[test]
fn a_set_of_large_classes_is_refused_before_it_is_prepared() {
    capped(60, || {
        const LIMIT: usize = 64 << 20;
        let patterns = numbered((0..1000).map(|i| word(i) + &r"\pL".repeat(10)), Flags::UTF8);
        let compiler = Compiler::new(Mode::Block).memory_limit(LIMIT);
        let (outcome, heap) = metered(|| compiler.compile(&patterns));
        assert!(outcome.unwrap_err().message.contains(&LIMIT.to_string()));
        assert!(heap.peak < LIMIT / 8, "{heap:?}");
    });
}

#[test]
fn ways_that_are_merged_before_a_fork_still_match() {
    let first = joined(100, "|", |word| format!("{word}.*(?:up|on)"));
    let text = format!("(?:{first})(?:left.{{40}}x|right[^\n]*y)?z");
    let database = Compiler::new(Mode::Stream).compile(&[Pattern::new(0, &text)]).unwrap();
    let input = format!("upz {} onz upright yz up z onleft{:40}xz", word(77), "");
    for size in [1, 7, 100] {
        let found =
            streamed(&database, input.as_bytes().chunks(size), &mut Scratch::new(&database));
        assert_eq!(found.iter().map(|found| found.to).collect::<Vec<_>>(), [15, 26, 80]);
    }
}
