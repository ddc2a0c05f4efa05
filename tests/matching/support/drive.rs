//! Scans one input in every mode, at every SIMD level and with no filter, and holds each scan to the contract:
//! exactly the expected matches, once each, in order, and in the call that makes them certain.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::ops::ControlFlow;

use libmfa::{Compiler, Database, Image, Match, Mode, Pattern, Scratch, Simd, Tuning};

use super::case::flags;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub to: u64,
    pub id: u32,
    pub from: u64,
}

/// For each id, how many bytes past its end a match may wait for. Other ids may wait for ever.
pub type Lookahead = BTreeMap<u32, Option<usize>>;

/// A match, and how much input had been given before the call that reported it.
type Report = (Match, usize);

type Outcome<T> = Result<T, Box<dyn Error>>;

pub fn agree(
    patterns: &[Pattern<'_>],
    input: &[u8],
    cuts: &[usize],
    expected: &[Found],
    lookahead: &Lookahead,
) -> Result<(), String> {
    let ends: Vec<usize> = [&[0], cuts, &[input.len()]].concat();
    // Copies, so that a read beyond a chunk does not find the right bytes there.
    let chunks: Vec<Vec<u8>> =
        ends.windows(2).map(|pair| input[pair[0]..pair[1]].to_vec()).collect();
    let ways =
        [(Mode::Block, true), (Mode::Stream, true), (Mode::Vectored, true), (Mode::Stream, false)];
    for (mode, filter) in ways {
        let way = format!("{mode:?}{}", if filter { "" } else { " with no filter" });
        let database =
            compile(patterns, mode, filter).map_err(|error| format!("{way}: {error}"))?;
        // One scratch for all levels, so that most scans start from another's leftovers.
        let mut scratch = Scratch::new(&database);
        for (round, level) in Simd::available().into_iter().rev().enumerate() {
            scratch.limit_simd(level);
            scan(&database, input, &chunks, &mut scratch, round)
                .and_then(|reports| judge(&reports, expected, lookahead, mode))
                .map_err(|error| format!("{way}, {level:?}, round {round}: {error}"))?;
        }
    }
    Ok(())
}

/// Also saves and loads the database, since the loader must accept all that the compiler writes.
fn compile(patterns: &[Pattern<'_>], mode: Mode, filter: bool) -> Outcome<Database> {
    let mut tuning = Tuning::default();
    tuning.filter = filter;
    Ok(Database::from_bytes(Compiler::new(mode).tuning(tuning).compile(patterns)?.as_bytes())?)
}

/// Round 1 follows a scan that was stopped, and its stream is saved and loaded as it goes.
fn scan(
    image: &Image,
    input: &[u8],
    chunks: &[Vec<u8>],
    scratch: &mut Scratch,
    round: usize,
) -> Outcome<Vec<Report>> {
    let mut reports = Vec::new();
    let mut note = |found, given| {
        reports.push((found, given));
        ControlFlow::Continue(())
    };
    if round == 1 {
        let mut calls = 0;
        let stopped = image.scan(input, scratch, |_| {
            calls += 1;
            ControlFlow::Break(())
        });
        if calls != usize::from(stopped.is_err()) {
            return Err(format!("{calls} calls to a callback that stops, then {stopped:?}").into());
        }
    }
    match image.mode() {
        Mode::Block => image.scan(input, scratch, |found| note(found, 0))?,
        Mode::Vectored => {
            image
                .scan_vectored(chunks.iter().map(Vec::as_slice), scratch, |found| note(found, 0))?;
        }
        Mode::Stream => {
            let (mut stream, mut given) = (image.open_stream()?, 0);
            for (index, chunk) in chunks.iter().enumerate() {
                stream.scan(chunk, scratch, |found| note(found, given))?;
                given += chunk.len();
                if round == 1 && index % (1 + chunks.len() / 8) == 0 {
                    stream = image.load_stream(&stream.to_bytes())?;
                }
            }
            stream.close(scratch, |found| note(found, given))?;
        }
    }
    Ok(reports)
}

fn judge(reports: &[Report], expected: &[Found], lookahead: &Lookahead, mode: Mode) -> Outcome<()> {
    let plain = |&(Match { id, from, to, .. }, _): &Report| Found { to, id, from };
    let mut found: Vec<Found> = reports.iter().map(plain).collect();
    found.sort();
    if found != expected {
        let [got, want] = [&found[..], expected].map(BTreeSet::from_iter);
        let [missing, extra] = [(&want, &got), (&got, &want)]
            .map(|(these, those)| these.difference(those).take(3).collect::<Vec<_>>());
        let repeated = found.len() - got.len();
        return Err(format!("missing {missing:?}, extra {extra:?}, {repeated} repeated").into());
    }
    let mut furthest = 0;
    for &(report, given) in reports {
        let wait = lookahead.get(&report.id).copied().flatten().map(|bytes| bytes as u64);
        let fault = match wait {
            _ if report.unconfirmed => "is unconfirmed",
            Some(wait) if given as u64 >= (report.to + wait).max(1) => "came in a later call",
            _ if report.to < furthest && (wait == Some(0) || mode != Mode::Stream) => {
                "is out of order"
            }
            _ => {
                furthest = furthest.max(report.to);
                continue;
            }
        };
        return Err(format!("{report:?} {fault}").into());
    }
    Ok(())
}

/// A pattern whose flags are given by their letters.
pub fn pattern<'a>(id: u32, text: &'a str, letters: &str) -> Pattern<'a> {
    Pattern::new(id, text).with_flags(flags(letters))
}

/// Asserts a set's `(id, from, to)` matches, with the input whole, finely cut and cut in two.
#[track_caller]
pub fn assert_matches(
    patterns: &[Pattern<'_>],
    input: impl AsRef<[u8]>,
    expected: &[(u32, u64, u64)],
) {
    let input = input.as_ref();
    let mut expected: Vec<Found> =
        expected.iter().map(|&(id, from, to)| Found { to, id, from }).collect();
    expected.sort();
    let bytewise: Vec<usize> = (0..=input.len()).step_by(1 + input.len() / 3000).collect();
    let halves = bytewise.chunks(1).step_by(1 + bytewise.len() / 12);
    for cuts in [&[][..], &bytewise].into_iter().chain(halves) {
        if let Err(fault) = agree(patterns, input, cuts, &expected, &Lookahead::new()) {
            let texts: Vec<_> = patterns.iter().map(|p| String::from_utf8_lossy(&p.text)).collect();
            panic!("{texts:?} on \"{}\" cut at {cuts:?}: {fault}", input.escape_ascii());
        }
    }
}

/// Asserts where one pattern's matches end.
#[track_caller]
pub fn assert_ends(text: &str, letters: &str, input: impl AsRef<[u8]>, ends: &[u64]) {
    let expected: Vec<_> = ends.iter().map(|&to| (1, 0, to)).collect();
    assert_matches(&[pattern(1, text, letters)], input, &expected);
}
