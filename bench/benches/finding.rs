//! Times finding beside the regex crate's engine, and on inputs that make other engines quadratic.
//!
//! `cargo bench -p mfa-bench --bench finding [-- WORD]` runs the rows whose names have WORD. The two
//! engines must give the same spans.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use fastrand::Rng;
use libmfa::{Compiler, Database, FindOptions, Mode, Pattern, Scratch, Series};
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

const LOG_BYTES: usize = 2 << 20;

/// Each has a name, and says whether its groups are wanted.
const SINGLES: [(&str, &str, bool); 14] = [
    ("literal", "connection refused", false),
    ("caseless literal", "(?i)Connection Refused", false),
    ("five words", "timeout|refused|denied|expired|corrupt", false),
    ("e-mail address", r"[\w.+-]+@[\w-]+\.[\w.]+", false),
    ("IP address", r"\b\d{1,3}(?:\.\d{1,3}){3}\b", false),
    ("URL", r"https?://[^\s/]+(?:/\S*)?", false),
    ("word before a word", r"\w+\s+refused", false),
    ("quoted string", r#""[^"\n]*""#, false),
    ("every word", r"\b\w+\b", false),
    ("long words", r"\b[a-z]{8,}\b", false),
    ("line with a word", r"(?m)^.*ERROR.*$", false),
    ("groups of a date", r"(\d{4})-(\d\d)-(\d\d)", true),
    ("groups of key=value", r#"(\w+)=("[^"]*"|\S+)"#, true),
    ("groups of a line", r"(?m)^(\S+) (\S+) ([A-Z]+) (\w+)\[(\d+)\]: (.*)$", true),
];

/// The rules of each set, in which `@` and `#` stand for two words that differ from rule to rule.
const SETS: [(&str, &[&str]); 4] = [
    ("words", &[r"\b@\b"]),
    ("tokens", &["@_[A-Za-z0-9]{16,40}"]),
    ("secrets", &["@_[A-Za-z0-9]{16,40}", r#"(?i)\b@.{0,20}[=:] ?"?[a-z0-9]{16,}"#, r"\w+\.@\.#"]),
    ("messages", &[r"@ \w+ #", r"@.*#=\d+", r"(?i)\b@(?: \S+){1,3} #"]),
];

/// Each is run on its byte, over and over.
const AWKWARD: [(&str, u8); 4] =
    [(".*[^A-Z]|[A-Z]", b'A'), ("(a*)*b", b'a'), ("(a*)*b|a", b'a'), ("(?:a|aa)+$", b'a')];

fn word(rng: &mut Rng, shortest: usize) -> String {
    const LETTERS: &[u8] = b"eeeeeeetttttaaaaaooooiiiinnnnsssshhhrrrddlllccuummwfgypbvk";
    (0..rng.usize(shortest..10)).map(|_| char::from(LETTERS[rng.usize(..LETTERS.len())])).collect()
}

/// Lines of a server's log. About one in twenty has text for a rule that is made of `pairs`.
fn log(pairs: &[[String; 2]], rng: &mut Rng) -> String {
    let (words, mut log) = ((0..5000).map(|_| word(rng, 2)).collect::<Vec<_>>(), String::new());
    while log.len() < LOG_BYTES {
        let common = |rng: &mut Rng| &words[(rng.f64().powi(3) * words.len() as f64) as usize];
        let level = if rng.u8(..20) == 0 { "ERROR" } else { "INFO" };
        let [day, hour, minute, process] = [28, 24, 60, 32_000].map(|most| rng.u32(1..most));
        let head = format!("2025-03-{day:02} {hour:02}:{minute:02} {level}");
        write!(log, "{head} {}[{process}]:", common(rng)).unwrap();
        for _ in 0..rng.usize(4..16) {
            let ([first, second], number) = (&pairs[rng.usize(..pairs.len())], rng.u8(..));
            let (a, b) = (common(rng), common(rng));
            let piece = match rng.u32(..1000) {
                0 => format!("{first}_{:032x}", rng.u128(..)),
                1 => format!("{first} key: {:020x}", rng.u64(..)),
                2 => format!("{a}.{first}.{second}"),
                3..5 => format!("{first} {a} {second}={number}"),
                5..8 => "connection refused".into(),
                8..14 => format!("{a}@{b}.org"),
                14..24 => format!("https://{a}.com/{b}"),
                24..50 => format!("10.0.{}.{number}", rng.u8(..)),
                50..80 => format!("\"{a} {b}\""),
                80..160 => format!("{a}={number}"),
                _ => a.clone(),
            };
            write!(log, " {piece}").unwrap();
        }
        log.push('\n');
    }
    log
}

/// How many spans an engine gave, and a digest of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Tally(usize, usize);

impl Tally {
    fn add(&mut self, from: usize, to: usize) {
        *self = Self(self.0 + 1, (self.1 ^ from).wrapping_mul(31).wrapping_add(to));
    }
}

/// The least time of up to ten runs, which stop once they have taken a fifth of a second.
fn timed(mut run: impl FnMut() -> Tally) -> (Tally, f64) {
    let (began, mut least, mut tally) = (Instant::now(), Duration::MAX, Tally::default());
    for _ in (0..10).take_while(|_| began.elapsed() < Duration::from_millis(200)) {
        let start = Instant::now();
        tally = run();
        least = least.min(start.elapsed());
    }
    (tally, least.as_secs_f64())
}

fn compiled(texts: &[String]) -> Database {
    let patterns: Vec<_> = (0..).zip(texts).map(|(id, text)| Pattern::new(id, text)).collect();
    Compiler::new(Mode::Block).finding(true).compile(&patterns).unwrap()
}

fn ours(database: &Database, data: &[u8], groups: bool) -> (Tally, f64) {
    let (mut options, mut scratch) = (FindOptions::new(Series::First), Scratch::new(database));
    options.groups = groups;
    timed(|| {
        let mut tally = Tally::default();
        let done = database.find(data, options, &mut scratch, |found| {
            assert!(!found.unconfirmed);
            found.spans().iter().for_each(|&[from, to]| tally.add(from, to));
            ControlFlow::Continue(())
        });
        done.map(|()| tally).unwrap()
    })
}

fn theirs(texts: &[String], data: &[u8], groups: bool) -> (Tally, f64) {
    // With its usual 2 MB of cache, a set of 1,000 rules takes it minutes.
    let limits = Regex::config().nfa_size_limit(None).hybrid_cache_capacity(256 << 20);
    let regex = Regex::builder()
        .configure(limits.utf8_empty(false))
        .syntax(syntax::Config::new().unicode(false).utf8(false))
        .build_many(texts)
        .unwrap();
    let mut captures = regex.create_captures();
    timed(|| {
        let (mut tally, mut at) = (Tally::default(), 0);
        if !groups {
            regex.find_iter(data).for_each(|found| tally.add(found.start(), found.end()));
            return tally;
        }
        // Its iterator over captures allocates for each match, which this loop does not.
        loop {
            regex.search_captures(&regex_automata::Input::new(data).range(at..), &mut captures);
            let Some(found) = captures.get_match() else { return tally };
            captures.iter().flatten().for_each(|span| tally.add(span.start, span.end));
            at = found.end();
        }
    })
}

/// Prints a row, and gives how many times as fast libmfa is.
fn race(name: &str, texts: &[String], data: &[u8], groups: bool) -> f64 {
    let (tally, seconds) = ours(&compiled(texts), data, groups);
    let (wanted, their_seconds) = theirs(texts, data, groups);
    assert!(tally == wanted && tally.0 > 0, "{name}: {tally:?}, but regex gives {wanted:?}");
    let [speed, their_speed] = [seconds, their_seconds].map(|time| data.len() as f64 / 1e6 / time);
    let ratio = speed / their_speed;
    println!("{name:24} {:8} spans {speed:8.0} MB/s {their_speed:8.1} MB/s {ratio:7.2}x", tally.0);
    ratio
}

fn summarise(name: &str, ratios: &[f64]) {
    if let Some(worst) = ratios.iter().copied().reduce(f64::min) {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        println!("{name}: {mean:.2}x in the geometric mean, {worst:.2}x at worst\n");
    }
}

fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let rng = &mut Rng::with_seed(1);
    let pairs: Vec<_> = (0..1000).map(|_| [word(rng, 5), word(rng, 5)]).collect();
    let log = log(&pairs[..100], rng).into_bytes();
    println!("{:48}libmfa{:9}regex", "", "");

    let singles = SINGLES.iter().filter(|(name, ..)| name.contains(&filter));
    let ratios = singles.map(|&(name, text, groups)| race(name, &[text.into()], &log, groups));
    summarise("single patterns", &ratios.collect::<Vec<_>>());

    let mut ratios = Vec::new();
    for (count, (kind, forms)) in [100, 1000].into_iter().flat_map(|n| SETS.map(|set| (n, set))) {
        let rule = |(form, [a, b]): (&&str, &[String; 2])| form.replace('@', a).replace('#', b);
        let rules: Vec<_> = forms.iter().cycle().zip(&pairs[..count]).map(rule).collect();
        let name = format!("set of {count} {kind}");
        ratios.extend(name.contains(&filter).then(|| race(&name, &rules, &log, false)));
    }
    summarise("sets", &ratios);

    for (text, byte) in AWKWARD.into_iter().filter(|_| "growth".contains(&filter)) {
        let database = compiled(&[text.into()]);
        let [short, long] = [1, 10].map(|mb| ours(&database, &vec![byte; mb * 1_000_000], true).1);
        let growth = long / short;
        println!("growth of {text:16} 1 MB {short:.5} s, 10 MB {long:.5} s: {growth:.1} times");
    }
}
