//! Times `mfa grep` beside ripgrep and GNU grep on a generated log, and fails if they print
//! different things. Arguments choose the cases whose names hold them. `MEGABYTES`, `RUNS` and
//! `PATIENCE`, in seconds, may be set in the environment.

use fastrand::Rng;
use std::fmt::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

const MFA: &str = env!("CARGO_BIN_EXE_mfa");
/// KiB of memory for one run. Large lists of expressions make some tools take all there is.
const MEMORY: usize = 3 << 20;
/// Without these, ripgrep refuses large lists or gives up its fastest engine.
const RIPGREP: [&str; 4] = ["rg", "--no-config", "--regex-size-limit=2G", "--dfa-size-limit=1G"];

/// A name, and arguments that all three tools take.
const CASES: [(&str, &[&str]); 14] = [
    ("one rare word", &["-n", "segfault"]),
    ("one common word", &["-n", "WARN"]),
    ("one word, in either case", &["-ci", "SegFault"]),
    ("one whole word", &["-cw", "port"]),
    ("one of three words", &["-c", "segfault|panicked|deadlock"]),
    ("one expression with a word", &["-c", r"[a-z]+=[0-9]+ segfault"]),
    ("one expression with no word", &["-c", "[0-9]{3}-[0-9]{2}-[0-9]{4}"]),
    ("one expression in every line", &["-c", "[a-z]+"]),
    ("one expression's matches", &["-o", r"from [0-9]+\.[0-9]+\.[0-9]+\.[0-9]+"]),
    ("1,000 expressions", &["-c", "-f", "expressions-1000"]),
    ("100,000 expressions", &["-c", "-f", "expressions-100000"]),
    ("1,000 strings", &["-cF", "-f", "strings-1000"]),
    ("100,000 strings", &["-cF", "-f", "strings-100000"]),
    ("100,000 strings, as words", &["-cFw", "-f", "strings-100000"]),
];

