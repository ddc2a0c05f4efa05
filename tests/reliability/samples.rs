//! Small sets of patterns that between them use every stage of the engine, each with an input that
//! wakes those stages.

use std::ops::ControlFlow;
use std::path::Path;

use libmfa::{Budget, Compiler, Database, Flags, Horizon, Image, Match, Mode, Pattern, Scratch};

/// Small, so that a damaged program which never ends is given up quickly.
pub const BUDGET: Budget = Budget { memory: 1 << 20, steps_per_byte: 1 };

pub struct Sample {
    pub patterns: Vec<Pattern<'static>>,
    pub input: Vec<u8>,
    pub database: Database,
    /// The bytes that the database was saved as.
    pub saved: Vec<u8>,
}

impl Sample {
    fn new(patterns: Vec<Pattern<'static>>, input: String, database: Database) -> Self {
        Self { patterns, input: input.into(), saved: database.as_bytes().to_vec(), database }
    }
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

/// Patterns, and an input for them.
type Set = (Vec<Pattern<'static>>, String);

fn plain(texts: &[&str]) -> Vec<Pattern<'static>> {
    numbered(texts, Flags::NONE)
}

/// The sets that `tests/fixtures/engine-2/samples` holds as release 0.1.0 saved them. They never change.
fn released_sets() -> Vec<Set> {
    let words = |count| (0..count).map(word).collect::<Vec<_>>();
    let long = words(12).concat();
    let alike = (0..70).map(|number| format!("aaaaaaaa{}", "a".repeat(number % 9)));
    let mut near = plain(&["needle", "hay(stack|rick)"]);
    (near[0].edit_distance, near[1].hamming_distance) = (1, 2);
    vec![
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
    ]
}

/// Sets for the stages that release 0.1.0 did not have.
fn newer_sets() -> Vec<Set> {
    let starts = |texts: &[&str]| numbered(texts, Flags::SOM_LEFTMOST);
    let binary = |number| word(number).bytes().chain(word(!number).bytes()).collect::<Vec<_>>();
    let of_two_letters =
        |number| binary(number).iter().map(|byte| char::from(b'a' + byte % 2)).collect::<String>();
    let genes: Vec<String> = (0..120).map(of_two_letters).collect();
    let (spaces, dashes) = (" ".repeat(150), "-".repeat(150));
    vec![
        // Heads, which run on demand before a keyword, and catch up over a long run.
        (
            plain(&[r"\w+\s+Marlowe", r"\d(?:[a-z]+\.?)+qzxj", r"[a-f]+\d.{0,9}Jonson"]),
            format!("Kit Marlowe 1a.bqzxj fed1, Ben Jonson x{spaces}Marlowe"),
        ),
        // Starts that are found by going back, and one that is parked across a gap.
        (
            starts(&[r"\b[A-Z]\w*\s+Holmes", r"\b\w{8,}\b", r"(?s)first.*last", r"<\w+ [^>]*>"]),
            format!("first Sherlock  Holmes <a {dashes}> last"),
        ),
        // Registers that rest in the register file, with lanes and without.
        (
            plain(&[r"BEGIN[^\n]*FINISH", r"OPENS.{0,200}SHUTS", r"(?s)AFTER.{140,300}LATER"]),
            format!("BEGIN OPENS AFTER{dashes}SHUTS FINISH\nLATER FINISH"),
        ),
        (
            plain(&[r"COUNT[^\n]{130}", r"\b(?:break|const)\b"]),
            format!("const COUNT{dashes} break"),
        ),
        // Chains with a step for each character.
        (
            numbered([r"\p{Greek}{3}\p{Nd}+", r"\pL+=\d"], Flags::UTF8 | Flags::UCP),
            "αβγ٣4 aж語=1".into(),
        ),
        // The keyword graph, which takes over where the alphabet is tiny.
        (numbered(&genes, Flags::NONE), genes[..6].concat()),
        // Openers that are far enough apart to be settled with no window.
        (plain(&[r"\w+\s+Marlowe\s+\d+"]), format!("{dashes}{dashes}Kit Marlowe 12{dashes}")),
        // The opening filter, and a scan that stops once every id has matched.
        (
            numbered([r"quick.*fox", r"^GET [^ ]+ HTTP"], Flags::SINGLEMATCH),
            format!("GET / HTTP{dashes}quick brown fox"),
        ),
    ]
}

/// The first is for block mode, and the others for streams.
pub fn all() -> Vec<Sample> {
    let sample = |(index, (patterns, input)): (usize, Set)| {
        let compiler = Compiler::new(if index == 0 { Mode::Block } else { Mode::Stream });
        let database = compiler.budget(BUDGET).horizon(Horizon::Small).compile(&patterns).unwrap();
        Sample::new(patterns, input, database)
    };
    released_sets().into_iter().chain(newer_sets()).enumerate().map(sample).collect()
}

/// The first of [`all`] as release 0.1.0 saved them, so that opening one upgrades it.
pub fn released() -> Vec<Sample> {
    // The fuzz targets' manifest is one folder further down.
    let mut roots = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    let folder = "tests/fixtures/engine-2/samples";
    let folder = roots.find(|root| root.join(folder).exists()).unwrap().join(folder);
    let reopen = |(index, (patterns, input)): (usize, Set)| {
        let saved = std::fs::read(folder.join(format!("{index:02}"))).unwrap();
        let database = Database::from_bytes(&saved).unwrap();
        Sample { patterns, input: input.into(), database, saved }
    };
    released_sets().into_iter().enumerate().map(reopen).collect()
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
        let database = compiler.compile(&patterns).unwrap();
        Sample::new(patterns, input, database)
    };
    sets.map(sample).into()
}
