//! Small sets of patterns that between them use every stage of the engine, each with an input that
//! wakes those stages.

use std::ops::ControlFlow;

use libmfa::{Budget, Compiler, Database, Flags, Horizon, Image, Match, Mode, Pattern, Scratch};

/// Small, so that a damaged program which never ends is given up quickly.
pub const BUDGET: Budget = Budget { memory: 1 << 20, steps_per_byte: 1 };

pub struct Sample {
    pub patterns: Vec<Pattern<'static>>,
    pub input: Vec<u8>,
    pub database: Database,
}

/// Words of seven letters that look unrelated.
pub fn word(number: u32) -> String {
    let mixed = (u64::from(number) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 8;
    (0..7).map(|place| char::from(b'a' + (mixed / 26u64.pow(place) % 26) as u8)).collect()
}

/// Patterns with these texts and flags, numbered from 0.
pub fn numbered<T: AsRef<[u8]>>(
    texts: impl IntoIterator<Item = T>,
    flags: Flags,
) -> Vec<Pattern<'static>> {
    let pattern = |(id, text): (u32, T)| Pattern::new(id, &text).with_flags(flags).into_owned();
    (0..).zip(texts).map(pattern).collect()
}

/// A callback that keeps every match.
pub fn keep(found: &mut Vec<Match>) -> impl FnMut(Match) -> ControlFlow<()> {
    |one| {
        found.push(one);
        ControlFlow::Continue(())
    }
}

/// The matches of a stream with these chunks.
pub fn streamed<'a>(
    image: &Image,
    chunks: impl IntoIterator<Item = &'a [u8]>,
    scratch: &mut Scratch,
) -> Vec<Match> {
    let (mut stream, mut found) = (image.open_stream().unwrap(), Vec::new());
    chunks.into_iter().for_each(|chunk| stream.scan(chunk, scratch, keep(&mut found)).unwrap());
    stream.close(scratch, keep(&mut found)).unwrap();
    found
}

fn with_reports() -> Vec<Pattern<'static>> {
    let (som, once) = (Flags::SOM_LEFTMOST, Flags::SINGLEMATCH);
    let all = [
        (1, r"ab\b", som),
        (1, r"a+b$", som),
        (2, r"c\n", once),
        (2, r"c$", once),
        (3, "cd", Flags::QUIET),
        (4, r"d(?=ef)", Flags::NONE),
        (5, "1 & !2 | 3", Flags::COMBINATION),
        (6, "!4", Flags::COMBINATION | once),
        (7, "[a-f]", Flags::NONE),
    ];
    let mut all = all.map(|(id, text, flags)| Pattern::new(id, text).with_flags(flags)).to_vec();
    (all[8].min_offset, all[8].max_offset) = (3, 40);
    all
}

/// The first is for block mode, and the others for streams.
pub fn all() -> Vec<Sample> {
    let plain = |texts: &[&str]| numbered(texts, Flags::NONE);
    let words = |count| (0..count).map(word).collect::<Vec<_>>();
    let long = words(12).concat();
    let alike = (0..70).map(|number| format!("aaaaaaaa{}", "a".repeat(number % 9)));
    let mut near = plain(&["needle", "hay(stack|rick)"]);
    (near[0].edit_distance, near[1].hamming_distance) = (1, 2);
    let sets = [
        (numbered(["Needle"], Flags::CASELESS), "a needle, a NEEDLE and a needl".into()),
        (plain(&["ab", "^GET", r"x[0-9][a-f]y", "(?i)host"]), "GET ab x1ay HOST x1gy".into()),
        (numbered(words(300).iter().map(|word| &word[..2]), Flags::NONE), words(20).join(" ")),
        (numbered(words(100), Flags::CASELESS), words(20).join(" ")),
        (numbered(alike.chain(words(9)), Flags::NONE), "a".repeat(60) + &words(9).concat()),
        (plain(&[&long, &format!("(?i){}", &long[9..])]), format!("{long} {long}")),
        (
            plain(&[
                r"(?s)begin.*end",
                r"user[^\n]*admin",
                r"(?s)key.{3,70}value",
                r"left.{9}right",
            ]),
            "begin user key left 1234567 right admin value\nend key user\n admin end".into(),
        ),
        (
            plain(&[
                r"open[a-e]*close",
                r"open\d{0,90}shut",
                r"open[^x]{70}",
                r"\d+ *from.*to.*by",
            ]),
            format!("openabcclose open123shut open{} 12 from to by", "y".repeat(75)),
        ),
        (
            plain(&[r"[a-c]\d?[x-z]+\b", r"\w+@\w+", r"tail(ab|cd)+e", r"(ab|c+d)*key\d", "x$"]),
            "a1xyz me@home tailabcdabe abccdkey1 bz x\n".into(),
        ),
        (
            plain(&[
                r"go(a[ab]{20}c|d)+e",
                r"go(a|b)*a(a|b|cc){9}$(\s|x)+",
                r"^(a|bc)*a(a|bc){9}\b",
            ]),
            format!("abcaaaaaabcaaaa goa{0}cde go{0}\n", "ab".repeat(10)),
        ),
        (
            numbered(
                [r"a[bc]+d", r"x(y|zz){1,3}\b", r"(q|\n)*$", r"k.*v$"],
                Flags::SOM_LEFTMOST | Flags::ALLOWEMPTY,
            ),
            "abcbd xyzz qq k xy abd v\n".into(),
        ),
        (with_reports(), "ab cdef aab c\n cde aab\n".into()),
        (
            plain(&[r"(\w+) \1\b", r"(?<=ab)c+(?!d)", r"(?>a+|b)c(?=.*z)", r"(x)?(?(1)y|z){2,3}"]),
            "the the abcc abcd aac xyy zz bc".into(),
        ),
        (near, "nedle haystock needles".into()),
    ];
    let sample = |(index, (patterns, input)): (usize, (Vec<_>, String))| {
        let compiler = Compiler::new(if index == 0 { Mode::Block } else { Mode::Stream });
        let database = compiler.budget(BUDGET).horizon(Horizon::Small).compile(&patterns).unwrap();
        Sample { patterns, input: input.into_bytes(), database }
    };
    sets.into_iter().enumerate().map(sample).collect()
}

/// Databases that can find: three lone patterns, and a set.
pub fn for_finding() -> Vec<Sample> {
    let sets: [&[&str]; 4] = [
        &[r"\b(?<user>\w+)@(\w+?)\.(?:org|com){1,2}"],
        &[r"(*UTF)(*UCP)\b\p{L}{2,5}?(?<!é.)\K\d"],
        &[r"(\w+)\s+said"],
        &[r"(\w+) \1\b", r"\G(a|ab)*", r"(?>x+|y)(?=.*z)", "org", r"(?:a|aa)+$"],
    ];
    let sample = |texts: &[&str]| {
        let patterns = numbered(texts, Flags::ALLOWEMPTY);
        let compiler = Compiler::new(Mode::Block).finding(true).budget(BUDGET);
        let input = format!("abab bo@home.org été1 the the xxz, he said {}!", "a".repeat(30));
        Sample { database: compiler.compile(&patterns).unwrap(), patterns, input: input.into() }
    };
    sets.map(sample).into()
}