fn setting(name: &str, default: usize) -> usize {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn word(rng: &mut Rng, shortest: usize) -> String {
    const LETTERS: &[u8] = b"eeeeeeetttttaaaaaooooiiiinnnnsssshhhrrrddlllccuummwfgypbvkjxqz";
    (0..rng.usize(shortest..11)).map(|_| char::from(LETTERS[rng.usize(..LETTERS.len())])).collect()
}

fn address(rng: &mut Rng) -> String {
    format!("{}.{}.{}.{}", rng.u8(1..), rng.u8(..), rng.u8(..), rng.u8(..))
}

/// An indicator: an expression that POSIX, PCRE2 and Rust read alike, and a text that it matches.
fn indicator(rng: &mut Rng) -> (String, String) {
    let (a, b) = (word(rng, 6), word(rng, 4));
    match rng.usize(..6) {
        0 => (format!(r"{a}[0-9]*\.(com|net|org)"), format!("{a}7.net")),
        1 => (format!(r"/{a}/[a-z]+\.php"), format!("/{a}/{b}.php")),
        2 => (format!("{a}.*{b}"), format!("{a} and {b}")),
        3 => (format!("{a}=[0-9a-f]{{8}}"), format!("{a}={:08x}", rng.u32(..))),
        4 => (format!("[a-z]+@{a}"), format!("{b}@{a}")),
        _ => {
            let address = address(rng);
            (address.replace('.', r"\.") + ":[0-9]+", address + ":443")
        }
    }
}

/// Lines of a log. Some words are far commoner than others, and one line in 500 has an indicator.
fn log(rng: &mut Rng, bytes: usize, planted: &[(String, String)]) -> String {
    let words: Vec<_> = (0..30_000).map(|_| word(rng, 2)).collect();
    let mut text = String::new();
    while text.len() < bytes {
        let (second, level) =
            (text.len() / 4000, if rng.usize(..10) == 0 { "WARN" } else { "INFO" });
        let time = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
        write!(text, "2024-03-09T{time} {level} [{}]", rng.u16(..)).unwrap();
        for _ in 0..rng.usize(3..14) {
            let word = &words[(rng.f64().powi(4) * words.len() as f64) as usize];
            match rng.usize(..40_000) {
                0 => write!(text, " code={} segfault", rng.u8(..)),
                1 => write!(text, " 078-05-{}", rng.u16(1000..10_000)),
                2..12 => write!(text, " {}", planted[(rng.f64().powi(4) * 1e5) as usize].1),
                12..500 => write!(text, " from {} port {}", address(rng), rng.u16(..)),
                500..1500 => write!(text, " {word}={:08x}", rng.u32(..)),
                1500..2500 => write!(text, " /{word}/{}.html", words[rng.usize(..100)]),
                _ => write!(text, " {word}"),
            }
            .unwrap();
        }
        text.push('\n');
    }
    text
}

fn write_files(folder: &Path) {
    let rng = &mut Rng::with_seed(1);
    let indicators: Vec<_> = (0..100_000).map(|_| indicator(rng)).collect();
    for count in [1000, 100_000] {
        let lines = indicators[..count].iter().map(|(a, b)| (format!("{a}\n"), format!("{b}\n")));
        let (expressions, strings): (String, String) = lines.unzip();
        fs::write(folder.join(format!("expressions-{count}")), expressions).unwrap();
        fs::write(folder.join(format!("strings-{count}")), strings).unwrap();
    }
    let bytes = setting("MEGABYTES", 200) * 1_000_000;
    fs::write(folder.join("log"), log(rng, bytes, &indicators)).unwrap();
}

/// The least wall time of several runs and their output, or why the tool did not finish.
fn time(folder: &Path, words: &[&str]) -> Result<(f64, Vec<u8>), String> {
    let patience = setting("PATIENCE", 60);
    let mut command = Command::new("sh");
    command.args(["-c", &format!(r#"ulimit -v {MEMORY}; exec timeout {patience} "$@""#), "sh"]);
    command.args(words).arg("log").current_dir(folder).env("LC_ALL", "C.UTF-8");
    let (mut least, mut printed) = (f64::MAX, Vec::new());
    for _ in 0..setting("RUNS", 5) {
        let started = Instant::now();
        let output = command.stdin(Stdio::null()).output().unwrap();
        (least, printed) = (least.min(started.elapsed().as_secs_f64()), output.stdout);
        match output.status.code() {
            Some(0) if least > 3.0 => break,
            Some(0) => {}
            Some(124) => return Err(format!("over {patience} s")),
            Some(127) => panic!("{} is not installed", words[0]),
            _ => return Err("fails".to_owned()),
        }
    }
    Ok((least, printed))
}

fn main() {
    let wanted: Vec<_> = env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let folder = tempfile::tempdir().unwrap();
    write_files(folder.path());
    println!("| case | mfa grep | ripgrep | GNU grep |\n| --- | --- | --- | --- |");
    for (name, arguments) in CASES {
        if !wanted.is_empty() && !wanted.iter().any(|part| name.contains(part)) {
            continue;
        }
        // GNU grep's -P takes only one pattern.
        let gnu: &[&str] = match arguments {
            [options, ..] if options.contains('F') => &["grep"],
            [_, "-f", _] => &["grep", "-E"],
            _ => &["grep", "-P"],
        };
        let run = |tool: &[&str]| time(folder.path(), &[tool, arguments].concat());
        let (ours, printed) = run(&[MFA, "grep"]).expect(name);
        let cell = |tool: &[&str]| match run(tool) {
            Ok((seconds, theirs)) => {
                assert!(theirs == printed, "{name}: {} prints something else", tool[0]);
                format!("{seconds:.3} s ({:.2}×)", seconds / ours)
            }
            Err(cause) => cause,
        };
        println!("| {name} | {ours:.3} s | {} | {} |", cell(&RIPGREP), cell(gnu));
    }
}
