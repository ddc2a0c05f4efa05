//! Times engines on the same input, and refuses to give a figure if their matches differ.
//!
//! Engines take turns and are timed by the process's CPU clock, so that other work on the machine
//! disturbs all of them alike, and little.

mod engines;
pub mod measures;
mod sink;

pub use engines::{Hyperscan, Mfa, Pcre2, Peer};
pub use sink::Sink;

use crate::traffic::Corpus;
use anyhow::Result;
use std::collections::HashSet;

/// Scans its corpus once at each call.
pub type Scanner<'s> = Box<dyn FnMut(&mut Sink) -> Result<()> + 's>;

/// Compiled rules. Matches are reported by packet in block mode, and by flow in stream mode.
pub trait Engine: Sync {
    /// Does everything that should not be timed, such as allocating scratch.
    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>>;

    fn bytes(&self) -> Option<usize> {
        None
    }

    fn stream_bytes(&self) -> Option<usize> {
        None
    }

    /// False if it tells only which rules match in a unit, not where.
    fn tells_offsets(&self) -> bool {
        true
    }

    /// Ids of the rules of which it reports one match in a unit, and not always the earliest.
    fn any_one_match(&self) -> HashSet<u32> {
        HashSet::new()
    }

    /// Ids of the rules that it could not take.
    fn left_out(&self) -> HashSet<u32> {
        HashSet::new()
    }
}

pub struct Entry {
    pub name: String,
    pub compile_seconds: f64,
    pub engine: Box<dyn Engine>,
}

impl Entry {
    pub fn new(name: &str, compile_seconds: f64, engine: impl Engine + 'static) -> Self {
        Self { name: name.to_owned(), compile_seconds, engine: Box::new(engine) }
    }
}

/// One engine's result.
#[derive(Clone, Copy, Debug)]
pub struct Lap {
    /// The median time of a scan of the whole corpus.
    pub seconds: f64,
    /// In MB/s.
    pub speed: f64,
    pub matches: u64,
    /// Times that the engine gave up on a rule. Those rules' matches in those units are not compared.
    pub undecided: u64,
}

const LEAST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 101;
/// An engine that takes this many seconds over one scan is not made to repeat it.
const PATIENCE: f64 = 2.0;

/// Checks every entry against the first, and scans with each for about `seconds`.
pub fn race(entries: &[Entry], corpus: &Corpus, seconds: f64) -> Result<Vec<Lap>> {
    let scanners = entries.iter().map(|entry| entry.engine.scanner(corpus));
    let mut scanners = scanners.collect::<Result<Vec<_>>>()?;
    let (mut sinks, mut times) = (Vec::new(), Vec::new());
    for (index, entry) in entries.iter().enumerate() {
        let mut sink =
            if entry.engine.tells_offsets() { Sink::default() } else { Sink::keeping(false) };
        let (outcome, time) = timed(|| scanners[index](&mut sink));
        outcome?;
        times.push(vec![time]);
        if let [reference, ..] = &sinks[..] {
            let (earlier, later) = scanners.split_at_mut(index);
            sink::compare(
                (&entries[0], &mut earlier[0], reference),
                (entry, &mut later[0], &sink),
            )?;
        }
        sinks.push(sink);
    }
    for round in 1..MOST_ROUNDS {
        for (scanner, times) in scanners.iter_mut().zip(&mut times) {
            let spent: f64 = times.iter().sum();
            if spent < seconds || (round < LEAST_ROUNDS && times[0] < PATIENCE) {
                let (outcome, time) = timed(|| scanner(&mut Sink::default()));
                outcome?;
                times.push(time);
            }
        }
    }
    let lap = |(sink, times): (Sink, Vec<f64>)| {
        let seconds = median(times);
        let speed = corpus.bytes().len() as f64 / 1e6 / seconds;
        Lap { seconds, speed, matches: sink.matches, undecided: sink.undecided }
    };
    Ok(sinks.into_iter().zip(times).map(lap).collect())
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

/// The work's result, and the seconds of CPU that the process spent meanwhile. A compile may
/// run on a thread of its own.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = cpu_time::ProcessTime::now();
    let result = work();
    (result, start.elapsed().as_secs_f64().max(1e-9))
}

#[test]
fn work_on_another_thread_is_timed() {
    let spin = || {
        let start = cpu_time::ThreadTime::now();
        while start.elapsed().as_millis() < 20 {}
    };
    assert!(timed(|| std::thread::spawn(spin).join()).1 >= 0.02);
}
